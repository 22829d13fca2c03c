"""A schedule as linked lists, and a change to it that can be taken back.

The nodes are the operations, then one for each machine, then one for each job. A machine's node
closes the ring of its operations, and a job's stands before its first and after its last.
"""

from typing import NamedTuple

import numpy as np
from numpy import uintp

from sbo.base.arrays import Floats, Ints
from sbo.native.jit import inlined
from sbo.native.routing import Routing

#: The entries of `Change.counts`: operations moved, and the span of the order that changed.
MOVED, FIRST, STOP = range(3)
#: The entries of `Links.window`: the places from `LOW` up to `HIGH` may change, and those from
#: `CUT` on are not timed again.
LOW, HIGH, CUT = range(3)
#: The most operations in one change.
MOST_MOVED = 256


class Links(NamedTuple):
    """One schedule. Arrays are `[node]` unless it says otherwise.

    Attributes:
        order: `[place]`: the operations, in an order that keeps to routes and machines.
        places: Its place. It is -1 for a node that is no operation.
        options: `[operation]`: its option.
        machines: `[operation]`: its machine.
        rows: The row of the set-up times after it.
        ahead: The node before it on its machine.
        behind: The node after it on its machine.
        prior: `[operation]`: the node before it in its job.
        after: `[operation]`: the node after it in its job.
        starts: `[operation]`: about when it could start, which the order is sorted by now and then.
        ends: About when it ends.
        window: See `LOW`.
    """

    order: Ints
    places: Ints
    options: Ints
    machines: Ints
    rows: Ints
    ahead: Ints
    behind: Ints
    prior: Ints
    after: Ints
    starts: Floats
    ends: Floats
    window: Ints


class Change(NamedTuple):
    """Operations that go elsewhere. Arrays are `[moved]` unless it says otherwise.

    Attributes:
        counts: See `MOVED`.
        operations: In the order in which they will stand.
        options: The option that each will have; once it is made, the one that it had.
        targets: The present place before which it goes. They do not fall.
        old_ahead: The node that was before it on its machine when it was taken out.
        touched: `[3 * moved]`: the nodes whose times must be found anew.
        marks: `[node]`: 1 for the operations, while the change is put together, and else 0.
        old_order: `[place]`: the changed span as it was.
    """

    counts: Ints
    operations: Ints
    options: Ints
    targets: Ints
    old_ahead: Ints
    touched: Ints
    marks: Ints
    old_order: Ints


def node_count(routing: Routing) -> int:
    """The number of operations, machines and jobs."""
    return len(routing.jobs) + len(routing.first_rows) + len(routing.firsts) - 1


def links_of(routing: Routing, sequence: Ints) -> Links:
    """The schedule that a sequence of options stands for."""
    count, nodes = len(sequence), node_count(routing)
    order, options = routing.operations[sequence], np.sort(sequence)
    places = np.full(nodes, -1, dtype=np.int64)
    places[order] = np.arange(count)
    machines, rows = routing.machines[options], np.zeros(nodes, dtype=np.int64)
    rows[: count + len(routing.first_rows)] = np.r_[routing.setup_rows[options], routing.first_rows]
    ahead, behind = np.tile(np.arange(nodes, dtype=np.int64), (2, 1))
    queued = order[machines[order].argsort(kind="stable")]
    rings = count + machines[queued]
    same = np.r_[False, rings[1:] == rings[:-1], False]
    ahead[queued] = np.where(same[:-1], np.roll(queued, 1), rings)
    behind[queued] = np.where(same[1:], np.roll(queued, -1), rings)
    behind[ahead[queued]], ahead[behind[queued]] = queued, queued
    prior, after = np.arange(count, dtype=np.int64) + np.array([[-1], [1]])
    jobs = np.arange(count + len(routing.first_rows), nodes)
    prior[routing.firsts[:-1]] = after[routing.firsts[1:] - 1] = jobs
    rest = np.zeros(count), np.zeros(nodes), np.array([len(routing.frozen), count, count], np.int64)
    return Links(order, places, options, machines, rows, ahead, behind, prior, after, *rest)


def blank_change(routing: Routing) -> Change:
    """Room for one change at a time."""
    sizes = (3, *[MOST_MOVED] * 4, 3 * MOST_MOVED, node_count(routing), len(routing.jobs))
    return Change(*(np.zeros(size, dtype=np.int64) for size in sizes))


@inlined
def add(change: Change, operation: int, option: int, target: int) -> None:
    """Enter an operation in the change."""
    at = uintp(change.counts[MOVED])
    change.operations[at], change.options[at], change.targets[at] = operation, option, target
    change.counts[MOVED] += 1


@inlined
def may_move(links: Links, node: int) -> bool:
    """Whether it is an operation in the window."""
    return bool(links.window[LOW] <= links.places[uintp(node)] < links.window[HIGH])


@inlined
def setup_between(routing: Routing, links: Links, node: int, option: int) -> float:
    """The set-up for an option after a node of its machine."""
    column = routing.setup_columns[uintp(option)]
    return float(routing.setups[uintp(links.rows[uintp(node)] + column)])


