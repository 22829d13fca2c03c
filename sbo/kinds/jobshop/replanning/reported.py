"""Where the work stands by a progress table, which is the truth unless it contradicts itself."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sbo.base.errors import shown, unknown
from sbo.base.figures import counted, figure
from sbo.kinds.wording import naming_some

from .book import ROUNDING, Book, Key, named
from .last_plan import LastPlan
from .progress_table import DONE, PAUSED, RUNNING, SETTING_UP, WAITING, Reported
from .state import NO_FAMILY, Running, SettingUp, State, finish_earlier_steps, state_before


def as_reported(book: Book, last: LastPlan, now: float, rows: Sequence[Reported]) -> State:
    """The state that the rows give. An operation with no row stands where it stood last time.

    Raises:
        InputError: If a row contradicts the book, the time, itself or another row.
    """
    state, reports = state_before(book, last, now), dict[Key, Reported]()
    for row in rows:
        for key in _keys_of(row, book, last):
            if key in reports:
                raise row.fault(f"{named(key)} is in {reports[key].place} too")
            reports[key] = _completed(row, key, book, last, now)
    _check_together(reports, book)
    guessed = []
    for key, row in reports.items():
        if row.status == DONE:
            state.finished[key] = row.end
            state.left.pop(key, None)
        elif key in book.options:
            route = book.routes[key[0]]
            for later in route[route.index(key) :]:  # the last plan may have assumed too much
                state.finished.pop(later, None)
                if later != key or row.status == WAITING:
                    state.left.pop(later, None)
            if not _note_begun(state, book, last, key, row):
                guessed.append(key[0])
    finish_earlier_steps(state, book)
    _keep_running(state, book, last, reports)
    _mount(state, book, last, reports)
    if guessed:
        words = "The table does not say how far these orders' begun steps have come"
        state.notices.append(naming_some(f"{words}, so the last schedule's times stand", guessed))
    due = (key for key, each in last.planned.items() if each.start < now - ROUNDING)
    told = reports.keys() | state.finished
    if silent := [key for key in due if key in book.options and key not in told]:
        words = (
            f"The progress table has no row for {counted(len(silent), 'operation')} that should "
            "have begun, so no work counts as done on them since the last plan. Their orders"
        )
        state.notices.append(naming_some(words, (job for job, _ in silent)))
    return state


def _keys_of(row: Reported, book: Book, last: LastPlan) -> list[Key]:
    """The operations that a row is about. With no step, that is its whole order."""
    source = book if row.job in book.routes else last.old
    earlier = [(row.job, str(step)) for step in last.history.finished.get(row.job, ())]
    if not (route := list(dict.fromkeys([*earlier, *source.routes.get(row.job, ())]))):
        route = [key for key in last.planned if key[0] == row.job]
    if not route:
        raise row.fault(unknown("job", row.job, book.routes))
    if row.step is None:
        if len(route) == 1 or row.status == WAITING:
            return route
        if row.status == DONE or (row.status is None and row.end is not None):
            return route[-1:]
        route = [key for key in route if row.machine in source.options.get(key, ())]
        if len(route) != 1:
            raise row.fault(f"it must say which step of job {shown(row.job)} is meant")
        return route
    found = [key for key in route if key[1] in (row.step, row.step.lstrip("0"))]
    found = found or [x for x in route if source.entries.get(x, {}).get("name") == row.step]
    if len(found) != 1:
        steps = (step for _, step in route)
        raise row.fault(f"job {shown(row.job)}: {unknown('step', row.step, steps)}")
    return found


def _completed(row: Reported, key: Key, book: Book, last: LastPlan, now: float) -> Reported:
    """The row with its status, its machine if that can be told, and what remains as a time."""
    for word, time in (("start", row.start), ("end", row.end)):
        if time is not None and time > now + ROUNDING:
            raise row.fault(
                f"its actual {word}, {book.when(time)}, is after now, {book.when(now)}; leave out "
                "planned times"
            )
    if row.start is not None and row.end is not None and row.end < row.start:
        raise row.fault(f"{named(key)} ends before it starts")
    if row.machine is not None and row.machine not in (*book.machines, *last.old.machines):
        raise row.fault(unknown("machine", row.machine, book.machines))
    able = book.options.get(key, {})
    planned = last.planned[key].machine if key in last.planned else None
    machine = row.machine or (next(iter(able)) if len(able) == 1 else planned)
    if not able:
        status = row.status or (DONE if row.end is not None else WAITING)
        if status in (RUNNING, SETTING_UP):
            raise row.fault(f"{named(key)} is {status}, but is not in the book")
        return replace(row, status=status, machine=machine)
    timed_on = machine if machine in able else next(iter(able))
    whole, remaining = book.time(key, timed_on), _remaining(row, key, timed_on, book)
    status = row.status or _implied_status(row, remaining, whole)
    if status == DONE and row.remaining:
        raise row.fault(f"{named(key)} is done, but has {figure(row.remaining)} remaining")
    if status not in (DONE, PAUSED) and row.end is not None:
        raise row.fault(f"{named(key)} has an actual end, but its status is not {DONE}")
    if status == WAITING and (row.start is not None or row.pieces or row.share_done):
        raise row.fault(f"{named(key)} has begun, but its status says not; write {PAUSED}")
    if status in (RUNNING, SETTING_UP) and machine not in able:
        names = ", ".join(map(shown, able))
        if row.machine:
            raise row.fault(f"{named(key)} cannot run on {shown(row.machine)}, only on {names}")
        raise row.fault(f"{named(key)} is {status}; say on which machine, of {names}")
    if status == PAUSED:
        machine = timed_on
    return replace(row, status=status, machine=machine, remaining=remaining)


def _implied_status(row: Reported, remaining: float | None, whole: float) -> str:
    if row.end is not None or (remaining == 0 and (whole or row.pieces or row.share_done)):
        return DONE
    begun = row.start is not None or row.pieces or row.share_done
    return RUNNING if begun or (remaining is not None and remaining < whole - 1e-6) else WAITING


def _remaining(row: Reported, key: Key, machine: str, book: Book) -> float | None:
    """The time that is left, if the row gives it, or pieces, or a share."""
    whole, quantity = book.time(key, machine), book.quantity(key[0])
    if row.remaining is not None or row.status == SETTING_UP:
        return row.remaining
    if row.pieces is None and row.pieces_left is None:
        return None if row.share_done is None else whole * (1 - row.share_done)
    if row.status == DONE or (row.end is not None and row.status is None):
        return 0.0  # with scrap, the pieces need not add up
    if not quantity:
        raise row.fault(f"job {shown(key[0])} has no quantity; give the remaining time instead")
    left = quantity - (row.pieces or 0) if row.pieces_left is None else row.pieces_left
    if not 0 <= left <= quantity:
        raise row.fault(f"it has more pieces than the {quantity:g} of job {shown(key[0])}")
    entry = book.entries[key]
    own = next(x for x in (entry, *entry.get("alternatives", ())) if x["machine"] == machine)
    piece = (own if "time" in own or "per_piece" in own else entry).get("per_piece")
    if piece and left < quantity:  # the fixed part of its time came before the first piece
        return float(left * (piece[1] if isinstance(piece, list) else piece))
    return whole * left / quantity


def _check_together(reports: dict[Key, Reported], book: Book) -> None:
    """Refuse two operations on one machine, and steps out of their route's order."""
    busy: dict[str | None, Key] = {}
    for key, row in reports.items():
        if row.status in (RUNNING, SETTING_UP) and busy.setdefault(row.machine, key) != key:
            other = busy[row.machine]
            raise row.fault(
                f"{named(key)} is on {shown(row.machine)}, and so is {named(other)} in "
                f"{reports[other].place}; give one of them the status {PAUSED}, or its own machine"
            )
    for earlier, later in _in_turn(reports, book):
        first, second = reports[earlier], reports[later]
        if first.status != DONE and second.status not in (WAITING, SETTING_UP):
            raise second.fault(
                f"{named(later)} has begun, but step {earlier[1]} before it, in {first.place}, is "
                "not done; a job is at one step at a time"
            )


