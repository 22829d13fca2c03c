"""The made-up order book that `sbo init orders` writes as a workbook."""

from datetime import date, datetime
from pathlib import Path

from sbo.tables import Tab

STARTING_TOML = Path(__file__).with_name("orders.toml")
_ALL_MACHINES = "One machine, or several with ; between them. If empty, all machines."

_SHOP = Tab(
    "Shop",
    ["setting", "value", "note"],
    [
        ["kind", "jobshop", None],
        ["name", "My order book", "Shown in reports."],
        ["start", datetime(2027, 1, 4, 6), "When the plan starts. Results are hours from it."],
        ["setups_wait", "no", "With yes, a set-up cannot begin before its job is there."],
        ["noise", None, "How all times vary, such as lognormal:0.1. If empty, they do not."],
    ],
    ["A made-up order book. Only the routes are needed; delete any sheet that you do not use."],
)
_ORDERS = Tab(
    "Orders",
    ["order", "product", "quantity", "release", "due", "weight"],
    [
        ["W101", "Bracket", 120, None, datetime(2027, 1, 4, 14), 3],
        ["W102", "Flange", 60, None, date(2027, 1, 5), 1],
        ["W103", "Shaft", 40, None, date(2027, 1, 6), 2],
        ["W104", "Housing", 24, None, date(2027, 1, 7), 1],
        ["W105", "Cover", 150, None, date(2027, 1, 6), 1],
        ["W106", "Bracket", 200, date(2027, 1, 5), date(2027, 1, 8), 1],
        ["W107", "Shaft", 70, date(2027, 1, 5), date(2027, 1, 8), 1],
        ["W108", "Flange", 90, None, date(2027, 1, 11), 1],
        ["W109", "Housing", 36, date(2027, 1, 6), datetime(2027, 1, 7, 14), 2],
        ["W110", "Cover", 100, None, date(2027, 1, 11), 1],
    ],
    ["A row for each order. It takes the route of its product."],
    {
        "release": "It cannot start before this. If empty, it can at once.",
        "due": "A day with no time means the end of that day. If empty, it is never late.",
        "weight": "What an hour of its lateness counts; 1 if empty.",
    },
)
_ROUTES = Tab(
    "Routes",
    ["product", "step", "operation", "machine", "setup (min)", "minutes per piece", "family"],
    [
        ["Bracket", 10, "cut", "Saw", None, 1, "steel"],
        ["Bracket", 20, "mill", "Mill 1", None, 2, "steel"],
        ["Bracket", 20, "mill", "Mill 2", None, 3, "steel"],
        ["Bracket", 30, "paint", "Paint", 15, 0.5, "black"],
        ["Flange", 10, "cut", "Saw", None, 2, "alu"],
        ["Flange", 20, "turn", "Lathe", 20, 3, "alu"],
        ["Flange", 30, "drill", "Mill 1 | Mill 2", None, 2, "alu"],
        ["Shaft", 10, "cut", "Saw", None, 1.5, "steel"],
        ["Shaft", 20, "turn", "Lathe", 30, 7, "steel"],
        ["Shaft", 30, "keyway", "Mill 2", None, 2.5, "steel"],
        ["Housing", 10, "mill", "Mill 1", 30, 14, "alu"],
        ["Housing", 10, "mill", "Mill 2", 30, 18, "alu"],
        ["Housing", 20, "bore", "Lathe", 20, 5, "alu"],
        ["Housing", 30, "paint", "Paint", 15, 3, "white"],
        ["Cover", 10, "cut", "Saw", None, 0.8, "alu"],
        ["Cover", 20, "mill", "Mill 1 | Mill 2", None, 1.6, "alu"],
        ["Cover", 30, "paint", "Paint", 15, 1, "white"],
    ],
    ["Each product's operations. Rows with the same step are alternatives: one of them is done."],
    {
        "machine": "Machines that take the same time may share a row, with | between them.",
        "setup (min)": "Added once for each order, whatever ran before.",
        "minutes per piece": "Or call it seconds per piece, or hours per piece.",
        "family": "What the machine must be set up for; see the sheet Setups.",
    },
)
_SETUPS = Tab(
    "Setups",
    ["machine", "from", "to", "minutes"],
    [
        [None, "steel", "alu", 30],
        [None, "alu", "steel", 45],
        ["Saw", "steel", "alu", 15],
        ["Saw", "alu", "steel", 15],
        ["Paint", None, "black", 20],
        ["Paint", None, "white", 20],
        ["Paint", "white", "black", 20],
        ["Paint", "black", "white", 90],
    ],
    ["The time to change from one family to the next. A pair that is left out takes none."],
    {"machine": _ALL_MACHINES, "from": "If empty, the machine's first set-up."},
)
_CALENDARS = Tab(
    "Calendars",
    ["calendar", "days", "from", "to"],
    [
        ["Day", "Mon-Fri", "06:00", "14:00"],
        ["Two shifts", "Mon-Fri", "06:00", "14:00"],
        ["Two shifts", "Mon-Thu", "14:00", "22:00"],
    ],
    ["Weekly shifts. Set-ups, work and repairs pause while their machine is closed."],
    {"days": "Such as Mon-Fri, or Sat, Sun.", "to": "A shift may end after midnight."},
)
_MACHINES = Tab(
    "Machines",
    ["machine", "calendar"],
    [
        ["Saw", "Day"],
        ["Lathe", "Day"],
        ["Mill 1", "Two shifts"],
        ["Mill 2", "Day"],
        ["Paint", "Day"],
    ],
    ["A machine with no calendar is always open."],
)
_CLOSURES = Tab(
    "Closures",
    ["machine", "from", "to", "note"],
    [["Mill 2", datetime(2027, 1, 6, 6), datetime(2027, 1, 6, 10), "Service"]],
    ["Holidays and planned stops."],
    {"machine": _ALL_MACHINES, "to": "A day with no time is closed to its end."},
)
_FAILURES = Tab(
    "Failures",
    ["machine", "model", "mtbf_hours", "mttr_hours"],
    [["Saw", "mtbf", 80, 1], ["Lathe", "mtbf", 60, 2], ["Mill 1", "mtbf", 25, 3]],
    ["A machine with no row here never fails. sbo fit writes such rows from a downtime log."],
    {"mtbf_hours": "The mean working time between failures.", "mttr_hours": "The mean repair."},
)
STARTING_BOOK = [_SHOP, _ORDERS, _ROUTES, _SETUPS, _CALENDARS, _MACHINES, _CLOSURES, _FAILURES]
