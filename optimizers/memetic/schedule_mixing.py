"""Children of two job-shop schedules, and how far apart schedules are.

A row's stable `argsort` gives the place of each operation in it.
"""

import numpy as np

from sbo.base.arrays import Ints
from sbo.native.jit import compiled
from sbo.problem.permutation import Permutation

from ..operators.orders import GOX


def child_of(pair: Ints, space: Permutation, rng: np.random.Generator, *, by_job: bool) -> Ints:
    """A child of `pair[2, place]`, by a crossover drawn at random.

    `by_job` adds two that move whole jobs, which suit costs such as tardiness.
    """
    places, jobs = np.argsort(pair, axis=1, kind="stable"), np.sort(pair[0])
    match rng.integers(5 if by_job else 3):
        case 0:
            return np.asarray(GOX(probability=1)(pair, space, rng)[0])
        case 1 | 2:
            # Between the parents: what comes first in both still does.
            share = rng.uniform(0.3, 0.7)
            keys = share * places[0] + (1 - share) * places[1]
        case 3:
            keys = np.where((rng.random(jobs[-1] + 1) < 0.5)[jobs], *places)
        case _:
            # A late job gains nothing until it comes far forward, which small moves never do.
            keys = places[0].astype(float)
            for job in rng.integers(jobs[-1] + 1, size=2):
                start = rng.uniform(-0.2, 0.8)
                keys[jobs == job] = len(jobs) * rng.uniform(start, start + 0.4, (jobs == job).sum())
    return np.asarray(jobs[np.argsort(keys, kind="stable")])


def distances(row: Ints, others: Ints, machines: Ints) -> Ints:
    """For each of `others`, the total places by which its machines' orders differ from `row`'s."""
    ranks = _ranks_on_machines(np.vstack([row, others]), np.sort(row), machines)
    return np.asarray(np.abs(ranks[1:] - ranks[0]).sum(axis=1))


@compiled
def _ranks_on_machines(rows: Ints, jobs: Ints, machines: Ints) -> Ints:
    """Each operation's turn on its machine, as `[row, operation]`. The others are by operation."""
    ranks = np.empty((len(rows), len(jobs)), np.int64)
    upcoming, queued = np.empty(len(jobs), np.int64), np.empty(machines.max() + 1, np.int64)
    for row in range(len(rows)):
        for operation in range(len(jobs) - 1, -1, -1):
            upcoming[jobs[operation]], queued[machines[operation]] = operation, 0
        for place in range(len(jobs)):
            operation = upcoming[rows[row, place]]
            upcoming[rows[row, place]] += 1
            ranks[row, operation] = queued[machines[operation]]
            queued[machines[operation]] += 1
    return ranks
