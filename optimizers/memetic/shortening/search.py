"""Walkers that shorten schedules side by side, and the elite that they share."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.native.draws import key_from
from sbo.native.threads import side_by_side

from .elite import Member, child_of, distances, member_of, mutated, shuffled, survivors
from .graph import graph_of
from .shop import Routing, Shop, Unfrozen
from .tabu import trail_of, walk

P = dict(a=1.0, b=0.0, c=1.0, tenure=5, thrift=0.5, cut=0.3, near=0.4, pop=0.5, pat=20)


class Shortening:
    """A memetic search for the least makespan, which is run round by round.

    Args:
        routing: The shop's routing.
        times: `[option]`.
        release: `[job]`.
        starts: `[start, place]`: sequences of options to start from.
        walkers: How many searches run side by side.
        seconds: About how much work each walker will get in all.
        bound: A makespan that cannot be beaten.
        rng: The source of all chance.

    Attributes:
        best: The best sequence so far, with the frozen operations first.
        makespan: Its makespan, with no calendars.
    """

    def __init__(
        self,
        routing: Routing,
        times: Floats,
        release: Floats,
        starts: Ints,
        walkers: int,
        seconds: float,
        bound: float,
        rng: np.random.Generator,
    ) -> None:
        self._unfrozen = Unfrozen(routing, times, release)
        self._shop = shop = self._unfrozen.shop
        self._rng, self._bound = rng, max(bound, self._unfrozen.frozen_end)
        size = len(shop.first_options) - 1
        self._graph = graph_of(shop)
        given = [member_of(shop, self._graph, self._unfrozen.part_of(row)) for row in starts]
        self._best = min(given, key=lambda member: member.makespan)
        patience = int(P["pat"] * size)
        children = walkers * seconds / (2 * patience * (1e-6 + 1e-8 * size) + 1e-4)
        self._size = int(np.clip(P["pop"] * children**0.5, 1, 30))
        self._starts = survivors(given, self._size, 0)
        self._elite: list[Member] = []
        self._begun, self._spread = 0, 0.0
        self._walkers = [_Walker(shop, patience, self._bound) for _ in range(walkers)]
        if size:
            self._walkers[0].begin(self._best.sequence, 0)
            walk(shop, self._graph, self._walkers[0].trail, np.inf, 0.0)
            self._walkers[0].busy = False

    @property
    def best(self) -> Ints:
        return self._unfrozen.whole(self._best.sequence)

    @property
    def makespan(self) -> float:
        return max(self._best.makespan, self._unfrozen.frozen_end)

    def step(self, seconds: float, share_done: float) -> None:
        """Let every walker do about `seconds` of work, and pool what they found."""
        if self._best.makespan <= self._bound:
            return
        rngs = [np.random.default_rng(key_from(self._rng)) for _ in self._walkers]
        side_by_side([partial(self._work, at, 1e9 * seconds, x) for at, x in enumerate(rngs)])
        found = [member for walker in self._walkers for member in walker.found]
        self._best = min([self._best, *found], key=lambda member: member.makespan)
        for walker in self._walkers:
            walker.found.clear()
            if walker.busy and walker.trail.status["shortest"][0] < self._best.makespan:
                self._best = member_of(self._shop, self._graph, walker.trail.best)
        if found:
            near = P["near"] * self._spread * max(0.0, 1 - share_done)
            self._elite = survivors(self._elite + found, self._size, near)
            if not self._spread and len(self._elite) == self._size:
                self._spread = float(distances(self._elite).mean())

    def _work(self, index: int, work: float, rng: np.random.Generator) -> None:
        walker, shop = self._walkers[index], self._shop
        while work > 0:
            if not walker.busy:
                turn = walker.begun * len(self._walkers) + index
                if turn < len(self._starts):
                    sequence = self._starts[turn].sequence
                elif self._size == 1:
                    sequence = self._best.sequence
                elif turn < self._size or len(self._elite) < 2:
                    sequence = shuffled(shop, self._starts[turn % len(self._starts)].sequence, rng)
                else:
                    one, other = rng.permutation(len(self._elite))[:2]
                    parents = self._elite[one].sequence, self._elite[other].sequence
                    sequence = child_of(shop, *parents, rng, P["cut"])
                if turn >= len(self._starts):
                    sequence = mutated(shop, sequence, rng)
                walker.begin(sequence, key_from(rng))
                walker.begun += 1
                work -= 2e5 + 200 * len(sequence)
            done, over = walk(shop, walker.graph, walker.trail, self._bound, max(work, 0.0))
            work -= done
            if over:
                walker.busy = False
                walker.steps += int(walker.trail.status["step"][0])
                walker.found.append(member_of(shop, walker.graph, walker.trail.best))

    def state(self) -> dict[str, Any]:
        """All that `restore` needs, copied."""
        return {
            "best": self._best.sequence.copy(),
            "starts": [member.sequence.copy() for member in self._starts],
            "elite": [member.sequence.copy() for member in self._elite],
            "spread": self._spread,
            "walkers": [
                [x.busy, x.begun, list(x.trail.status[0].item()), *(y.copy() for y in x.trail[1:])]
                for x in self._walkers
            ],
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Go on from a `state` of a search with the same arguments."""
        member = partial(member_of, self._shop, self._graph)
        self._best, self._spread = member(np.array(state["best"])), state["spread"]
        self._starts = [member(np.array(row)) for row in state["starts"]]
        self._elite = [member(np.array(row)) for row in state["elite"]]
        for walker, saved in zip(self._walkers, state["walkers"], strict=True):
            walker.busy, walker.begun, status, *arrays = saved
            walker.trail.status[0] = tuple(status)
            for own, array in zip(walker.trail[1:], arrays, strict=True):
                own[:] = array


class _Walker:
    def __init__(self, shop: Shop, patience: int, bound: float) -> None:
        self.graph, self.trail = graph_of(shop), trail_of(shop)
        self.busy, self.begun, self.patience, self.steps = False, 0, patience, 0
        self.grain = 1e-7 * float(shop.options["time"].mean()) if len(shop.options) else 0.0
        self.found: list[Member] = []

    def begin(self, sequence: Ints, key: int) -> None:
        trail, status = self.trail, self.trail.status
        trail.sequence[:], trail.pairs[:], trail.options[:] = sequence, 0, 0
        status[:] = 0
        status["key"], status["patience"], status["shortest"] = key, self.patience, np.inf
        status["grain"], status["score"] = self.grain, np.inf
        for name in ("a", "b", "c", "tenure", "thrift"):
            status[name] = P[name]
        self.busy = True