def _in_turn(reports: dict[Key, Reported], book: Book) -> Iterator[tuple[Key, Key]]:
    for route in book.routes.values():
        listed = [key for key in route if key in reports]
        for place, later in enumerate(listed):
            yield from ((earlier, later) for earlier in listed[:place])


def _note_begun(state: State, book: Book, last: LastPlan, key: Key, row: Reported) -> bool:
    """Add a running or paused operation to the state. False if what remains had to be assumed."""
    if row.status not in (RUNNING, PAUSED) or row.machine is None:
        return True
    whole, remaining, known = book.time(key, row.machine), row.remaining, True
    planned = last.planned.get(key)
    if remaining is None and row.status == RUNNING and row.start is not None and row.timed:
        remaining = whole - last.open_hours(row.machine, row.start, state.now)
        if remaining < -ROUNDING or row.start < last.shift:
            cause = (
                "has run for longer than its time" if remaining < 0 else "began before the start"
            )
            raise row.fault(f"{named(key)} {cause}; give its remaining time or its pieces done")
    if remaining is None:
        remaining, known = whole * state.left.get(key, 1), False
        on_course = planned and row.status == RUNNING and planned.machine == row.machine
        if planned and on_course and planned.start < state.now < planned.end:
            remaining = last.open_hours(row.machine, state.now, planned.end)
    state.left.pop(key, None)
    if row.status == RUNNING:
        state.running[key] = Running(row.machine, max(remaining, 0.0))
    else:
        state.left[key] = remaining / whole if whole else 1.0
    return known


