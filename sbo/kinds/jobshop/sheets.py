"""The job shop's table that `sbo init` writes."""

from sbo.kinds.shops.starting_tables import DUE_NOTE, UNITS_NOTE
from sbo.tables import Tab

JOBSHOP_TEMPLATE = Tab(
    "Operations",
    ["job", "machine", "min", "time", "max", "due"],
    [
        ["Shaft", "Saw", 1.5, 2, 3, 12],
        ["Shaft", "Lathe", 4, 5, 7, None],
        ["Bracket", "Lathe", 3, 4, 6, 10],
        ["Bracket", "Saw", 2, 3, 4, None],
        ["Flange", "Saw", 1, 1, 2, 9],
        ["Flange", "Lathe", 2, 2.5, 3, None],
    ],
    ["A made-up job shop: a row for each operation, in the order of its job's route.", UNITS_NOTE],
    {"min": "With max, it makes the time fuzzy. Both may be left out.", "due": DUE_NOTE},
)
