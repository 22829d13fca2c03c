"""The protocols of the parts that a run is put together from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

import numpy as np

from sbo.base.arrays import Floats, Solutions
from sbo.evaluation.evaluator import Evaluator
from sbo.evaluation.population import Population
from sbo.native.clock import Clock
from sbo.problem.problem import Problem

from .stop import Generations, Stop


class _AnySearch(Protocol):
    """What every search has. `HasDiversity` and `Rescores` are optional."""

    @property
    def population(self) -> Population:
        """The solutions worth validating, once something has been scored."""

    def tell(self, scored: Population) -> None:
        """Take scores. The batch may be cut short, or hold solutions not asked for."""

    def state(self) -> dict[str, Any]:
        """Numbers, text and arrays from which `restore` continues exactly."""

    def restore(self, state: Mapping[str, Any]) -> None:
        """Continue from what `state` gave. It is called on a search that has just started."""


@runtime_checkable
class Asks(Protocol):
    """A search that hands its solutions over to be scored."""

    def ask(self) -> Solutions:
        """The next solutions to score."""


@runtime_checkable
class Advances(Protocol):
    """A search that scores too many solutions to hand each of them over."""

    def advance(self) -> Population:
        """Do a generation's work, charge the evaluator, and return what improved on the rest."""


class CanFinish(Protocol):
    """A search that may end before its stop criterion."""

    #: Why it has nothing more to do, once that is so.
    finished: str | None


class HasDiversity(Protocol):
    """A search whose diversity the history records."""

    @property
    def diversity(self) -> float:
        """The share of different objective vectors in the population."""


class Rescores(Protocol):
    """A search that can work on rotating scenarios."""

    def rescore(self, population: Population) -> None:
        """Take new scores for its own population."""


class Search(_AnySearch, Asks, Protocol):
    """One run of an optimizer that asks for scores."""


class SelfScoringSearch(_AnySearch, Advances, CanFinish, Protocol):
    """One run of an optimizer that scores solutions itself, as the local searches do."""


@dataclass(frozen=True)
class Abilities:
    """A search under each protocol that it meets, and None under the others.

    They are looked up once, since a check against a protocol takes as long as a small generation.
    """

    asking: Asks | None
    advancing: Advances | None
    finishing: CanFinish | None
    diverse: HasDiversity | None

    @classmethod
    def of(cls, search: Any) -> "Abilities":
        """The abilities of a search that has just started."""
        # Before Python 3.12, isinstance would run a property that has no value yet.
        members = dir(search)
        return cls(
            search if isinstance(search, Asks) else None,
            search if isinstance(search, Advances) else None,
            search if "finished" in members else None,
            search if "diversity" in members else None,
        )


@dataclass(frozen=True)
class OldFigures:
    """What the user says that a solution gave in an earlier run."""

    row: Solutions
    #: `[output]`. Those that no objective or limit measures are 0.
    means: Floats
    replications: int


@dataclass(frozen=True)
class Task:
    """What an optimizer is given, to start one search.

    It works on encoded rows, and its evaluator scores them on the search's scenarios and charges
    them to the search's budget.

    Seeding strategies and improvement steps get a `Context` instead. That is for work beside the
    search, in the user's terms, on other scenarios and outside that budget.
    """

    #: Holds the problem, the scenarios and the budget.
    evaluator: Evaluator
    #: Starting solutions as `[solution, variable]`, from the user and from seeding. May be empty.
    initial: Solutions
    #: The source of all the search's own random choices, so that a seed repeats the run.
    rng: np.random.Generator
    #: For a search that plans its phases, or must leave a long step when time is up.
    stop: Stop = field(default_factory=lambda: Generations(100))
    clock: Clock = field(default_factory=Clock)
    #: For a search that can learn from them. The best of these solutions are in `initial`.
    old_figures: Sequence[OldFigures] = ()
    #: What `restore` will be given, if the run goes on from a checkpoint.
    resumed: Mapping[str, Any] | None = None

    @property
    def problem(self) -> Problem:
        """The model with its objectives and limits."""
        return self.evaluator.problem

    def seconds_left(self) -> float:
        """The time until the stop criterion's limit; infinite if it has none, negative past it."""
        return self.stop.ceiling("seconds") - self.clock.seconds


@runtime_checkable
class Optimizer(Protocol):
    """Settings alone, so that one object serves any number of runs.

    `HasDefaults`, `HasUsualStop`, `SingleObjective` and `PoolsScenarios` are optional.
    """

    def start(self, task: Task) -> Search | SelfScoringSearch:
        """A new search, which has scored nothing yet."""


@runtime_checkable
class HasDefaults(Protocol):
    """An optimizer that works best with certain options of `solve`."""

    def defaults(self) -> dict[str, Any]:
        """Those options by name. The user's own go before them."""


@runtime_checkable
class HasUsualStop(Protocol):
    """An optimizer that sets its own budget, where the user gives no stop criterion."""

    def usual_stop(self, evaluator: Evaluator) -> Stop:
        """The criterion that suits the evaluator's problem and scenarios."""


@runtime_checkable
class SingleObjective(Protocol):
    """An optimizer that gets only the first of the model's default objectives, if this is true."""

    single_objective: bool


def wants_one_objective(optimizer: object) -> bool:
    """Whether the optimizer is a `SingleObjective` that says so."""
    return isinstance(optimizer, SingleObjective) and optimizer.single_objective


@runtime_checkable
class PoolsScenarios(Protocol):
    """An optimizer whose figures rest on all the scenarios that it drew, if this is true.

    Its population is in the order in which to validate it, and needs no screening.
    """

    pools_scenarios: bool


def pools_scenarios(optimizer: object) -> bool:
    """Whether the optimizer is a `PoolsScenarios` that says so."""
    return isinstance(optimizer, PoolsScenarios) and optimizer.pools_scenarios
