"""From the rows of a schedule, perhaps edited, to each machine's order of work.

A table states that order twice, by its rows and by its start times, and a planner changes only one
of them. The column `was` shows which. Where nothing does, the table is refused.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import Any

from sbo.base.errors import InputError, shown, unknown
from sbo.base.figures import counted
from sbo.kinds.shops.clock import time_text
from sbo.models import JobShop
from sbo.tables import Sheet, is_number

from .schedule_rows import ScheduleRow, schedule_rows

#: Spreadsheets drop the seconds of a date when they save it as text.
_MINUTE = 1.001 / 60
_REMEDY = "To go by the rows, empty the column start; to go by the starts, sort the rows by it"

Rows = list[ScheduleRow]


def schedule_in(sheets: Sequence[Sheet], shop: JobShop) -> tuple[list[list[Any]], list[str]]:
    """The solution in a schedule's table, and notices on how it was understood.

    Raises:
        InputError: If the table does not fit the shop, or leaves a machine's order in doubt.
    """
    jobs = {str(job): job for job in shop.jobs}
    queues: dict[str, list[Any]] = {machine.name: [] for machine in shop.machines}
    rows, notices = schedule_rows(sheets, shop.start, {*jobs, *queues})
    rows = [
        replace(
            row,
            job=row.entry.known("job", "job", jobs),
            machine=row.entry.known("machine", "machine", queues),
        )
        for row in rows
    ]
    rows, how = in_turn(_with_known_steps(rows, shop), _MINUTE if shop.start else 0, [*queues])
    for row in rows:
        job = jobs[row.job]
        queues[row.machine].append(job if shop.plain or row.step is None else [job, row.step])
    solution = shop.space.decode(shop.space.encode(list(queues.values())))
    return solution, [*notices, *how, *_other_starts(rows, shop, solution)]


def _with_known_steps(rows: Rows, shop: JobShop) -> Rows:
    """The rows, once each step is found to be its job's, on a machine that can do it, and once."""
    able: dict[str, dict[str, list[str]]] = {}
    for label in shop.labels:
        able.setdefault(str(label.job), {}).setdefault(str(label.step), []).append(label.machine)
    fits = all(row.machine in able[row.job].get(row.step or "", ()) for row in rows)
    bare = all(x.start is None and not x.was and is_number(x.step or "") for x in rows)
    if shop.plain and bare and not fits:
        # In a sheet Plan, a column "step" may number each machine's jobs.
        return [replace(x, step=None, position=float(str(x.step).replace(",", "."))) for x in rows]
    checked, seen = [], dict[tuple[str, str], ScheduleRow]()
    for row in rows:
        if row.step is not None:
            steps = able[row.job]
            step = next((x for x in (row.step, row.step.lstrip("0") or "0") if x in steps), None)
            if step is None:
                raise row.entry.fault("step", unknown("step", row.step, steps))
            row = replace(row, step=step)
            if row.machine not in steps[step]:
                cause = f"{_named(row)} cannot run on {shown(row.machine)}, only on"
                raise row.entry.fault("machine", f"{cause} {', '.join(map(shown, steps[step]))}")
            if (other := seen.setdefault((row.job, step), row)) is not row:
                raise row.entry.fault("", f"{_named(row)} is in {other.entry.place_of('')} too")
        checked.append(row)
    if len(seen) == len(rows):
        for job, step in ((x, y) for x in able for y in able[x] if (x, y) not in seen):
            raise InputError(f"the schedule has no row for step {step} of job {shown(job)}")
    return checked


def in_turn(rows: Rows, grace: float, machines: Sequence[str] = ()) -> tuple[Rows, list[str]]:
    """The rows machine by machine, in the order that is meant, and notices on why that is meant.

    `grace` is how far off a time may be through rounding, and `machines` are in the shop's order.
    """
    as_listed = _by_machine(rows)
    if any(row.position is not None for row in rows):
        for row in (row for row in rows if row.position is None):
            raise row.entry.fault(
                "position", "this cell must be filled, as others of its column are"
            )
        numbered = _by_machine(sorted(rows, key=lambda row: row.position or 0))
        note = "The order on each machine is that of the positions, and not that of the starts."
        return numbered, [note] if _first_clash(numbered) else []
    marked = all(row.was for row in rows)
    unmoved = marked and _as_written(rows) and not _carried_off(rows, machines)
    if unmoved:
        _check_no_shared_start(as_listed, grace)
    if not (clash := _first_clash(as_listed)):
        return as_listed, []

    upper, lower = clash
    doubt = lower.entry.fault(
        "start",
        f"on {shown(lower.machine)}, {_named(lower)} starts before {_named(upper)} but stands "
        f"below it, and it is not clear which order is meant. {_REMEDY}",
    )
    if any(row.start is None for row in rows):
        raise doubt
    by_start = sorted(rows, key=_start_and_turn)
    grouped = _together(row.machine for row in rows)
    few_moved = marked and _few_moved(rows)
    # In a short table, one move may bring each job's rows together by chance.
    by_job = _by_name([("", x.job) for x in rows]) or not few_moved
    sorted_by_job = by_job and not grouped and _together(row.job for row in rows)
    if unmoved or sorted_by_job or not (marked or grouped):
        note = "The order on each machine is that of the starts, and not that of the rows"
        return _by_machine(by_start), [f"{note}: {_before(lower, upper)}."]

    stayed = [row for row in by_start if row.was and row.was[0] == row.machine]
    starts_kept = marked and _as_written(_by_machine(stayed))
    # With another machine in its cell, a row must have been moved to that machine's rows.
    by_hand = grouped or (len(stayed) == len(rows) and few_moved)
    if not (starts_kept and by_hand) or _sorted_by_name(as_listed, by_start):
        raise doubt
    note = "Rows were moved, so the order on each machine is theirs, and not that of the starts"
    moved = [replace(row, start=None) for row in as_listed]
    return moved, [f"{note}: {_before(upper, lower)}."]


