"""One thread's part in the search: a tabu search and an annealing that last over rounds."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sbo.base.arrays import Ints
from sbo.native.draws import key_from

from .elite import Member, member_of
from .graph import graph_of
from .job_lists import anneal, halves_of, listing_of, share_out
from .shop import Shop
from .stages import Flow
from .tabu import walk
from .trail import Habits, trail_of

#: Gives the sequence and habits for a walker's tabu search of this number.
Breeder = Callable[[int, np.random.Generator], tuple[Ints, Habits]]

# Nanoseconds to breed and measure a schedule: once, and for each operation.
_CHILD_COST, _CHILD_COST_AN_OPERATION = 2e5, 200.0
# Lengths that differ by less than this share of an operation's time count as equal.
_GRAIN = 1e-7


class Walker:
    """Searches from the schedules that it is given. It writes to nothing but itself.

    Args:
        shop: The shop, with at least one operation.
        flow: Its stages, if lists of jobs are to be annealed.
        patience: After how many steps with no gain a tabu search ends.
        bound: A makespan that ends it too.

    Attributes:
        finished: The results of the tabu searches that ended in the last round.
    """

    def __init__(self, shop: Shop, flow: Flow | None, patience: int, bound: float) -> None:
        self._shop, self._flow, self._patience, self._bound = shop, flow, patience, bound
        self._graph, self._trail = graph_of(shop), trail_of(shop)
        self._halves = halves_of(flow) if flow else None
        self._listing = listing_of(np.arange(len(shop.release)))
        least = np.minimum.reduceat(shop.options["time"], shop.first_options[:-1])
        self._unit = float(least.mean() or shop.options["time"].mean() or shop.setups.max() or 1)
        self._walking, self._begun = False, 0
        self.finished: list[Member] = []

    def walk(self, breed: Breeder, work: float, rng: np.random.Generator) -> None:
        """Do about `work` nanoseconds of tabu search, on as many children as that takes."""
        self.finished = []
        while True:
            if not self._walking:
                self._begin(*breed(self._begun, rng), key_from(rng))
                work -= _CHILD_COST + _CHILD_COST_AN_OPERATION * len(self._trail.best)
            done, over = walk(self._shop, self._graph, self._trail, self._bound, work)
            work -= done
            if over:
                self.finished.append(self._walked())
                self._walking = False
            if work <= 0 or self._trail.status["shortest"][0] <= self._bound:
                return

    def under_way(self, to_beat: float) -> list[Member]:
        """The best of a tabu search that has not ended, if its makespan is below this one."""
        shorter = self._walking and self._trail.status["shortest"][0] < to_beat
        return [self._walked()] if shorter else []

    def start_over(self) -> None:
        """Drop the present tabu search, and count the next as the first."""
        self._walking, self._begun = False, 0

    def list_jobs(self, sequence: Ints) -> None:
        """Begin an annealing from the order in which a sequence starts its jobs."""
        places = self._shop.options["operation"][sequence].argsort()
        self._listing = listing_of(places[self._shop.firsts[:-1]].argsort())

    def anneal(self, progress: float, work: float, rng: np.random.Generator) -> None:
        """Anneal the list for about `work` nanoseconds. A new best is then in `finished`."""
        assert self._flow
        assert self._halves
        status, halves = self._listing.status, self._halves
        status["key"], shortest = key_from(rng), status["shortest"][0]
        anneal(self._flow, halves, self._listing, self._unit, progress, work)
        self.finished = []
        if status["shortest"][0] < shortest:
            sequence = halves.starts.argsort(kind="stable")
            # Rounding must not turn two operations of a job round.
            jobs = np.searchsorted(self._shop.firsts, sequence, side="right")
            sequence[jobs.argsort(kind="stable")] = np.arange(len(sequence))
            share_out(self._shop, self._flow, halves, sequence)
            self.finished = [member_of(self._shop, self._graph, sequence)]

    def state(self) -> dict[str, Any]:
        """All that `restore` needs, copied."""
        searches = {"trail": self._trail, "listing": self._listing}
        return {"walking": self._walking, "begun": self._begun} | {
            name: [list(status[0].item()), *(array.copy() for array in arrays)]
            for name, (status, *arrays) in searches.items()
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Go on from a `state`."""
        self._walking, self._begun = bool(state["walking"]), int(state["begun"])
        for name, (status, *arrays) in {"trail": self._trail, "listing": self._listing}.items():
            status[0] = tuple(state[name][0])
            for array, saved in zip(arrays, state[name][1:], strict=True):
                array[:] = saved

    def _begin(self, sequence: Ints, habits: Habits, key: int) -> None:
        trail, status = self._trail, self._trail.status
        trail.sequence[:], trail.pairs[:], trail.options[:], status[:] = sequence, 0, 0, 0
        status["key"], status["patience"] = key, self._patience
        status["thrift"], status["tenure"] = habits
        status["grain"], status["shortest"] = _GRAIN * self._unit, np.inf
        self._walking, self._begun = True, self._begun + 1

    def _walked(self) -> Member:
        habits = Habits(*self._trail.status[["thrift", "tenure"]][0].item())
        return member_of(self._shop, self._graph, self._trail.best, habits)
