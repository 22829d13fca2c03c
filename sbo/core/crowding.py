"""Crowding distance (Deb et al., 2002), for keeping a well-spread part of a front."""

import numpy as np

from .arrays import Floats, Ints
from .jit import compiled


def spread_out(costs: Floats, keep: int, *, stepwise: bool = True) -> tuple[Ints, Floats]:
    """The rows of the `keep` least crowded points, and their crowding distances.

    `stepwise` drops one point at a time and updates its neighbours. The paper drops all at once,
    which tears a hole wherever close points go together.
    """
    costs = np.ascontiguousarray(costs)
    orders = np.ascontiguousarray(np.argsort(costs, axis=0, kind="stable"))
    distances = _thin(costs, orders, keep if stepwise else len(costs))
    rows = np.argsort(-distances, kind="stable")[:keep]
    return rows, distances[rows]


@compiled
def _thin(costs: Floats, orders: Ints, keep: int) -> Floats:
    """Distances, with -1 for dropped points. Takes O(points * dropped) time."""
    count, objectives = costs.shape
    before = np.empty((count, objectives), np.int64)
    after = np.empty((count, objectives), np.int64)
    spans = np.empty(objectives)
    for objective in range(objectives):
        order = orders[:, objective]
        spans[objective] = costs[order[-1], objective] - costs[order[0], objective]
        for place in range(count):
            before[order[place], objective] = order[place - 1] if place > 0 else -1
            after[order[place], objective] = order[place + 1] if place < count - 1 else -1
    distances = np.empty(count)
    for point in range(count):
        distances[point] = _distance(costs, before, after, spans, point)

    for _ in range(count - keep):
        dropped = -1
        for point in range(count):
            if distances[point] >= 0 and (dropped < 0 or distances[point] <= distances[dropped]):
                dropped = point
        distances[dropped] = -1.0
        for objective in range(objectives):
            left, right = before[dropped, objective], after[dropped, objective]
            if left >= 0:
                after[left, objective] = right
            if right >= 0:
                before[right, objective] = left
        for objective in range(objectives):
            for point in (before[dropped, objective], after[dropped, objective]):
                if point >= 0:
                    distances[point] = _distance(costs, before, after, spans, point)
    return distances


@compiled
def _distance(costs: Floats, before: Ints, after: Ints, spans: Floats, point: int) -> float:
    distance = 0.0
    for objective in range(len(spans)):
        if spans[objective] > 0:
            left, right = before[point, objective], after[point, objective]
            if left < 0 or right < 0:
                return np.inf
            distance += (costs[right, objective] - costs[left, objective]) / spans[objective]
    return distance
