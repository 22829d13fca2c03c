"""A permutation flowshop whose times vary and whose machines fail."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sbo.base.arrays import Floats, Ints
from sbo.base.errors import InputError, shown
from sbo.base.packing import packed, unpacked
from sbo.base.schema import parse
from sbo.native.scans import FastMoves
from sbo.problem.problem import Statistic
from sbo.problem.scenarios import Scenarios

from ..shops.arguments import by_job, by_machine, rows_of
from ..shops.draws import ScenarioDraws
from ..shops.operations import OUTPUTS, Operations, Schedule
from ..shops.records import MAX_RECORDED_TIMES, Records
from ..shops.shop import JobSequence, Shop
from .compiled_engine import run_compiled
from .data import FlowshopData, flowshop_size_fault
from .fixed_moves import fixed_moves
from .priorities import dispatched, least_slack_first
from .sampled_moves import sampled_moves
from .simpy_engine import SimPyEngine

_NO_LATE_JOBS = (
    "only a job shop counts late jobs; read this shop with --kind jobshop (JobShop.from_flowshop "
    "in Python)"
)
_NO_DUE_DATES = (
    "this shop has no due dates; give them in the file, draw them with --random-due-dates "
    "(with_random_due_dates in Python), or use makespan or flowtime"
)


class Flowshop(Shop):
    """A permutation flowshop: all jobs pass all machines in one order, which the search picks.

    A solution is the list of jobs in that order. A job starts on a machine once it has left the one
    before, and the job ahead of it has left this one. Any number of jobs can wait between machines,
    and none overtakes.

    The outputs are `makespan` and `flowtime`, and with due dates `tardiness` and
    `weighted_tardiness`. All times share one unit of your choice, and so do the keys of a failure
    model that end in `_hours`.

    Args:
        times: The nominal processing times, as `[job, machine]`.
        due: Each job's due date. A job whose date is None is never late.
        weights: Each job's weight in the weighted tardiness; 1 by default.
        release: The earliest time at which each job may start; 0 by default.
        jobs: The jobs' names. Without them, jobs go by their index from 0.
        machines: The machines' names; by default M1, M2 and so on.
        noise: How times vary: a `Noise` or a short form, such as "lognormal:0.2". Give one for all
            machines, a list with one for each, or a dict by machine.
        failures: A failure model for all machines, a list with one for each, or a dict by machine.
        recorded: Times that really happened, as `[scenario, job, machine]`, in place of noise.
        held_out: How many of the first recorded scenarios are kept for validation; half by default.
        name: The name that reports show.
        engine: "compiled", or "simpy" for the slower simulation that defines the model. They give
            the same outputs, up to rounding.

    Attributes:
        name: The shop's name.
        jobs: The jobs' names, or their indices.
        machines: A `Machine` for each machine.
        times: The nominal times, as a read-only array `[job, machine]`.
        due: The due dates as a read-only array, with inf for a job that has none.

    Raises:
        InputError: If an argument is not valid, or the shop is too large. The message names the
            place.

    Example:
        >>> from sbo.models import Flowshop
        >>> shop = Flowshop([[3, 6], [5, 2]], jobs=["Bench", "Shelf"], machines=["Saw", "Paint"])
        >>> shop.trace(["Bench", "Shelf"]).completions
        {'Bench': 9.0, 'Shelf': 11.0}
        >>> shop.trace(["Shelf", "Bench"]).outputs
        {'makespan': 14.0, 'flowtime': 21.0}
    """

    size_fault = staticmethod(flowshop_size_fault)

    space: JobSequence
    _data: FlowshopData

    def __init__(
        self,
        times: ArrayLike,
        *,
        due: Iterable[float | None] | None = None,
        weights: Iterable[float] | None = None,
        release: Iterable[float] | None = None,
        jobs: Iterable[str] | None = None,
        machines: Iterable[str] | None = None,
        noise: Any = None,
        failures: Any = None,
        recorded: ArrayLike | None = None,
        held_out: int | None = None,
        name: str = "Flowshop",
        engine: str = "compiled",
    ) -> None:
        rows = _table(times)
        usual = [f"M{number}" for number in range(1, len(rows[0]) + 1)]
        content = {
            "name": name,
            "machines": by_machine(
                usual if machines is None else machines, len(usual), noise, failures
            ),
            "jobs": rows_of({"times": rows, **by_job(len(rows), jobs, due, weights, release)}),
        }
        data = parse(FlowshopData, content)
        self.times = np.array(data.times())
        self.times.flags.writeable = False
        job_of, machine_of = np.indices(self.times.shape).reshape(2, -1)
        operations = Operations(job_of, machine_of, self.times.ravel())
        super().__init__(data, operations, [job.due for job in data.jobs], engine)
        self.space = JobSequence(self.jobs)
        self._offer(OUTPUTS, _NO_DUE_DATES)
        self.absent_outputs = {**self.absent_outputs, "late_jobs": _NO_LATE_JOBS}
        if recorded is not None:
            self.records = Records(recorded, self.times.shape, held_out)
            self.deterministic = False
            for machine in self.machines:
                if machine.noise and machine.noise.spread:
                    raise InputError(
                        f"machines {shown(machine.name)} > noise: recorded times take the place "
                        "of noise; give one"
                    )

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> "Flowshop":
        """Build the shop from the content of its TOML file.

        Args:
            content: The file's tables, as `tomllib` or `to_dict` gives them.

        Returns:
            The shop, with the compiled engine.

        Raises:
            InputError: If a key is unknown or missing, or a value is not allowed. The message names
                its place in the file.
        """
        data = parse(FlowshopData, content)
        arguments = _arguments(data)
        if data.recorded is not None:
            numbers = unpacked(data.recorded, MAX_RECORDED_TIMES)
            if numbers is None or len(numbers) % (len(data.jobs) * len(data.machines)):
                raise InputError("recorded: these are not the packed times that a result holds")
            arguments["recorded"] = numbers.reshape(-1, len(data.jobs), len(data.machines))
        return cls(**arguments, held_out=data.held_out)

    def to_dict(self) -> dict[str, Any]:
        content = super().to_dict()
        if self.records:
            content |= {"recorded": packed(self.records.times), "held_out": self.records.held_out}
        return content

    def _arguments(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        held_out = self.records.held_out if self.records and "recorded" not in changes else None
        recorded = self.records.times if self.records else None
        return _arguments(self._data) | {"recorded": recorded, "held_out": held_out}

    def with_random_due_dates(self, seed: int = 1) -> "Flowshop":
        """Make a copy with due dates drawn by the rule of Liefooghe et al. (2012).

        With N jobs and M machines, a job is due between M and N + M - 1 mean processing times after
        its release, uniformly. The dates are rounded if all times are whole.

        Args:
            seed: The same seed gives a shop the same dates.

        Returns:
            The new shop, in which these dates replace any others.
        """
        jobs, machines = self.times.shape
        # Keyed by the first job, so that shops of one size get different draws.
        draws = Scenarios(1, seed, "due dates").uniform(f"{self.times[0].tolist()}", jobs)[0]
        due = self.release + self.times.mean() * (machines + draws * (jobs - 1))
        return self.replace(due=due if (self.times % 1).any() else due.round())

    def simulate(self, solutions: Ints, scenarios: Scenarios) -> Floats:
        orders = self.space.checked(solutions)
        if self.engine == "compiled":
            return run_compiled(orders, self._dates, self._draws, scenarios, len(self.outputs))
        outputs = np.empty((len(orders), len(scenarios), len(self.outputs)))
        for position, key in enumerate(scenarios.keys.tolist()):
            times = self.times_in(scenarios.part(position, position + 1))[0]
            for row, order in enumerate(orders):
                outputs[row, position] = list(self._simpy.run(order, times, key).outputs.values())
        return outputs

    def trace(self, order: Sequence[Hashable], scenario: int = 0, *, seed: int = 1) -> Schedule:
        """Simulate an order in one scenario with SimPy, and record every operation and repair.

        Args:
            order: All jobs, in the order in which they are processed.
            scenario: The number of the validation scenario, from 0.
            seed: The seed of the run whose validation scenarios are meant.

        Returns:
            The schedule, with the jobs' completions and the outputs.

        Raises:
            InputError: If the order does not hold each job once.
        """
        one = Scenarios(1, seed, "validation", scenario)
        return self._simpy.run(self.space.encode(order), self.times_in(one)[0], int(one.keys[0]))

    def completions(self, order: Sequence[Hashable], scenarios: Scenarios) -> Floats:
        """Find when each job is finished in each scenario.

        Args:
            order: All jobs, in the order in which they are processed.
            scenarios: The scenarios in which to run it.

        Returns:
            An array `[scenario, job]`, with the jobs as `jobs` lists them.

        Raises:
            InputError: If the order does not hold each job once.
        """
        row = self.space.encode(order)[None]
        return np.asarray(run_compiled(row, self._dates, self._draws, scenarios, None)[0])

    def times_in(self, scenarios: Scenarios) -> Floats:
        """Draw the processing times of some scenarios. They are the same for every order.

        Args:
            scenarios: The scenarios to draw.

        Returns:
            The times without repairs, as `[scenario, job, machine]`.

        Raises:
            InputError: If the shop has recorded times, and fewer than are asked for.
        """
        return self._draws.times(scenarios).reshape(-1, *self.times.shape)

    def priority_order(self, output: str) -> Ints:
        """The jobs' indices in the order in which NEH inserts them when it aims at `output`.

        For tardiness that is by least slack. Otherwise the longest job comes first, as in Nawaz,
        Enscore and Ham (1983).
        """
        if not output.endswith("tardiness"):
            return np.argsort(-self.times.sum(axis=1), kind="stable")
        weights = self.weights if output == "weighted_tardiness" else np.ones(len(self.jobs))
        return least_slack_first(self.times, self.release, self.due, weights.copy())

    def dispatched(self) -> dict[str, list[Hashable]]:
        orders = dispatched(self.times, self.release, self.due, self.weights)
        return {rule: self.space.decode(order) for rule, order in orders.items()}

    def fast_moves(
        self, statistics: Sequence[Statistic], scenarios: Scenarios | None
    ) -> FastMoves | None:
        """Compiled scoring of moves for local searches, or None if they must call `simulate`.

        It is None with the SimPy engine, in a subclass that overrides `simulate`, for a measure
        that is a user's function, and for more scenarios than stay in memory.

        Args:
            statistics: What to score each move by.
            scenarios: The scenarios to score on, or None for the expected times.
        """
        if self.engine != "compiled" or type(self).simulate is not Flowshop.simulate:
            return None
        if all(each.measure.keeps_constants for each in statistics):
            columns = [each.column for each in statistics]
            if self.deterministic:
                return fixed_moves(self.times, self._dates, columns)
            if scenarios is None:
                expected = self.expected_times().reshape(self.times.shape)
                return fixed_moves(expected, self._dates, columns, rough=True)
        if scenarios is None or len(scenarios) > self._draws.batch_size:
            return None
        drawn, kinds = self._draws.drawn(scenarios), self._draws.failures.kinds
        return sampled_moves(drawn, len(scenarios), self._dates, kinds, statistics)

    @cached_property
    def _draws(self) -> ScenarioDraws:
        return ScenarioDraws(self.operations, self.jobs, self.machines, self.records)

    @cached_property
    def _simpy(self) -> SimPyEngine:
        return SimPyEngine(self._dates, self.jobs, self.machines, self.outputs)


def _table(times: Any) -> list[list[Any]]:
    """The times as a list of rows, once it is clear that they form a table of an allowed size."""
    try:
        table = np.asarray(times, dtype=object)
    except ValueError:
        table = np.empty(0)
    if table.ndim != 2:
        raise InputError("times must be a table with a row for each job, all rows equally long")
    if fault := flowshop_size_fault(*table.shape):
        raise InputError(f"times: {fault}")
    return list(table.tolist())


def _arguments(data: FlowshopData) -> dict[str, Any]:
    """The constructor's arguments for this content of a file, apart from recorded times."""
    return {"times": data.times(), "due": [job.due for job in data.jobs], **data.arguments()}
