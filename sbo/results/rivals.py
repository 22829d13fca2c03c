"""The suggested solution against other ways to work, on the same scenarios."""

from dataclasses import dataclass

import numpy as np

from sbo.base.arrays import Floats, Interval
from sbo.problem.problem import Statistic
from sbo.stats.paired import paired_difference

SUGGESTED, RIVAL, TIE, TOO_CLOSE = "suggested", "rival", "tie", "too close to call"
# To win so many scenarios out of so many, by chance, is rarer than one in twenty.
_CLEAN_SWEEP = 6


@dataclass(frozen=True)
class Duel:
    """The suggested solution and a rival in one objective.

    Attributes:
        suggested: The suggested solution's value, on the scenarios that both ran.
        rival: The rival's.
        interval: The paired 95 % interval (low, high) of the first less the second, or None.
        winner: "suggested", "rival", "tie" if they are the same in every scenario, or "too close to
            call".
    """

    suggested: float
    rival: float
    interval: Interval | None
    winner: str


@dataclass(frozen=True)
class Rival:
    """Another way to work, such as a dispatching rule applied live, against the suggested solution.

    Attributes:
        meaning: What it is, in words.
        scenarios: How many of the validation scenarios both ran, from the first on.
        duels: A `Duel` for each objective, by a name such as "mean:late_jobs".
        verdict: A sentence that says which wins.
    """

    meaning: str
    scenarios: int
    duels: dict[str, Duel]
    verdict: str


def duel(objective: Statistic, suggested: Floats, rival: Floats, *, certain: bool) -> Duel:
    """Compare two samples of the same scenarios. `certain` is for a deterministic model."""
    values = objective.measure.value(suggested), objective.measure.value(rival)
    if np.allclose(suggested, rival, rtol=1e-10, atol=1e-9):
        return Duel(*values, None, TIE)
    difference = paired_difference(objective.measure, suggested, rival, certain=certain)
    unvaried = not (np.ptp(suggested) or np.ptp(rival)) and len(rival) >= _CLEAN_SWEEP
    winner = TOO_CLOSE
    if difference.value and (difference.clear or unvaried):
        winner = SUGGESTED if (difference.value > 0) == objective.maximize else RIVAL
    elif certain or unvaried:
        winner = TIE
    interval = difference.interval and (
        float(difference.interval[0]),
        float(difference.interval[1]),
    )
    return Duel(*values, interval, winner)


def verdict_of(duels: dict[str, Duel], word: str, meaning: str) -> str:
    """Which wins, as a sentence. `duels` are by objectives in words, and `word` is for solution."""

    def where(winner: str) -> str:
        return " and ".join(name for name, each in duels.items() if each.winner == winner)

    clauses = {
        RIVAL: f"{meaning} beats this {word} in {where(RIVAL)}",
        SUGGESTED: f"this {word} beats {'it' if where(RIVAL) else meaning} in {where(SUGGESTED)}",
    }
    against = "" if where(RIVAL) or where(SUGGESTED) else f"against {meaning}, "
    clauses[TOO_CLOSE] = f"{against}it is too close to call in {where(TOO_CLOSE)}"
    clauses[TIE] = f"{'' if where(TOO_CLOSE) else against}there is no difference in {where(TIE)}"
    sentence = "; ".join(clause for winner, clause in clauses.items() if where(winner))
    return f"{sentence[0].upper()}{sentence[1:]}."
