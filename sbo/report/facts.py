"""What a result's template is given. A `Page` gathers it all before the template runs."""

from dataclasses import dataclass
from typing import Any

from sbo.base.arrays import Interval
from sbo.base.figures import TextTable, figure
from sbo.results.improvement import Improvement
from sbo.results.points import Point
from sbo.results.result_files import flattened

from .charts import DotChart, HistogramChart
from .dependence import Dependence


@dataclass(frozen=True)
class Figure:
    """One measure of one solution, such as its mean profit, with a 95 % interval if it has one."""

    label: str
    value: float
    interval: Interval | None
    #: Whether it is a sample minimum or maximum, which depends on the size of the sample.
    extreme: bool
    #: Whether it is a conditional value at risk, a term that the page then explains.
    cvar: bool


@dataclass(frozen=True)
class Section:
    """The part of a page about one solution of the Pareto front."""

    point: Point
    figures: list[Figure]
    #: None if there was only one scenario.
    distribution: HistogramChart | None
    #: What `Page.about_solution` returned.
    about_solution: Any
    #: The means of what the model gave beyond its declared outputs.
    further: list[Figure]

    @property
    def decisions(self) -> list[tuple[str, Any]]:
        """The solution as (name, value) rows, for a kind that has no better way to show it."""
        pairs = flattened(self.point.saved_solution)
        return [(name, figure(x, 6) if isinstance(x, float) else x) for name, x in pairs]


@dataclass(frozen=True)
class TailChoice:
    """Why a solution was suggested for how it does in its worst scenarios."""

    #: Its conditional value at risk: the mean of the main output over those scenarios.
    tail_mean: float
    #: Its mean less that of the front's first solution; 0 if this is not worth saying.
    lead: float


@dataclass(frozen=True)
class Ranking:
    """Changes to a model's machines, the most rewarding first."""

    changes: list[Improvement]
    #: The output whose mean they would raise, and the number of scenarios that they were tried on.
    output: str
    scenarios: int
    #: What the model calls a machine, and how many of them were tried at most.
    machine: str
    most_machines: int


@dataclass(frozen=True)
class Passage:
    """Sentences and tables under a heading, which the terminal and the report both show."""

    heading: str
    lines: list[str]
    tables: list[TextTable]


@dataclass(frozen=True)
class PageFacts:
    """All that base.html shows beyond the result itself. A template knows it as `page`."""

    #: What the kind calls a solution, such as "plan", and a scenario, such as "month".
    word: str
    scenario: str
    #: The output of the first objective.
    output: str
    #: The objectives in words, by name.
    labels: dict[str, str]
    #: Whether there was a search, and whether the figures come from more than one scenario.
    searched: bool
    sampled: bool
    #: The reference solution that the others are set against, if there is one.
    baseline: Point | None
    baseline_name: str
    baseline_figures: list[Figure]
    #: One for each solution of the front, in its order.
    sections: list[Section]
    #: None unless the front has several solutions.
    front: DotChart | None
    tail_choice: TailChoice | None
    #: If no solution kept the constraints, the figures of the one that came closest.
    closest_figures: list[Figure]
    #: How each output that counts depends on the variables, after a search of a user's model.
    dependences: list[Dependence]
    passages: list[Passage]
    #: What `Page.about_model` returned.
    about_model: Any
