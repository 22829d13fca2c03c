"""Ends that no schedule of a job shop can beat."""

import math
from collections.abc import Sequence

import numpy as np

from sbo.base.arrays import Floats
from sbo.native.routing import Routing

from .calendars import Calendar
from .open_clock import clocks_of

# Each set of alternative machines that is tried costs a pass over all options.
_MOST_SETS = 600


def least_makespan(routing: Routing, times: Floats, release: Floats) -> float:
    """The longest job, or the busiest set of machines, on `times[option]`.

    A set has to do every operation that no other machine can. Set-ups and closed hours are left
    out, since they only add time.
    """
    jobs, firsts, starts = routing.jobs, routing.firsts, routing.first_options[:-1]
    least = np.minimum.reduceat(times, starts)
    done = np.r_[0, least.cumsum()]
    heads = np.maximum(release, routing.now)[jobs] + done[:-1] - done[firsts[jobs]]
    tails = done[firsts[jobs + 1]] - done[1:]
    bound = float((heads + least + tails).max())
    sets = {frozenset(each.tolist()): None for each in np.split(routing.machines, starts[1:])}
    for machines in [*sorted(sets, key=len)[:_MOST_SETS], frozenset(routing.machines.tolist())]:
        inside = np.logical_and.reduceat(np.isin(routing.machines, list(machines)), starts)
        shared = least[inside].sum() / len(machines)
        bound = max(bound, float(heads[inside].min() + shared + tails[inside].min()))
    return bound


def ends_alone(
    routing: Routing, calendars: Sequence[Calendar], times: Floats, release: Floats
) -> Floats:
    """When each job could end on `times[option]` if it had the shop to itself, with no set-ups."""
    clocks, ends = clocks_of(calendars), release.copy()
    for operation, job in enumerate(routing.jobs.tolist()):
        options = range(*routing.first_options[operation : operation + 2])
        ends[job] = min(clocks[routing.machines[x]].after(ends[job], times[x]) for x in options)
    return ends


def whole_if(bound: float, *numbers: Floats) -> float:
    """The bound rounded up if all these numbers are whole, since the makespan is then whole too."""
    return float(math.ceil(bound - 1e-9)) if not any((x % 1).any() for x in numbers) else bound
