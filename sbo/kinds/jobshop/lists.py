"""A schedule and its orders as tables: for the CSV files, the workbook and the terminal."""

import math
from collections import Counter
from datetime import datetime
from typing import Any

from sbo.base.figures import TextTable, counted, figure
from sbo.kinds.shops.clock import time_text
from sbo.models import JobShop
from sbo.models.jobshop.open_clock import FAR
from sbo.results.points import Point
from sbo.results.result import Result
from sbo.stats.intervals import proportion_interval
from sbo.tables import Tab

from .outlook import PROMISE_PERCENT, Order, Outlook, outlooks_of

SCHEDULE_FILE, ORDERS_FILE = "schedule.csv", "orders.csv"
#: In the column `was`, it stands between a row's machine and its turn there.
TURN_MARK = " no. "
AT_RISK_SHOWN = 5

_SCHEDULE = ["job", "step", "machine", "setup_start", "start", "end"]
_SCHEDULE += ["operation", "product", "quantity", "family", "frozen", "was"]
_ORDERS = ["job", "due", "end", "on_time", "on_time_low", "on_time_high"]
_ORDERS += [f"promise_{PROMISE_PERCENT}", "blame", "cause", "product", "quantity"]
_HOW_TO_EDIT = (
    "Each machine's work, with nominal times and no failures. Change machines, and either move "
    "rows or change starts; then give this file to sbo simulate as --solution."
)
_SCHEDULE_NOTES = {
    "start": "It sets the order on a machine only: work starts as early as it can.",
    "was": "Where the row stood when it was written. Leave it: it shows sbo what you have edited.",
}
_ORDERS_NOTES = {
    "end": "With nominal times and no failures.",
    "on_time": "The share of the scenarios in which it ends by its due date.",
    "on_time_low": "With on_time_high, the 95 % interval of that chance.",
    _ORDERS[6]: f"It ends by then in at least {PROMISE_PERCENT} % of the scenarios.",
    "blame": "The machine that delays it most when it is late.",
}
_DIGITS = 12


def result_tabs(result: Result, point: Point | None) -> list[Tab]:
    """The sheets Schedule and Orders of one of a result's points. With None they have no rows."""
    schedule: list[list[Any]] = []
    orders: list[list[Any]] = []
    title = "The orders, from the likeliest to be late on. Edits to the schedule do not change it."
    if point:
        outlooks = outlooks_of(result)
        shop, outlook = outlooks.shop, outlooks.of(point)
        about = [
            [product, quantity and _number(quantity)]
            for product, quantity in zip(outlooks.products, outlooks.quantities, strict=True)
        ]
        schedule = _schedule_rows(shop, outlook, about)
        orders = [[*_order_cells(shop, each), *about[each.index]] for each in outlook.orders]
        title = f"{title} {basis_of_chances(shop, outlook)}"
    return [
        Tab("Schedule", _SCHEDULE, schedule, [_HOW_TO_EDIT], _SCHEDULE_NOTES),
        Tab("Orders", _ORDERS, orders, [title], _ORDERS_NOTES, _ORDERS[3:6]),
    ]


def _schedule_rows(shop: JobShop, outlook: Outlook, about: list[list[Any]]) -> list[list[Any]]:
    rows, frozen, turns = [], set(shop.routing.frozen.tolist()), Counter[str]()
    for operation in outlook.plan.listed.tolist():
        each = outlook.plan.bookings[operation]
        turns[each.machine] += 1
        times = [time_cell(shop, x) for x in (each.setup_start, each.start, each.end)]
        what = [each.operation, *about[shop.routing.jobs[operation]], each.family]
        was = f"{each.machine}{TURN_MARK}{turns[each.machine]}"
        is_frozen = "yes" if operation in frozen else None
        rows.append([each.job, each.step, each.machine, *times, *what, is_frozen, was])
    return rows


def _order_cells(shop: JobShop, order: Order) -> list[Any]:
    interval = [round(x, 6) for x in order.interval] if order.interval else [None, None]
    promise = None if order.promise is None else rounded_up(shop, order.promise)
    times = time_cell(shop, order.due), time_cell(shop, order.end)
    blame = order.blame or (None, None)
    return [order.job, *times, order.on_time, *interval, time_cell(shop, promise), *blame]


