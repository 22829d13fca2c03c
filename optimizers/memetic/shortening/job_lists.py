"""Annealing of a list of jobs, for shops in which work flows one way through stages.

The first stage takes the jobs as listed and later ones as they arrive, each on the machine that
ends it first. So one move shifts a whole job, which takes tabu search a great many steps.

The list's front half is scheduled from the start, and its back half from the end with time running
backwards. In one pass, any change near the start would reshuffle the end, and hide its own worth.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import uintp

from sbo.base.arrays import Floats, Ints
from sbo.native.jit import inlined, inner, lean

from .graph import setup_between, start_of
from .shop import Records, Shop
from .stages import Flow
from .trail import chance

#: The list's front half ends before `cut`. `thrift` is what a unit of machine time weighs against
#: one of an operation's end. Both have a twin for the list with the `shortest` makespan.
_STATUS = np.dtype(
    [(name, np.int64) for name in ("key", "draws", "cut", "best_cut")]
    + [(name, np.float64) for name in ("thrift", "best_thrift", "shortest", "done")]
)
_FRONT, _BACK = 0, 1
# The temperature and the softness of the maximum at the start, in mean times of an operation.
# Both fall to a tenth.
_HEAT, _SOFTNESS, _COOLED = 0.04, 1.2, 0.1
# The chances that a move changes the thrift, starts near an end, stays near, and is a swap.
_RETHINK, _NEAR_END, _SHORT, _SWAP = 0.01, 0.3, 0.6, 0.7
_MOST_THRIFT = 6.0
# A pool's length is its machines' mean, and this share of what the longest has above that.
_UNEVEN = 0.1
# Nanoseconds for a move, a slot, an operation, one of its options, and a job that is overtaken.
_MOVE_COST, _SLOT_COST, _OPERATION_COST, _OPTION_COST, _PASS_COST = 100.0, 8.0, 22.0, 1.5, 2.0


class Listing(NamedTuple):
    """The state of one annealing: its counters `[1]`, its list, and the best that it has seen."""

    status: Records
    jobs: Ints
    best: Ints


class Halves(NamedTuple):
    """One thread's scratch: the schedules of a list's two halves.

    Attributes:
        free: `[half, slot]`: when it has done the half's work. In the last column is the longest
            path that ends with a job's release.
        kept: The same, from before a move.
        rows: `[slot]`: its row of set-ups.
        line: `[place]`: the jobs as they arrive at a stage.
        ready: `[place]`: when they do.
        options: `[operation]`: its option in the pooled shop.
        starts: `[operation]`: its start. In the back half, that is counted from the makespan.
    """

    free: Floats
    kept: Floats
    rows: Ints
    line: Ints
    ready: Floats
    options: Ints
    starts: Floats


def listing_of(jobs: Ints) -> Listing:
    """An annealing that starts from this list."""
    status = np.zeros(1, _STATUS)
    status["cut"], status["thrift"], status["shortest"] = len(jobs) // 2, 1.0, np.inf
    return Listing(status, jobs.copy(), jobs.copy())


def halves_of(flow: Flow) -> Halves:
    """Scratch for the shop."""
    slots, jobs, size = len(flow.ends), flow.entries.shape[1], flow.entries[-1, -1]
    free, kept = np.zeros((2, 2, slots + 1))
    rows, line, options = (np.zeros(length, np.int64) for length in (slots, jobs, size))
    return Halves(free, kept, rows, line, np.zeros(jobs), options, np.zeros(size))


def decoding_cost(flow: Flow) -> float:
    """About how many nanoseconds a move takes."""
    size = len(flow.pooled.first_options)
    return _MOVE_COST + _OPERATION_COST * size + _OPTION_COST * len(flow.pooled.options)


@lean
def anneal(
    flow: Flow, halves: Halves, listing: Listing, unit: float, progress: float, work: float
) -> None:
    """Try moves for about `work` nanoseconds, at the temperature for a `progress` from 0 to 1.

    `unit` is the mean time of an operation. The best list's schedule is left in `halves`.
    """
    status, jobs, count = listing.status[0], listing.jobs, len(listing.jobs)
    heat, softness = _HEAT * unit * _COOLED**progress, _SOFTNESS * unit * _COOLED**progress
    status.done, cost = 0.0, np.inf
    # The first pass changes nothing, and finds the list's cost at this softness.
    source, target, swap, cut, thrift = 0, 0, True, status.cut, status.thrift
    while True:
        _change(jobs, source, target, swap)
        for half in range(2):
            if source == target or half in (int(source >= status.cut), int(target >= status.cut)):
                status.done += _schedule(flow, halves, jobs, cut, half, thrift)
        makespan, new_cost = _join(flow, halves.free, softness)
        if makespan < status.shortest:
            status.shortest, status.best_cut, status.best_thrift = makespan, cut, thrift
            for place in range(count):
                listing.best[place] = jobs[place]
        if new_cost <= cost - heat * math.log(chance(status)):
            cost, status.cut, status.thrift = new_cost, cut, thrift
            _copy(halves.free, halves.kept)
        else:
            _change(jobs, target, source, swap)
            _copy(halves.kept, halves.free)
        status.done += _MOVE_COST + _SLOT_COST * len(flow.ends)
        if status.done >= work:
            break

        source, target = _two_places(status, count)
        cut, thrift = status.cut, status.thrift
        moved_cut = cut + int(target < cut) - int(source < cut)
        swap = chance(status) < _SWAP or abs(2 * moved_cut - count) > count // 4 + 2
        if len(flow.pooled.options) > len(halves.options) and chance(status) < _RETHINK:
            target, thrift = source, _MOST_THRIFT * chance(status) ** 2
        elif not swap:
            cut = moved_cut

    for half in range(2):
        _schedule(flow, halves, listing.best, status.best_cut, half, status.best_thrift)
    for place in range(status.best_cut, count):
        job = listing.best[place]
        for operation in range(flow.entries[0, job], flow.entries[-1, job]):
            halves.starts[operation] += status.shortest


@lean
def share_out(shop: Shop, flow: Flow, halves: Halves, sequence: Ints) -> None:
    """Turn operations, in the order of their starts, into options: each pool's first free machine.

    No operation then starts later than it did in the two halves.
    """
    free = halves.kept[_FRONT]
    for slot in range(len(flow.ends)):
        free[slot] = flow.pooled.free[slot]
    for place in range(len(sequence)):
        operation = sequence[place]
        option = flow.pooled.options[halves.options[operation]]
        chosen: Any = np.int64(option.machine)
        for slot in range(chosen, flow.ends[chosen]):
            chosen = slot if free[slot] < free[chosen] else chosen
        free[chosen] = halves.starts[operation] + option.time
        for number in range(shop.first_options[operation], shop.first_options[operation + 1]):
            if shop.options[number].machine == flow.machines[chosen]:
                sequence[place] = number


@inlined
def _two_places(status: Records, count: int) -> tuple[int, int]:
    """Two different places. The list's ends matter most, and short moves succeed most often."""
    source = int(count * chance(status))
    if chance(status) < _NEAR_END:
        source = int(count / 2 * chance(status) ** 2)
        source = source if chance(status) < 0.5 else count - 1 - source
    if chance(status) >= _SHORT:
        return source, (source + 1 + int((count - 1) * chance(status))) % count
    step = int((count // 2) ** chance(status))
    back = source + step >= count or (source >= step and chance(status) < 0.5)
    return source, source - step if back else source + step


@inlined
def _change(jobs: Ints, source: int, target: int, swap: bool) -> None:
    moved, way = jobs[source], 1 if target > source else -1
    if swap:
        jobs[source] = jobs[target]
    else:
        for place in range(source, target, way):
            jobs[uintp(place)] = jobs[uintp(place + way)]
    jobs[target] = moved


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for half in range(2):
        for slot in range(source.shape[1]):
            target[half, slot] = source[half, slot]


@inner
def _schedule(flow: Flow, halves: Halves, jobs: Ints, cut: int, half: int, thrift: float) -> float:
    """Schedule one half of a list, and return the work done.

    Backwards, a set-up's row and column change places. Those where the halves meet are left out.
    """
    shop, line, ready, rows = flow.pooled, halves.line, halves.ready, halves.rows
    free, back, stages = halves.free[half], half == _BACK, len(flow.entries) - 1
    count = len(jobs) - cut if back else cut
    for slot in range(len(rows)):
        free[slot] = 0.0 if back and slot < flow.ends[slot] else shop.free[slot]
        rows[slot] = 0 if back else shop.first_rows[slot]
    for place in range(count):
        line[place] = jobs[len(jobs) - 1 - place if back else place]
        ready[place] = 0.0 if back else shop.release[uintp(line[place])]
    operations, options, passes = 0, 0, 0
    for turn in range(stages):
        stage = uintp(stages - 1 - turn if back else turn)
        for place in range(count):
            job, time = uintp(line[uintp(place)]), ready[uintp(place)]
            first, stop = flow.entries[stage, job], flow.entries[stage + uintp(1), job]
            for step in range(stop - first):
                operation = uintp(stop - 1 - step if back else first + step)
                chosen, last = (
                    shop.first_options[operation],
                    shop.first_options[operation + uintp(1)],
                )
                if last - chosen > 1:
                    options += last - chosen
                    chosen = _choose(shop, free, rows, chosen, last, time, thrift, back)
                option = shop.options[uintp(chosen)]
                pool = option.machine
                setup = setup_between(shop, rows[pool], option.row if back else option.column)
                start = start_of(shop, time, free[pool], setup)
                time, rows[pool] = start + option.time, option.column if back else option.row
                _occupy(free, pool, time)
                halves.options[operation], halves.starts[operation] = (
                    chosen,
                    -time if back else start,
                )
                operations += 1
            spot = place
            while spot > 0 and ready[uintp(spot - 1)] > time:
                line[uintp(spot)], ready[uintp(spot)] = (
                    line[uintp(spot - 1)],
                    ready[uintp(spot - 1)],
                )
                spot -= 1
            line[uintp(spot)], ready[uintp(spot)] = job, time
            passes += place - spot
    free[-1] = 0.0
    for place in range(count if back else 0):
        free[-1] = max(free[-1], ready[place] + shop.release[uintp(line[place])])
    return _OPERATION_COST * operations + _OPTION_COST * options + _PASS_COST * passes


@inlined
def _occupy(free: Floats, pool: int, until: float) -> None:
    """Make a pool's first machine free at a later time, and keep the pool in order."""
    slot, larger = uintp(pool), until
    while True:
        following = free[slot + uintp(1)]
        free[slot], larger = min(following, larger), max(following, until)
        if following == np.inf:
            return
        slot += uintp(1)


@inlined
def _choose(
    shop: Shop, free: Floats, rows: Ints, first: int, stop: int, ready: float, thrift: float,
    back: bool,
) -> int:  # fmt: skip
    """The option that ends first, with its machine time counted `thrift` times on top."""
    chosen, least = first, np.inf
    for number in range(first, stop):
        option = shop.options[uintp(number)]
        setup = setup_between(shop, rows[option.machine], option.row if back else option.column)
        end = start_of(shop, ready, free[option.machine], setup) + option.time
        score = end + thrift * (option.time + setup)
        chosen, least = number if score < least else chosen, min(score, least)
    return chosen


@inlined
def _join(flow: Flow, free: Floats, softness: float) -> tuple[float, float]:
    """The makespan when the halves meet, and a soft maximum of the pools' lengths.

    In a pool, the machine that is free first takes on the longest work of the back half.
    """
    makespan = top = free[_BACK, -1]
    weight, first = 1.0, 0
    while first < len(flow.ends):
        end, longest, total = flow.ends[first], 0.0, 0.0
        for slot in range(first, end):
            length = free[_FRONT, uintp(slot)] + free[_BACK, uintp(first + end - 1 - slot)]
            longest, total = max(longest, length), total + length
        length = _UNEVEN * longest + (1 - _UNEVEN) * total / (end - first)
        share = math.exp(-abs(length - top) / softness)
        weight = weight * share + 1 if length > top else weight + share
        makespan, top, first = max(makespan, longest), max(top, length), end + 1
    return makespan, top + softness * math.log(weight)
