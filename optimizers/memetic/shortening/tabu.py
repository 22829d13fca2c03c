"""Tabu search that moves critical operations along their machines, and to others.

A move is judged by the longest path through the operations that it shifts, estimated from the
present ends and tails: along a machine as by Balas and Vazacopoulos (1998), and to another as by
Mastrolilli and Gambardella (2000). For some steps no move may restore a pair's order on a machine,
or an option that was given up.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uintp

from sbo.base.arrays import Ints
from sbo.native.draws import uniform
from sbo.native.jit import inlined, lean

from .graph import Graph, load, makespan_of, move, setup_before, setup_between, start_of, write
from .shop import Records, Shop

#: `shortest` is the least makespan so far, reached at step `improved`. The search ends `patience`
#: steps later. `thrift` is what a unit of machine time weighs against one of the longest path.
#: The fields from `score` on are the best move of the present step.
_STATUS = np.dtype(
    [(name, np.int64) for name in ("key", "draws", "step", "improved", "patience", "tenure")]
    + [(name, np.float64) for name in ("shortest", "thrift", "grain", "score", "a", "b", "c")]
    + [(name, np.int64) for name in ("option", "before")]
)
# Pairs share this many entries. A clash only forbids one more move.
_PAIRS = 8192
# An operation passes at most this many others in a move.
_REACH = 40
_FORBIDDEN = 1e100
# Nanoseconds for a step, for a node whose paths are updated, and for a move that is estimated.
_STEP_COST, _NODE_COST, _MOVE_COST = 150.0, 2.0, 8.0


class Trail(NamedTuple):
    """The state of one tabu search, so that it can go on in the next round.

    Attributes:
        status: `[1]`: its counters and settings.
        sequence: Where it stands.
        best: The best sequence that it has seen.
        pairs: The step until which one operation may not pass to the front of another.
        options: `[option]`: the step until which it may not be taken.
    """

    status: Records
    sequence: Ints
    best: Ints
    pairs: Any
    options: Any


def trail_of(shop: Shop) -> Trail:
    """An empty trail for the shop."""
    sequence, best = np.zeros((2, len(shop.first_options) - 1), np.int64)
    tables = np.zeros(_PAIRS, np.int32), np.zeros(len(shop.options), np.int32)
    return Trail(np.zeros(1, _STATUS), sequence, best, *tables)


@lean
def walk(shop: Shop, graph: Graph, trail: Trail, bound: float, work: float) -> tuple[float, bool]:
    """Search for about `work` nanoseconds. Returns the work done, and whether it is over."""
    status, size = trail.status[0], len(graph.order)
    load(shop, graph, trail.sequence)
    done = 8 * _NODE_COST * size
    while True:
        makespan = makespan_of(graph)
        if makespan < status.shortest - status.grain:
            status.shortest, status.improved = makespan, status.step
            write(graph, trail.best)
        over = status.shortest <= bound or status.step - status.improved >= status.patience
        if over or (done >= work and status.score < np.inf):
            break
        status.step += 1
        length = _trace_path(shop, graph, status, makespan)
        status.score, status.option = 2 * _FORBIDDEN, -1
        tried = _along_machines(shop, graph, trail, length)
        tried += _to_other_machines(shop, graph, trail, length)
        done += _STEP_COST + _MOVE_COST * (tried + length + len(graph.fronts) / 4)
        if status.option < 0:
            status.patience //= 2
        else:
            done += _NODE_COST * _take(shop, graph, trail, length)
    write(graph, trail.sequence)
    return done, over


@inlined
def _chance(status: Any) -> float:
    status.draws += 1
    return uniform(status.key, status.draws)


@inlined
def _trace_path(shop: Shop, graph: Graph, status: Any, makespan: float) -> int:
    """Write a random critical path to `graph.path`, and return its length."""
    nodes, size = graph.nodes, len(graph.order)
    operation, ties = graph.order[0], 0
    for machine in range(len(graph.fronts)):
        last = nodes[uintp(size + machine)].before
        if last < size and nodes[last].end == makespan:
            ties += 1
            if ties == 1 or _chance(status) * ties < 1:
                operation = last
    length = 0
    while operation < size:
        graph.path[uintp(length)] = operation
        length += 1
        node = nodes[operation]
        by_job = nodes[node.job_before].end + shop.waiting * node.setup
        by_machine = nodes[node.before].end + node.setup
        if by_job == by_machine:
            operation = node.job_before if _chance(status) < 0.5 else node.before
        else:
            operation = node.job_before if by_job > by_machine else node.before
    return length


@inlined
def _pair(earlier: int, later: int) -> uintp:
    return uintp((np.int64(earlier) * 2_654_435_761 >> 7) + np.int64(later)) % uintp(_PAIRS)


@inlined
def _offer(status: Any, path: float, extra: float, tabu: bool, option: int, before: int) -> None:
    """Keep a move if it is the step's best so far. Ties fall at random."""
    score = path + extra
    if tabu and path >= status.shortest - status.grain:
        if status.score < _FORBIDDEN:
            return
        score = _FORBIDDEN * (1 + _chance(status))
    if score < status.score:
        score += status.grain * _chance(status)
        if score < status.score:
            status.score, status.option, status.before = score, option, before


