"""The stage for all but small plain shops on fixed times: some long coolings, or *legs*."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sbo.base.arrays import Floats
from sbo.evaluation.population import Population

from .annealer import Start
from .stages import ROUND_SECONDS, Round, Workshop
from .walk import Aim

_MOST_LEGS, _LEGS_FOR_A_FRONT, _ROUNDS_A_LEG = 60, 5, 25
_LEAST_WEIGHT = 0.02
# The first and last temperature, on fixed times and on scenarios, whose noise adds heat of its own.
# A later leg begins at this share of the first.
_FIXED_HEAT, _SAMPLED_HEAT, _REHEAT = (1.5, 0.02), (0.1, 0.005), 0.6
# On fixed times, every other thread begins its later legs so much hotter, to leave its valley.
_ESCAPE = 6
# From this share of a leg on fixed times, machine time does not count: it could hide a gain.
_POLISHING = 0.8
# The work that a leg can use, for the square of the operations, on fixed times and on scenarios.
_FIXED_SECONDS, _SAMPLED_SECONDS = 2e-5, 3e-4
#: The places of a large shop's order that a thread works on at a time.
_WINDOW = 300
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Leg:
    """One cooling, between two shares of the stage."""

    number: int
    begins: float
    ends: float
    hot: float
    cold: float

    def temperature(self, share: float) -> float:
        """It falls geometrically."""
        done = min(1.0, max(0.0, (share - self.begins) / (self.ends - self.begins)))
        return float(self.hot * (self.cold / self.hot) ** done)


class Cooling:
    """Each leg starts from the best schedule so far for its weights, and cools it slowly.

    In a large shop with chance in it, all threads share one schedule, and each takes a part of it.
    """

    def __init__(self, workshop: Workshop, seconds: float) -> None:
        self._workshop, problem, routing = workshop, workshop.task.problem, workshop.shop.routing
        self._noisy, self._objectives = not problem.model.deterministic, len(problem.objectives)
        self._free = len(routing.frozen), len(routing.jobs)
        operations = max(1, self._free[1] - self._free[0])
        self._shared = self._noisy and operations > 2 * _WINDOW
        self._legs = self._legs_for(seconds, operations)
        self._round_seconds = min(seconds / len(self._legs) / _ROUNDS_A_LEG, ROUND_SECONDS)
        self._walkers: list[dict[str, Any]] = []
        self._leg, self._turns = -1, 0

    def _legs_for(self, seconds: float, operations: int) -> list[Leg]:
        enough = max((_SAMPLED_SECONDS if self._noisy else _FIXED_SECONDS) * operations**2, 0.02)
        lengths = [1.0] * int(np.clip(seconds / enough, 1, _MOST_LEGS))
        if self._objectives > 1 and len(lengths) < _LEGS_FOR_A_FRONT:
            lengths = [2 * _LEGS_FOR_A_FRONT / len(lengths)] + [1.0] * (_LEGS_FOR_A_FRONT - 1)
        # A large shop has no time to settle again after much heat.
        heat = min(1.0, seconds / enough) ** (0.2 if self._noisy else 0.5)
        hot, cold = (heat * each for each in (_SAMPLED_HEAT if self._noisy else _FIXED_HEAT))
        cuts = (np.cumsum([0, *lengths]) / sum(lengths)).tolist()
        starts = [hot, *(hot * _REHEAT * math.sqrt(each / lengths[0]) for each in lengths[1:])]
        return [Leg(n, cuts[n], cuts[n + 1], start, cold) for n, start in enumerate(starts)]

    def round(self, archive: Population, share: float, most_seconds: float) -> Round:
        workshop, leg = self._workshop, self._leg_at(share)
        if leg.number != self._leg:
            count = 1 if self._shared else workshop.walkers
            self._walkers = [self._new_walker(archive) for _ in range(count)]
        self._leg = leg.number
        starts: list[Start] = []
        for number, walker in enumerate(self._walkers):
            escapes = leg.number and (leg.number + number) % 2 and not self._noisy
            heat = replace(leg, hot=leg.hot * (_ESCAPE if escapes else 1)).temperature(share)
            ramps, aim = workshop.aims.of(walker["weights"], walker["end"], sampled=self._noisy)
            aim = aim._replace(hot=heat, cold=heat, seconds=min(self._round_seconds, most_seconds))
            if not self._noisy and share > leg.begins + _POLISHING * (leg.ends - leg.begins):
                aim = aim._replace(load=0.0)
            starts.append((walker["sequence"], ramps, aim))
        if self._shared:
            starts = [(*starts[0][:2], aim) for aim in self._parts_of(starts[0][2])]
        walks = workshop.annealer(sampled=self._noisy).run(starts, workshop.task.rng)
        for walker, walk in zip(self._walkers, walks, strict=False):
            walker["sequence"] = walk.links.options[walk.links.order]
            walker["end"] = float(walk.links.ends.max())
        if not self._shared:
            return Round.of(walks)
        for walk, (_, _, aim) in zip(walks, starts, strict=True):
            self._walkers[0]["sequence"][aim.first : aim.stop] = walk.best[aim.first : aim.stop]
        return Round.of(walks)._replace(sequences=[self._walkers[0]["sequence"].copy()])

    def _parts_of(self, aim: Aim) -> list[Aim]:
        """An aim for each thread. The borders between their parts move from round to round."""
        (first, stop), window = self._free, _WINDOW
        parts = min(self._workshop.walkers, (stop - first) // window)
        borders = (np.arange(1, parts) + self._workshop.task.rng.uniform(-0.2, 0.2)) / parts
        cuts = (first + (stop - first) * np.r_[0, borders, 1]).astype(int).tolist()
        return [aim._replace(first=cuts[x], stop=cuts[x + 1], window=window) for x in range(parts)]

    def _leg_at(self, share: float) -> Leg:
        """Beyond the budget, as under a criterion with no limit, the last leg comes again."""
        if leg := next((each for each in self._legs if share < each.ends), None):
            return leg
        last = self._legs[-1]
        times = int((share - last.begins) / (last.ends - last.begins))
        begins, ends = (x + times * (last.ends - last.begins) for x in (last.begins, last.ends))
        return replace(last, number=last.number + times, begins=begins, ends=ends)

    def _new_walker(self, archive: Population) -> dict[str, Any]:
        """The next weights, and the archive's best schedule for them."""
        workshop, costs = self._workshop, archive.costs[archive.ranks() == 0]
        least_ranges = np.maximum(
            10 * workshop.aims.units[: self._objectives], 0.1 * abs(costs).min(0)
        )
        weights = self._next_direction() / np.maximum(np.ptp(costs, axis=0), least_ranges)
        start = np.lexsort((archive.costs @ weights, archive.violation))[:1]
        sequence = workshop.shop.sequences(archive.solutions[start])[0]
        return {"weights": weights, "sequence": sequence, "end": float(workshop.makespans.min())}

    def _next_direction(self) -> Floats:
        """All objectives alike, then each alone, and then others between."""
        turn, count = self._turns, self._objectives
        self._turns += 1
        if turn == 0 or count == 1:
            return np.ones(count)
        if turn <= count:
            weights = np.eye(count)[-turn]
        elif count == 2:
            share = (0.5 + (turn - count) * _GOLDEN) % 1
            weights = np.array([share, 1 - share])
        else:
            weights = self._workshop.task.rng.dirichlet(np.ones(count))
        return np.asarray(np.maximum(weights, _LEAST_WEIGHT))

    def tell(self, scored: Population, share: float) -> None:
        """A cooling goes by its own costs."""

    def state(self) -> dict[str, Any]:
        return {"walkers": self._walkers, "leg": self._leg, "turns": self._turns}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._walkers, self._leg, self._turns = state["walkers"], state["leg"], state["turns"]
