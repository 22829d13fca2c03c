"""The schedule in force, from a result or from a table, in the times of today's book."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property
from typing import Any, NamedTuple

from sbo.base.errors import InputError, shown, unknown
from sbo.kinds.jobshop.schedule_rows import ScheduleRow, schedule_rows
from sbo.kinds.shops.clock import open_clocks
from sbo.kinds.wording import naming_some
from sbo.models import JobShop
from sbo.models.jobshop.book_data import History
from sbo.models.jobshop.open_clock import OpenClock
from sbo.tables import Sheet

from .book import ROUNDING, Book, Key, named

#: Spreadsheets drop the seconds of a date when they save it as text.
_MINUTE = 1.001 / 60
_RETIME = "give the edited schedule to sbo simulate, and plan again from its result"


class Planned(NamedTuple):
    """An operation of the last schedule. A table does not say when a set-up ends."""

    key: Key
    machine: str
    setup_start: float | None
    setup_end: float | None
    start: float
    end: float
    family: str | None


@dataclass(frozen=True)
class LastPlan:
    """The schedule in force.

    Attributes:
        planned: Its operations, in an order in which they can be done.
        old: The book that it was made for; today's, if a table is all there is.
        shift: What to add to a time of `old` to have one of today's book.
        history: What was known of earlier work when it was made.
        grace: How far its times may be off through rounding.
        notices: What was assumed in reading it.
    """

    planned: dict[Key, Planned]
    old: Book
    shift: float
    history: History
    grace: float = 1e-6
    notices: list[str] = field(default_factory=list)

    @property
    def now(self) -> float:
        """The time from which it was planned."""
        return self.old.shop.routing.now + self.shift

    @cached_property
    def finished(self) -> list[Key]:
        """The operations that were finished by then."""
        return [(job, str(step)) for job, steps in self.history.finished.items() for step in steps]

    @cached_property
    def left(self) -> dict[Key, float]:
        """The share that was left of each operation that had begun."""
        shares = self.history.left
        return {(job, step): shares[job][step] for job in shares for step in shares[job]}

    @cached_property
    def running(self) -> dict[Key, str]:
        """The machine of each operation that was running."""
        frozen = self.old.content.get("frozen", ())
        return {(str(x["job"]), str(x["step"])): x["machine"] for x in frozen if x.get("running")}

    def open_hours(self, machine: str, begins: float, ends: float) -> float:
        """How long the schedule took a machine to be open between two times."""
        if machine not in self._clocks:
            return max(0.0, ends - begins)
        clock = self._clocks[machine]
        return max(0.0, clock.at(ends - self.shift) - clock.at(begins - self.shift))

    @cached_property
    def _clocks(self) -> dict[str, OpenClock]:
        return dict(zip(self.old.machines, open_clocks(self.old.shop), strict=True))


def plan_of(old: JobShop, solution: Any, book: Book) -> LastPlan:
    """The plan that is a solution of the shop as it was then."""
    if (old.start is None) != (book.shop.start is None):
        raise InputError(
            "only one of the last schedule and the book has a start, so their times do not compare"
        )
    shift = 0.0
    if old.start and book.shop.start:
        shift = (old.start - book.shop.start) / timedelta(hours=1)
    planned = {}
    for each in old.timetable(solution):
        key = str(each.job), str(each.step)
        setup = [None if x is None else x + shift for x in (each.setup_start, each.setup_end)]
        times = setup[0], setup[1], each.start + shift, each.end + shift
        planned[key] = Planned(key, each.machine, *times, each.family)
    earlier = Book(old)
    _check_related(planned, book)
    return LastPlan(planned, earlier, shift, History(**earlier.content.get("history", {})))


def lists_just(sheets: Sequence[Sheet], book: Book) -> bool:
    """Whether a schedule's table has as many rows as the book has operations, for the same jobs."""
    rows, _ = schedule_rows(sheets, book.shop.start, {*book.routes, *book.machines})
    return len(rows) == len(book.options) and {row.job for row in rows} == book.routes.keys()


def plan_in(sheets: Sequence[Sheet], book: Book) -> LastPlan:
    """The plan in a schedule's table that has no result beside it, and so goes by its times."""
    rows, notices = schedule_rows(sheets, book.shop.start, {*book.routes, *book.machines})
    planned: dict[Key, Planned] = {}
    for row in rows:
        each = _planned(row, book)
        if planned.setdefault(each.key, each) is not each:
            raise row.entry.fault("", f"{named(each.key)} stands twice")
    _check_related(planned, book)
    planned = _in_order(planned, book, _MINUTE if book.shop.start else 1e-6)
    finished = {}
    for job, route in book.routes.items():
        if first := next((place for place, key in enumerate(route) if key in planned), 0):
            finished[job] = tuple(step for _, step in route[:first])
    if finished:
        words = "The last schedule lacks the first steps of these orders, which count as finished"
        notices.append(naming_some(words, finished))
    if absent := [job for job, route in book.routes.items() if not planned.keys() & route]:
        words = (
            "Without its result.json, a schedule does not tell which orders were finished before "
            "it. Take any such out of the book, since these count as new"
        )
        notices.append(naming_some(words, absent))
    known = History(**book.content.get("history", {}))
    history = known.model_copy(update={"finished": known.finished | finished})
    return LastPlan(planned, book, 0.0, history, _MINUTE if book.shop.start else 1e-6, notices)


def _planned(row: ScheduleRow, book: Book) -> Planned:
    if row.step is None or row.start is None or row.end is None:
        cause = "to tell what is done by now, each row needs its step, its start and its end"
        raise row.entry.fault("", f"{cause}; {_RETIME}")
    if row.end < row.start:
        raise row.entry.fault("end", f"it ends before it starts; {_RETIME}")
    key = row.job, row.step
    if key not in book.options and row.step.isdecimal():
        key = row.job, row.step.lstrip("0") or "0"
    if row.machine not in book.machines:
        raise row.entry.fault("machine", unknown("machine", row.machine, book.machines))
    family = book.family(key, row.machine) if key in book.options else None
    return Planned(key, row.machine, row.setup_start, None, row.start, row.end, family)


def _in_order(planned: dict[Key, Planned], book: Book, grace: float) -> dict[Key, Planned]:
    """The operations by their times. Refuses times that cannot all be kept."""
    by_time = sorted(planned.values(), key=lambda each: (each.start, each.end))
    last: dict[str, Planned] = {}
    for each in by_time:
        before = last.get(each.machine)
        if before and before.end > each.start + grace:
            raise InputError(
                f"{named(before.key)} and {named(each.key)} overlap on {shown(each.machine)}; "
                f"{_RETIME}"
            )
        last[each.machine] = each
    ends: dict[str, Planned] = {}
    for each in (planned[key] for key in book.options if key in planned):
        before = ends.get(each.key[0])
        if before and before.end > each.start + grace + ROUNDING:
            raise InputError(
                f"{named(each.key)} starts before step {before.key[1]} ends; {_RETIME}"
            )
        ends[each.key[0]] = each
    return {each.key: each for each in by_time}


def _check_related(planned: dict[Key, Planned], book: Book) -> None:
    if not any(each.machine in book.machines for each in planned.values()):
        raise InputError("it uses none of the book's machines; is it this shop's schedule?")
