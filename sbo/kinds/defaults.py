"""How a kind of model is solved, where the user does not say."""

import math
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

from sbo.base.arrays import Floats
from sbo.optimizers import CMAES, NSGA2, Surrogate
from sbo.problem.model import Model
from sbo.problem.problem import Problem
from sbo.problem.scenarios import Scenarios
from sbo.problem.vector_space import VectorSpace
from sbo.results.result import Result
from sbo.run.run import Run
from sbo.run.setup import Setup
from sbo.search.context import Context, Improver, Seeding
from sbo.search.protocols import Optimizer
from sbo.search.stop import Generations, Stop

AnyModel = TypeVar("AnyModel", bound=Model)

#: The names of two references: the best that ignores chance, and the solution in force.
NOMINAL, CARRY_ON = "no-failures", "carry-on"

# Beyond these numbers of variables, and of calls, the optimizers for few calls do not pay.
_MOST_FOR_SURROGATE, _MOST_FOR_CMAES = 40, 200
_CALLS_FOR_SURROGATE, _CALLS_FOR_A_SURROGATE_FRONT = 20_000, 30_000


class Defaults(Generic[AnyModel]):
    """A kind overrides those that do not suit it."""

    stop: Stop = Generations(100)
    #: What a small budget may shrink the search's sample to.
    fewest_replications = 10
    #: The strategies that `--seeding` offers, by name, and the step that `--resolve` adds.
    seedings: Mapping[str, Seeding] = {}
    resolver: Improver | None = None
    #: How many `references` there can be, for which a budget keeps calls.
    most_references = 1

    def check(self, model: AnyModel) -> None:
        """Raise an `InputError` if the model cannot be solved."""

    def objectives(self, model: AnyModel) -> list[str]:
        """Such as `["mean:profit", "std:profit"]`."""
        return list(model.default_objectives or (f"mean:{each.name}" for each in model.outputs))

    def replications(self, model: AnyModel) -> int:
        """The number of scenarios for each solution in the search."""
        return 30

    def validation(self, model: AnyModel, *, searched: bool) -> int:
        """The number of scenarios behind a reported figure, after a search or without one."""
        return 200

    def most_validation(self, model: AnyModel) -> float:
        """How many validation scenarios there can be. It is finite only for recorded ones."""
        return math.inf

    def finalists(self, problem: Problem) -> int | None:
        """How many of the last population are validated; None for all."""
        return None

    def optimizer(self, problem: Problem) -> Optimizer:
        """The strongest one for the problem."""
        return NSGA2()

    def optimizer_within(self, problem: Problem, calls: int) -> Optimizer:
        """The strongest one for a budget of so many calls of the model."""
        if not isinstance(problem.space, VectorSpace):
            return self.optimizer(problem)
        variables, single = len(problem.space.variables), len(problem.objectives) == 1
        most_calls = _CALLS_FOR_SURROGATE if single else _CALLS_FOR_A_SURROGATE_FRONT
        if problem.model.deterministic:
            most_calls = 500  # each call is then a solution, and a surrogate holds only so many
        if variables <= _MOST_FOR_SURROGATE and calls <= most_calls:
            return Surrogate()
        if single and variables <= _MOST_FOR_CMAES and problem.space.every(1000) is None:
            return CMAES()
        return self.optimizer(problem)

    def seeding(self, problem: Problem) -> list[Seeding]:
        """The strategies that give the search its starting solutions."""
        return []

    def fitted(self, model: AnyModel, setup: Setup) -> Setup:
        """The set-up within what the model can give, or an `InputError`."""
        return setup

    def references(self, context: Context) -> dict[str, Any]:
        """Solutions to set beside the front, by name. They also compete for a place on it."""
        return {}

    def without_chance(self, problem: Problem) -> Model | None:
        """The model with nothing random, if `solve` is to search it for the reference `NOMINAL`."""
        return None

    def has_live_rules(self, model: AnyModel) -> bool:
        """Whether there are ways to run the model with no solution fixed beforehand."""
        return False

    def live_rules(
        self, problem: Problem, scenarios: Scenarios, seconds: float
    ) -> dict[str, tuple[str, dict[str, Floats]]]:
        """The best such ways by name: what each is, and its outputs in the first of `scenarios`."""
        return {}

    def simple_rules(self, context: Context) -> list[Any]:
        """Cheap solutions beside the references, which a run must not lose to either."""
        return []

    def with_bound(self, result: Result, run: Run) -> Result:
        """The result with a bound on the optimum, if there is a way to one."""
        return result
