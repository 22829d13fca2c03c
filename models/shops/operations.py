"""The parts of any shop: machines, operations, outputs and schedules."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

from sbo.base.arrays import Floats, Ints
from sbo.base.schema import Name, Record
from sbo.problem.model import Output

from ..failures import Failures
from ..noise import AnyNoise

#: The outputs of all shops. The last two need due dates.
OUTPUTS = tuple(
    Output(name, maximize=False)
    for name in ("makespan", "flowtime", "tardiness", "weighted_tardiness")
)
MAKESPAN, FLOWTIME, TARDINESS, WEIGHTED_TARDINESS = range(len(OUTPUTS))
#: The rows of a shop's `dates`, an array `[row, job]` that kernels take.
RELEASE, DUE, WEIGHT = range(3)


class Machine(Record):
    """A machine of a flowshop or a job shop, as `shop.machines` lists them.

    A shop builds these from its arguments `machines`, `noise` and `failures`. In a file, a machine
    that gives no noise or failure model takes the shop's.

    Args:
        name: Its name, which also keys its random numbers.
        noise: How its processing times vary: a `Noise`, or a short form such as "normal:0.2".
        failures: Its failure model, with times in the shop's unit, or None if it never fails.

    Raises:
        ValueError: If the name is empty, or the noise or the failure model is not valid.
    """

    name: Name
    noise: AnyNoise | None = None
    failures: Failures | None = None


class Operations(NamedTuple):
    """A shop's operations, numbered job by job and in the order of each job's route.

    Attributes:
        jobs: `[operation]`: the index of its job.
        machines: `[operation]`: the index of its machine.
        times: `[operation]`: its nominal time; for a fuzzy time, the most likely value.
    """

    jobs: Ints
    machines: Ints
    times: Floats


@dataclass(frozen=True)
class Stretch:
    """One bar of a Gantt chart: a machine's work on a job, its set-up, or a repair within it.

    An operation that meets breakdowns or closed hours has several stretches. Times are in the
    shop's unit.

    Attributes:
        machine: The machine's name.
        job: The job's name, or its index from 0 if jobs have no names.
        kind: "work", "repair", or in a job shop "setup".
        start: When it starts; in a fuzzy schedule, the most likely time.
        end: When it ends, likewise.
        operation: The operation's name, if it has one.
        fuzzy_start: In a fuzzy schedule the least, most likely and greatest start, else None.
        fuzzy_end: The same for its end.
        step: In a job shop, the operation's step.
    """

    machine: str
    job: Hashable
    kind: Literal["work", "repair", "setup"]
    start: float
    end: float
    operation: str | None = None
    fuzzy_start: tuple[float, ...] | None = None
    fuzzy_end: tuple[float, ...] | None = None
    step: int | str | None = None

    def outline(self) -> list[tuple[float, int]]:
        """The corners of its shape in a Gantt chart, as (time, level).

        Level -1 has the least times, 0 the most likely and 1 the greatest. A stretch that is not
        fuzzy is a rectangle.
        """
        starts, ends = self.fuzzy_start or [self.start] * 3, self.fuzzy_end or [self.end] * 3
        return [*zip(starts, (-1, 0, 1), strict=True), *zip(ends[::-1], (1, 0, -1), strict=True)]


@dataclass(frozen=True)
class Schedule:
    """What happened to a shop's solution in one scenario. `sbo.plots.gantt` draws it.

    Attributes:
        machines: The machines' names.
        stretches: All work, set-ups and repairs, in the order of their start.
        completions: When each job left its last machine, in the shop's unit of time and in the
            order of leaving.
        outputs: The shop's outputs in this scenario, by name.
        closed: For each machine that is ever closed, those spells up to the end, as (from, to).
        start: The clock time of time 0, if the shop has one. Times are then hours from it.
    """

    machines: tuple[str, ...]
    stretches: list[Stretch]
    completions: dict[Hashable, float]
    outputs: dict[str, float]
    closed: dict[str, list[tuple[float, float]]] = field(default_factory=dict)
    start: datetime | None = None
