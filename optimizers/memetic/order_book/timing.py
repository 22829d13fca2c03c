"""When each operation ends in a block of scenarios, and what a change does to the cost.

Only the operations that a change reaches are timed again. Each node has two rows for its times, so
that taking a change back is a matter of pointing to the other.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uintp
from numpy.typing import NDArray

from sbo.base.arrays import Floats, Ints
from sbo.native.jit import inlined
from sbo.native.lanes import (
    if_above,
    lanes_above,
    load_row,
    maximum,
    minimum,
    splat,
    store_row,
    sum_by_halves,
)
from sbo.native.open_hours import OpenHours, finish, open_clock
from sbo.native.routing import Routing

from .links import CUT, Links, setup_between

#: The columns of `Sample.ramps`.
RISES_AT, RISES_FOR, SLOPE = range(3)
#: The rows of `Sample.totals` and `Sample.weights`.
OF_JOBS, MAKESPAN = range(2)


class Sample(NamedTuple):
    """A schedule's times in some blocks of scenarios, and what they cost.

    Attributes:
        hours: The calendars, in the precision of the lanes.
        times: `[block, option, lane]`: the times with repairs.
        ends: `[block, 2 * node, lane]`. A machine's node ends when it is free, and a job's at its
            release.
        clocks: Likewise the open clock of the node's machine; beyond the cut, when it could start.
        flows: `[block, node, lane]`: what an hour's delay costs, for those beyond the cut.
        rows: `[block, node]`: which of its two rows holds.
        retimed: `[block, place]`: the operations whose times the last change altered.
        retimed_counts: `[block]`: how many those are.
        pending: `[node]`: 1 for an operation that must be timed.
        ramps: `[job, ramp, column]`: a job costs the sum of some ramps in its end.
        totals: `[2 * block + row, lane]`: the cost of all jobs, and the makespan.
        trial_makespans: `[block, lane]`: the makespan after the last change.
        weights: As `totals`: what each counts for.
    """

    hours: OpenHours
    times: NDArray[Any]
    ends: NDArray[Any]
    clocks: NDArray[Any]
    flows: NDArray[Any]
    rows: Ints
    retimed: Ints
    retimed_counts: Ints
    pending: Ints
    ramps: Floats
    totals: NDArray[Any]
    trial_makespans: NDArray[Any]
    weights: NDArray[Any]


@inlined
def mark(sample: Sample, links: Links, node: int, last: int) -> int:
    """Note that a node must be timed. Returns the last place that must, given the one so far."""
    sample.pending[uintp(node)] = 1
    return int(max(last, links.places[uintp(node)]))


@inlined
def reset(
    routing: Routing, release: Floats, links: Links, sample: Sample, block: int, zero: Any
) -> None:
    """Forget a block's times, and note that all operations must be timed."""
    count, now = len(links.order), splat(zero, routing.now)
    ends, clocks, machines = sample.ends[block], sample.clocks[block], len(routing.first_rows)
    for node in range(len(links.places)):
        sample.rows[block, node] = 2 * node
        if node < count:
            store_row(ends, 2 * node, splat(zero, -1))
            sample.pending[node] = 1
        elif node < count + machines:
            store_row(ends, 2 * node, now)
            store_row(clocks, 2 * node, open_clock(sample.hours, node - count, now))
        else:
            store_row(ends, 2 * node, splat(zero, release[node - count - machines]))


@inlined
def retime(
    routing: Routing, links: Links, sample: Sample, block: int, first: int, last: int, zero: Any
) -> int:
    """Time what is noted between two places, and all that this alters. Returns how many that is."""
    ends, clocks, times = sample.ends[block], sample.clocks[block], sample.times[block]
    rows, retimed, pending = sample.rows[block], sample.retimed[block], sample.pending
    timed, altered, cut, place = 0, 0, links.window[CUT], first - 1
    while place < last:
        place += 1
        operation = uintp(links.order[uintp(place)])
        if not pending[operation]:
            continue
        pending[operation], timed = 0, timed + 1
        option, ahead, row = links.options[operation], links.ahead[operation], rows[operation]
        ready = load_row(ends, rows[uintp(links.prior[operation])], zero)
        free = load_row(ends, rows[uintp(ahead)], zero)
        setup = setup_between(routing, links, ahead, option)
        if place < cut:
            since, time = load_row(clocks, rows[uintp(ahead)], zero), load_row(times, option, zero)
            machine, waits = links.machines[operation], routing.setups_wait
            end, clock = finish(sample.hours, machine, ready, free, since, setup, time, waits)
        else:
            end, clock = load_row(ends, row, zero), maximum(ready, free + splat(zero, setup))
        # The clock can change alone, on another machine.
        later, further = end - load_row(ends, row, zero), clock - load_row(clocks, row, zero)
        if lanes_above(later * later + further * further, zero):
            rows[operation] = row ^ 1
            store_row(ends, row ^ 1, end)
            store_row(clocks, row ^ 1, clock)
            retimed[uintp(altered)], altered = operation, altered + 1
            if place < cut:
                last = mark(sample, links, links.after[operation], last)
                last = mark(sample, links, links.behind[operation], last)
    sample.retimed_counts[block] = altered
    return timed