def _by_machine(rows: Rows) -> Rows:
    return sorted(rows, key=lambda row: row.machine)


def _start_and_turn(row: ScheduleRow) -> tuple[float, float, int]:
    """Of two that start together, one that takes no time is first."""
    return row.start or 0, row.end != row.start, row.was[1] if row.was else 0


def _first_clash(rows: Rows) -> tuple[ScheduleRow, ScheduleRow] | None:
    """The first two rows of a machine of which the lower one starts first."""
    for upper, lower in pairwise(row for row in rows if row.start is not None):
        if upper.machine == lower.machine and (lower.start or 0) < (upper.start or 0):
            return upper, lower
    return None


def _together(names: Iterable[str]) -> bool:
    """Whether all mentions of each name stand next to each other."""
    runs = [name for name, _ in groupby(names)]
    return len(runs) == len(set(runs))


def _as_written(rows: Rows) -> bool:
    marks = [row.was for row in rows if row.was]
    in_order = all(upper < lower for upper, lower in pairwise(marks) if upper[0] == lower[0])
    return in_order and _together(machine for machine, _ in marks)


def _carried_off(rows: Rows, machines: Sequence[str]) -> bool:
    """Whether rows have new machines, and the old machines' blocks have changed places.

    That is all that shows if a machine's only row is moved to another's.
    """
    marks = [(row.was[0], row.machine) for row in rows if row.was]
    blocks = [machines.index(was) for was, _ in groupby(x for x, _ in marks) if was in machines]
    return blocks != sorted(blocks) and any(was != machine for was, machine in marks)


def _check_no_shared_start(rows: Rows, grace: float) -> None:
    """Refuse a start that was set to that of a row above: either may be meant to go first."""
    for upper, lower in pairwise(rows):
        if upper.start is None or upper.end is None or upper.start != lower.start:
            continue
        same_machine = {upper.machine, lower.machine, *(x.was[0] for x in (upper, lower) if x.was)}
        if len(same_machine) == 1 and upper.end > upper.start + grace:
            raise lower.entry.fault(
                "start",
                f"{_named(lower)} and {_named(upper)} start at the same time on "
                f"{shown(lower.machine)}; give the one that is to go first an earlier start",
            )


def _moves(ranks: Iterable[Any]) -> int:
    """How few of these must be moved to sort them."""
    tails: list[Any] = []
    count = 0
    for rank in ranks:
        place, count = bisect_right(tails, rank), count + 1
        tails[place : place + 1] = [rank]
    return count - len(tails)


def _few_moved(rows: Rows) -> bool:
    """Whether a few moves lead to these rows, from the table as written or sorted by start."""
    blocks = {x: at for at, x in enumerate(dict.fromkeys(row.machine for row in reversed(rows)))}
    firsts = {x: at for at, x in enumerate(dict.fromkeys(row.machine for row in rows))}
    orders: list[list[Any]] = [
        [(-blocks[row.machine], row.was) for row in rows],
        [(firsts[row.machine], row.was) for row in rows],
        [row.start for row in rows],
    ]
    return min(map(_moves, orders)) <= max(1, len(rows) // 10)


def _sorted_by_name(as_listed: Rows, by_start: Rows) -> bool:
    """Whether each machine's rows run by job, which takes more than moving one or two."""
    place = {id(row): at for at, row in enumerate(_by_machine(by_start))}
    if _moves(place[id(row)] for row in as_listed) <= 2:
        return False
    return _by_name([(row.machine, row.job) for row in as_listed])


def _by_name(pairs: list[tuple[str, str]]) -> bool:
    """Whether pairs of a group and a job are sorted, with the jobs as text or as numbers."""
    names = [(group, job.casefold()) for group, job in pairs]
    numbers = [(group, len(job), job) for group, job in names]
    return names == sorted(names) or numbers == sorted(numbers)


def _other_starts(rows: Rows, shop: JobShop, solution: Any) -> list[str]:
    """A notice if the simulated schedule does not keep to the table's starts."""
    if not (rows := [row for row in rows if row.start is not None and row.step is not None]):
        return []
    starts = {(str(x.job), str(x.step)): x.start for x in shop.timetable(solution)}
    other = []
    for row in sorted(rows, key=_start_and_turn):
        start = starts[row.job, str(row.step)]
        if abs(start - (row.start or 0)) > (_MINUTE if shop.start else 1e-3 * abs(start)):
            other.append((row, start))
    if not other:
        return []
    row, start = other[0]
    return [
        "Starts in a schedule set only the order: work begins as early as it can. That changes "
        f"{counted(len(other), 'start')}, first that of {_named(row)} on {shown(row.machine)}, "
        f"from {time_text(shop, row.start or 0)} to {time_text(shop, start)}."
    ]


def _named(row: ScheduleRow) -> str:
    job = f"job {shown(row.job)}"
    return job if row.step is None else f"step {row.step} of {job}"


def _before(first: ScheduleRow, second: ScheduleRow) -> str:
    return f"on {shown(first.machine)}, {_named(first)} comes before {_named(second)}"
