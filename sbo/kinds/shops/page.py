"""What the report adds for a shop: a Gantt chart, and completions against due dates."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from sbo.base.arrays import Floats
from sbo.base.figures import TextTable
from sbo.models import Shop
from sbo.problem.scenarios import Scenarios
from sbo.report.charts import BarChart
from sbo.report.page import KindReport, Page
from sbo.report.scales import Scale
from sbo.results.points import Point
from sbo.results.result import Result

from .gantt import gantt_chart
from .summary import machine_table

AnyShop = TypeVar("AnyShop", bound=Shop)

# Charts for this many operations and jobs take about two seconds, and 3 MB.
_CHARTED_OPERATIONS = 120_000
_CHARTED_JOBS = 6000
# The scenarios times jobs behind one chart of completions.
_MOST_COMPLETIONS = 5_000_000
#: A job is late only if it ends after its due date times this, which forgives rounding.
ROUNDING = 1 + 1e-12


@dataclass(frozen=True)
class Completion:
    """When one job ends, against when it is due."""

    job: Hashable
    #: The five marks of `ShopPage.spreads`, the earliest first.
    quantiles: list[float]
    #: None if it has no due date.
    due: float | None
    #: When it is of no more use; the due date itself if that is sharp.
    latest: float
    #: The chance that it is late.
    late: float
    #: What to say of it in place of how late it is.
    note: str | None


class Completions(NamedTuple):
    """A chart of completions: its time axis, and a row for each job."""

    across: Scale
    completions: list[Completion]


@dataclass(frozen=True)
class ShopCharts:
    """The charts of one solution. The first three fields are of the typical scenario."""

    gantt: BarChart
    makespan: float
    has_repairs: bool
    completions: list[Completion]
    #: The time axis of the completions.
    across: Scale
    #: What `ShopPage.more_charts` returned.
    more: object


@dataclass(frozen=True)
class AboutShop:
    """What a shop's templates know of the shop itself."""

    machines: TextTable
    machine_names: list[str]
    #: Whether the jobs have numbers from 0 for names.
    numbered: bool
    fuzzy: bool
    #: Whether any job has a due date, and whether any such date is soft.
    dated: bool
    soft_dates: bool
    #: The places on the front, from 1, that have charts.
    charted: list[int]
    #: The number of scenarios behind the completions.
    spread_size: int
    #: If the scenarios are recorded runs, how many of them a search may use.
    records_for_search: int | None


class ShopPage(Page, Generic[AnyShop]):
    """What the pages of a flowshop and of a job shop share. Their templates extend shop.html."""

    scenario = "run"
    baseline_on_front = False
    fuzzy = False
    records_for_search: int | None = None

    def __init__(self, result: Result, kind: KindReport, shop: AnyShop) -> None:
        # The base class already asks for labels, which may depend on the shop.
        self.shop, self.latest = shop, shop.due
        super().__init__(result, kind)
        self.check_solutions(shop, [result.front[place - 1] for place in self.charted])
        weighted = "mean:weighted_tardiness"
        if (shop.weights == 1).all() and weighted not in result.objectives:
            self.rows = [name for name in self.rows if name != weighted]
        self._column = {job: column for column, job in enumerate(shop.jobs)}
        self.spread_size = min(result.validation_size, _MOST_COMPLETIONS // len(shop.jobs))

    def about_model(self) -> AboutShop:
        shop = self.shop
        return AboutShop(
            machines=machine_table(shop),
            machine_names=[machine.name for machine in shop.machines],
            numbered=shop.jobs[0] == 0,
            fuzzy=self.fuzzy,
            dated="tardiness" not in shop.absent_outputs,
            soft_dates=bool((self.latest > shop.due).any()),
            charted=self.charted,
            spread_size=self.spread_size,
            records_for_search=self.records_for_search,
        )

    def about_solution(self, point: Point) -> ShopCharts | Completions | None:
        """The solution's charts, or None if it is not among the `charted`."""
        if not any(point is self.result.front[place - 1] for place in self.charted):
            return None
        schedule = self.shop.trace(point.solution, self.typical_scenario, seed=self.result.seed)
        across, completions = self.completions(point)
        return ShopCharts(
            gantt=gantt_chart(schedule, self.jobs_of(point)),
            makespan=schedule.outputs["makespan"],
            has_repairs=any(stretch.kind == "repair" for stretch in schedule.stretches),
            completions=completions,
            across=across,
            more=self.more_charts(point),
        )

    @cached_property
    def charted(self) -> list[int]:
        """The places on the front, from 1, that get charts: all, or an even choice of them."""
        if not self.result.front:
            return []
        places = np.linspace(1, len(self.result.front), self.room_for_charts()).round().astype(int)
        return sorted({*places.tolist(), self.result.suggested_index + 1})

    def room_for_charts(self) -> int:
        """How many solutions may get charts."""
        operations, jobs = len(self.shop.operations.jobs), len(self.shop.jobs)
        return min(_CHARTED_OPERATIONS // operations, _CHARTED_JOBS // jobs)

    def jobs_of(self, point: Point) -> Sequence[Hashable]:
        """The jobs, in the order in which the charts list them."""
        return self.shop.jobs

    def spreads(self, point: Point) -> tuple[Floats, Floats]:
        """Five quantiles `[mark, job]` of when each job ends, and its chance of being late."""
        scenarios = Scenarios(self.spread_size, self.result.seed, "validation")
        ends = self.shop.completions(point.solution, scenarios)
        late = (ends > self.shop.due * ROUNDING).mean(axis=0)
        return np.quantile(ends, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0), late

    def note_on(self, column: int, ends: list[float]) -> str | None:
        """What to say of the job in this column of `spreads` in place of how late it is."""
        return None

    def more_charts(self, point: Point) -> object:
        """The facts for the template's block `more_charts`, of a solution that has charts."""
        return None

    def completions(self, point: Point) -> Completions:
        """When each job ends under a solution, for the chart of that."""
        (quantiles, late), due = self.spreads(point), self.shop.due
        last = quantiles.max() or 1
        # A due date far outside the schedule must not squeeze it; it is named instead.
        edge = 1.02 * max(last, due.max(initial=0, where=due < 1.5 * last))
        rows = []
        for job in self.jobs_of(point):
            column = self._column[job]
            ends = quantiles[:, column].tolist()
            completion = Completion(
                job=job,
                quantiles=ends,
                due=None if due[column] == np.inf else float(due[column]),
                latest=float(self.latest[column]),
                late=float(late[column]),
                note=self.note_on(column, ends),
            )
            rows.append(completion)
        return Completions(Scale(0, float(edge), 110, 790), rows)
