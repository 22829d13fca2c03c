"""The default search for order books: tabu search for the makespan, then legs of annealing."""

import copy
import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.evaluation.evaluator import Evaluator
from sbo.evaluation.population import Population, first_occurrences
from sbo.models import JobShop
from sbo.native.draws import fingerprints, key_from
from sbo.native.threads import cores, side_by_side
from sbo.problem.problem import Problem
from sbo.search.protocols import Task

from ...local_search.search import USUAL_SECONDS
from ...local_search.thread_group import seconds_a_replication
from ..shortening import Shortening
from .aims import TUNE, Aims
from .annealer import Annealer
from .annealing import TRIED, WORK
from .legs import Leg, direction, legs_for

_ROUND_SECONDS, _ROUNDS_A_LEG, _LEAST_ROUND_SECONDS = 0.05, 25, 2e-4
_REPEATABLE_WALKERS = 2
# After trying this many times as many moves as there are schedules, there is nothing left to find.
_TIMES_OVER, _SECONDS_A_MOVE = 2000, 5e-7
# A limit that is broken gains this much weight in a round, and one that is kept loses as much.
_LIMIT_STEP = 1.25
# The shares of the budget that go to the makespan alone, where that is not all that there is to do.
_SHORTENING_AMONG_OTHERS, _SHORTENING_UNDER_NOISE = 0.2, 0.5
_ARCHIVE_SIZE, _ARCHIVED_OPERATIONS = 100, 100_000


def suits(problem: Problem) -> bool:
    """Whether it is for this search: any order book, and a plain shop's jobs without its makespan."""
    shop = problem.model
    if not isinstance(shop, JobShop):
        return False
    outputs = {shop.outputs[each.column].name for each in problem.rows}
    if not shop.plain or "late_jobs" in outputs:
        return True
    means = all(each.name.startswith("mean:") and not each.maximize for each in problem.rows)
    summed = outputs <= {"flowtime", "tardiness", "weighted_tardiness"}
    return summed and means and type(shop).simulate is JobShop.simulate


def replication_seconds(evaluator: Evaluator, shop: JobShop) -> float:
    """A guess at the time of one replication, by which the search's work is charged."""
    if shop.plain:
        return seconds_a_replication(evaluator)
    return (1e-8 if shop.deterministic else 3e-9) * (len(shop.routing.jobs) + 20)


def usual_seconds(shop: JobShop) -> float:
    """The work if the user sets no limit: a minute on one core for 5,000 operations."""
    operations = len(shop.routing.jobs)
    return min(USUAL_SECONDS, 0.05 + operations**2 / 2000) + min(operations / 100, 50)


