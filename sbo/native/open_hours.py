"""The kernels that let work pause while its machine is closed.

Each machine has an *open clock*, which runs only while it is open. On that clock a set-up, work
and repairs simply add up, so an operation takes one step onto the clock and one step back.
"""

from typing import Any, NamedTuple

from numpy import uintp

from sbo.base.arrays import Floats, Ints

from .jit import inlined, inner
from .lanes import greatest_lane, if_above, least_lane, load_four, maximum, minimum, splat

ALWAYS_OPEN = -1
#: The columns of `OpenHours.spells`.
OPENS, OPEN_BEFORE, CLOSED_BEFORE = range(3)


class OpenHours(NamedTuple):
    """The machines' calendars for kernels. From `horizon` on, every machine counts as open.

    Attributes:
        calendars: `[machine]`: its row in `slots`, or `ALWAYS_OPEN`.
        slots: `[calendar, slot]`: its last spell that opens no later than the slot begins.
        slots_an_hour: How many slots there are to an hour.
        spells: `[spell, column]`: when it opens, and the open and closed hours before it. Each
            calendar's spells end with one that never opens.
        grace: Work that passes a closing by no more than this, through rounding, ends before it.
        horizon: The time up to which the table is true.
    """

    calendars: Ints
    slots: Ints
    slots_an_hour: float
    spells: Floats
    grace: float
    horizon: float


@inlined
def spell_before(hours: OpenHours, calendar: int, time: Any) -> int:
    """A spell that has opened by the time in each lane, and is the last such or near it."""
    slot = min(least_lane(time) * hours.slots_an_hour, hours.slots.shape[1] - 1)
    return int(hours.slots[uintp(calendar), uintp(slot)])


@inlined
def clock_at(hours: OpenHours, spell: int, time: Any) -> Any:
    """What the open clock shows at the time in each lane. `spell` is from `spell_before`."""
    spells, at = hours.spells, uintp(spell)
    clock = splat(time, spells[at, OPEN_BEFORE])
    latest = greatest_lane(time)
    while latest > spells[at, OPENS]:
        running = time - splat(time, spells[at, CLOSED_BEFORE])
        at += uintp(1)
        clock = maximum(clock, minimum(running, splat(time, spells[at, OPEN_BEFORE])))
    return clock


@inlined
def time_at(hours: OpenHours, spell: int, clock: Any, grace: float) -> Any:
    """When the open clock first shows this in each lane, or with a negative `grace` last does.

    `spell` is from `spell_before`, for an earlier time.
    """
    spells, at = hours.spells, uintp(spell)
    closed = splat(clock, spells[at, CLOSED_BEFORE])
    at += uintp(1)
    latest = greatest_lane(clock)
    while latest > spells[at, OPEN_BEFORE] + grace:
        limit = splat(clock, spells[at, OPEN_BEFORE] + grace)
        closed = if_above(clock, limit, splat(clock, spells[at, CLOSED_BEFORE]), closed)
        at += uintp(1)
    return clock + closed


@inlined
def finish(
    hours: OpenHours, machine: int, ready: Any, free: Any, clock: Any, setup: float, time: Any,
    waits: bool,
) -> tuple[Any, Any]:  # fmt: skip
    """When an operation ends, and what its machine's open clock shows then, lane by lane.

    Args:
        hours: The calendars.
        machine: The machine's index.
        ready: When the job is there.
        free: When the machine has ended the operation before.
        clock: What its open clock showed then.
        setup: The time of the set-up.
        time: The time of the work and its repairs.
        waits: Whether the set-up waits for the job.
    """
    both = since = maximum(ready, free)
    calendar, spell = hours.calendars[uintp(machine)], 0
    if calendar != ALWAYS_OPEN:
        spell = spell_before(hours, calendar, both)
        since = clock_at(hours, spell, both)
    clock = maximum((since if waits else clock) + splat(time, setup), since) + time
    if calendar == ALWAYS_OPEN:
        return clock, clock
    # An operation of no time does not wait for its machine to open.
    return maximum(time_at(hours, spell, clock, hours.grace), both), clock


@inlined
def open_clock(hours: OpenHours, machine: int, time: Any) -> Any:
    """What a machine's open clock shows at the time in each lane."""
    calendar = hours.calendars[machine]
    if calendar == ALWAYS_OPEN:
        return time
    return clock_at(hours, spell_before(hours, calendar, time), time)


@inner
def end_of(
    hours: OpenHours, machine: int, ready: float, free: float, setup: float, time: float,
    waits: bool,
) -> float:  # fmt: skip
    """When an operation ends, as `finish` has it, for single numbers."""
    like = load_four(hours.spells, 0)
    there, since, long = splat(like, ready), splat(like, free), splat(like, time)
    clock = open_clock(hours, machine, since)
    return float(least_lane(finish(hours, machine, there, since, clock, setup, long, waits)[0]))


@inner
def next_open(hours: OpenHours, machine: int, time: float) -> float:
    """The first moment from this time on at which a machine is open."""
    calendar, lanes = hours.calendars[machine], splat(load_four(hours.spells, 0), time)
    if calendar == ALWAYS_OPEN:
        return time
    spell = spell_before(hours, calendar, lanes)
    return float(least_lane(time_at(hours, spell, clock_at(hours, spell, lanes), -hours.grace)))
