"""Simulated annealing that picks its moves along the critical paths of the jobs that cost most."""

import math
from typing import Any

import numpy as np
from numpy import uintp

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
from .walk import LEAST, TRIED, WORK, Aim, Walk

# Guesses at the seconds of a move, of each place that it passes, and of each operation timed.
_A_MOVE, _A_PLACE, _A_TIMING, _A_LANE = 3e-7, 6e-9, 1.4e-8, 6e-10
# The order is sorted again after this many accepted moves.
_SORT_EVERY = 8
# So many moves are tried for each place of the window, before scenarios and window are drawn anew.
_TRIES_ON_A_SAMPLE = 2
# The share of the moves that are made anywhere, and not on a critical path.
_ANYWHERE = 0.15
# A move is dropped once it costs this many standard errors more than is allowed.
_BENEFIT_OF_DOUBT = 0.7
# The places after a window that are still timed, as a share of it.
_MARGIN = 0.4
_TRIES_FOR_A_JOB, _STEPS_OF_A_JOB, _STEPS_IN_A_WINDOW = 24, 48, 8


@lean
def anneal(shop: Shop, walk: Walk, sample: Sample, aim: Aim) -> None:
    """Run a round, on one set of times in double precision or on scenarios in single.

    Scenarios are drawn anew again and again, so a schedule cannot gain from one sample's luck.
    """
    zero = splat(load_by_precision(sample.totals, 0), 0)
    routing, links, change = shop.routing, walk.links, walk.change
    stream, meter = walk.stream, walk.meter
    count, drawn = len(links.order), len(walk.quantiles) > 0
    cost, length, tries_on_path, accepted = 0.0, 0, 0, 0
    tries_on_sample, temperature, size = 0.0, aim.hot, 0
    while meter[WORK] < aim.seconds:
        if tries_on_sample <= 0:
            cost = _begin(shop, walk, sample, aim, zero)
            size, accepted = links.window[HIGH] - links.window[LOW], 0
            tries_on_sample, tries_on_path = _TRIES_ON_A_SAMPLE * size + 50 if drawn else np.inf, 0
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
        if length and chance(stream) > _ANYWHERE:
            entry = walk.path[uintp(below(stream, length))]
            operation, wish = entry >> 2, entry & 3
        else:
            operation = links.order[uintp(min(links.window[LOW] + below(stream, size), count - 1))]
            wish = below(stream, ELSEWHERE)
        if not propose(shop, links, change, stream, operation, wish):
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
        if total / seen > allowed + _BENEFIT_OF_DOUBT * error:
            for each in range(block + 1):
                restore(sample, each)
            return np.inf
    for block in range(blocks if to_the_end else 0):
        store_row(
            sample.totals, 2 * block + MAKESPAN, load_row(sample.trial_makespans, block, zero)
        )
    return float(total / (blocks * lanes))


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
    cut, window[CUT] = min(count, window[HIGH] + int(_MARGIN * aim.window)), count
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
    return float(cost)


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
        low, high = links.window[LOW], links.window[HIGH]
        node = links.order[low + below(walk.stream, high - low)]
        longest = _STEPS_IN_A_WINDOW
    elif chance(walk.stream) < aim.last_share:
        for ring in range(count, count + len(routing.first_rows)):
            last = links.ahead[ring]
            if last < count and (node == count or ends[rows[last], lane] > ends[rows[node], lane]):
                node = last
    else:
        longest = _STEPS_OF_A_JOB
        for _ in range(_TRIES_FOR_A_JOB):
            job, lane = below(walk.stream, len(walk.release)), below(walk.stream, ends.shape[1])
            node = routing.firsts[job + 1] - 1
            if ends[rows[node], lane] > sample.ramps[job, 0, RISES_AT]:
                break
    length = steps = 0
    while node < count and steps < longest:
        ahead, prior = links.ahead[uintp(node)], links.prior[uintp(node)]
        setup = setup_between(routing, links, ahead, links.options[uintp(node)])
        free, ready = ends[uintp(rows[uintp(ahead)]), lane], ends[uintp(rows[uintp(prior)]), lane]
        held_up = free + setup > ready
        if held_up and ahead < count:
            walk.path[length], walk.path[length + 1] = 4 * node + EARLIER, 4 * ahead + LATER
            length += 2
        elif has_choice(routing, node):
            walk.path[length], length = 4 * node + ELSEWHERE, length + 1
        node, steps = ahead if held_up else prior, steps + 1
    walk.meter[WORK] += 2 * _A_PLACE * steps
    return int(length)
