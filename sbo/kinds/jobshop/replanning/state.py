"""Where the work stands at a time, and that state if things went as the last schedule says."""

from dataclasses import dataclass, field
from typing import NamedTuple

from sbo.base.errors import InputError, shown
from sbo.kinds.wording import naming_some

from .book import ROUNDING, Book, Key, named
from .last_plan import LastPlan, Planned

#: What stands for a machine's family after work that has none, and in the middle of a set-up.
NO_FAMILY, UNDER_WAY = "(no family)", "(set-up under way)"


class Running(NamedTuple):
    """An operation's machine, and the nominal time that it still needs there."""

    machine: str
    remaining: float


class SettingUp(NamedTuple):
    """The operation that a machine's set-up has begun for, and the time that it still needs."""

    key: Key
    remaining: float


@dataclass
class State:
    """Where the work stands.

    Attributes:
        now: The time.
        finished: The finished operations, each with its end if that is known.
        running: The operations that are on a machine.
        left: The share that is left of each operation that has begun, and is on no machine.
        mounted: By machine, the family of its last work.
        setting_up: By machine, a set-up that has begun since.
        notices: What was assumed.
    """

    now: float
    finished: dict[Key, float | None]
    left: dict[Key, float]
    mounted: dict[str, str]
    running: dict[Key, Running] = field(default_factory=dict)
    setting_up: dict[str, SettingUp] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    def has_begun(self, key: Key) -> bool:
        """Whether any of an operation's work is done."""
        return key in self.finished or key in self.running or key in self.left


def state_before(book: Book, last: LastPlan, now: float) -> State:
    """The state in which the last schedule began, with no operation running yet."""
    mounted = dict(last.old.content.get("mounted", {}))
    mounted = {x: y for x, y in mounted.items() if y != UNDER_WAY} | last.history.setting_up
    # A book that is itself a later shop holds only what was left of an operation.
    is_later = "history" in book.content and book.shop.routing.now >= last.now
    left = {} if is_later else {key: x for key, x in last.left.items() if key in book.options}
    # An order that has left the book is forgotten, since its name may be used again.
    finished = dict.fromkeys(key for key in last.finished if is_later or key[0] in book.routes)
    return State(now, finished, left, mounted)


def as_planned(book: Book, last: LastPlan, now: float) -> State:
    """The state if every operation has kept to the last schedule's times."""
    state = state_before(book, last, now)
    state.notices.append(
        f"With no progress table, all work up to {book.when(now)} is taken to have gone as the "
        "last schedule says."
    )
    unreleased, upcoming, worked = [], dict[str, Planned](), set()
    for key, each in last.planned.items():
        ended = each.end <= now + ROUNDING
        if not (ended or each.start < now - ROUNDING or key in last.running):
            upcoming.setdefault(each.machine, each)
            continue
        if key[0] in book.routes and book.release(key[0]) > now + ROUNDING:
            unreleased.append(key[0])
            continue
        worked.add(each.machine)
        state.mounted[each.machine] = each.family or NO_FAMILY
        state.left.pop(key, None)
        if ended:
            state.finished[key] = each.end
        elif key in book.options:
            if each.machine not in book.options[key]:
                raise InputError(
                    f"by the last schedule, {named(key)} is running on {shown(each.machine)}, "
                    "which the book does not allow; say in a progress table where it stands"
                )
            state.running[key] = Running(each.machine, last.open_hours(each.machine, now, each.end))
    busy = {each.machine for each in state.running.values()}
    for machine, each in upcoming.items():
        if machine not in busy and machine in book.options.get(each.key, ()):
            _note_setup(state, book, last, each, is_first=machine not in worked)
    if unreleased:
        words = "The book releases these orders after now, so they count as not begun"
        state.notices.append(naming_some(words, unreleased))
    if skipped := finish_earlier_steps(state, book):
        words = "These orders have new steps before one that has begun, which count as finished"
        state.notices.append(naming_some(words, (job for job, _ in skipped)))
    return state


def _note_setup(state: State, book: Book, last: LastPlan, each: Planned, *, is_first: bool) -> None:
    """Add the set-up for a machine's next operation to the state, if it has begun."""
    machine, now = each.machine, state.now
    resumed = is_first and last.old.content.get("mounted", {}).get(machine) == UNDER_WAY
    if each.setup_start is None:
        remaining = 0.0 if resumed else None
    elif not (resumed or each.setup_start < now - ROUNDING):
        remaining = None
    elif each.setup_end is not None:
        remaining = last.open_hours(machine, now, each.setup_end)
    else:
        whole = book.setups_on(machine).get((state.mounted.get(machine), each.family), 0)
        remaining = max(0, whole - last.open_hours(machine, each.setup_start, now))
        remaining = min(remaining, last.open_hours(machine, now, each.start))
    if remaining is not None and each.family == book.family(each.key, machine):
        state.setting_up[machine] = SettingUp(each.key, remaining)


def finish_earlier_steps(state: State, book: Book) -> list[Key]:
    """Count each step before one that has begun as finished, and return those that were not."""
    added = []
    for route in book.routes.values():
        begun = max((place for place, key in enumerate(route) if state.has_begun(key)), default=0)
        added += [key for key in route[:begun] if key not in state.finished]
    for key in added:
        state.finished[key] = None
        state.running.pop(key, None)
        state.left.pop(key, None)
    return added
