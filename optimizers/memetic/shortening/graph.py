"""A schedule as a graph, with each operation's longest paths from the start and to the end.

The nodes are the operations, then a stop for each machine, then one for each job. A stop stands
before the first operation and after the last, so that every operation has four neighbours.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uintp

from sbo.base.arrays import Floats, Ints
from sbo.native.jit import inlined, inner, lean

from .shop import Records, Shop

#: `setup` is the one before the operation. `tail` is the longest path from the start of its work,
#: and `job_tail` that from the end of the job's operation before. `slot` is its index in `queues`,
#: and `place` that in `order`.
_TIMES = ("end", "tail", "job_tail", "time", "setup")
_LINKS = ("job_before", "job_after", "before", "after")
_NUMBERS = ("option", "machine", "row", "column", "slot", "place", "marked")
_NODE = np.dtype(
    [(name, np.float64) for name in _TIMES] + [(name, np.uint32) for name in _LINKS + _NUMBERS],
    align=True,
)


class Graph(NamedTuple):
    """One thread's schedule.

    Attributes:
        nodes: `[node]`.
        order: `[place]`: the operations, each after all that it waits for.
        queues: Machine by machine: its stop, its operations in order, its stop, and spare room.
        fronts: `[machine]`: the slot of its first stop.
        cursors: `[machine]`: scratch.
        spare: `[operation]`: scratch.
        path: `[operation]`: a critical path, from its end.
    """

    nodes: Records
    order: Any
    queues: Any
    fronts: Any
    cursors: Any
    spare: Any
    path: Any


def graph_of(shop: Shop) -> Graph:
    """An empty graph for the shop, to be filled by `load`."""
    size, machines, jobs = len(shop.first_options) - 1, len(shop.free), len(shop.release)
    nodes, job_stops = np.zeros(size + machines + jobs, _NODE), size + machines + np.arange(jobs)
    nodes["end"][size:] = np.concatenate([shop.free, shop.release])
    nodes["row"][size : size + machines] = shop.first_rows
    nodes["job_before"][1:size] = np.arange(size - 1)
    nodes["job_after"][:size] = np.arange(size) + 1
    nodes["job_before"][shop.firsts[:-1]] = nodes["job_after"][shop.firsts[1:] - 1] = job_stops
    room = np.bincount(shop.options["machine"], minlength=machines) + 2
    order, queues, cursors, spare, path = (
        np.zeros(length, np.uint32) for length in (size, room.sum(), machines, size, size)
    )
    fronts = (room.cumsum() - room).astype(np.uint32)
    return Graph(nodes, order, queues, fronts, cursors, spare, path)


@lean
def measure(shop: Shop, graph: Graph, sequence: Ints, starts: Floats, befores: Ints) -> float:
    """A sequence's makespan. Fills in each place's start, and each operation's node before."""
    load(shop, graph, sequence)
    nodes = graph.nodes
    for place in range(len(sequence)):
        node = nodes[graph.order[place]]
        starts[place] = start_of(
            shop, nodes[node.job_before].end, nodes[node.before].end, node.setup
        )
        befores[graph.order[place]] = node.before
    return makespan_of(graph)


@inlined
def start_of(shop: Shop, ready: float, free: float, setup: float) -> float:
    """When work starts, if its job is `ready` and its machine `free` at these times."""
    return max(ready + shop.waiting * setup, free + setup)


@inlined
def setup_between(shop: Shop, row: int, column: int) -> float:
    """The set-up time at a row and column."""
    return shop.setups[uintp(row + column)] if len(shop.setups) > 1 else 0.0


@inlined
def setup_before(shop: Shop, graph: Graph, row: int, node: int) -> float:
    """The set-up for a node after an option with this row. A stop needs none."""
    if len(shop.setups) > 1 and node < len(graph.order):
        return float(shop.setups[uintp(row + graph.nodes[node].column)])
    return 0.0


@inner
def load(shop: Shop, graph: Graph, sequence: Ints) -> None:
    """Make the graph that of a sequence of options."""
    nodes, size = graph.nodes, len(sequence)
    for machine in range(len(graph.fronts)):
        graph.cursors[machine] = graph.fronts[machine]
        graph.queues[graph.fronts[machine]] = size + machine
    for place in range(size):
        option = shop.options[sequence[place]]
        node, slot = nodes[option.operation], graph.cursors[option.machine] + 1
        _assign(shop, node, sequence[place])
        graph.order[place], node.place = option.operation, place
        graph.queues[slot], graph.cursors[option.machine], node.slot = option.operation, slot, slot
        _link(shop, graph, graph.queues[slot - 1], option.operation)
    for machine in range(len(graph.fronts)):
        graph.queues[graph.cursors[machine] + 1] = size + machine
        _link(shop, graph, graph.queues[graph.cursors[machine]], size + machine)
    _update(shop, graph, 0, size - 1)


@inlined
def write(graph: Graph, sequence: Ints) -> None:
    """Write the graph's schedule as a sequence of options."""
    for place in range(len(sequence)):
        sequence[place] = graph.nodes[graph.order[place]].option