@inlined
def _along_machines(shop: Shop, graph: Graph, trail: Trail, length: int) -> int:
    """Offer the moves within the path's blocks, and return how many were looked at.

    Without set-ups, only a move that changes a block's first or last operation can shorten it.
    """
    nodes, path, tried, last = graph.nodes, graph.path, 0, 0
    while last < length:
        first = last
        while first + 1 < length and nodes[path[uintp(first)]].before == path[uintp(first + 1)]:
            first += 1
        for index in range(last, first + 1):
            anywhere = len(shop.setups) > 1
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
    longest, tabu, count = 0.0, False, 0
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
        tabu |= trail.pairs[_pair(other, moved)] > status.step
        if count >= least:
            start = start_of(shop, ready, free, setup_between(shop, row, node.column))
            rest = nodes[passed.after].tail + setup_before(shop, graph, node.row, passed.after)
            through = start + node.time + max(following.job_tail, rest)
            _offer(status, max(longest, through), 0.0, tabu, node.option, other)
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
    longest, tabu, count = 0.0, False, 0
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
        tabu |= trail.pairs[_pair(moved, other)] > status.step
        other = passed.before
        if count >= least:
            setup = setup_between(shop, nodes[other].row, node.column)
            end = start_of(shop, leading.end, nodes[other].end, setup) + node.time
            start = start_of(shop, ready, end, setup_between(shop, node.row, passed.column))
            through = max(end + job_tail, start + tail)
            _offer(status, max(longest, through), 0.0, tabu, node.option, other)
    return count


@inlined
def _to_other_machines(shop: Shop, graph: Graph, trail: Trail, length: int) -> int:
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
        closed = nodes[node.before].end + nodes[node.after].tail
        closed += setup_before(shop, graph, nodes[node.before].row, node.after)
        closed *= status.a
        tried += (stop - first) // 4
        for number in range(first, stop):
            option = shop.options[uintp(number)]
            extra = status.thrift * (option.time - node.time)
            least = max(closed, ready + option.time + job_tail)
            if number == node.option or least + extra > status.score:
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
                rest = nodes[after].tail + setup_before(shop, graph, option.row, after)
                _offer(status, max(closed, end + max(job_tail, rest)), extra, tabu, number, before)
                if nodes[after].tail <= job_tail:
                    break
                slot += 1
    return tried


@inlined
def _take(shop: Shop, graph: Graph, trail: Trail, length: int) -> int:
    """Make the chosen move and forbid its undoing. Returns how many nodes were visited."""
    nodes, status = graph.nodes, trail.status[0]
    moved, before = shop.options[status.option].operation, np.uint32(status.before)
    node = nodes[moved]
    old_option, old_slot = node.option, np.int64(node.slot)
    visited = move(shop, graph, status.option, before)
    until = status.step + 1 + int((status.tenure + status.b * length) * (1 + _chance(status)))
    if not visited:  # operations of no time can hide a cycle from the estimates
        trail.options[status.option] = until
        trail.pairs[_pair(before, moved)] = trail.pairs[_pair(moved, nodes[before].after)] = until
    elif node.option != old_option:
        trail.options[old_option] = status.step + int((until - status.step) * status.c)
    for slot in range(old_slot, np.int64(node.slot) if node.option == old_option else 0):
        trail.pairs[_pair(moved, graph.queues[uintp(slot)])] = until
    for slot in range(np.int64(node.slot), old_slot if node.option == old_option else 0):
        trail.pairs[_pair(graph.queues[uintp(slot + 1)], moved)] = until
    return visited
