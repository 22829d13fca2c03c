"""Tabu search that moves critical operations along their machines, and to others.

For some steps no move may restore a pair's order on a machine, or an option that was given up.
"""

from typing import Any

import numpy as np
from numpy import uintp

from sbo.native.jit import inlined, lean

from .graph import Graph, load, makespan_of, move, write
from .moves import FORBIDDEN, along_machines, to_other_machines
from .shop import Shop
from .trail import Trail, chance, pair

_LEAST_TENURE = 4
# Nanoseconds for a step, a node that is loaded, one that is updated, and a move that is estimated.
_STEP_COST, _LOAD_COST, _NODE_COST, _MOVE_COST = 300.0, 20.0, 2.8, 12.0


@lean
def walk(shop: Shop, graph: Graph, trail: Trail, bound: float, work: float) -> tuple[float, bool]:
    """Search for about `work` nanoseconds. Returns the work done, and whether it is over."""
    status, size = trail.status[0], len(graph.order)
    load(shop, graph, trail.sequence)
    done = 0.0
    while True:
        makespan = makespan_of(graph)
        if makespan < status.shortest - status.grain:
            status.shortest, status.improved = makespan, status.step
            write(graph, trail.best)
        over = status.shortest <= bound or status.step - status.improved >= status.patience
        if over or done >= work:
            break
        status.step += 1
        length = _trace_path(shop, graph, status, makespan)
        status.score, status.option = 2 * FORBIDDEN, -1
        tried = along_machines(shop, graph, trail, length)
        tried += to_other_machines(shop, graph, trail, length)
        done += _STEP_COST + _MOVE_COST * (tried + length + len(graph.fronts) / 4)
        if status.option < 0:
            status.patience //= 2  # this path has no move, but another may
        else:
            done += _NODE_COST * _take(shop, graph, trail, length)
    write(graph, trail.sequence)
    return done + _LOAD_COST * size, over


@inlined
def _trace_path(shop: Shop, graph: Graph, status: Any, makespan: float) -> int:
    """Write a random critical path to `graph.path`, and return its length."""
    nodes, size = graph.nodes, len(graph.order)
    operation, ties = graph.order[0], 0
    for machine in range(len(graph.fronts)):
        last = nodes[uintp(size + machine)].before
        if last < size and nodes[last].end == makespan:
            ties += 1
            if ties == 1 or chance(status) * ties < 1:
                operation = last
    length = 0
    while operation < size:
        graph.path[uintp(length)] = operation
        length += 1
        node = nodes[operation]
        by_job = nodes[node.job_before].end + shop.waiting * node.setup
        by_machine = nodes[node.before].end + node.setup
        if by_job == by_machine:
            operation = node.job_before if chance(status) < 0.5 else node.before
        else:
            operation = node.job_before if by_job > by_machine else node.before
    return length


@inlined
def _take(shop: Shop, graph: Graph, trail: Trail, length: int) -> int:
    """Make the chosen move and forbid its undoing. Returns how many nodes were visited."""
    nodes, status = graph.nodes, trail.status[0]
    moved, before = shop.options[status.option].operation, np.uint32(status.before)
    node = nodes[moved]
    old_option, old_slot = node.option, np.int64(node.slot)
    visited = move(shop, graph, status.option, before)
    until = status.step + 1 + int((_LEAST_TENURE + status.tenure * length) * (1 + chance(status)))
    if not visited:  # operations of no time can hide a cycle from the estimates
        trail.options[status.option] = until
        trail.pairs[pair(before, moved)] = trail.pairs[pair(moved, nodes[before].after)] = until
    elif node.option != old_option:
        trail.options[old_option] = until
    new_slot = np.int64(node.slot) if node.option == old_option else old_slot
    for slot in range(old_slot, new_slot):
        trail.pairs[pair(moved, graph.queues[uintp(slot)])] = until
    for slot in range(new_slot, old_slot):
        trail.pairs[pair(graph.queues[uintp(slot + 1)], moved)] = until
    return visited
