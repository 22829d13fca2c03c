"""Sums of a machine's open hours that need no compiled code."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from .calendars import GRACE, Calendar

#: Calendars are not followed beyond this many hours, which are about 90 years.
FAR = 800_000.0


class OpenClock:
    """A clock that runs only while one machine is open."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._far = FAR if calendar.weekly else 1e300
        self._reach(1000.0 if calendar.weekly else self._far)

    def _reach(self, horizon: float) -> None:
        self._horizon = min(horizon, self._far)
        spells = np.vstack([[0, 0], self._calendar.spells(self._horizon)])
        self._opens: list[float] = spells[:, 0].tolist()
        self._before: list[float] = np.r_[0, np.ptp(spells, axis=1).cumsum()].tolist()

    def at(self, time: float) -> float:
        """The open hours from time 0 to this one. Beyond `FAR`, every hour counts."""
        if self._horizon < min(time, self._far):
            self._reach(2 * time)
        spell = max(bisect_right(self._opens, time) - 1, 0)
        running = self._before[spell] + max(time - self._opens[spell], 0)
        return min(running, self._before[spell + 1]) + max(time - self._far, 0)

    def after(self, begins: float, hours: float) -> float:
        """When so many open hours have passed since a time."""
        if not hours:
            return begins
        shown = self.at(begins) + hours
        while self._before[-1] < shown and self._horizon < self._far:
            self._reach(4 * self._horizon)
        if self._before[-1] < shown:
            return self._far + shown - self._before[-1]
        spell = max(bisect_left(self._before, shown - GRACE) - 1, 0)
        return max(begins, self._opens[spell] + shown - self._before[spell])


def clocks_of(calendars: Sequence[Calendar]) -> list[OpenClock]:
    """A clock for each calendar. Equal ones share it."""
    clocks = {calendar: OpenClock(calendar) for calendar in set(calendars)}
    return [clocks[calendar] for calendar in calendars]
