"""When machines are open: from a job shop's shifts and closures to spells, and to a table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbo.base.arrays import Floats
from sbo.base.errors import InputError
from sbo.native.open_hours import ALWAYS_OPEN, OPENS, OpenHours

from .data import JobShopData

#: Work that passes a closing by no more than this, through rounding, still ends before it.
GRACE = 1e-9
_WEEK = 168
_MOST_YEARS = 100
_LAST_HOUR = _MOST_YEARS * 53 * _WEEK
_SLOTS_A_SPELL = 4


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
            if until > _LAST_HOUR:
                raise InputError(
                    f"the work does not end within {_MOST_YEARS} years of shifts; with a start, "
                    "times are in hours, so check their unit, the quantities, and the dates of "
                    "releases and closures"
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


def further(horizon: float) -> float:
    """How far to follow calendars next. It stops once at the limit, which work may end within."""
    return min(2 * horizon, _LAST_HOUR) if horizon < _LAST_HOUR else 2 * horizon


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
