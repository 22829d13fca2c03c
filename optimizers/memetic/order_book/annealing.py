"""Simulated annealing that picks its moves along the critical paths of the jobs that cost most."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import uintp
from numpy.typing import NDArray

from sbo.base.arrays import Floats, Ints
from sbo.native.jit import inlined, inner, lean
from sbo.native.lanes import load_by_precision, load_row, splat, store_row, sum_by_halves
from sbo.native.routing import Routing

from .links import (
    CUT,
    FIRST,
    HIGH,
    LOW,
    MOVED,
    STOP,
    Change,
    Links,
    make,
    setup_between,
    sort_by_start,
    take_back,
)
from .moves import EARLIER, ELSEWHERE, LATER, Shop, below, chance, has_choice, propose
from .timing import (
    MAKESPAN,
    OF_JOBS,
    RISES_AT,
    Sample,
    change_in_jobs,
    job_cost,
    makespan,
    mark,
    note_means,
    price_delays,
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
        hot: The temperature at first. A move that costs as much is accepted with the chance 1 / e.
        cold: The temperature at the end, to which it falls geometrically.
        seconds: The work to do.
        first: The first place of the order that it may change.
        stop: The place before which it must stop.
        window: How many places it works on at a time. With fewer than all, what comes well after
            them is priced and not timed.
        reach: As in `price_delays`.
    """

    makespan: float
    load: float
    job_tail: float
    makespan_tail: float
    last_share: float
    hot: float
    cold: float
    seconds: float
    first: int
    stop: int
    window: int
    reach: float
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
        path: Scratch, `[2 * place]`: four times an operation of a critical path, plus its wish.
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
def anneal(shop: Shop, walk: Walk, sample: Sample, aim: Aim) -> None:
    """Run a round, on one set of times in double precision or on scenarios in single.

    Scenarios are drawn anew again and again, so a schedule cannot gain from one sample's luck.
    """
    zero = splat(load_by_precision(sample.totals, 0), 0)
    routing, links, change, stream, meter = (
        shop.routing,
        walk.links,
        walk.change,
        walk.stream,
        walk.meter,
    )
    count, drawn = len(links.order), len(walk.quantiles) > 0
    cost, length, tries_on_path, accepted = 0.0, 0, 0, 0
    tries_on_sample, temperature, size = 0.0, aim.hot, 0
    while meter[WORK] < aim.seconds:
        if tries_on_sample <= 0:
            cost = _begin(shop, walk, sample, aim, zero)
            size, accepted = links.window[HIGH] - links.window[LOW], 0
            tries_on_sample, tries_on_path = aim.tune[5] * size + 50 if drawn else np.inf, 0
        if accepted % (_SORT_EVERY * count // aim.window) == 0:
            note_means(links, sample, zero)
            sort_by_start(links)
            meter[WORK] += _A_PLACE * count
            accepted += 1
        if not drawn and cost < meter[LEAST] - 1e-9:
            meter[LEAST] = cost
            _keep(walk)
        if tries_on_path <= 0:
            length = _follow_path(shop, walk, sample, aim)
            temperature = aim.hot * (aim.cold / aim.hot) ** (meter[WORK] / aim.seconds)
            tries_on_path = min(1 + length // 2, 8)
        tries_on_path, tries_on_sample = tries_on_path - 1, tries_on_sample - 1
        meter[TRIED], meter[WORK] = meter[TRIED] + 1, meter[WORK] + _A_MOVE
        if length and chance(stream) > aim.tune[6]:
            entry = walk.path[uintp(below(stream, length))]
            operation, wish = entry >> 2, entry & 3
        else:
            operation = links.order[uintp(min(links.window[LOW] + below(stream, size), count - 1))]
            wish = below(stream, ELSEWHERE)
        if not propose(shop, links, change, stream, operation, wish, aim.tune):
            continue
        allowed = -temperature * math.log(chance(stream))
        added = aim.load * make(routing, links, change, shop.times)
        meter[WORK] += _A_PLACE * (change.counts[STOP] - change.counts[FIRST])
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
    to_the_end = aim.makespan > 0 and links.window[CUT] == len(links.order)
    for block in range(blocks):
        last = 0
        for at in range(3 * change.counts[MOVED]):
            last = mark(sample, links, change.touched[at], last)
        timed = retime(routing, links, sample, block, change.counts[FIRST], last, zero)
        walk.meter[WORK] += timed * _seconds_a_timing(sample)
        added = change_in_jobs(routing, links, sample, block, zero)
        added = added * load_row(sample.weights, 2 * block + OF_JOBS, zero)
        if to_the_end:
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
    for block in range(blocks if to_the_end else 0):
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
    count, window = len(links.order), links.window
    # Windows reach over both ends, so that the places there get their share.
    low = aim.first - aim.window // 2 + below(walk.stream, aim.stop - aim.first)
    whole = aim.window >= aim.stop - aim.first
    window[LOW] = aim.first if whole else max(low, aim.first)
    window[HIGH] = aim.stop if whole else min(low + aim.window, aim.stop)
    cut, window[CUT] = min(count, window[HIGH] + int(aim.tune[9] * aim.window)), count
    if len(walk.quantiles):
        begun = walk.meter[TRIED] > 0
        _draw(routing, walk, sample, window[LOW] if begun else 0, cut if begun else count)
    for block in range(len(sample.ends)):
        reset(routing, walk.release, links, sample, block, zero)
        timed = retime(routing, links, sample, block, 0, count - 1, zero)
        walk.meter[WORK] += timed * _seconds_a_timing(sample)
        total = zero
        for job in range(len(walk.release)):
            row = sample.rows[block, routing.firsts[job + 1] - 1]
            total = total + job_cost(sample, job, load_row(sample.ends[block], row, zero), zero)
        store_row(totals, 2 * block + OF_JOBS, total)
        store_row(totals, 2 * block + MAKESPAN, makespan(routing, links, sample, block, zero))
    window[CUT] = cut
    for block in range(len(sample.ends) if cut < count else 0):
        price_delays(routing, links, sample, block, aim.reach, aim.makespan, zero)
        walk.meter[WORK] += (count - cut) * _A_TIMING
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
def _draw(routing: Routing, walk: Walk, sample: Sample, first: int, stop: int) -> None:
    """Draw the times of the operations at these places anew.

    Each option gets one from each equally likely stratum, as in a Latin hypercube.
    """
    blocks, lanes = sample.times.shape[0], sample.times.shape[2]
    count = blocks * lanes  # a power of two, so that an odd stride meets every stratum
    levels = walk.quantiles.shape[1] // count
    for operation in walk.links.order[first:stop]:
        for option in range(routing.first_options[operation], routing.first_options[operation + 1]):
            stratum, stride = below(walk.stream, count), 2 * below(walk.stream, count // 2) + 1
            level = below(walk.stream, levels)
            for block in range(blocks):
                for lane in range(lanes):
                    stratum = (stratum + stride) & (count - 1)
                    time = walk.quantiles[option, uintp(stratum * levels + level)]
                    sample.times[block, option, lane] = time
            walk.meter[WORK] += 2e-9 * count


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
    if aim.window < count:
        node = links.order[
            links.window[LOW] + below(walk.stream, links.window[HIGH] - links.window[LOW])
        ]
        longest = 8
    elif chance(walk.stream) < aim.last_share:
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
    length = steps = 0
    while node < count and steps < longest:
        ahead, prior = links.ahead[uintp(node)], links.prior[uintp(node)]
        setup = setup_between(routing, links, ahead, links.options[uintp(node)])
        held_up = (
            ends[uintp(rows[uintp(ahead)]), lane] + setup > ends[uintp(rows[uintp(prior)]), lane]
        )
        if held_up and ahead < count:
            walk.path[length], walk.path[length + 1] = 4 * node + EARLIER, 4 * ahead + LATER
            length += 2
        elif has_choice(routing, node):
            walk.path[length], length = 4 * node + ELSEWHERE, length + 1
        node, steps = ahead if held_up else prior, steps + 1
    walk.meter[WORK] += 2 * _A_PLACE * steps
    return length
