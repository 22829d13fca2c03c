"""What the report adds for a job shop: its orders and schedule, or charts of fuzzy times."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sbo.base.arrays import Floats, Interval
from sbo.base.figures import TextTable
from sbo.kinds.shops.page import ROUNDING, AboutShop, Completions, ShopCharts, ShopPage
from sbo.models import JobShop, agreement_index
from sbo.problem.scenarios import Scenarios
from sbo.report.page import KindReport
from sbo.results.points import Point
from sbo.results.result import Result
from sbo.stats.intervals import Estimate
from sbo.stats.measures import interval_of, parse_measure

from .board import board_data
from .lists import at_risk_table
from .outlook import PROMISE_PERCENT, outlooks_of

# Lists and charts for this many operations in all take some seconds, and 2.5 MB.
_LISTED_OPERATIONS = 60_000
#: Up to these, a shop's schedules are also shown as JSON, and its completions as a chart.
_SMALL_OPERATIONS, _SMALL_JOBS = 500, 60
_AT_RISK_WITHOUT_SCRIPTS = 100


@dataclass(frozen=True)
class Board:
    """What board.html shows of a shop that is not fuzzy."""

    #: For its scripts.
    data: dict[str, Any]
    #: The suggested schedule's orders at risk, for a reader that runs no scripts.
    at_risk: TextTable
    small: bool
    promise_percent: int = PROMISE_PERCENT


@dataclass(frozen=True)
class AboutJobShop(AboutShop):
    """It has no board if its times are fuzzy, or if nothing feasible was found."""

    board: Board | None


@dataclass(frozen=True)
class SimulationCheck:
    """A fuzzy schedule's figures beside those of runs with times drawn from the triangles."""

    runs: int
    #: The least, the most likely and the greatest makespan by fuzzy arithmetic.
    fuzzy_makespan: list[float]
    #: The shortest and the longest makespan of the runs.
    seen: Interval
    #: For each output: its label, its fuzzy figure, and its mean over the runs.
    means: list[tuple[str, float, Estimate]]


class JobShopPage(ShopPage[JobShop]):
    """The orders at risk, a dispatch list and a chart that zooms; or charts of fuzzy times."""

    def __init__(self, result: Result, kind: KindReport) -> None:
        shop = outlooks_of(result).shop
        self.fuzzy = shop.fuzzy
        super().__init__(result, kind, shop)
        self.latest = shop.latest
        self.template = "jobshop.html" if self.fuzzy else "board.html"

    def about_model(self) -> AboutJobShop:
        board, result, shop = None, self.result, self.shop
        if result.front and not self.fuzzy:
            outlook = outlooks_of(result).of(result.suggested)
            board = Board(
                board_data(result, self.charted, self.typical_scenario if self.sampled else None),
                at_risk_table(shop, outlook, _AT_RISK_WITHOUT_SCRIPTS),
                small=len(shop.routing.jobs) <= _SMALL_OPERATIONS,
            )
        return AboutJobShop(**vars(super().about_model()), board=board)

    def about_solution(self, point: Point) -> ShopCharts | Completions | None:
        """Beside a board, a few jobs with plain numbers for times still get their chart."""
        if self.fuzzy:
            return super().about_solution(point)
        small = not self.shop.start and len(self.shop.jobs) <= _SMALL_JOBS
        return self.completions(point) if small else None

    def room_for_charts(self) -> int:
        if self.fuzzy:
            return super().room_for_charts()
        room, size = _LISTED_OPERATIONS // len(self.shop.routing.jobs), self.result.validation_size
        # Draws that do not stay in memory are made again for each schedule.
        return room if self.shop.affordable_scenarios(size) == size else room // 4

    def label(self, name: str) -> str:
        """A fuzzy output is reported by its expected value, and its label says so."""
        label = super().label(name)
        expected = self.shop.fuzzy and name.startswith("mean:") and name != "mean:agreement"
        return f"Expected {label.lower()}" if expected else label

    def spreads(self, point: Point) -> tuple[Floats, Floats]:
        """With fuzzy times, the marks are the least, thrice the most likely, and the greatest."""
        if not self.fuzzy:
            return super().spreads(point)
        ends = self.shop.fuzzy_completions(point.solution)
        late = ends[:, 1] > self.shop.due * ROUNDING
        return ends.T[[0, 1, 1, 1, 2]], np.asarray(late, dtype=float)

    def note_on(self, column: int, ends: list[float]) -> str | None:
        """The job's agreement index, if its times are fuzzy or its due date is soft."""
        due, latest = self.shop.due[column], self.latest[column]
        if self.sampled or due == np.inf or not (self.fuzzy or latest > due):
            return None
        return f"agrees {agreement_index(ends[::2], (due, latest)):.2f}"

    def more_charts(self, point: Point) -> SimulationCheck | None:
        """Simulate a fuzzy schedule, to show how far fuzzy arithmetic can be trusted."""
        if not self.fuzzy:
            return None
        drawn, mean = self._drawn_shop, parse_measure("mean", True)
        scenarios = Scenarios(drawn.affordable_scenarios(1000), self.result.seed, "validation")
        samples = drawn.simulate(drawn.space.encode(point.solution)[None], scenarios)[0].T
        means = {
            f"mean:{output.name}": Estimate(mean.value(sample), interval_of(mean, sample))
            for output, sample in zip(drawn.outputs, samples, strict=True)
        }
        return SimulationCheck(
            runs=len(scenarios),
            fuzzy_makespan=self.shop.fuzzy_completions(point.solution).max(axis=0).tolist(),
            seen=(samples[0].min(), samples[0].max()),
            means=[
                (self.label(name), self.estimate(point, name).value, means[name])
                for name in self.rows
                if name in means
            ],
        )

    @cached_property
    def _drawn_shop(self) -> JobShop:
        """The same shop, with each fuzzy time drawn from its triangle."""
        return self.shop.replace(sampled=True)
