"""Simulated annealing that picks its moves along the critical paths of the jobs that cost most."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import uintp
from numpy.typing import NDArray

from sbo.base.arrays import Floats, Ints
from sbo.native.jit import inlined, inner, lean
from sbo.native.lanes import load_four, load_row, splat, store_row, sum_by_halves

from .links import FIRST, MOVED, Change, Links, make, setup_between, sort_by_start, take_back
from .moves import Shop, below, chance, propose
from .timing import (
    MAKESPAN,
    OF_JOBS,
    RISES_AT,
    RISES_FOR,
    Sample,
    change_in_jobs,
    job_cost,
    makespan,
    mark,
    note_means,
    reset,
    restore,
    retime,
    weigh_tail,
)

#: The entries of `Walk.meter`: the work done in seconds, moves tried, and the least cost so far.
WORK, TRIED, LEAST = range(3)
# Guesses at the seconds of a move, of each place that it passes, and of each operation timed.
_A_MOVE, _A_PLACE, _A_TIMING, _A_LANE = 2e-7, 4e-9, 1e-8, 3e-10
# The order is sorted again after this many accepted moves.
_SORT_EVERY = 8
_TRIES_FOR_A_JOB = 24


class Aim(NamedTuple):
    """What one round minimises, beside the ramps of the jobs.

    Attributes:
        makespan: The weight of the makespan.
        load: The weight of the machines' time, for set-ups and work.
        job_tail: The share of the scenarios, from the worst on, in which the jobs count most.
        makespan_tail: Likewise for the makespan.
        last_share: The chance that the path of the job that ends last is followed.
        temperature: A move that costs this much is accepted with the chance 1 / e.
        seconds: The work to do.
    """

    makespan: float
    load: float
    job_tail: float
    makespan_tail: float
    last_share: float
    temperature: float
    seconds: float
    tune: Floats


class Walk(NamedTuple):
    """One search thread's round.

    Attributes:
        links: The schedule.
        change: The move that is being tried.
        release: `[job]`: its release date.
        quantiles: `[option, level]`: the times to draw from. Empty if the sample's stay as they are.
        stream: The random stream, as `chance` takes it.
        meter: See `WORK`.
        best: `[place]`: the sequence with the least cost on fixed times, or else the last.
        path: Scratch, `[place]`: the operations of a critical path.
    """

    links: Links
    change: Change
    release: Floats
    quantiles: NDArray[np.float32]
    stream: Ints
    meter: Floats
    best: Ints
    path: Ints


@lean
def anneal_fixed(shop: Shop, walk: Walk, sample: Sample, aim: Aim) -> None:
    """Run a round on one set of times, in four lanes of double precision."""
    _anneal(shop, walk, sample, aim, splat(load_four(sample.totals, 0), 0))


@lean
def anneal_sampled(shop: Shop, walk: Walk, sample: Sample, aim: Aim) -> None:
    """Run a round on scenarios in single precision, which it draws anew again and again.

    So a schedule cannot gain from the luck of one sample.
    """
    _anneal(shop, walk, sample, aim, splat(sample.totals, 0))


@inlined
def _anneal(shop: Shop, walk: Walk, sample: Sample, aim: Aim, zero: Any) -> None:
    routing, links, change, stream, meter = (
        shop.routing,
        walk.links,
        walk.change,
        walk.stream,
        walk.meter,
    )
    count, drawn = len(links.order), len(walk.quantiles) > 0
    cost, length, tries_on_path, accepted = 0.0, 0, 0, 0
    tries_on_sample = 0.0
    while meter[WORK] < aim.seconds:
        if tries_on_sample <= 0:
            cost = _begin(shop, walk, sample, aim, zero)
            tries_on_sample, accepted = aim.tune[5] * count + 50 if drawn else np.inf, 0
        if accepted % _SORT_EVERY == 0:
            note_means(links, sample, zero)
            sort_by_start(links, len(routing.frozen))
            meter[WORK] += _A_PLACE * count
            accepted += 1
        if not drawn and cost < meter[LEAST] - 1e-9:
            meter[LEAST] = cost
            _keep(walk)
        if tries_on_path <= 0:
            length = _follow_path(shop, walk, sample, aim)
            tries_on_path = min(1 + length // 2, 8)
        tries_on_path, tries_on_sample = tries_on_path - 1, tries_on_sample - 1
        meter[TRIED], meter[WORK] = meter[TRIED] + 1, meter[WORK] + _A_MOVE
        anywhere = not length or chance(stream) < aim.tune[6]
        operation = below(stream, count) if anywhere else walk.path[uintp(below(stream, length))]
        if not propose(shop, links, change, stream, operation, aim.tune):
            continue
        allowed = -aim.temperature * math.log(chance(stream))
        added = aim.load * make(routing, links, change, shop.times)
        meter[WORK] += _A_PLACE * (change.counts[2] - change.counts[FIRST])
        added += _try(shop, walk, sample, aim, allowed - added, zero)
        if added < np.inf:
            cost, accepted = cost + added, accepted + 1
            tries_on_path -= 2
        else:
            take_back(routing, links, change)
    if drawn or cost < meter[LEAST] - 1e-9:
        meter[LEAST] = cost
        _keep(walk)


@inlined
def _try(shop: Shop, walk: Walk, sample: Sample, aim: Aim, allowed: float, zero: Any) -> float:
    """What the change adds to the cost. If that is more than allowed: inf, and the old times.

    It is timed block by block, and dropped as soon as it is unlikely to pass.
    """
    routing, links, change = shop.routing, walk.links, walk.change
    blocks, lanes = sample.ends.shape[0], sample.ends.shape[2]
    total = squares = 0.0
    for block in range(blocks):
        for at in range(3 * change.counts[MOVED]):
            mark(sample, links, change.touched[at])
        timed = retime(routing, links, sample, block, change.counts[FIRST], zero)
        walk.meter[WORK] += timed * _seconds_a_timing(sample)
        added = change_in_jobs(routing, links, sample, block, zero)
        added = added * load_row(sample.weights, 2 * block + OF_JOBS, zero)
        if aim.makespan:
            latest = makespan(routing, links, sample, block, zero)
            store_row(sample.trial_makespans, block, latest)
            longer = latest - load_row(sample.totals, 2 * block + MAKESPAN, zero)
            added = added + longer * load_row(sample.weights, 2 * block + MAKESPAN, zero)
        seen = (block + 1) * lanes
        total, squares = total + sum_by_halves(added), squares + sum_by_halves(added * added)
        variance = max(squares / seen - (total / seen) ** 2, 0.0)
        error = math.sqrt(variance * (1 / seen - 1 / (blocks * lanes)))
        if total / seen > allowed + aim.tune[7] * error:
            for each in range(block + 1):
                restore(sample, each)
            return np.inf
    for block in range(blocks if aim.makespan else 0):
        store_row(
            sample.totals, 2 * block + MAKESPAN, load_row(sample.trial_makespans, block, zero)
        )
    return total / (blocks * lanes)


@inlined
def _seconds_a_timing(sample: Sample) -> float:
    each = _A_TIMING + _A_LANE * sample.ends.shape[2]
    return float(2 * each if len(sample.hours.slots) else each)


@inner
def _begin(shop: Shop, walk: Walk, sample: Sample, aim: Aim, zero: Any) -> float:
    """Draw the scenarios if there are any, time the whole schedule, and return its cost."""
    routing, links, totals = shop.routing, walk.links, sample.totals
    if len(walk.quantiles):
        _draw(walk, sample)
    for block in range(len(sample.ends)):
        reset(routing, walk.release, links, sample, block, zero)
        timed = retime(routing, links, sample, block, 0, zero)
        walk.meter[WORK] += timed * _seconds_a_timing(sample)
        total = zero
        for job in range(len(walk.release)):
            row = sample.rows[block, routing.firsts[job + 1] - 1]
            total = total + job_cost(sample, job, load_row(sample.ends[block], row, zero), zero)
        store_row(totals, 2 * block + OF_JOBS, total)
        store_row(totals, 2 * block + MAKESPAN, makespan(routing, links, sample, block, zero))
    weigh_tail(sample, OF_JOBS, aim.job_tail, 1.0)
    weigh_tail(sample, MAKESPAN, aim.makespan_tail, aim.makespan)
    cost = 0.0
    for row in range(len(totals)):
        cost += sum_by_halves(load_row(totals, row, zero) * load_row(sample.weights, row, zero))
    cost /= sample.ends.shape[0] * sample.ends.shape[2]
    for operation in range(len(links.order)):
        option = links.options[operation]
        setup = setup_between(routing, links, links.ahead[operation], option)
        cost += aim.load * (shop.times[option] + setup)
    return cost


@inlined
def _draw(walk: Walk, sample: Sample) -> None:
    """Give each option one time from each equally likely stratum, as a Latin hypercube does."""
    blocks, options, lanes = sample.times.shape
    count = blocks * lanes  # a power of two, so that an odd stride meets every stratum
    levels = walk.quantiles.shape[1] // count
    for option in range(options):
        stratum, stride = below(walk.stream, count), 2 * below(walk.stream, count // 2) + 1
        level = below(walk.stream, levels)
        for block in range(blocks):
            for lane in range(lanes):
                stratum = (stratum + stride) & (count - 1)
                time = walk.quantiles[option, uintp(stratum * levels + level)]
                sample.times[block, option, lane] = time
    walk.meter[WORK] += 2e-9 * options * count


@inlined
def _keep(walk: Walk) -> None:
    for place in range(len(walk.best)):
        walk.best[place] = walk.links.options[uintp(walk.links.order[place])]


@inner
def _follow_path(shop: Shop, walk: Walk, sample: Sample, aim: Aim) -> int:
    """Note the critical path of a job that costs, in a scenario at random. Returns its length."""
    routing, links, count = shop.routing, walk.links, len(walk.links.order)
    ends, rows, lane = sample.ends[0], sample.rows[0], below(walk.stream, sample.ends.shape[2])
    node, longest = count, count
    if chance(walk.stream) < aim.last_share:
        for ring in range(count, count + len(routing.first_rows)):
            last = links.ahead[ring]
            if last < count and (node == count or ends[rows[last], lane] > ends[rows[node], lane]):
                node = last
    else:
        longest = int(aim.tune[8])
        for _ in range(_TRIES_FOR_A_JOB):
            job, lane = below(walk.stream, len(walk.release)), below(walk.stream, ends.shape[1])
            node = routing.firsts[job + 1] - 1
            if ends[rows[node], lane] > sample.ramps[job, 0, RISES_AT]:
                break
    length = 0
    while node < count and length < longest:
        walk.path[length], length = node, length + 1
        ahead, prior = links.ahead[uintp(node)], links.prior[uintp(node)]
        setup = setup_between(routing, links, ahead, links.options[uintp(node)])
        held_up = ends[uintp(rows[uintp(ahead)]), lane] + setup
        node = ahead if held_up > ends[uintp(rows[uintp(prior)]), lane] else prior
    walk.meter[WORK] += 2 * _A_PLACE * length
    return length