def time_cell(shop: JobShop, time: float | None) -> datetime | float | None:
    """A time as a table holds it: a date if the shop has a start."""
    if time is None:
        return None
    # A due date such as 1e9 hours stands for "any time", and is beyond the calendar.
    return shop.date_of(time) if shop.start and -FAR < time < 80 * FAR else _number(time)


def _number(value: float) -> float:
    """The number without what rounding has added to its last digits, and as an int if whole."""
    value = float(f"{value:.{_DIGITS + 3}g}")
    return int(value) if value.is_integer() else value


def rounded_up(shop: JobShop, time: float, *, coarse: bool = False) -> float:
    """A promise to the next second, or with `coarse` minute. With no start, to 12 or 4 digits."""
    if shop.start:
        steps, offset = (60, shop.start.second / 3600) if coarse else (3600, 0.0)
        return math.ceil((time + offset) * steps - 1e-6) / steps - offset
    if time <= 0:
        return time
    decimals = max(0, (3 if coarse else _DIGITS - 1) - math.floor(math.log10(time)))
    rounded = round(time, decimals)
    return rounded if rounded >= time * (1 - 1e-14) else round(rounded + 10**-decimals, decimals)


def percent(chance: float) -> str:
    """A chance in whole percent, rounded down, and with a decimal where that would hide a risk."""
    if 0 < chance < 0.01:
        return "<1 %"
    if 0.99 < chance < 1:
        return f"{math.floor(1000 * chance + 1e-9) / 10:.1f} %"
    return f"{math.floor(100 * chance + 1e-9)} %"


def basis_of_chances(shop: JobShop, outlook: Outlook) -> str:
    """A sentence on what the chances rest on, and on what one of 100 % means."""
    if not outlook.scenarios:
        return "There are no chances: this result was not validated on the shop's own simulation."
    if shop.fuzzy:
        return (
            "Times are fuzzy, so on_time is no chance: the least, most likely and greatest end "
            "count a quarter, a half and a quarter. The promise is the greatest."
        )
    if shop.deterministic:
        return "Nothing in this shop fails or varies, so each order is either on time or late."
    low = proportion_interval(outlook.scenarios, outlook.scenarios)[0]
    return (
        f"A chance of 100 % means on time in all of {counted(outlook.scenarios, 'scenario')}; the "
        f"true chance may be as low as {percent(low)}."
    )


def risk_headline(shop: JobShop, outlook: Outlook) -> str:
    """A sentence on how many orders are at risk."""
    chances = [x.on_time for x in outlook.orders if x.due is not None and x.on_time is not None]
    if not chances:
        return ""
    some, orders = sum(each < 1 for each in chances), counted(len(chances), "order")
    if shop.deterministic:
        return f"{some:,} of {orders} {'is' if some == 1 else 'are'} late."
    if not some:
        return f"No order was late in any of {counted(outlook.scenarios, 'scenario')}."
    unsafe = sum(100 * each < PROMISE_PERCENT - 1e-9 for each in chances)
    which = f"{unsafe:,} of {orders} {'have' if unsafe > 1 else 'has'} less than"
    if not unsafe:
        which = "Every order has at least"
    return (
        f"{which} a {PROMISE_PERCENT} % chance of being on time. "
        f"On average {figure(len(chances) - sum(chances), 3)} will be late."
    )


def at_risk_table(shop: JobShop, outlook: Outlook, most: int = AT_RISK_SHOWN) -> TextTable:
    """The first of the orders at risk, under `risk_headline`."""
    orders = [each for each in outlook.orders if each.at_risk]
    rows = [
        [
            str(each.job),
            time_text(shop, each.due or 0, day_end=True),
            percent(each.on_time or 0),
            time_text(shop, rounded_up(shop, each.promise or 0, coarse=True), day_end=True),
            f"{each.blame.machine} ({each.blame.cause})" if each.blame else "",
        ]
        for each in orders[:most]
    ]
    title = risk_headline(shop, outlook)
    if len(orders) > most:
        title += f" These {most} are most at risk; {ORDERS_FILE} has all."
    promise = "ends" if shop.deterministic else f"promise at {PROMISE_PERCENT} %"
    return TextTable(title, ["order", "due", "on time", promise, "to blame"], rows)
