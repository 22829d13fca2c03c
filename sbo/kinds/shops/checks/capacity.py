"""Proofs that orders will be late whatever the schedule.

They take nominal times, or a fuzzy time's least value, and no failures.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.kinds.shops.clock import open_clocks
from sbo.models import JobShop

_MOST_GROUPS = 300
#: A proof must hold by more than rounding: by this share of the date, and this much.
_MARGIN = 1e-9


class Overload(NamedTuple):
    """Orders that are due by a date need more of some machines than those are open until then."""

    machines: frozenset[int]
    date: float
    orders: int
    work: float
    open_hours: float

    @property
    def excess(self) -> float:
        """The work that does not fit."""
        return self.work - self.open_hours


def least_times(shop: JobShop) -> Floats:
    """`[option]`: a fuzzy time's least value, and else the nominal time."""
    noisy = np.array([bool(machine.noise) for machine in shop.machines])[shop.options.machines]
    return np.where(noisy, shop.options.times, shop.option_triangles[:, 0])


def least_setups(shop: JobShop) -> Floats:
    """`[option]`: its shortest set-up, as its machine's first or after any other option there."""
    routing = shop.routing
    least = routing.setups[routing.first_rows[routing.machines] + routing.setup_columns]
    for machine in np.unique(routing.machines[least > 0]):
        own = np.flatnonzero(routing.machines == machine)
        rows, counts = np.unique(routing.setup_rows[own], return_counts=True)
        table = routing.setups[rows[:, None] + np.arange(len(rows))]
        alone = np.flatnonzero(counts == 1)
        table[alone, alone] = np.inf  # the only one of its family cannot follow that family
        least[own] = np.minimum(least[own], table.min(axis=0)[routing.setup_columns[own]])
    return np.asarray(least)


def earliest_ends(shop: JobShop) -> Floats:
    """`[job]`: when it ends if it has the shop to itself, but for frozen work."""
    routing, clocks = shop.routing, open_clocks(shop)
    times, setups = least_times(shop).tolist(), least_setups(shop).tolist()
    machines, firsts = routing.machines.tolist(), routing.first_options.tolist()
    ready, free = shop.release.tolist(), [routing.now] * len(clocks)

    def end_of(option: int, there: float) -> float:
        clock, since = clocks[machines[option]], free[machines[option]]
        set_up = clock.after(max(since, there) if routing.setups_wait else since, setups[option])
        return float(clock.after(max(set_up, there), times[option]))

    jobs, frozen = routing.jobs.tolist(), routing.frozen.tolist()
    for operation in frozen:
        job, option = jobs[operation], firsts[operation]
        ready[job] = free[machines[option]] = end_of(option, ready[job])
    for operation in sorted(set(range(len(jobs))) - set(frozen)):
        job, options = jobs[operation], range(firsts[operation], firsts[operation + 1])
        ready[job] = min(end_of(option, ready[job]) for option in options)
    return np.array(ready)


def cannot_be_on_time(shop: JobShop) -> dict[int, float]:
    """The earliest end of each job that is late even then, by its index; the latest first."""
    if not np.isfinite(shop.due).any():
        return {}
    ends = earliest_ends(shop)
    late = np.flatnonzero(ends - _MARGIN * (1 + ends) > shop.due)
    late = late[np.argsort((shop.due - ends)[late], kind="stable")]
    return dict(zip(late.tolist(), ends[late].tolist(), strict=True))


def overloads(shop: JobShop, left_out: list[int]) -> list[Overload]:
    """The worst date of each machine, or group of alternatives, that has more work than hours.

    Only work that no machine outside the group can do counts, at its shortest time. So of the
    orders that are due by that date, and not `left_out`, at least one is late.
    """
    routing, due = shop.routing, shop.due.copy()
    due[left_out] = np.inf
    dates, date_of_job = np.unique(due, return_inverse=True)
    if not (count := int(np.isfinite(dates).sum())):
        return []
    starts = routing.first_options[:-1]
    work = np.minimum.reduceat(least_times(shop), starts)
    clocks = open_clocks(shop)
    open_by = {
        clock: np.array([clock.at(date) for date in dates[:count].tolist()]) - clock.at(routing.now)
        for clock in set(clocks)
    }
    found: list[Overload] = []
    for group in _groups(routing.machines, starts):
        inside = np.logical_and.reduceat(np.isin(routing.machines, list(group)), starts)
        jobs = routing.jobs[inside]
        needed = np.bincount(date_of_job[jobs], work[inside], len(dates)).cumsum()[:count]
        hours = np.sum([open_by[clocks[machine]] for machine in group], axis=0)
        at = int((needed - hours).argmax())
        orders = len(np.unique(jobs[date_of_job[jobs] <= at]))
        worst = Overload(group, float(dates[at]), orders, float(needed[at]), float(hours[at]))
        # A group is no news if a part of it is as far behind.
        known = max((each.excess for each in found if each.machines < group), default=0)
        if worst.excess > known + _MARGIN * len(group) * (1 + abs(worst.date)) and orders:
            found.append(worst)
    return sorted(found, key=lambda each: -each.excess)


def _groups(machines: Ints, starts: Ints) -> list[frozenset[int]]:
    """Each machine, the usual sets of alternatives, and all that those link; the smallest first."""
    sets = Counter(frozenset(each.tolist()) for each in np.split(machines, starts[1:]))
    groups = {each for each in sets if len(each) == 1} | set(_linked(list(sets)))
    groups |= {each for each, _ in sets.most_common(_MOST_GROUPS)}
    return sorted(groups, key=lambda each: (len(each), sorted(each)))


def _linked(sets: list[frozenset[int]]) -> Iterator[frozenset[int]]:
    """The unions of the sets that overlap, directly or through others."""
    union_of: dict[int, frozenset[int]] = {}
    for each in sets:
        if not each <= union_of.get(min(each), frozenset()):
            union = each.union(*(union_of.get(machine, ()) for machine in each))
            union_of |= dict.fromkeys(union, union)
    yield from set(union_of.values())