class BookSearch:
    """Each search thread walks on by itself, and the model scores where it stands after a round.

    The walks follow costs of their own, which smooth the objectives. What is kept and reported rests
    on the model's scores alone.
    """

    def __init__(self, task: Task, shop: JobShop, walkers: int | None) -> None:
        self._task, self._shop, problem = task, shop, task.problem
        self._price = replication_seconds(task.evaluator, shop)
        self._ceilings = [task.stop.ceiling(x) for x in ("replications", "seconds", "generations")]
        timed = min(self._ceilings[0], self._ceilings[2]) == math.inf > self._ceilings[1]
        if min(self._ceilings) == math.inf:
            self._ceilings[0] = usual_seconds(shop) / self._price
        count = len(task.resumed["walkers"]) if task.resumed else walkers
        count = count or (cores() if timed else _REPEATABLE_WALKERS)
        operations = len(shop.routing.jobs)
        choices = np.log(np.diff(shop.routing.first_options)).sum()
        schedules = math.exp(min(math.lgamma(operations + 1) + choices, 100))
        self._ceilings.append(_TIMES_OVER * max(schedules, 20))
        replications, seconds, generations, moves = self._ceilings
        self._seconds = min(
            replications * self._price / count,
            seconds,
            generations * _ROUND_SECONDS,
            _SECONDS_A_MOVE * moves,
        )

        self._times = shop.fixed_times
        self._aims = Aims(shop, problem.rows, self._times.mean(axis=1))
        self._rules = shop.space.sequences(shop.dispatched_rows())
        ends = shop.book_engine.on_fixed(self._rules, self._times, 1)[:, 0, 0]
        self._makespan, self._horizon = float(ends.min()), 2 * float(ends.max()) + 336
        self._bound = shop.lower_bound()
        self._shortening, self._shortened_by = self._new_shortening(count)
        self._legs = legs_for(
            self._shortened_by,
            self._seconds * (1 - self._shortened_by),
            operations,
            noisy=not shop.deterministic,
            front=len(problem.objectives) > 1,
        )
        self._annealers: dict[bool, Annealer] = {}
        self._archive: Population | None = None
        self._notes: dict[str, Any] = {
            "walkers": [{} for _ in range(count)],
            "leg": -1,
            "turns": 0,
            "rounds": 0,
            "moves": 0.0,
        }
        self.finished: str | None = None

    def _new_shortening(self, walkers: int) -> tuple[Shortening | None, float]:
        """The tabu search for makespan, if that is an objective, and its share of the budget."""
        shop, problem = self._shop, self._task.problem
        aimed = [name == "makespan" for name in self._aims.outputs[: len(problem.objectives)]]
        if not any(aimed):
            return None, 0.0
        # It knows one set of times and no calendar, so annealing must finish what it begins.
        if not (all(aimed) and not problem.limits and all(x.always_open for x in shop.calendars)):
            share = _SHORTENING_AMONG_OTHERS
        else:
            share = 1.0 if shop.deterministic and not shop.fuzzy else _SHORTENING_UNDER_NOISE
        starts = np.concatenate([shop.space.sequences(self._task.initial), self._rules])
        work = self._times.mean(axis=1), shop.release.copy(), starts, walkers, share * self._seconds
        return Shortening(shop.routing, *work, self._bound, self._task.rng), share

    @property
    def population(self) -> Population:
        """The best schedules that the model has scored."""
        assert self._archive is not None
        return self._archive

    def tell(self, scored: Population) -> None:
        """Offer solutions that the evaluator has scored to the archive."""
        pool = (scored if self._archive is None else self._archive + scored).distinct()
        size = min(_ARCHIVE_SIZE, max(20, _ARCHIVED_OPERATIONS // len(self._shop.routing.jobs)))
        ranks = pool.ranks()
        # Under noise, the runners-up may be the better ones.
        kept = np.count_nonzero(ranks == 0) + (0 if self._shop.deterministic else 8)
        if self._shop.deterministic:
            pool = pool[first_of_each_point(pool)]
            kept = np.count_nonzero(pool.ranks() == 0)
        self._archive = pool.best(min(size, int(kept)))

    def advance(self) -> Population:
        """Do a round, and return the schedules that have joined the front."""
        evaluator, before = self._task.evaluator, self._archive
        if self._notes["rounds"]:
            found = self._round()
        else:
            found = np.concatenate([self._task.initial, self._shop.dispatched_rows()])
        self._notes["rounds"] += 1
        scored = evaluator.evaluate(found)
        self.tell(scored)
        self._heed_limits(scored)
        self.finished = self._why_finished()
        front = self.population[self.population.ranks() == 0]
        if before is None:
            return front
        return front[~np.isin(fingerprints(front.solutions), fingerprints(before.solutions))]

    def _shares(self) -> Floats:
        """The shares spent of the replications, time, generations, and moves worth trying."""
        notes, task = self._notes, self._task
        spent = task.evaluator.replications, task.clock.seconds, notes["rounds"], notes["moves"]
        return np.asarray(np.array(spent) / np.array(self._ceilings, dtype=float))

    def _round(self) -> Ints:
        """Let every thread work for a round, and return the rows to score."""
        evaluator, walkers = self._task.evaluator, self._notes["walkers"]
        share = float(self._shares().max())
        seconds = np.clip(
            self._seconds / len(self._legs) / _ROUNDS_A_LEG, _LEAST_ROUND_SECONDS, _ROUND_SECONDS
        )
        spare = evaluator.budget - evaluator.replications - len(walkers) * len(evaluator.scenarios)
        affordable = max(0.0, spare) * self._price / len(walkers)
        seconds = min(
            float(seconds), affordable, max(self._task.seconds_left(), _LEAST_ROUND_SECONDS)
        )
        if self._shortening and (share < self._shortened_by or self._shortened_by == 1):
            self._shortening.step(seconds, min(1.0, share / self._shortened_by))
            self._notes["moves"] += seconds * len(walkers) / _SECONDS_A_MOVE
            sequences, work = [self._shortening.best], seconds * len(walkers)
        else:
            sequences, work = self._anneal(share, seconds)
        replications = int(min(math.ceil(work / self._price), max(spare, 0)))
        evaluator.charge(max(1, replications // len(evaluator.scenarios)), replications)
        return np.array([self._shop.space.row_of(each) for each in sequences])

    def _anneal(self, share: float, seconds: float) -> tuple[list[Ints], float]:
        """A round of annealing: where each thread got to, and the work that it took in all."""
        notes, leg = self._notes, self._leg_at(share)
        if leg.number != notes["leg"]:
            for walker in notes["walkers"]:
                if not (leg.follows and walker):
                    walker.update(self._new_walker())
            notes["leg"] = leg.number
        annealer, rounds = self._annealer(leg.sampled), []
        for number, walker in enumerate(notes["walkers"]):
            ramps, aim = self._aims.of(walker["weights"], walker["makespan"], sampled=leg.sampled)
            aim = aim._replace(temperature=leg.temperature(share), seconds=seconds)
            key = key_from(self._task.rng)
            rounds.append(annealer.round(number, walker["sequence"], ramps, aim, key))
        side_by_side([work for _, work in rounds])
        for walker, (walk, _) in zip(notes["walkers"], rounds, strict=True):
            walker["sequence"] = walk.links.options[walk.links.order]
            walker["makespan"] = float(walk.links.ends.max()) or walker["makespan"]
            notes["moves"] += float(walk.meter[TRIED])
        return [walk.best for walk, _ in rounds], sum(walk.meter[WORK] for walk, _ in rounds)

    def _leg_at(self, share: float) -> Leg:
        """Beyond the budget, as under a criterion with no limit, the last leg comes again."""
        if leg := next((each for each in self._legs if share < each.ends), None):
            return leg
        last = self._legs[-1]
        times = int((share - last.begins) / (last.ends - last.begins))
        shift = times * (last.ends - last.begins)
        return replace(
            last, number=last.number + times, begins=last.begins + shift, ends=last.ends + shift,
            follows=False,
        )  # fmt: skip

    def _annealer(self, sampled: bool) -> Annealer:
        if sampled not in self._annealers:
            task = self._task
            scenarios = replace(task.evaluator.scenarios, purpose="annealing") if sampled else None
            times = self._times if sampled or self._shop.deterministic else self._padded()
            self._annealers[sampled] = Annealer(
                self._shop,
                times,
                self._horizon,
                len(self._notes["walkers"]),
                scenarios,
                self._seconds,
            )
        return self._annealers[sampled]

    def _padded(self) -> Floats:
        nominal = self._shop.options.times[:, None]
        return nominal + TUNE["pad"] * (self._times - nominal)

    def _new_walker(self) -> dict[str, Any]:
        """The next weights, and the archive's best schedule for them."""
        archive, objectives = self.population, len(self._task.problem.objectives)
        units = self._aims.units
        shares = direction(self._notes["turns"], objectives, self._task.rng)
        self._notes["turns"] += 1
        costs = archive.costs[archive.ranks() == 0]
        weights = shares / np.maximum(np.ptp(costs, axis=0), 10 * units[:objectives])
        scale = weights @ units[:objectives]
        start = np.lexsort((archive.costs @ weights, archive.violation))[0]
        return {
            "weights": np.r_[weights, 0.3 * scale / units[objectives:]],
            "sequence": self._shop.space.sequences(archive.solutions[start : start + 1])[0],
            "makespan": self._makespan,
        }

    def _heed_limits(self, scored: Population) -> None:
        """Give each thread more weight on the limits that it breaks, and less on the others."""
        objectives, units = len(self._task.problem.objectives), self._aims.units
        for walker, excess in zip(self._notes["walkers"], scored.excess, strict=False):
            if walker and len(excess):
                weights = walker["weights"]
                scale = weights[:objectives] @ units[:objectives] / units[objectives:]
                changed = weights[objectives:] * np.where(excess > 0, _LIMIT_STEP, 1 / _LIMIT_STEP)
                weights[objectives:] = changed.clip(0.01 * scale, 100 * scale)

    def _why_finished(self) -> str | None:
        problem, best = self._task.problem, self.population
        if self._shop.deterministic and not best.violation[0] and (problem.signs > 0).all():
            outputs = self._aims.outputs[: len(problem.objectives)]
            if not best.costs[0].any():
                return "no schedule can do better than 0"
            if outputs == ["makespan"] and problem.objectives[0].measure.keeps_constants:
                if best.costs[0, 0] <= self._bound * (1 + 1e-12):
                    return "the makespan meets its lower bound, so it is optimal"
        if self._shares()[-1] >= 1:
            return f"it has tried {_TIMES_OVER:,} times as many moves as there are schedules"
        evaluator = self._task.evaluator
        if evaluator.budget - evaluator.replications <= len(self._notes["walkers"]) * len(
            evaluator.scenarios
        ):
            return f"budget of {evaluator.budget:,.0f} replications spent"
        return None

    def state(self) -> dict[str, Any]:
        """The random stream, the archive and the threads, as plain data."""
        return copy.deepcopy(
            {
                **self._notes,
                "rng": self._task.rng.bit_generator.state,
                "archive": asdict(self.population),
                "shortening": self._shortening.state() if self._shortening else None,
            }
        )

    def restore(self, state: Mapping[str, Any]) -> None:
        """Continue from `state`."""
        self._notes = copy.deepcopy({name: state[name] for name in self._notes})
        self._task.rng.bit_generator.state = state["rng"]
        self._archive = Population(**state["archive"])
        if self._shortening and state["shortening"]:
            self._shortening.restore(state["shortening"])


def first_of_each_point(pool: Population) -> Ints:
    """The rows of the first schedule with each set of scores."""
    return first_occurrences(np.column_stack([pool.costs, pool.violation]))
