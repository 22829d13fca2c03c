"""When machines are open, and the kernels that let work pause while they are closed.

Each machine has an *open clock*, which runs only while it is open. On that clock a set-up, work
and repairs simply add up, so an operation takes one step onto the clock and one step back.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy import uintp

from sbo.base.arrays import Floats, Ints
from sbo.base.errors import InputError
from sbo.native.jit import inlined, inner
from sbo.native.lanes import if_above, lanes_above, least_lane, load_four, maximum, minimum, splat

from .data import JobShopData

#: Work that passes a closing by no more than this, through rounding, still ends before it.
GRACE = 1e-9
ALWAYS_OPEN = -1
_WEEK = 168
_MOST_YEARS = 100
_SLOTS_A_SPELL = 4
#: The columns of `OpenHours.spells`.
OPENS, OPEN_BEFORE, CLOSED_BEFORE = range(3)


@dataclass(frozen=True)
class Calendar:
    """When one machine is open. Times are hours from the shop's start.

    Attributes:
        weekly: Its shifts in the week in which time 0 lies. With none it has no weekly closing.
        closures: The spells in which it is closed whatever its shifts say.
    """

    weekly: tuple[tuple[float, float], ...] = ()
    closures: tuple[tuple[float, float], ...] = ()

    @property
    def always_open(self) -> bool:
        """Whether it has neither shifts nor closures."""
        return not (self.weekly or self.closures)

    @cached_property
    def share_open(self) -> float:
        """The share of a week without closures in which it is open."""
        return Calendar(self.weekly).open_hours(0, _WEEK) / _WEEK

    def spells(self, until: float) -> Floats:
        """The open spells from time 0 to `until`, as `[spell, (opens, closes)]`, none touching."""
        shifts = np.array([[0.0, until]])
        if self.weekly:
            if until > _MOST_YEARS * 53 * _WEEK:
                raise InputError(
                    f"the work does not end within {_MOST_YEARS} years of shifts; with a start, "
                    "times are in hours, so check their unit and the quantities"
                )
            weeks = _WEEK * np.arange(-1, math.ceil(until / _WEEK) + 1)
            shifts = (weeks[:, None, None] + np.array(self.weekly)).reshape(-1, 2)
        closed = np.vstack([_gaps(shifts, until), np.array(self.closures).reshape(-1, 2)])
        return _gaps(closed, until)

    def closed(self, until: float) -> Floats:
        """The closed spells from time 0 to `until`, as `[spell, (closes, opens)]`."""
        return _gaps(self.spells(until), until)

    def open_hours(self, begins: float, ends: float) -> float:
        """How long it is open between two times."""
        return float(np.ptp(self.spells(max(ends, 0)).clip(begins, None), axis=1).sum())


def _gaps(spells: Floats, until: float) -> Floats:
    """The spells from 0 to `until` that none of these covers."""
    spells = spells[spells[:, 0].argsort(kind="stable")].clip(0, until)
    gaps = np.column_stack(
        [np.r_[0, np.maximum.accumulate(spells[:, 1])], np.r_[spells[:, 0], until]]
    )
    return np.asarray(gaps[gaps[:, 1] - gaps[:, 0] > GRACE])


def calendars_of(data: JobShopData) -> list[Calendar]:
    """Each machine's calendar. Shifts of its own take the place of those for all machines."""
    names = [machine.name for machine in data.machines]
    weekly: dict[str | None, list[tuple[float, float]]] = {}
    closures: dict[str | None, list[tuple[float, float]]] = {}
    if start := data.start:
        midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
        since_monday = 24 * start.weekday() + (start - midnight).total_seconds() / 3600
        for shift in data.shifts or ():
            spells = [
                (begins - since_monday, ends - since_monday) for begins, ends in shift.spells()
            ]
            for name in shift.machine or [None]:
                weekly.setdefault(name, []).extend(spells)
    for closure in data.closures or ():
        for name in closure.machine or [None]:
            closures.setdefault(name, []).append((closure.begins, closure.ends))
    return [
        Calendar(
            tuple(sorted(weekly.get(name, weekly.get(None, [])))),
            tuple(sorted(closures.get(name, []) + closures.get(None, []))),
        )
        for name in names
    ]


class OpenHours(NamedTuple):
    """The machines' calendars for kernels. From `horizon` on, every machine counts as open.

    Attributes:
        calendars: `[machine]`: its row in `slots`, or `ALWAYS_OPEN`.
        slots: `[calendar, slot]`: its last spell that opens no later than the slot begins.
        slots_an_hour: How many slots there are to an hour.
        spells: `[spell, column]`: when it opens, and the open and closed hours before it. Each
            calendar's spells end with one that never opens.
        grace: As `GRACE`, for the precision of `spells`.
        horizon: The time up to which the table is true.
    """

    calendars: Ints
    slots: Ints
    slots_an_hour: float
    spells: Floats
    grace: float
    horizon: float


def open_hours(calendars: Sequence[Calendar], horizon: float) -> OpenHours:
    """The table of these machines' calendars up to a time."""
    different = {x: None for x in calendars if not x.always_open}
    row_of = {calendar: row for row, calendar in enumerate(different)}
    tables = []
    for calendar in different:
        # A spell of no length comes first, so that every time has a spell that has opened.
        opens, closes = np.vstack([[0, 0], calendar.spells(horizon), [horizon, np.inf]]).T
        before = np.r_[0, (closes - opens).cumsum()]
        tables.append(np.column_stack([[*opens, np.inf], before, [*(opens - before[:-1]), 0]]))
    count = _SLOTS_A_SPELL * max(map(len, tables), default=1)
    slots, first = np.empty((len(tables), count + 1), dtype=np.int64), 0
    for row, table in enumerate(tables):
        begins = np.arange(count + 1) * (horizon / count)
        slots[row] = first + np.searchsorted(table[:, OPENS], begins, side="left").clip(1) - 1
        first += len(table)
    rows = np.array([row_of.get(each, ALWAYS_OPEN) for each in calendars], dtype=np.int64)
    spells = np.vstack([*tables, np.zeros((2, 3))])  # enough to load a vector from
    return OpenHours(rows, slots, count / horizon, spells, GRACE, horizon if tables else math.inf)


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
    while lanes_above(time, splat(time, spells[at, OPENS])):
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
    while lanes_above(clock, splat(clock, spells[at, OPEN_BEFORE] + grace)):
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
