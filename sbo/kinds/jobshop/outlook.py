"""How each order fares under a result's schedules: its chance, its promise date and its blame."""

import math
import weakref
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from sbo.base.arrays import Floats, Interval
from sbo.models import JobShop
from sbo.models.jobshop.recording import is_late
from sbo.problem.scenarios import Scenarios
from sbo.results.points import Point
from sbo.results.result import Result
from sbo.stats.intervals import proportion_interval

from .blame import Blame, blames
from .timetable import Timetable, timetable_of

PROMISE_PERCENT = 90
#: Fuzzy arithmetic weighs the least, the most likely and the greatest value as 1, 2 and 1.
_FUZZY_CASES = [0, 1, 1, 2]


@dataclass(frozen=True)
class Order:
    """One job under one schedule. Its last four fields are None if the risks are not known."""

    job: Hashable
    #: Its place among the shop's jobs.
    index: int
    due: float | None
    #: With nominal times and no failures.
    end: float
    #: The share of the scenarios in which it is on time.
    on_time: float | None = None
    #: The 95 % interval of that chance, if the scenarios are drawn.
    interval: Interval | None = None
    #: The time by which it ends with the chance `PROMISE_PERCENT`.
    promise: float | None = None
    blame: Blame | None = None

    @property
    def at_risk(self) -> bool:
        """Whether it is late in any scenario."""
        return self.on_time is not None and self.on_time < 1


@dataclass(frozen=True)
class Outlook:
    """A schedule's nominal times, and its orders from the likeliest to be late on."""

    plan: Timetable
    orders: list[Order]
    #: How many scenarios the chances rest on. It is 0 if they are not known.
    scenarios: int


class Outlooks:
    """Works out the outlook of each point of one result once, for all the files that show it.

    Attributes:
        shop: The result's shop.
        products: Each job's product, or None.
        quantities: Each job's number of pieces, or None.
    """

    def __init__(self, result: Result) -> None:
        self.shop, self._seed = JobShop.from_dict(result.model), result.seed
        jobs = self.shop.to_dict()["jobs"]
        self.products: list[str | None] = [job.get("product") for job in jobs]
        self.quantities: list[float | None] = [job.get("quantity") for job in jobs]
        self._known: dict[int, tuple[Point, Outlook]] = {}

    def of(self, point: Point) -> Outlook:
        """The outlook of a point, on the scenarios that its figures come from."""
        if id(point) not in self._known:
            self._known[id(point)] = point, self._work_out(point)
        return self._known[id(point)][1]

    def _work_out(self, point: Point) -> Outlook:
        shop, plan = self.shop, timetable_of(self.shop, point.solution)
        due = [None if each == math.inf else each for each in shop.due.tolist()]
        known = list(zip(shop.jobs, range(len(due)), due, plan.completions.tolist(), strict=True))
        makespans = point.samples.get("makespan", np.empty(0))
        if (ends := self._completions(point, plan, makespans)) is None:
            return Outlook(plan, [Order(*each) for each in known], 0)

        count = len(ends)
        hits = (count - is_late(ends, shop.due).sum(axis=0)).astype(int).tolist()
        intervals = {x: None if shop.deterministic else proportion_interval(x, count) for x in hits}
        # A new scenario ends by the k-th earliest of n with a chance of k / (n + 1) or more.
        rank = min(count, -(-PROMISE_PERCENT * (count + 1) // 100))
        promises = np.partition(ends, rank - 1, axis=0)[rank - 1].tolist()
        blamed = blames(shop, plan, ends, Scenarios(count, self._seed, "validation"))
        orders = [
            Order(*each, hit / count, intervals[hit] if has_due else None, promise, blame)
            for each, hit, has_due, promise, blame in zip(
                known, hits, np.isfinite(shop.due), promises, blamed, strict=True
            )
        ]
        slack = shop.due - promises
        orders.sort(key=lambda each: (hits[each.index], slack[each.index]))
        return Outlook(plan, orders, len(makespans))

    def _completions(self, point: Point, plan: Timetable, makespans: Floats) -> Floats | None:
        """`[scenario, job]`, or None if the point's own figures are not those of these runs.

        They are not if it was never validated, or comes from a subclass with its own simulation.
        """
        if not len(makespans):
            return None
        if self.shop.fuzzy:
            ends = self.shop.fuzzy_completions(point.solution).T[_FUZZY_CASES]
            again = ends.max(axis=1).mean()
        elif self.shop.deterministic:
            ends, again = plan.completions[None], plan.completions.max()
        else:
            scenarios = Scenarios(len(makespans), self._seed, "validation")
            if self.shop.plain:  # its own engine is compiled already
                ends = self.shop.completions(point.solution, scenarios)
            else:
                ends = self.shop.book_engine.on_scenarios(plan.sequence[None], scenarios, None)[0]
            again = ends.max(axis=1)
        return ends if np.allclose(again, makespans, rtol=1e-6) else None


_OF_RESULTS: dict[int, Outlooks] = {}


def outlooks_of(result: Result) -> Outlooks:
    """The result's outlooks, which are kept for as long as it lives."""
    if id(result) not in _OF_RESULTS:
        _OF_RESULTS[id(result)] = Outlooks(result)
        weakref.finalize(result, _OF_RESULTS.pop, id(result))
    return _OF_RESULTS[id(result)]
