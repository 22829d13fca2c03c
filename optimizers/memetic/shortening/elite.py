"""A few good schedules that are kept apart, and the children of two of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sbo.base.arrays import Ints

from .graph import Graph, measure
from .shop import Shop
from .trail import Habits


class Member(NamedTuple):
    """A schedule, with its sequence in the order of the starts."""

    makespan: float
    sequence: Ints
    #: `[operation]`: the node before it on its machine.
    befores: Ints
    #: Those of the tabu search that found it.
    habits: Habits


def member_of(shop: Shop, graph: Graph, sequence: Ints, habits: Habits | None = None) -> Member:
    """Measure a sequence. The graph is scratch."""
    starts, befores = np.empty(len(sequence)), np.empty(len(sequence), np.int64)
    makespan = measure(shop, graph, sequence, starts, befores)
    return Member(
        makespan, sequence[starts.argsort(kind="stable")], befores, habits or Habits.usual(shop)
    )


def distances(members: Sequence[Member]) -> Ints:
    """`[member, member]`: how many operations follow another one on their machine."""
    befores = np.array([member.befores for member in members])
    return np.array([np.count_nonzero(befores != row, axis=1) for row in befores])


def survivors(members: Sequence[Member], count: int, near: float) -> list[Member]:
    """The best members that are more than `near` from all better ones, and then the farthest.

    Of equals, the later one counts as better, so that the search drifts over a plateau.
    """
    members = sorted(members, key=lambda member: -member.makespan)[::-1]
    apart, kept = distances(members), [0]
    nearest = apart[0]
    while len(kept) < count and nearest.any():
        kept.append(int((nearest > near).argmax() if nearest.max() > near else nearest.argmax()))
        nearest = np.minimum(nearest, apart[kept[-1]])
    return [members[index] for index in sorted(kept)]


def child_of(shop: Shop, one: Ints, other: Ints, rng: np.random.Generator) -> Ints:
    """A sequence between two others, with every order of two operations on which they agree.

    It either begins as one and goes on as the other, or has each job somewhere between the two.
    """
    operations = shop.options["operation"]
    places = np.empty((2, len(one)))
    places[0, operations[one]] = places[1, operations[other]] = np.arange(len(one))
    if rng.random() < 0.5:
        stop = int(rng.uniform(0.25, 0.75) * len(one))
        return np.concatenate([one[:stop], other[places[0, operations[other]] >= stop]])
    shares = rng.uniform(0.2, 0.8, len(shop.release)).repeat(np.diff(shop.firsts))
    options = np.where(rng.random(len(one)) < shares, np.sort(one), np.sort(other))
    between = shares * places[0] + (1 - shares) * places[1]
    return np.asarray(options[between.argsort(kind="stable")])


def shuffled(shop: Shop, sequence: Ints, rng: np.random.Generator) -> Ints:
    """A sequence with the same options, in a random order."""
    jobs = np.arange(len(shop.release)).repeat(np.diff(shop.firsts))
    result = np.empty_like(sequence)
    result[rng.permutation(jobs).argsort(kind="stable")] = np.sort(sequence)
    return result


def mutated(shop: Shop, sequence: Ints, rng: np.random.Generator) -> Ints:
    """The sequence with one operation on any of its machines, at any place that its job allows.

    Tabu search moves critical operations only, and with set-ups another may have to move first.
    """
    operations, place = shop.options["operation"][sequence], rng.integers(len(sequence))
    jobs = np.searchsorted(shop.firsts, operations, side="right")
    own = np.flatnonzero(jobs == jobs[place])
    first, stop = own[own < place].max(initial=-1) + 1, own[own > place].min(initial=len(jobs))
    option = rng.integers(*shop.first_options[operations[place] : operations[place] + 2])
    return np.insert(np.delete(sequence, place), rng.integers(first, stop), option)
