"""Walkers that shorten schedules side by side, and the elite that they share."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.native.draws import key_from
from sbo.native.routing import Routing
from sbo.native.threads import side_by_side

from .elite import Member, child_of, distances, member_of, mutated, shuffled, survivors
from .graph import graph_of
from .job_lists import decoding_cost
from .shop import Unfrozen
from .stages import flow_of
from .trail import Habits
from .walker import Walker

# The legs of a search. A shop with no stages has only the last. In one with stages, tabu search and
# lists are both tried, and the lists get the third leg if they did better.
_TRY_TABU, _TRY_LISTS, _LISTS, _TABU = range(4)
# The shares of the budget at which the first three end.
_LEG_ENDS = (0.04, 0.08, 0.85)
# Lists are tried if the whole budget pays for this many moves for each job.
_LEAST_MOVES_A_JOB = 20
# A tabu search ends after this many steps with no gain, for each operation.
_PATIENCE = 5
_LARGEST_ELITE = 30
# Members this near count as copies. It is a share of the distance within the first elite, and falls
# to 0 as the budget is spent.
_TOO_NEAR = 0.4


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
        self._member = partial(member_of, shop, graph_of(shop))
        given = [self._member(self._unfrozen.part_of(row)) for row in starts]
        self._best = _shortest(given)

        size = len(self._best.sequence)
        patience = _PATIENCE * size
        # A guess at how many tabu searches the budget pays for.
        children = walkers * seconds / (2 * patience * (1e-6 + 1e-8 * size) + 2e-4)
        self._elite_size = int(np.clip(children**0.5 / 2, 1, _LARGEST_ELITE))
        #: What the next tabu searches start from, before any are bred.
        self._seeds = survivors(given, self._elite_size, 0)
        self._elite: list[Member] = []
        #: The mean distance within the first full elite.
        self._spread = 0.0

        flow = flow_of(shop)
        if flow and 1e9 * seconds < _LEAST_MOVES_A_JOB * len(shop.release) * decoding_cost(flow):
            flow = None
        self._leg, self._lists_won = _TRY_TABU if flow else _TABU, False
        self._walkers = [Walker(shop, flow, patience, self._bound) for _ in range(walkers) if size]
        if size:  # compiles the kernels
            idle, chance = Walker(shop, flow, patience, np.inf), np.random.default_rng(0)
            idle.walk(partial(self._breed, 0), 0.0, chance)
            if flow:
                idle.anneal(0.0, 0.0, chance)

    @property
    def best(self) -> Ints:
        return self._unfrozen.whole(self._best.sequence)

    @property
    def makespan(self) -> float:
        return max(self._best.makespan, self._unfrozen.frozen_end)

    def step(self, seconds: float, share_done: float) -> None:
        """Let every walker do about `seconds` of work, and pool what they found.

        Args:
            seconds: The work, which is counted and not timed.
            share_done: How much of the whole budget is spent, from 0 to 1.
        """
        if self._best.makespan <= self._bound:
            return
        if self._leg != _TABU and share_done >= _LEG_ENDS[self._leg]:
            self._next_leg()
        if self._leg in (_TRY_LISTS, _LISTS):
            progress = np.interp(share_done, _LEG_ENDS[self._leg - 1 : self._leg + 1], (0, 1))
            self._anneal(1e9 * seconds, float(progress))
        else:
            self._walk(1e9 * seconds, share_done)

    def state(self) -> dict[str, Any]:
        """All that `restore` needs, copied."""
        members = {"best": [self._best], "seeds": self._seeds, "elite": self._elite}
        return {
            **{
                name: [[x.sequence.copy(), *x.habits] for x in own] for name, own in members.items()
            },
            "spread": self._spread,
            "leg": self._leg,
            "lists_won": self._lists_won,
            "walkers": [walker.state() for walker in self._walkers],
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Go on from the `state` of a search that had the same arguments."""
        (self._best,), self._seeds, self._elite = (
            [self._member(np.array(sequence), Habits(*habits)) for sequence, *habits in state[name]]
            for name in ("best", "seeds", "elite")
        )
        self._spread, self._leg, self._lists_won = state["spread"], state["leg"], state["lists_won"]
        for walker, saved in zip(self._walkers, state["walkers"], strict=True):
            walker.restore(saved)

    def _next_leg(self) -> None:
        self._leg = _TABU if self._leg == _TRY_LISTS and not self._lists_won else self._leg + 1
        if self._leg == _LISTS:
            self._seeds, self._elite, self._spread = [self._best] * len(self._walkers), [], 0.0
        elif self._lists_won:
            self._seeds = survivors([*self._seeds, self._best], len(self._walkers), 0)
        for walker in self._walkers:
            if self._leg != _TABU:
                walker.list_jobs(self._best.sequence)
            elif self._lists_won:
                walker.start_over()

    def _anneal(self, work: float, progress: float) -> None:
        side_by_side([partial(x.anneal, progress, work, self._new_rng()) for x in self._walkers])
        for index, walker in enumerate(self._walkers):
            for member in walker.finished:
                if self._leg == _LISTS:
                    self._seeds[index] = member
                if member.makespan < self._best.makespan:
                    self._best, self._lists_won = member, True

    def _walk(self, work: float, share_done: float) -> None:
        side_by_side(
            [
                partial(walker.walk, partial(self._breed, index), work, self._new_rng())
                for index, walker in enumerate(self._walkers)
            ]
        )
        found = [member for walker in self._walkers for member in walker.finished]
        under_way = [x for walker in self._walkers for x in walker.under_way(self._best.makespan)]
        self._best = _shortest([self._best, *found, *under_way])
        if found:
            near = _TOO_NEAR * self._spread * max(0.0, 1 - share_done)
            self._elite = survivors(self._elite + found, self._elite_size, near)
            if not self._spread and len(self._elite) == self._elite_size:
                self._spread = float(distances(self._elite).mean())

    def _breed(self, walker: int, number: int, rng: np.random.Generator) -> tuple[Ints, Habits]:
        """The start and habits of a walker's next tabu search. It runs in that walker's thread."""
        turn, shop = number * len(self._walkers) + walker, self._shop
        seed = self._seeds[turn % len(self._seeds)]
        if turn < len(self._seeds):
            sequence, habits = seed.sequence, seed.habits
        elif self._elite_size == 1 or (self._lists_won and len(self._elite) < 2):
            parent = _shortest([*self._elite, self._best])
            sequence, habits = mutated(shop, parent.sequence, rng), parent.habits
        elif len(self._elite) < 2 or (turn < self._elite_size and not self._lists_won):
            sequence, habits = mutated(shop, shuffled(shop, seed.sequence, rng), rng), seed.habits
        else:
            one, other = (self._elite[index] for index in rng.permutation(len(self._elite))[:2])
            child = child_of(shop, one.sequence, other.sequence, rng)
            sequence, habits = mutated(shop, child, rng), one.habits
        return sequence, habits.varied(rng)

    def _new_rng(self) -> np.random.Generator:
        return np.random.default_rng(key_from(self._rng))


def _shortest(members: Iterable[Member]) -> Member:
    return min(members, key=lambda member: member.makespan)