@inlined
def makespan_of(graph: Graph) -> float:
    """When the last operation ends."""
    nodes, size, latest = graph.nodes, len(graph.order), 0.0
    for machine in range(len(graph.fronts)):
        last = nodes[uintp(size + machine)].before
        latest = max(latest, nodes[last].end if last < size else 0.0)
    return latest


@inlined
def move(shop: Shop, graph: Graph, option: int, before: Any) -> int:
    """Give an operation this option, and put it after the node `before` on that machine.

    Returns how many nodes were visited, or 0 if the move would close a cycle and was not made.
    """
    nodes, size, operation = graph.nodes, len(graph.order), shop.options[option].operation
    node, after = nodes[operation], nodes[before].after
    left, old_place = node.after, np.int64(node.place)
    if before < size and nodes[before].place > old_place:
        reach, way = np.int64(nodes[before].place), 1
    elif after < size and nodes[after].place < old_place:
        reach, way = np.int64(nodes[after].place), -1
    else:
        reach, way = old_place, 1
    if not _reorder(graph, old_place, reach, way):
        return 0

    slot = np.int64(node.slot)
    while graph.queues[uintp(slot)] < size:
        graph.queues[uintp(slot)] = graph.queues[uintp(slot + 1)]
        nodes[graph.queues[uintp(slot)]].slot = slot
        slot += 1
    _link(shop, graph, node.before, left)
    _assign(shop, node, option)
    slot = np.int64(nodes[before].slot if before < size else graph.fronts[node.machine])
    carried = operation
    while carried < size:
        slot += 1
        nodes[carried].slot = slot
        graph.queues[uintp(slot)], carried = carried, graph.queues[uintp(slot)]
    graph.queues[uintp(slot + 1)] = carried
    _link(shop, graph, before, operation)
    _link(shop, graph, operation, after)

    first, last = min(old_place, reach), max(old_place, reach)
    if len(shop.setups) > 1:  # two more operations have another set-up
        last = max(last, np.int64(nodes[left].place), np.int64(nodes[after].place))
    _update(shop, graph, first, last)
    return int(size + 2 * (last - first) + 1)


@inlined
def _assign(shop: Shop, node: Any, number: int) -> None:
    option = shop.options[uintp(number)]
    node.option, node.time, node.machine = number, option.time, option.machine
    node.row, node.column = option.row, option.column


@inlined
def _link(shop: Shop, graph: Graph, before: int, after: int) -> None:
    nodes = graph.nodes
    nodes[before].after, nodes[after].before = after, before
    nodes[after].setup = setup_before(shop, graph, nodes[before].row, after)


@inlined
def _reorder(graph: Graph, start: Any, reach: Any, way: int) -> bool:
    """Take the operation at place `start` past that at `reach`, with all that must stay beyond it.

    Returns False, with nothing changed, if the one at `reach` is among those.
    """
    if start == reach:
        return True
    nodes, order, moved = graph.nodes, graph.order, graph.order[uintp(start)]
    graph.spare[0], count = moved, 1
    for place in range(start + way, reach + way, way):
        node = nodes[order[uintp(place)]]
        by_job = node.job_before if way > 0 else node.job_after
        by_machine = node.before if way > 0 else node.after
        node.marked = (by_job == moved) | nodes[by_job].marked | nodes[by_machine].marked
        graph.spare[uintp(count)] = order[uintp(place)]
        count += node.marked
    possible = not nodes[order[uintp(reach)]].marked
    if possible:
        free = start
        for place in range(start + way, reach + way, way):
            operation = order[uintp(place)]
            order[uintp(free)], nodes[operation].place = operation, free
            free += 0 if nodes[operation].marked else way
        for index in range(count):
            order[uintp(free)], nodes[graph.spare[index]].place = graph.spare[index], free
            free += way
    for index in range(count):
        nodes[graph.spare[index]].marked = 0
    return possible


@inlined
def _update(shop: Shop, graph: Graph, first: Any, last: Any) -> None:
    """Work out the ends from place `first` on, and the tails from place `last` back."""
    nodes, order = graph.nodes, graph.order
    if len(shop.setups) > 1:
        for place in range(first, len(order)):
            node = nodes[order[uintp(place)]]
            ready, free = nodes[node.job_before].end, nodes[node.before].end
            node.end = start_of(shop, ready, free, node.setup) + node.time
        for place in range(last, -1, -1):
            node = nodes[order[uintp(place)]]
            after = nodes[node.after]
            node.tail = max(nodes[node.job_after].job_tail, after.tail + after.setup) + node.time
            node.job_tail = node.tail + shop.waiting * node.setup
        return
    for place in range(first, len(order)):
        node = nodes[order[uintp(place)]]
        node.end = max(nodes[node.job_before].end, nodes[node.before].end) + node.time
    for place in range(last, -1, -1):
        node = nodes[order[uintp(place)]]
        tail = max(nodes[node.job_after].tail, nodes[node.after].tail) + node.time
        node.tail = node.job_tail = tail
