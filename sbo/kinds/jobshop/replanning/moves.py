"""What a new schedule changes: as data, as files, and in words."""

from collections import Counter
from datetime import datetime
from typing import Any

import numpy as np

from sbo.base.figures import TextTable, counted, signed
from sbo.base.files import as_csv
from sbo.base.toml import as_toml
from sbo.kinds.jobshop.lists import time_cell
from sbo.kinds.shops.clock import time_text
from sbo.models import Booking, JobShop
from sbo.report.facts import Passage
from sbo.results.changes import Changes, Move, OrderMove

from .later_shop import Outset

MOVED_FILE, ORDERS_MOVED_FILE, SHOP_FILE = "moved.csv", "moved_orders.csv", "replanned.toml"
REPLAN_FILES = (MOVED_FILE, ORDERS_MOVED_FILE, SHOP_FILE)
_LATER, _EARLIER, _OTHER_MACHINE = "later", "earlier", "other machine"
_NEW_ORDER, _NEW_STEP, _FINISHED, _REMOVED = "new order", "new step", "finished", "removed"


def changes_of(outset: Outset, solution: Any) -> Changes:
    """How a solution of the later shop differs from the last schedule."""
    state, bookings = outset.state, outset.shop.timetable(solution)
    known = {job for job, _ in (*outset.last.planned, *outset.last.finished)}
    moves = (_move(outset, each, is_new=each.job not in known) for each in bookings)
    return Changes(
        now=state.now,
        frozen_until=outset.frozen_until,
        finished=len((state.finished.keys() & outset.book.options) - set(outset.last.finished)),
        running=len(state.running),
        frozen=len(outset.shop.routing.frozen) - len(state.running),
        moved=[move for move in moves if move],
        orders=_order_moves(outset, {str(each.job): each.end for each in bookings}),
    )


def _move(outset: Outset, new: Booking, *, is_new: bool) -> Move | None:
    key, grace = (str(new.job), str(new.step)), outset.last.grace
    if not (old := outset.last.planned.get(key)):
        change = _NEW_ORDER if is_new else _NEW_STEP
        return Move(key[0], new.step, change, None, new.machine, None, new.start, None, new.end)
    delay = new.start - old.start
    if key in outset.state.running or abs(delay) <= grace:
        delay = new.end - old.end
    if old.machine == new.machine and abs(delay) <= grace:
        return None
    change = _OTHER_MACHINE if old.machine != new.machine else _LATER if delay > 0 else _EARLIER
    times = old.start, new.start, old.end, new.end
    return Move(key[0], new.step, change, old.machine, new.machine, *times)


def _order_moves(outset: Outset, ends: dict[str, float]) -> list[OrderMove]:
    book, last, finished = outset.book, outset.last, outset.state.finished
    final = {job: each for (job, _), each in last.planned.items()}
    moved, others = [], []
    for job in dict.fromkeys([*ends, *final]):
        source = book if job in book.routes else None
        due = float(book.shop.due[book.job_index[job]]) if source else np.inf
        old, dated = final[job].end if job in final else None, due if due < np.inf else None
        if job not in ends:
            key = book.routes[job][-1] if source else final[job].key
            change = _FINISHED if key in finished else _REMOVED
            others.append(OrderMove(job, change, dated, old, finished.get(key)))
        elif old is None:
            others.append(OrderMove(job, _NEW_ORDER, dated, None, ends[job]))
        elif abs(delay := ends[job] - old) > last.grace:
            change = _LATER if delay > 0 else _EARLIER
            moved.append((-delay, OrderMove(job, change, dated, old, ends[job])))
    for job, route in book.routes.items():  # new to the book, and finished already
        if job not in ends and job not in final and job not in last.history.finished:
            others.append(OrderMove(job, _FINISHED, None, None, finished[route[-1]]))
    return [*(each for _, each in sorted(moved, key=lambda pair: pair[0])), *others]


def replan_files(changes: Changes, shop: JobShop) -> dict[str, str]:
    """The text of each of `REPLAN_FILES`."""

    def times(*values: float | None) -> list[Any]:
        cells = (time_cell(shop, value) for value in values)
        return [x.isoformat(timespec="seconds") if isinstance(x, datetime) else x for x in cells]

    moved = [["job", "step", "change", "old_machine", "new_machine"]]
    moved[0] += ["old_start", "new_start", "old_end", "new_end"]
    orders = [["job", "change", "due", "old_end", "new_end"]]
    for x in changes.moved:
        when = times(x.old_start, x.new_start, x.old_end, x.new_end)
        moved.append([x.job, str(x.step), x.change, x.old_machine or "", x.new_machine, *when])
    for y in changes.orders:
        orders.append([y.job, y.change, *times(y.due, y.old_end, y.new_end)])
    note = "# What was left to plan, as sbo replan wrote it.\n"
    texts = as_csv(moved), as_csv(orders), note + as_toml(shop.to_dict())
    return dict(zip(REPLAN_FILES, texts, strict=True))


def what_moved(changes: Changes, shop: JobShop, most_rows: int) -> Passage:
    """The changes in words, with the first orders and operations that moved."""

    def when(time: float | None, *, day_end: bool = False) -> str:
        if time is None:
            return ""
        return time_text(shop, time if shop.start else round(time, 6), day_end=day_end)

    period = ""
    if changes.frozen_until > changes.now:
        period = f", and {changes.frozen:,} more frozen until {when(changes.frozen_until)}"
    lines = [
        f"Planned from {when(changes.now)}, with {counted(changes.finished, 'operation')} "
        f"finished since the last plan, {changes.running:,} running{period}.",
        f"Of {counted(len(shop.routing.jobs), 'operation')} left: {_tally(changes.moved)}.",
        f"Orders: {_tally(changes.orders)}.",
    ]
    orders = [
        [
            each.job,
            each.change,
            when(each.due, day_end=True),
            *(when(x) for x in (each.old_end, each.new_end)),
            ""
            if each.old_end is None or each.new_end is None
            else signed(each.new_end - each.old_end),
        ]
        for each in changes.orders[:most_rows]
    ]
    operations = [
        [
            each.job,
            str(each.step),
            each.change,
            " to ".join(dict.fromkeys(filter(None, (each.old_machine, each.new_machine)))),
            *(when(x) for x in (each.old_start, each.new_start)),
        ]
        for each in changes.moved[:most_rows]
    ]
    tables = [
        TextTable(
            _title("Orders", len(orders), len(changes.orders), ORDERS_MOVED_FILE),
            ["order", "change", "due", "old end", "new end", "hours" if shop.start else "by"],
            orders,
        ),
        TextTable(
            _title("Operations", len(operations), len(changes.moved), MOVED_FILE),
            ["order", "step", "change", "machine", "old start", "new start"],
            operations,
        ),
    ]
    return Passage("What moved", lines, [table for table in tables if table.rows])


def _tally(moves: list[Move] | list[OrderMove]) -> str:
    words = {_OTHER_MACHINE: "on another machine", _NEW_ORDER: "new", _NEW_STEP: "new"}
    counts = Counter(words.get(each.change, each.change) for each in moves)
    return ", ".join(f"{count:,} {change}" for change, count in counts.most_common()) or "no change"


def _title(what: str, shown: int, count: int, file: str) -> str:
    first = f": the first {shown:,} of {count:,}; {file} has all" if shown < count else ""
    return f"{what} that changed, with nominal times{first}"
