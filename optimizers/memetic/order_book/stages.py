"""What the stages of the search for order books have in common."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

from sbo.base.arrays import Floats, Ints
from sbo.evaluation.population import Population
from sbo.problem.abilities import OrderBook
from sbo.search.protocols import Task

from .aims import Aims
from .annealer import Annealer
from .walk import TRIED, WORK, Walk

#: A round lasts no longer, so that time limits and Ctrl-C are heeded soon.
ROUND_SECONDS = 0.1


class Round(NamedTuple):
    """What a round gave: sequences to score, its work in seconds, and the moves that it tried."""

    sequences: list[Ints]
    work: float
    moves: float

    @classmethod
    def of(cls, walks: list[Walk]) -> "Round":
        """The round that these walks made."""
        work, moves = (float(sum(walk.meter[entry] for walk in walks)) for entry in (WORK, TRIED))
        return cls([walk.best for walk in walks], work, moves)


@dataclass
class Workshop:
    """The parts that the stages share.

    Attributes:
        task: The search's task.
        shop: The shop.
        aims: The costs for any weights on the objectives.
        walkers: The number of search threads.
        seconds: About the work that each will do in all.
        by_rule: `[rule, place]`: the sequences of the dispatching rules.
        makespans: `[rule]`: their makespans.
    """

    task: Task
    shop: OrderBook
    aims: Aims
    walkers: int
    seconds: float
    by_rule: Ints
    makespans: Floats
    _annealers: dict[bool, Annealer] = field(default_factory=dict)

    def annealer(self, *, sampled: bool) -> Annealer:
        """The annealer on scenarios, or that on one set of times."""
        if sampled not in self._annealers:
            scenarios = replace(self.task.evaluator.scenarios, purpose="annealing")
            horizon = 2 * float(self.makespans.max()) + 336
            self._annealers[sampled] = Annealer(
                self.shop, horizon, self.walkers, scenarios if sampled else None, self.seconds
            )
        return self._annealers[sampled]


class Stage(Protocol):
    """A way to spend a part of the budget."""

    def round(self, archive: Population, share: float, most_seconds: float) -> Round:
        """Let every thread work. `share` is how far this stage has come, and may pass 1."""

    def tell(self, scored: Population, share: float) -> None:
        """Take the model's scores for the last round's sequences."""

    def state(self) -> dict[str, Any]:
        """Plain data for a checkpoint."""

    def restore(self, state: Mapping[str, Any]) -> None:
        """Continue from what `state` gave."""
