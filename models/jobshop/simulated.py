"""A job shop as a simulation: from its checked file to outputs, traces and timetables."""

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.base.errors import InputError
from sbo.base.schema import LARGEST
from sbo.problem.model import Output
from sbo.problem.scenarios import Scenarios

from ..shops.draws import ScenarioDraws
from ..shops.operations import OUTPUTS, Operations, Schedule
from ..shops.shop import Shop
from .book_data import SetUp
from .calendars import calendars_of
from .choices import MachineChoices
from .data import TRIANGULAR, JobShopData
from .dates import date_of
from .engines.book_engine import BookEngine
from .engines.compiled_engine import CompiledEngine
from .engines.simpy_engine import SimPyEngine
from .fuzzy import FUZZY_LANES
from .orders import MachineOrders
from .recording import (
    Booking,
    Label,
    Run,
    bookings_of,
    outputs_in,
    stretches_of,
)
from .routing import routing_of

_AGREEMENT, LATE_JOBS = Output("agreement", maximize=True), Output("late_jobs", maximize=False)
#: What the engines work out, in their order. A subclass may have other outputs.
ALL_OUTPUTS = (*OUTPUTS, _AGREEMENT, LATE_JOBS)
_NO_DUE_DATES = (
    "this shop has no due dates; give them in the file or with --due-factors (with_due_factors in "
    "Python), or use makespan or flowtime"
)


