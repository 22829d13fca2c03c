"""MOEA/D whose every child is improved by tabu search: the default for job shops."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.base.errors import InputError, check_whole
from sbo.evaluation.evaluator import Evaluator
from sbo.evaluation.population import Population
from sbo.models import JobShop
from sbo.native.draws import key_from
from sbo.problem.abilities import HasLowerBound, HasOperationGraph
from sbo.problem.permutation import Permutation
from sbo.search.protocols import Task
from sbo.search.stop import Evaluations, Stop

from ...evolutionary.moead.directions import even_directions
from ...evolutionary.moead.replacement import RecursiveOpportunistic
from ...evolutionary.moead.subproblems import Subproblems
from ...local_search.search import USUAL_SECONDS, LocalOptimizer, LocalSearch
from ...local_search.thread_group import Job, items_of, seconds_a_replication
from ..order_book.search import BookSearch, replication_seconds, suits, usual_seconds
from .critical_blocks import Graph, graph_of
from .schedule_mixing import child_of, distances
from .tabu_kernels import IMPROVED, STEPS, Aim, Trail, improve, shorten

# Where a makespan is low, the front is hard to find, so this share of subproblems aims at that end.
_AT_MAKESPAN_END = 0.3
# From this share of the weight on makespan, a child is shortened first.
_WORTH_SHORTENING = 0.6
_LEAST_WEIGHT = 0.02
_LARGEST_POPULATION = 200
# How often a subproblem's best in the archive stands in for its own solution as a parent.
_FROM_ARCHIVE = 0.3
# A child this near to a member counts as its copy. It is a share of the distance between unrelated
# good schedules, and falls to 0 as the budget is spent.
_TOO_NEAR = 0.15
# A step that scores its moves costs about this many, and gets this share of the patience.
_MOVES_A_STEP, _SCORED_PATIENCE = 15, 0.1


@dataclass(frozen=True, kw_only=True)
class TabuMOEAD(LocalOptimizer):
    """MOEA/D whose every child is improved by tabu search; the default for job shops.

    The tabu search moves operations within the blocks of a critical path, and aims at the child's
    own weighting of the objectives. The child is then placed by the recursive replacement of
    Palacios and Derbel (2015). The moves are those commonly credited to Balas and Vazacopoulos and
    to Zhang et al., and the combination is this project's own. It takes any objectives and
    constraints.

    Args:
        walkers: The number of search threads, which work side by side and pool their results after
            each round. By default there are 4, so that a seed gives the same result on any machine;
            one for each core under a time limit alone; and 1 for a very small budget or a model
            without compiled moves.
        population: The number of subproblems, from 2 to 200. By default it follows the budget, from
            4 to 30.
        patience: A tabu search for makespan ends after this many steps with no gain, and one for
            the weighted objectives after a tenth as many.

    Raises:
        InputError: If a setting is out of range.

    Example:
        >>> import sbo
        >>> shop = sbo.models.JobShop([[(0, 5), (1, 1)], [(0, 4), (1, 2)], [(1, 1), (0, 3)]])
        >>> optimizer = sbo.optimizers.TabuMOEAD(patience=100)
        >>> sbo.solve(shop, ["makespan"], optimizer=optimizer).suggested.values
        {'mean:makespan': 12.0}
    """

    population: int | None = None
    patience: int = 10_000

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("TabuMOEAD: patience", self.patience, 1)
        if self.population is not None:
            check_whole("TabuMOEAD: population", self.population, 2, _LARGEST_POPULATION)

    def usual_stop(self, evaluator: Evaluator) -> Stop:
        """The budget if the user gives none: about 10 s on one core, and less for small shops."""
        shop = evaluator.problem.model
        if isinstance(shop, JobShop) and not shop.plain:
            timely = int(usual_seconds(shop) / replication_seconds(evaluator, shop))
            return Evaluations(max(timely, 1000 * len(evaluator.scenarios)))
        seconds = min(USUAL_SECONDS, items_of(evaluator.problem) ** 2 / 2000)
        timely = int(seconds / seconds_a_replication(evaluator))
        return Evaluations(max(timely, 1000 * len(evaluator.scenarios)))

    def start(self, task: Task) -> LocalSearch | BookSearch:
        """A new search. Raises `InputError` unless the model is a job shop."""
        model = task.problem.model
        if not isinstance(model, HasOperationGraph):
            raise InputError(
                "TabuMOEAD searches job shops; use moead-ro here, or read a flowshop with --kind "
                "jobshop"
            )
        # A run that an earlier release began on subproblems goes on with them.
        if suits(task.problem) and "subproblems" not in (task.resumed or {}):
            return BookSearch(task, cast(JobShop, model), self.walkers)
        self.check(task.problem, len(task.problem.objectives))
        return _Search(task, self, model)


class _Search(LocalSearch):
    """Each search thread has one child, and works on it for as many rounds as it improves."""

    def __init__(self, task: Task, settings: TabuMOEAD, model: HasOperationGraph) -> None:
        super().__init__(task, settings)
        problem, threads = task.problem, self.threads
        self._shop = model.operation_graph()
        self._graphs = [graph_of(self._shop) for _ in range(threads.size)]
        self._patience = settings.patience
        self._outputs = [self.output_of(row) for row in range(len(problem.rows))]
        self._is_makespan = np.array(
            [
                output == "makespan" and each.maximize == each.measure.maximize
                for output, each in zip(self._outputs, problem.objectives, strict=False)
            ]
        )
        makespan_alone = bool(self._is_makespan.all()) and not problem.limits
        self._only_shortens = makespan_alone and problem.model.deterministic
        bounded = self._only_shortens and all(x.measure.keeps_constants for x in problem.rows)
        self._floor = -math.inf
        if bounded and isinstance(model, HasLowerBound):
            self._floor = model.lower_bound()

        # Guesses, never measured, so that a budget buys the same on every machine.
        self._move_seconds = seconds_a_replication(task.evaluator) * threads.replications
        self._step_seconds = 7e-7 + 3e-9 * threads.items
        size = int(settings.population or self._usual_population())
        self._subproblems = Subproblems(self._directions(size), size, RecursiveOpportunistic())
        self.search_state |= {"born": 0, "children": [None] * threads.size, "unrelated": 0.0}

    def _usual_population(self) -> int:
        """About half as many as there will be generations."""
        replications, seconds, rounds = self._ceilings[:3]
        moves = min(
            replications / self.threads.replications,
            rounds * self.threads.size * self.threads.round,
        )
        work = min(moves * self._move_seconds, seconds * self.threads.size)
        shortening = (self._patience + 40 * self.threads.items) * self._step_seconds
        improving = 2 * _SCORED_PATIENCE * self._patience * _MOVES_A_STEP * self._move_seconds
        children = work / (shortening if self._only_shortens else shortening + improving)
        return int(np.clip(math.sqrt(children / 2), 2 + 2 * len(self._is_makespan), 30))

    def _directions(self, size: int) -> Floats:
        others = ~self._is_makespan
        at_end = int(size * _AT_MAKESPAN_END) if others.any() and not others.all() else 0
        end = np.tile(others / max(1, others.sum()), (at_end, 1))
        return np.vstack([end, even_directions(size - at_end, len(others))])

    @property
    def population(self) -> Population:
        """The archive, and the members too if there is noise or a third objective.

        The archive knows only two objectives, and only the search's sample.
        """
        archived = super().population
        if len(self._is_makespan) <= 2 and not self.threads.noisy:
            return archived
        return (archived + self._subproblems.held).distinct()

    @property
    def diversity(self) -> float:
        return self._subproblems.held.diversity()

    def tell(self, scored: Population) -> None:
        subproblems, space, rng = self._subproblems, self.problem.space, self.task.rng
        if subproblems.full:
            for row in range(len(scored)):
                self._place(scored[row : row + 1])
        else:
            randoms = space.sample(max(0, subproblems.size - len(scored)), rng)
            scored += self.task.evaluator.evaluate(space.repair(randoms, rng))
            subproblems.fill(scored)
            turns = np.argsort(subproblems.held.ranks(), kind="stable")
            self.search_state |= {"starts": subproblems.held.solutions.copy(), "turns": turns}
        super().tell(scored)

    def step(self) -> None:
        children = self.search_state["children"]
        children[:] = [child or self._new_child() for child in children]
        self.threads.run([self._job(*each) for each in zip(children, self._graphs, strict=True)])
        for number, child in enumerate(children):
            trail = Trail(**child["trail"])
            patience = self._patience * (1 if child["shortening"] else _SCORED_PATIENCE)
            if trail.counts[STEPS] - trail.counts[IMPROVED] < patience or np.isnan(trail.point[0]):
                continue
            if child["shortening"] and not self._only_shortens:
                child |= {"shortening": False, "trail": self._trail(trail.best)}
            else:
                self._place(self.threads.population_of(trail.best[None], trail.point[:, None]))
                children[number] = None
        if self.threads.archive.points[0, 0] <= self._floor * (1 + 1e-12):
            self.finished = "the makespan meets its lower bound, so it is optimal"

    def _new_child(self) -> dict[str, Any]:
        """The next subproblem's child: at first its starting order, later a crossover's."""
        subproblems, born = self._subproblems, self.search_state["born"]
        self.search_state["born"] += 1
        home = int(self.search_state["turns"][born % subproblems.size])
        order = self.search_state["starts"][home] if born < subproblems.size else self._bred(home)
        weights = np.maximum(
            subproblems.weights[home] / subproblems.weights[home].sum(), _LEAST_WEIGHT
        )
        shortening = bool(weights[self._is_makespan].sum() > _WORTH_SHORTENING)
        return {"weights": weights, "shortening": shortening, "trail": self._trail(order)}

    def _bred(self, home: int) -> Ints:
        """A child of this subproblem's solution and another's."""
        subproblems, space, rng = self._subproblems, self.problem.space, self.task.rng
        pair = subproblems.held.solutions[[home, rng.choice(subproblems.neighbours[home, 1:])]]
        if len(self._is_makespan) > 1 and rng.random() < _FROM_ARCHIVE:
            archived = self.population
            pair[0] = archived.solutions[subproblems.values(archived)[:, home].argmin()]
        child = child_of(
            pair, cast(Permutation, space), rng, by_job=set(self._outputs) != {"makespan"}
        )
        return np.asarray(space.repair(child[None], rng)[0])

    def _trail(self, order: Ints) -> dict[str, Any]:
        return Trail.starting_at(order, self.threads.rows)._asdict()

    def _job(self, child: Mapping[str, Any], graph: Graph) -> Job:
        """The kernel and arguments for the child's next round."""
        trail = Trail(**child["trail"])
        if child["shortening"]:
            return shorten, graph, trail, self._step_seconds / self._move_seconds
        if self._is_makespan.any():
            makespan_share = child["weights"][self._is_makespan].sum()
        elif "makespan" in self._outputs:
            makespan_share = 0.2
        else:
            makespan_share = 0.0
        aim = Aim(
            child["weights"] / self._subproblems.ranges,
            1.0 if set(self._outputs) == {"makespan"} else float(min(makespan_share, 0.8)),
            np.array(self._shop.release if "flowtime" in self._outputs else self._shop.due),
        )
        return improve, graph, trail, aim, np.zeros(self.threads.rows)

    def _place(self, child: Population) -> None:
        """A child that is very like some members competes with those alone."""
        subproblems = self._subproblems
        subproblems.rescale()
        apart = distances(child.solutions[0], subproblems.held.solutions, self._shop.machines)
        if self.search_state["born"] <= subproblems.size + self.threads.size:
            self.search_state["unrelated"] = float(np.median(apart))
        near = _TOO_NEAR * self.search_state["unrelated"] * max(0.0, 1 - self.share_done())
        if apart.min() <= near:
            subproblems.challenge(child, np.argsort(apart, kind="stable")[: (apart <= near).sum()])
        else:
            home, anywhere = np.array([[0], [1]], dtype=np.int64)
            subproblems.offer(child, home, anywhere, key_from(self.task.rng))

    def state(self) -> dict[str, Any]:
        return {**super().state(), "subproblems": self._subproblems.state()}

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self._subproblems.restore(state["subproblems"])