@inlined
def restore(sample: Sample, block: int) -> None:
    """Go back to a block's times before the last `retime`."""
    for at in range(sample.retimed_counts[block]):
        sample.rows[block, uintp(sample.retimed[block, at])] ^= 1


@inlined
def job_cost(sample: Sample, job: int, end: Any, zero: Any) -> Any:
    """What it costs that a job ends at this time, lane by lane."""
    cost, ramps = zero, sample.ramps[uintp(job)]
    for ramp in range(len(ramps)):
        risen = maximum(end - splat(zero, ramps[ramp, RISES_AT]), zero)
        risen = minimum(risen, splat(zero, ramps[ramp, RISES_FOR]))
        cost = cost + risen * splat(zero, ramps[ramp, SLOPE])
    return cost


@inlined
def change_in_jobs(routing: Routing, links: Links, sample: Sample, block: int, zero: Any) -> Any:
    """What the last `retime` added to the cost of the jobs, lane by lane."""
    ends, clocks, added = sample.ends[block], sample.clocks[block], zero
    for at in range(sample.retimed_counts[block]):
        operation = uintp(sample.retimed[block, at])
        row = sample.rows[block, operation]
        if links.places[operation] >= links.window[CUT]:
            delay = load_row(clocks, row, zero) - load_row(clocks, row ^ 1, zero)
            added = added + delay * load_row(sample.flows[block], operation, zero)
        elif links.after[operation] >= len(links.order):
            job = routing.jobs[operation]
            added = added + (
                job_cost(sample, job, load_row(ends, row, zero), zero)
                - job_cost(sample, job, load_row(ends, row ^ 1, zero), zero)
            )
    return added


@inlined
def price_delays(
    routing: Routing, links: Links, sample: Sample, block: int, reach: float, of_makespan: float,
    zero: Any,
) -> None:  # fmt: skip
    """Find what a delay costs beyond the cut, so that no change has to be timed that far.

    The cost of a job's end flows back along its critical path, in each scenario. It is the slope
    over `reach` to either side, since a narrow ramp is seldom met exactly.
    """
    ends, flows, rows = sample.ends[block], sample.flows[block], sample.rows[block]
    latest = load_row(sample.totals, 2 * block + MAKESPAN, zero)
    for node in range(len(links.places)):
        store_row(flows, node, zero)
    for place in range(len(links.order) - 1, links.window[CUT] - 1, -1):
        operation = links.order[place]
        flow, prior, ahead = (
            load_row(flows, operation, zero),
            links.prior[operation],
            links.ahead[operation],
        )
        if links.after[operation] >= len(links.order):
            end, job, side = (
                load_row(ends, rows[operation], zero),
                routing.jobs[operation],
                splat(zero, reach),
            )
            rise = job_cost(sample, job, end + side, zero) - job_cost(sample, job, end - side, zero)
            flow = flow + rise * splat(zero, 0.5 / reach)
            flow = flow + if_above(latest, end, zero, splat(zero, of_makespan))
            store_row(flows, operation, flow)
        setup = splat(zero, setup_between(routing, links, ahead, links.options[operation]))
        ready, free = load_row(ends, rows[prior], zero), load_row(ends, rows[ahead], zero) + setup
        store_row(sample.clocks[block], rows[operation], maximum(ready, free))
        store_row(flows, prior, load_row(flows, prior, zero) + if_above(free, ready, zero, flow))
        store_row(flows, ahead, load_row(flows, ahead, zero) + if_above(free, ready, flow, zero))


@inlined
def makespan(routing: Routing, links: Links, sample: Sample, block: int, zero: Any) -> Any:
    """When the last machine is free, lane by lane."""
    latest, count = zero, len(links.order)
    for ring in range(count, count + len(routing.first_rows)):
        row = sample.rows[block, uintp(links.ahead[uintp(ring)])]
        latest = maximum(latest, load_row(sample.ends[block], row, zero))
    return latest


@inlined
def note_means(links: Links, sample: Sample, zero: Any) -> None:
    """Set the links' `starts` and `ends` to the means of the first block."""
    ends, share = sample.ends[0], 1 / sample.ends.shape[2]
    for node in range(len(links.ends)):
        links.ends[node] = sum_by_halves(load_row(ends, sample.rows[0, node], zero)) * share
    for operation in range(len(links.order)):
        prior, ahead = uintp(links.prior[operation]), uintp(links.ahead[operation])
        links.starts[operation] = max(links.ends[prior], links.ends[ahead])


@inlined
def weigh_tail(sample: Sample, row: int, tail: float, weight: float) -> None:
    """Share a weight among the scenarios, most of it among the `tail` with the highest totals."""
    blocks, lanes = sample.ends.shape[0], sample.ends.shape[2]
    count = blocks * lanes
    worst = max(1, int(np.ceil(tail * count)))
    for scenario in range(count):
        at, higher = (2 * (scenario // lanes) + row, scenario % lanes), 0
        for other in range(count if worst < count else 0):
            total = sample.totals[2 * (other // lanes) + row, other % lanes]
            higher += (total, other) > (sample.totals[at], scenario)
        sample.weights[at] = weight * (0.3 + 0.7 * count / worst * (higher < worst))
