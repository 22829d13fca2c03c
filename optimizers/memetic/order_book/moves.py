"""Random changes to a schedule. Each keeps to the routes, and leaves frozen work alone."""

from typing import NamedTuple

import numpy as np
from numpy import uintp

from sbo.base.arrays import Floats, Ints
from sbo.native.draws import uniform
from sbo.native.jit import inlined, inner
from sbo.native.open_hours import OpenHours, end_of
from sbo.native.routing import Routing

from .links import (
    HIGH,
    LOW,
    MOST_MOVED,
    MOVED,
    Change,
    Links,
    add,
    may_move,
    node_before,
    setup_between,
)

#: Where an operation should go: on its machine, or to another.
EARLIER, LATER, ELSEWHERE = range(3)
# The chances of a move of the whole job, and else of one to another machine where there is one.
_WHOLE_JOB, _REASSIGN = 0.12, 0.3
# For a move on its machine, the chances that it seeks its family, that it goes no further at each
# step, and that it goes alone.
_SEEKS_FAMILY, _NO_FURTHER, _ALONE = 0.25, 0.5, 0.7
# How many of its machine's operations one looks along for its family, or for a gap.
_FAMILY_REACH, _GAP_REACH = 12, 5


class Shop(NamedTuple):
    """What moves need to know: the routing, the calendars, and the expected `times[option]`."""

    routing: Routing
    hours: OpenHours
    times: Floats


@inlined
def chance(stream: Ints) -> float:
    """The next uniform number of a stream, which is its key and the count of its draws."""
    stream[1] += 1
    return uniform(stream[0], stream[1])


@inlined
def below(stream: Ints, count: int) -> int:
    """A whole number from 0 to `count - 1`."""
    return int(chance(stream) * count)


@inner
def propose(
    shop: Shop, links: Links, change: Change, stream: Ints, operation: int, wish: int
) -> bool:
    """Put together a change that moves this operation, and say whether there is one."""
    routing = shop.routing
    change.counts[MOVED] = 0
    if not may_move(links, operation):
        return False
    if chance(stream) < _WHOLE_JOB:
        _reinsert_job(shop, links, change, stream, routing.jobs[uintp(operation)])
    elif has_choice(routing, operation) and (wish == ELSEWHERE or chance(stream) < _REASSIGN):
        _reassign(routing, links, change, stream, operation)
    else:
        passed = _to_pass(routing, links, stream, operation, wish == EARLIER)
        if passed != operation:
            _pass(links, change, operation, passed, chance(stream) < _ALONE)
    return bool(change.counts[MOVED] > 0)


@inlined
def has_choice(routing: Routing, operation: int) -> bool:
    """Whether another machine can do the operation."""
    options = routing.first_options
    return bool(options[uintp(operation + 1)] - options[uintp(operation)] > 1)


@inlined
def _to_pass(routing: Routing, links: Links, stream: Ints, operation: int, earlier: bool) -> int:
    """The farthest of its machine's operations that it is to pass, or itself for none."""
    onward, passed = links.ahead if earlier else links.behind, operation
    seeks_family = len(routing.setups) > 1 and chance(stream) < _SEEKS_FAMILY
    for step in range(_FAMILY_REACH if seeks_family else len(links.order)):
        node = onward[uintp(passed)]
        if not may_move(links, node):
            break
        row = links.rows[uintp(operation)]
        if seeks_family and links.rows[uintp(node)] == row != links.rows[uintp(passed)]:
            return passed
        if step and not seeks_family and chance(stream) < _NO_FURTHER:
            break
        passed = node
    return operation if seeks_family else passed


