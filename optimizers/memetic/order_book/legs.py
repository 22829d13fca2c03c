"""How the search's budget is divided into legs, each of which is one cooling."""

import math
from dataclasses import dataclass

import numpy as np

from sbo.base.arrays import Floats

from .aims import TUNE

_MOST_LEGS, _LEGS_FOR_A_FRONT = 40, 5
_LEAST_WEIGHT = 0.02
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Leg:
    """One cooling, between two shares of the budget, on scenarios or on one set of times."""

    number: int
    begins: float
    ends: float
    sampled: bool
    hot: float
    cold: float
    #: Whether it goes on from the leg before, with the same weights.
    follows: bool = False

    def temperature(self, share: float) -> float:
        """It falls geometrically."""
        done = min(1.0, max(0.0, (share - self.begins) / (self.ends - self.begins)))
        return float(self.hot * (self.cold / self.hot) ** done)


def legs_for(
    begins: float, seconds: float, operations: int, *, noisy: bool, front: bool
) -> list[Leg]:
    """The legs from a share of the budget to its end, for so many seconds of work a thread."""
    enough = TUNE["cycle"] * operations**2 * (10 if noisy else 1)
    count = int(np.clip(seconds / max(enough, 0.02), 1, _MOST_LEGS))
    lengths = [1.0] * count
    if front and count < _LEGS_FOR_A_FRONT:
        lengths = [_LEGS_FOR_A_FRONT / count] + [1.0] * (_LEGS_FOR_A_FRONT - 1)
    # A large shop has no time to settle again after much heat.
    heat = min(1.0, seconds / enough) ** TUNE.get("heat", 0.5)
    hot, cold = (TUNE["shot"], TUNE["scold"]) if noisy else (TUNE["hot"], TUNE["cold"])
    plans = [
        (length, noisy, hot * heat * (TUNE["rehot"] if number else 1), cold * heat)
        for number, length in enumerate(lengths)
    ]
    if noisy:
        nominal = TUNE["nominal"] * plans[0][0]
        plans[:1] = [
            (nominal, False, TUNE["hot"] * heat, TUNE["cold"] * heat),
            (plans[0][0] - nominal, *plans[0][1:]),
        ]
    cuts = begins + (1 - begins) * np.cumsum([0, *(plan[0] for plan in plans)]) / sum(lengths)
    return [
        Leg(number, cuts[number], cuts[number + 1], *plan[1:], follows=noisy and number == 1)
        for number, plan in enumerate(plans)
    ]


def direction(turn: int, objectives: int, rng: np.random.Generator) -> Floats:
    """The weights on the objectives for a turn: each alone first, and then spread between."""
    if turn < objectives or objectives == 1:
        weights = np.eye(objectives)[turn % objectives]
    elif objectives == 2:
        share = (0.5 + (turn - objectives) * _GOLDEN) % 1
        weights = np.array([share, 1 - share])
    else:
        weights = rng.dirichlet(np.ones(objectives))
    return np.asarray(np.maximum(weights, _LEAST_WEIGHT))
