"""The moves of critical operations, and the choice of the best.

A move is judged by the longest path through the operations that it shifts, estimated from the
present ends and tails: along a machine as by Balas and Vazacopoulos (1998), and to another as by
Mastrolilli and Gambardella (2000). The machine time that it adds or saves counts too.
"""

from typing import Any

import numpy as np
from numpy import uintp

from sbo.native.jit import inlined

from .graph import Graph, setup_before, setup_between, start_of
from .shop import Shop
from .trail import Trail, chance, pair

#: Tabu moves score from one to two times this.
FORBIDDEN = 1e100
# An operation passes at most this many others in a move.
_REACH = 40


@inlined
def _offer(status: Any, path: float, extra: float, tabu: bool, option: int, before: int) -> None:
    """Keep a move if it is the step's best so far. Ties fall at random.

    One that is tabu needs a path shorter than the best makespan, or else is only a last resort.
    """
    score = path + extra
    if tabu and path >= status.shortest - status.grain:
        if status.score < FORBIDDEN:
            return
        score = FORBIDDEN * (1 + chance(status))
    if score < status.score:
        score += status.grain * chance(status)
        if score < status.score:
            status.score, status.option, status.before = score, option, before


@inlined
def _setups_saved(shop: Shop, graph: Graph, operation: int) -> float:
    """How much less set-up time its machine would need without an operation."""
    if len(shop.setups) == 1:
        return 0.0
    nodes, node = graph.nodes, graph.nodes[operation]
    without = setup_before(shop, graph, nodes[node.before].row, node.after)
    return float(node.setup + nodes[node.after].setup - without)


@inlined
def along_machines(shop: Shop, graph: Graph, trail: Trail, length: int) -> int:
    """Offer the moves within the path's blocks, and return how many were looked at.

    Without set-ups, only a move that changes a block's first or last operation can shorten it.
    """
    nodes, path, tried, last = graph.nodes, graph.path, 0, 0
    anywhere = len(shop.setups) > 1
    while last < length:
        first = last
        while first + 1 < length and nodes[path[uintp(first)]].before == path[uintp(first + 1)]:
            first += 1
        for index in range(last, first + 1):
            if index > last:
                least = 1 if anywhere or index == first else index - last
                tried += _later(shop, graph, trail, path[uintp(index)], least, index - last)
            if index < first:
                least = 2 if anywhere or index == last else max(2, first - index)
                tried += _earlier(shop, graph, trail, path[uintp(index)], least, first - index)
        last = first + 1
    return tried


@inlined
def _later(shop: Shop, graph: Graph, trail: Trail, moved: int, least: int, most: int) -> int:
    """Offer to put an operation behind `least` to `most` of those that follow it."""
    nodes, status, node = graph.nodes, trail.status[0], graph.nodes[moved]
    ready, following = nodes[node.job_before].end, nodes[node.job_after]
    farthest = nodes[graph.queues[uintp(np.int64(node.slot) + least)]]
    if least > _REACH or farthest.tail <= following.tail - following.time:
        return 0
    free, row, other = nodes[node.before].end, nodes[node.before].row, node.after
    longest, tabu, count, saved = 0.0, False, 0, _setups_saved(shop, graph, moved)
    while count < min(most, _REACH):
        passed = nodes[other]
        if other == node.job_after or (
            passed.tail <= following.tail - following.time and node.job_after < len(graph.order)
        ):
            break  # it may have to wait for the job's next operation
        count += 1
        setup = setup_between(shop, row, passed.column)
        free = start_of(shop, nodes[passed.job_before].end, free, setup) + passed.time
        longest, row = max(longest, free + nodes[passed.job_after].job_tail), passed.row
        if longest > status.score:
            break
        tabu |= trail.pairs[pair(other, moved)] > status.step
        if count >= least:
            into, after = setup_between(shop, row, node.column), nodes[passed.after]
            onward = setup_before(shop, graph, node.row, passed.after)
            end = start_of(shop, ready, free, into) + node.time
            through = end + max(following.job_tail, onward + after.tail)
            added = into + onward - after.setup - saved
            _offer(status, max(longest, through), status.thrift * added, tabu, node.option, other)
        other = passed.after
    return count