@inlined
def node_before(links: Links, machine: int, place: int) -> int:
    """The machine's last node that stands before this place."""
    for earlier in range(place - 1, -1, -1):
        operation = links.order[uintp(earlier)]
        if links.machines[uintp(operation)] == machine:
            return int(operation)
    return len(links.order) + machine


@inlined
def make(routing: Routing, links: Links, change: Change, times: Floats) -> float:
    """Make the change, and return what it adds to all set-ups and `times[option]`."""
    moved, added = change.counts[MOVED], 0.0
    first, stop = change.targets[0], change.targets[uintp(moved - 1)]
    for at in range(moved):
        operation = change.operations[at]
        first = min(first, links.places[uintp(operation)])
        stop = max(stop, links.places[uintp(operation)] + 1)
        change.marks[uintp(operation)] = 1
        change.old_ahead[at] = links.ahead[uintp(operation)]
        change.touched[3 * at] = links.behind[uintp(operation)]
        added -= _load(routing, links, operation, times)
        _unlink(links, operation)
    change.counts[FIRST], change.counts[STOP] = first, stop
    _reorder(links, change)
    for at in range(moved):
        operation = change.operations[at]
        change.marks[uintp(operation)] = 0
        _exchange_option(routing, links, change, at)
        machine, place = links.machines[uintp(operation)], links.places[uintp(operation)]
        _link(links, operation, node_before(links, machine, place))
        change.touched[3 * at + 1] = operation
        change.touched[3 * at + 2] = links.behind[uintp(operation)]
        added += _load(routing, links, operation, times)
    return added


@inlined
def take_back(routing: Routing, links: Links, change: Change) -> None:
    """Undo the change that was made last."""
    for place in range(change.counts[FIRST], change.counts[STOP]):
        _put(links, change.old_order[uintp(place)], place)
    for at in range(change.counts[MOVED]):
        _unlink(links, change.operations[at])
    for at in range(change.counts[MOVED] - 1, -1, -1):
        _exchange_option(routing, links, change, at)
        _link(links, change.operations[uintp(at)], change.old_ahead[uintp(at)])


@inlined
def sort_by_start(links: Links) -> None:
    """Sort the window by `starts`. It is nearly sorted, so this goes by insertion."""
    first = links.window[LOW]
    for place in range(first + 1, links.window[HIGH]):
        operation, hole = links.order[uintp(place)], place
        start = links.starts[uintp(operation)]
        while hole > first and links.starts[uintp(links.order[uintp(hole - 1)])] > start:
            _put(links, links.order[uintp(hole - 1)], hole)
            hole -= 1
        _put(links, operation, hole)


@inlined
def _reorder(links: Links, change: Change) -> None:
    first, stop, moved = change.counts[FIRST], change.counts[STOP], change.counts[MOVED]
    for place in range(first, stop):
        change.old_order[uintp(place)] = links.order[uintp(place)]
    written, at = first, 0
    for place in range(first, stop + 1):
        while at < moved and change.targets[uintp(at)] == place:
            _put(links, change.operations[uintp(at)], written)
            written, at = written + 1, at + 1
        if place < stop and not change.marks[uintp(change.old_order[uintp(place)])]:
            _put(links, change.old_order[uintp(place)], written)
            written += 1


@inlined
def _put(links: Links, operation: int, place: int) -> None:
    links.order[uintp(place)], links.places[uintp(operation)] = operation, place


@inlined
def _unlink(links: Links, operation: int) -> None:
    ahead, behind = links.ahead[uintp(operation)], links.behind[uintp(operation)]
    links.behind[uintp(ahead)], links.ahead[uintp(behind)] = behind, ahead


@inlined
def _link(links: Links, operation: int, ahead: int) -> None:
    behind = links.behind[uintp(ahead)]
    links.ahead[uintp(operation)], links.behind[uintp(operation)] = ahead, behind
    links.behind[uintp(ahead)] = links.ahead[uintp(behind)] = operation


@inlined
def _exchange_option(routing: Routing, links: Links, change: Change, at: int) -> None:
    operation, option = uintp(change.operations[uintp(at)]), change.options[uintp(at)]
    change.options[uintp(at)], links.options[operation] = links.options[operation], option
    links.machines[operation] = routing.machines[uintp(option)]
    links.rows[operation] = routing.setup_rows[uintp(option)]


@inlined
def _load(routing: Routing, links: Links, operation: int, times: Floats) -> float:
    """The time that its machine would save without the operation."""
    option, ahead = links.options[uintp(operation)], links.ahead[uintp(operation)]
    load, behind = times[uintp(option)], links.behind[uintp(operation)]
    if len(routing.setups) > 1:
        load += setup_between(routing, links, ahead, option)
        if behind < len(links.order):
            following = links.options[uintp(behind)]
            load += setup_between(routing, links, operation, following)
            load -= setup_between(routing, links, ahead, following)
    return float(load)
