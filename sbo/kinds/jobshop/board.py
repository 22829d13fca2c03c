"""The data from which a job shop's page draws its orders, its dispatch list and its Gantt chart.

It is plain data for board.js and gantt.js. Times are whole seconds from the shop's start if it has
one, and otherwise the shop's own numbers.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from sbo.base.arrays import Floats
from sbo.models import JobShop, Schedule
from sbo.report.charts import colour
from sbo.results.result import Result

from .lists import basis_of_chances, percent, risk_headline, rounded_up
from .outlook import PROMISE_PERCENT, Order, Outlook, outlooks_of

#: Operations in all, of the schedules that also get a simulated run. The suggested one always does.
_RUN_OPERATIONS = 10_000
_MOST_REPAIRS = 20_000
_MOST_CLOSED_SPELLS = 100_000
_SHADES = 10
_EPOCH = datetime(1970, 1, 1)


def board_data(result: Result, places: Sequence[int], scenario: int | None) -> dict[str, Any]:
    """The shop, and its schedules at these places of the front, counted from 1.

    With a `scenario`, schedules also get what happened to them in that one.
    """
    outlooks = outlooks_of(result)
    shop, schedules, last = outlooks.shop, {}, 0.0
    all_run = len(places) * len(shop.routing.jobs) <= _RUN_OPERATIONS
    for place in places:
        point = result.front[place - 1]
        outlook = outlooks.of(point)
        schedules[place] = _schedule(shop, outlook)
        last = max(last, float(outlook.plan.ends.max()))
        if scenario is not None and outlook.scenarios and (all_run or point is result.suggested):
            trace = shop.trace(point.solution, scenario, seed=result.seed)
            schedules[place]["run"] = _run(shop, outlook, trace)
            last = max(last, trace.outputs["makespan"])
    labels = [shop.labels[option] for option in shop.routing.first_options[:-1].tolist()]
    return {
        "start": shop.start and round((shop.start - _EPOCH).total_seconds()),
        "now": _stamp(shop, shop.routing.now),
        "machines": [machine.name for machine in shop.machines],
        **_calendars(shop, 1.1 * last),
        "jobs": [str(job) for job in shop.jobs],
        "products": outlooks.products,
        "quantities": outlooks.quantities,
        "due": [None if due == np.inf else _stamp(shop, due) for due in shop.due.tolist()],
        "jobOf": shop.routing.jobs.tolist(),
        "steps": [f"{x.step} {x.operation}" if x.operation else x.step for x in labels],
        "frozen": shop.routing.frozen.tolist(),
        "shades": [colour("job", shade) for shade in range(_SHADES)],
        "random": not shop.deterministic,
        "schedules": schedules,
    }


def _schedule(shop: JobShop, outlook: Outlook) -> dict[str, Any]:
    plan = outlook.plan
    queues: list[list[list[float]]] = [[] for _ in shop.machines]
    for operation in plan.listed.tolist():
        each = plan.bookings[operation]
        times = [each.start, each.end]
        if each.setup_start is not None and each.setup_end is not None:
            times += [each.setup_start, each.setup_end]
        queues[plan.machines[operation]].append(_bar(shop, operation, times))
    return {
        "headline": risk_headline(shop, outlook),
        "basis": basis_of_chances(shop, outlook),
        "orders": [_order(shop, each) for each in outlook.orders],
        "queues": queues,
    }


def _bar(shop: JobShop, operation: int, times: list[float]) -> list[float]:
    """The operation, its start, and from that start: its end, and any set-up's start and end."""
    start, *others = (_stamp(shop, time) for time in times)
    return [operation, start, *(_short(time - start) for time in others)]


def _order(shop: JobShop, order: Order) -> list[Any]:
    """Its job, its risk from 0 to 3, its end, promise, chance and interval, and its blame."""
    chance, promise = order.on_time, order.promise
    if promise is not None:
        promise = _stamp(shop, rounded_up(shop, promise, coarse=True))
    row = [order.index, 0, _stamp(shop, order.end), promise]
    if chance is not None and order.due is not None:
        row[1] = sum([chance < 1, 100 * chance < PROMISE_PERCENT - 1e-9, chance < 0.5])
        interval = ""
        if order.interval:
            low, high = 100 * np.array(order.interval)
            interval = f"{np.floor(10 * low) / 10:g} to {np.ceil(10 * high) / 10:g}"
        return [*row, percent(chance), interval, *(order.blame or ())]
    return row


def _run(shop: JobShop, outlook: Outlook, trace: Schedule) -> dict[str, Any]:
    """The queues as they went in one scenario, and each machine's repairs."""
    spans: dict[tuple[Any, Any, bool], list[float]] = {}
    repairs: dict[str, list[float]] = {machine: [] for machine in trace.machines}
    for each in trace.stretches:
        key = each.job, each.step, each.kind == "setup"
        spans.setdefault(key, [each.start, each.end])[1] = each.end
        if each.kind == "repair":
            repairs[each.machine] += [_stamp(shop, each.start), _stamp(shop, each.end)]
    plan = outlook.plan
    queues: list[list[list[float]]] = [[] for _ in shop.machines]
    for operation in plan.listed.tolist():
        name = plan.bookings[operation].job, plan.bookings[operation].step
        times = spans[*name, False] + spans.get((*name, True), [])
        queues[plan.machines[operation]].append(_bar(shop, operation, times))
    count = sum(map(len, repairs.values())) // 2
    return {"queues": queues, "repairs": [*repairs.values()] if count <= _MOST_REPAIRS else None}


def _calendars(shop: JobShop, until: float) -> dict[str, Any]:
    """Each different calendar's closed spells, laid end to end, and each machine's among them."""
    spells: dict[Any, Floats] = {x: x.closed(until) for x in dict.fromkeys(shop.calendars)}
    places = {calendar: place for place, calendar in enumerate(spells)}
    room = _MOST_CLOSED_SPELLS // len(spells)
    return {
        "closed": [
            [_stamp(shop, x) for x in own[:room].ravel().tolist()] for own in spells.values()
        ],
        "calendarOf": [places[calendar] for calendar in shop.calendars],
    }


def _stamp(shop: JobShop, time: float) -> float:
    return round(3600 * time) if shop.start else _short(time)


def _short(number: float) -> float:
    number = float(f"{number:.10g}")
    return int(number) if number.is_integer() else number