@inlined
def _earlier(shop: Shop, graph: Graph, trail: Trail, moved: int, least: int, most: int) -> int:
    """Offer to put an operation ahead of `least` to `most` of those before it."""
    nodes, status, node = graph.nodes, trail.status[0], graph.nodes[moved]
    leading, job_tail = nodes[node.job_before], nodes[node.job_after].job_tail
    if least > min(most, _REACH):
        return 0
    if nodes[graph.queues[uintp(np.int64(node.slot) - least)]].end <= leading.end - leading.time:
        return 0
    # The node behind the gap, with its tail and when its job is ready.
    behind, tail = node.after, nodes[node.after].tail
    ready, other = -np.inf, node.before
    longest, tabu, count, saved = 0.0, False, 0, _setups_saved(shop, graph, moved)
    while count < min(most, _REACH):
        passed = nodes[other]
        if other == node.job_before or passed.end <= leading.end - leading.time:
            break  # the job's operation before may have to wait for it
        count += 1
        setup = setup_before(shop, graph, passed.row, behind)
        longest = max(longest, ready + shop.waiting * setup + tail)
        if longest > status.score:
            break
        tail = max(nodes[passed.job_after].job_tail, tail + setup) + passed.time
        behind, ready = other, nodes[passed.job_before].end
        tabu |= trail.pairs[pair(moved, other)] > status.step
        other = passed.before
        if count >= least:
            setup = setup_between(shop, nodes[other].row, node.column)
            end = start_of(shop, leading.end, nodes[other].end, setup) + node.time
            onward = setup_between(shop, node.row, passed.column)
            through = max(end + job_tail, start_of(shop, ready, end, onward) + tail)
            added = setup + onward - passed.setup - saved
            _offer(status, max(longest, through), status.thrift * added, tabu, node.option, other)
    return count


@inlined
def to_other_machines(shop: Shop, graph: Graph, trail: Trail, length: int) -> int:
    """Offer the path's operations their other options, and return how many places were looked at.

    The best place on a machine lies between the last operation that ends before the job is ready,
    and the first whose tail is no longer than the job's.
    """
    nodes, queues, status, size = graph.nodes, graph.queues, trail.status[0], len(graph.order)
    for machine in range(len(graph.fronts)):
        graph.cursors[machine] = graph.fronts[machine] + 1
    tried = 0
    for index in range(length - 1, -1, -1):
        moved = graph.path[uintp(index)]
        first, stop = shop.first_options[moved], shop.first_options[moved + 1]
        if stop - first == 1:
            continue
        node = nodes[moved]
        ready, job_tail = nodes[node.job_before].end, nodes[node.job_after].job_tail
        saved = node.time + _setups_saved(shop, graph, moved)
        tried += (stop - first) // 4
        for number in range(first, stop):
            option = shop.options[uintp(number)]
            least = ready + option.time + job_tail + status.thrift * (option.time - saved)
            if number == node.option or least > status.score:
                continue
            slot = np.int64(graph.cursors[option.machine])
            while queues[uintp(slot)] < size and nodes[queues[uintp(slot)]].end <= ready:
                slot += 1
            tried += (slot - np.int64(graph.cursors[option.machine])) // 4
            graph.cursors[option.machine] = slot
            tabu = trail.options[uintp(number)] > status.step
            for _ in range(_REACH):
                tried += 1
                before, after = queues[uintp(slot - 1)], queues[uintp(slot)]
                setup = setup_between(shop, nodes[before].row, option.column)
                end = start_of(shop, ready, nodes[before].end, setup) + option.time
                onward = setup_before(shop, graph, option.row, after)
                through = end + max(job_tail, onward + nodes[after].tail)
                added = option.time + setup + onward - nodes[after].setup - saved
                _offer(status, through, status.thrift * added, tabu, number, before)
                if nodes[after].tail <= job_tail:
                    break
                slot += 1
    return tried