@inlined
def _pass(links: Links, change: Change, operation: int, passed: int, alone: bool) -> None:
    """Move an operation past another on its machine, and take along what has to come.

    If it goes `alone`, that is all that it waits for, or all that waits for it, so no other machine
    changes its order. Otherwise it is only its job's operations, which pass others in turn.
    """
    place, target, marks = links.places[uintp(operation)], links.places[uintp(passed)], change.marks
    step = 1 if target > place else -1
    in_job, on_machine = (links.prior, links.ahead) if step > 0 else (links.after, links.behind)
    marks[uintp(operation)], possible = 1, True
    add(change, operation, links.options[uintp(operation)], target + (step > 0))
    for at in range(place + step, target + step, step):
        other = links.order[uintp(at)]
        neighbour = on_machine[uintp(other)]
        if marks[uintp(in_job[uintp(other)])] or (
            alone and marks[uintp(neighbour)] and neighbour != operation
        ):
            if other == passed or change.counts[MOVED] == MOST_MOVED:
                possible = False
                break
            marks[uintp(other)] = 1
            add(change, other, links.options[uintp(other)], target + (step > 0))
    moved, operations, options = change.counts[MOVED], change.operations, change.options
    for at in range(moved):
        marks[uintp(operations[at])] = 0
    for at in range(moved // 2 if step < 0 else 0):
        mirror = moved - 1 - at
        operations[at], operations[mirror] = operations[mirror], operations[at]
        options[at], options[mirror] = options[mirror], options[at]
    change.counts[MOVED] = moved if possible else 0


@inlined
def _reassign(routing: Routing, links: Links, change: Change, stream: Ints, operation: int) -> None:
    """Move an operation to another of its machines, at times in exchange for one that is there."""
    first, count = routing.first_options[uintp(operation)], len(links.order)
    option = first + below(stream, routing.first_options[uintp(operation + 1)] - first - 1)
    option += option >= links.options[uintp(operation)]
    machine, place = routing.machines[uintp(option)], links.places[uintp(operation)]
    if chance(stream) < 0.5:
        other = node_before(links, machine, place)
        other = links.behind[uintp(other)] if chance(stream) < 0.5 else other
        if may_move(links, other):
            for swap in range(routing.first_options[other], routing.first_options[other + 1]):
                if routing.machines[uintp(swap)] == links.machines[uintp(operation)]:
                    if links.places[uintp(other)] < place:
                        add(change, other, swap, links.places[uintp(other)])
                    add(change, operation, option, place)
                    if links.places[uintp(other)] > place:
                        add(change, other, swap, links.places[uintp(other)])
                    return
    prior, after = links.prior[uintp(operation)], links.after[uintp(operation)]
    reach = 4 * len(routing.first_rows)
    least = links.places[uintp(prior)] + 1 if prior < count else place - reach
    most = min(links.places[uintp(after)] if after < count else count, place + 2 * reach)
    most = min(most, links.window[HIGH])
    least = max(least, links.window[LOW])
    add(change, operation, option, least + below(stream, most - least + 1))


@inlined
def _reinsert_job(shop: Shop, links: Links, change: Change, stream: Ints, job: int) -> None:
    """Start a job at another time, and put each of its operations where it ends soon and fits.

    A late job gains nothing until all of it has come forward, which small moves never bring about.
    """
    routing = shop.routing
    first, stop = routing.firsts[job], routing.firsts[job + 1]
    while not may_move(links, first):
        first += 1
    while not may_move(links, stop - 1):
        stop -= 1
    if chance(stream) < 0.3:
        first += below(stream, stop - first)
    if stop - first > MOST_MOVED:
        return
    prior, last = links.prior[uintp(first)], links.order[links.window[HIGH] - 1]
    target = max(links.window[LOW], links.places[uintp(prior)] + 1)
    span = links.ends[uintp(stop - 1)] - links.starts[uintp(first)]
    if chance(stream) < 0.2:
        span = links.starts[uintp(last)] - links.starts[uintp(links.order[links.window[LOW]])]
    shift = span * (2 * chance(stream) - 1) * chance(stream) * 2
    ready = max(links.ends[uintp(prior)], links.starts[uintp(first)] + shift)
    courtesy = 6 * chance(stream) ** 2
    for operation in range(first, stop):
        target = max(target, _first_from(links, ready))
        least, chosen, place, end = np.inf, 0, target, ready
        for option in range(routing.first_options[operation], routing.first_options[operation + 1]):
            cost, ahead, ends = _best_gap(shop, links, option, ready, target, courtesy)
            cost += shop.times[uintp(option)] * chance(stream)
            if cost < least:
                least, chosen, end = cost, option, ends
                place = max(target, links.places[uintp(ahead)] + 1)
        place = min(place, links.window[HIGH])
        add(change, operation, chosen, place)
        target, ready = place, end


@inlined
def _best_gap(
    shop: Shop, links: Links, option: int, ready: float, place: int, courtesy: float
) -> tuple[float, int, float]:
    """The cost of an option's best gap from a place on, the node before that gap, and its end.

    The cost is its end, plus `courtesy` times the delay to the operation after it.
    """
    routing, count, time = shop.routing, len(links.order), shop.times[uintp(option)]
    machine, job = routing.machines[option], routing.jobs[routing.operations[option]]
    ahead = node_before(links, machine, place)
    while ahead < count and routing.jobs[uintp(ahead)] == job:
        ahead = links.ahead[uintp(ahead)]
    best = np.inf, ahead, ready
    for _ in range(_GAP_REACH):
        behind = links.behind[uintp(ahead)]
        while behind < count and routing.jobs[uintp(behind)] == job:
            behind = links.behind[uintp(behind)]
        setup, free = setup_between(routing, links, ahead, option), links.ends[uintp(ahead)]
        end = end_of(shop.hours, machine, ready, free, setup, time, routing.setups_wait)
        delay = 0.0
        if behind < count:
            following = links.options[uintp(behind)]
            back = routing.setups[routing.setup_rows[option] + routing.setup_columns[following]]
            back -= setup_between(routing, links, ahead, following)
            waited = max(free, links.ends[uintp(links.prior[uintp(behind)])])
            delay = max(0.0, end + back - waited)
        if end + courtesy * delay < best[0]:
            best = end + courtesy * delay, ahead, end
        if behind >= count or end >= best[0]:
            break
        ahead = behind
    return best


@inlined
def _first_from(links: Links, time: float) -> int:
    """About the first place whose operation starts no sooner than this."""
    low, high = links.window[LOW], links.window[HIGH]
    while low < high:
        middle = (low + high) // 2
        if links.starts[uintp(links.order[uintp(middle)])] < time:
            low = middle + 1
        else:
            high = middle
    return int(low)