def _keep_running(state: State, book: Book, last: LastPlan, reports: dict[Key, Reported]) -> None:
    """What was running last time, and has no row, still is, unless its machine has gone on."""
    earlier = set(last.finished)
    gone_on = {
        row.machine
        for key, row in reports.items()
        if row.status != WAITING and (key not in earlier or key not in state.finished)
    }
    for key, machine in last.running.items():
        untouched = key not in reports and key not in state.finished and machine not in gone_on
        ready = key not in book.before or book.before[key] in state.finished
        if untouched and ready and machine in book.options.get(key, ()):
            remaining = book.time(key, machine) * state.left.pop(key, 1)
            state.running[key] = Running(machine, remaining)


def _mount(state: State, book: Book, last: LastPlan, reports: dict[Key, Reported]) -> None:
    """Give each machine the family of its last work: by actual times, or else as planned."""
    worked, earlier = [], set(last.finished)
    for turn, key in enumerate(dict.fromkeys([*last.planned, *reports])):
        row, planned = reports.get(key), last.planned.get(key)
        paused = row is not None and row.status == PAUSED
        if key in earlier and key in state.finished:
            continue
        if not (key in state.finished or key in state.running or paused):
            continue
        machine = row.machine if row else planned and planned.machine
        times = [row.end, row.start] if row else []
        time = next((x for x in (*times, planned and planned.end) if x is not None), state.now)
        if machine and (key in book.options or planned):
            family = book.family(key, machine) if key in book.options else last.planned[key].family
            worked.append((key in state.running, min(time, state.now), turn, machine, family))
    for *_, machine, family in sorted(worked):
        state.mounted[machine] = family or NO_FAMILY
    for key, row in reports.items():
        if row.status == SETTING_UP and row.machine:
            pair = state.mounted.get(row.machine), book.family(key, row.machine)
            whole = book.setups_on(row.machine).get(pair, 0)
            remaining = whole if row.remaining is None else row.remaining
            state.setting_up[row.machine] = SettingUp(key, remaining)