class SimulatedShop(Shop):
    """The part of `JobShop` that holds its arrays, and runs and records solutions."""

    space: MachineOrders | MachineChoices
    _data: JobShopData

    def __init__(self, data: JobShopData, engine: str, decoding: str) -> None:
        self.start: datetime | None = data.start
        self._steps = [step for job in data.jobs for step in job.operations]
        routing, options = routing_of(data)
        self.routing, self.calendars = routing, calendars_of(data)
        self._triangles = np.array([option.time for option in options])
        self._triangles.flags.writeable = False
        if self._triangles.max() > LARGEST:
            raise InputError(f"a quantity makes a time of more than the limit, {LARGEST:g}")
        #: As `operations`, for each operation on each machine that can do it.
        self.options = Operations(
            routing.jobs[routing.operations], routing.machines, self._triangles[:, 1].copy()
        )
        self.triangles = self._triangles[routing.first_options[:-1]]
        self.triangles.flags.writeable = False
        own = routing.first_options[:-1]
        operations = Operations(routing.jobs, routing.machines[own], self.options.times[own])
        super().__init__(
            data, operations, [job.due[0] if job.due else None for job in data.jobs], engine
        )
        self._check_machines(self.options)
        self.latest = np.array([job.due[1] if job.due else np.inf for job in data.jobs])
        self.latest.flags.writeable = False
        self._dates = np.vstack([self._dates, self.latest])
        self._offer(ALL_OUTPUTS, _NO_DUE_DATES)
        if type(self).simulate is not SimulatedShop.simulate:
            # A subclass's own simulation may have been written for the outputs before this one.
            self.outputs = tuple(each for each in self.outputs if each != LATE_JOBS)

        has_noise = np.array([bool(each.noise) for each in self.machines])[routing.machines]
        vague = bool((np.ptp(self._triangles, axis=1) > 0)[~has_noise].any())
        sampled = data.sampled
        if sampled and not vague:
            raise InputError(
                f"noise: {TRIANGULAR} draws fuzzy times from their triangles, and this shop has "
                "none; give a distribution with its spread, such as uniform:0.2"
            )
        if sampled:
            self.deterministic = False
        self.fuzzy = vague and self.deterministic
        self._fixed_times = np.ascontiguousarray(
            np.where(has_noise[:, None], self._triangles[:, 1:2], self._triangles[:, FUZZY_LANES])
        )
        self.decoding = decoding
        steps = [step for job in data.jobs for step in job.steps]
        self.labels = [
            Label(self.jobs[job], steps[at], option.machine, self._steps[at].name, option.family)
            for option, job, at in zip(options, self.options.jobs, routing.operations, strict=True)
        ]
        names = [machine.name for machine in self.machines]
        #: Whether it has no alternative machine, set-up, closed hour or work under way.
        self.plain = len(options) == len(steps) and not (
            routing.setups.any() or data.shifts or data.closures or data.frozen or data.now
        )
        if self.plain:
            times = self._stand_in if decoding == "insertion" else None
            self.space = MachineOrders(operations, self.jobs, names, self.release, times)
        else:
            self.space = MachineChoices(routing, self.jobs, steps, names)

    def simulate(self, solutions: Ints, scenarios: Scenarios) -> Floats:
        (engine, rows), outputs = self._prepared(solutions), len(self.outputs)
        if self.engine == "compiled" and self.deterministic:
            once = engine.on_fixed(rows, self._fixed_times, outputs)
            return once if len(scenarios) == 1 else once.repeat(len(scenarios), axis=1)
        if self.engine == "compiled":
            return engine.on_scenarios(rows, scenarios, outputs)
        samples = np.empty((len(rows), len(scenarios), outputs))
        for position in range(len(scenarios)):
            one = scenarios.part(position, position + 1)
            for number, row in enumerate(np.asarray(solutions, dtype=np.int64)):
                samples[number, position] = outputs_in(self._runs(row, one), self._dates)[:outputs]
        return samples

    def timetable(self, orders: Any) -> list[Booking]:
        """List when each operation is set up, starts and ends, with nominal times and no failures.

        Args:
            orders: One list of jobs for each machine.

        Returns:
            A `Booking` for each operation, in the order of their start. Fuzzy times count as their
            most likely values. `date_of` turns a time into a date.

        Raises:
            InputError: If the orders do not match the routes, or deadlock.
        """
        return self.bookings(self.space.encode(orders))

    def bookings(self, row: Ints) -> list[Booking]:
        """As `timetable`, for a solution that `space` has encoded."""
        queues = self.space.queues(row)
        return bookings_of(self._simpy.run(queues, self.options.times, None)[0], self.labels)

    def date_of(self, hours: float) -> datetime:
        """Turn one of the shop's times into a local clock time.

        Args:
            hours: The hours from the shop's start.

        Returns:
            The clock time, to the nearest second.

        Raises:
            InputError: If the shop has no start.
        """
        if self.start is None:
            raise InputError("this shop has no start, so its times are not dates")
        return date_of(hours, self.start)

    def trace(self, orders: Any, scenario: int = 0, *, seed: int = 1) -> Schedule:
        """Simulate a solution in one scenario with SimPy, and record every operation and repair.

        Args:
            orders: One list of jobs for each machine.
            scenario: The number of the validation scenario, from 0.
            seed: The seed of the run whose validation scenarios are meant.

        Returns:
            The schedule. A fuzzy one has the most likely times, and all three values in each
            stretch's `fuzzy_start` and `fuzzy_end`.

        Raises:
            InputError: If the orders do not match the routes, or deadlock.
        """
        runs = self._runs(self.space.encode(orders), Scenarios(1, seed, "validation", scenario))
        values, last = outputs_in(runs, self._dates), max(runs[-1][1].values())
        closed = {x: [(a, b) for a, b in x.closed(last).tolist()] for x in set(self.calendars)}
        calendars = zip(self.machines, self.calendars, strict=True)
        return Schedule(
            tuple(machine.name for machine in self.machines),
            stretches_of(runs, self.labels),
            {self.jobs[job]: end for job, end in runs[len(runs) // 2][1].items()},
            {output.name: value for output, value in zip(self.outputs, values, strict=False)},
            {machine.name: closed[each] for machine, each in calendars if closed[each]},
            self.start,
        )

    def completions(self, orders: Any, scenarios: Scenarios) -> Floats:
        """Find when each job is finished in each scenario.

        Args:
            orders: One list of jobs for each machine.
            scenarios: The scenarios in which to run them.

        Returns:
            An array `[scenario, job]`, with the jobs as `jobs` lists them. For a fuzzy shop it
            holds the most likely times.

        Raises:
            InputError: If the orders do not match the routes, or deadlock.
        """
        if self.deterministic:
            return self.fuzzy_completions(orders)[None, :, 1].repeat(len(scenarios), axis=0)
        engine, rows = self._prepared(self.space.encode(orders)[None])
        return np.asarray(engine.on_scenarios(rows, scenarios, None)[0])

    def fuzzy_completions(self, orders: Any) -> Floats:
        """Find when each job is finished by fuzzy arithmetic, with no noise or breakdown.

        Args:
            orders: One list of jobs for each machine.

        Returns:
            An array `[job, 3]` of the least, the most likely and the greatest completion.

        Raises:
            InputError: If the orders do not match the routes, or deadlock.
        """
        engine, rows = self._prepared(self.space.encode(orders)[None])
        return np.asarray(engine.on_fixed(rows, self._fixed_times, None)[0, [0, 1, 3]].T)

    def times_in(self, scenarios: Scenarios) -> Floats:
        """Draw the processing times of some scenarios. They are the same for every solution.

        Args:
            scenarios: The scenarios to draw.

        Returns:
            The times without repairs, as `[scenario, operation]`. Operations are numbered job by
            job, in the order of each route, and one with alternatives has a column for each.
        """
        return self._draws.times(scenarios)

    def expected_times(self) -> Floats:
        return self._fixed_times.mean(axis=1) if self.deterministic else super().expected_times()

    @property
    def option_triangles(self) -> Floats:
        """As `triangles`, for each of `options`."""
        return self._triangles

    @property
    def setup_entries(self) -> Sequence[SetUp]:
        """The set-ups as they were given, also those that no operation needs."""
        return self._data.setups or ()

    def _stand_in(self) -> Floats:
        """One set of times for all scenarios, `[option, 4]`: the fixed or expected ones."""
        return self._fixed_times if self.deterministic else self._expected_lanes

    @cached_property
    def _expected_lanes(self) -> Floats:
        return self.expected_times()[:, None].repeat(4, axis=1)

    def _prepared(self, solutions: Ints) -> tuple[CompiledEngine | BookEngine, Ints]:
        """The compiled engine for this shop, and the checked rows in the form that it takes."""
        if isinstance(self.space, MachineOrders):
            return self._compiled, self.space.checked(solutions)
        return self.book_engine, self.space.sequences(solutions)

    def _runs(self, row: Ints, scenario: Scenarios) -> list[Run]:
        """One run of SimPy; or three, since fuzzy sums and maxima go value by value."""
        if self.deterministic:
            cases = self._fixed_times.T[[0, 1, 3] if self.fuzzy else [1]]
        else:
            cases = self.times_in(scenario)
        queues, key = self.space.queues(row), int(scenario.keys[0])
        return [self._simpy.run(queues, times, key) for times in cases]

    @cached_property
    def _draws(self) -> ScenarioDraws:
        return ScenarioDraws(self.options, self.jobs, self.machines, triangles=self._triangles)

    @cached_property
    def _compiled(self) -> CompiledEngine:
        assert isinstance(self.space, MachineOrders)
        return CompiledEngine(self.space, self.operations.machines, self._dates, self._draws)

    @cached_property
    def book_engine(self) -> BookEngine:
        """The engine for sequences of options, on which searches and reports build."""
        return BookEngine(self.routing, self.calendars, self._dates, self._draws)

    @cached_property
    def _simpy(self) -> SimPyEngine:
        return SimPyEngine(self.routing, self.calendars, self.release, self.machines)
