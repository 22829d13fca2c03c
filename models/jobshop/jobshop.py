"""A job shop whose times are crisp, fuzzy or random, from a textbook's to a real order book."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import date, datetime
from functools import cached_property, partial
from typing import Any

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.base.errors import InputError, check_number, unknown
from sbo.base.schema import LARGEST, parse
from sbo.native.scans import FastMoves, OperationGraph
from sbo.problem.abilities import OrderBook
from sbo.problem.model import Output
from sbo.problem.problem import Statistic
from sbo.problem.scenarios import Scenarios

from ..flowshop.data import FlowshopData
from ..flowshop.flowshop import Flowshop
from ..shops.draws import ScenarioDraws
from ..shops.operations import OUTPUTS, Operations, Schedule
from ..shops.shop import Shop
from .arguments import arguments_of, content_of
from .book_data import SetUp
from .book_engine import BookEngine
from .bounds import least_makespan, whole_if
from .calendars import calendars_of, open_hours
from .choices import MachineChoices
from .compiled_engine import CompiledEngine
from .data import MAX_OPERATIONS, TRIANGULAR, JobShopData, job_shop_size_fault
from .dates import date_of
from .dispatching import RULES, Dispatcher, starting_sequences
from .fuzzy import FUZZY_LANES
from .orders import MachineOrders
from .recording import (
    Booking,
    Label,
    Run,
    bookings_of,
    outputs_by_scenario,
    outputs_in,
    stretches_of,
)
from .routing import routing_of
from .scans import job_shop_moves
from .simpy_engine import SimPyEngine

_AGREEMENT, _LATE_JOBS = Output("agreement", maximize=True), Output("late_jobs", maximize=False)
_DECODINGS = ("insertion", "semi-active")
_NO_DUE_DATES = (
    "this shop has no due dates; give them in the file or with --due-factors (with_due_factors in "
    "Python), or use makespan or flowtime"
)


class JobShop(Shop):
    """A job shop: each job has a route of its own, and the search picks each machine's order.

    A solution is one list of jobs for each machine, in the order of `machines` or as a dict by
    machine. A job that visits a machine twice stands twice. Where operations have alternative
    machines, the search picks those too, and each entry is `[job, step]`; the job alone will do
    where it leaves no doubt. A machine keeps to its list even if other jobs are waiting.

    The outputs are `makespan` and `flowtime`, and with due dates `tardiness`, `weighted_tardiness`,
    `agreement`, the mean of the jobs' `agreement_index`, and `late_jobs`, the number that end after
    their due date. All times share one unit of your choice, and so do the keys of a failure model
    that end in `_hours`. With a `start`, that unit is the hour.

    Set-ups, work and repairs pause while their machine is closed. A machine wears only as it works.

    Fuzzy times follow Palacios and Derbel (2015): sums and maxima go value by value, and (a, b, c)
    counts as its expected value (a + 2b + c) / 4. With noise or failures the shop is simulated
    instead. A fuzzy time is then drawn from its triangle, or on a machine with noise around its
    most likely value.

    Args:
        routes: For each job, its operations in order, as pairs (machine, time) or as dicts with the
            keys of a file: `machine`, `time`, `per_piece`, `name`, `step`, `family` and
            `alternatives`. A machine is a name or an index from 0. A time is a number, or fuzzy:
            (least, most likely, greatest). A list of pairs or dicts gives one operation's
            alternatives, and so does a list of machines in the place of one.
        due: For each job None, a date, or a flexible one: (wanted, latest). Tardiness counts from
            the wanted date. With a `start`, it may be a `datetime`, or a `date` for the end of
            that day, or ISO text for either.
        weights: Each job's weight in the weighted tardiness; 1 by default.
        release: The earliest time at which each job may start, as a number or date; 0 by default.
        jobs: The jobs' names. Without them, jobs go by their index from 0.
        machines: The machines' names. By default they are those in the routes, as they first come,
            or M0, M1 and so on for indices.
        noise: How times vary: a `Noise` or a short form, such as "lognormal:0.2". Give one for all
            machines, a list with one for each, or a dict by machine.
        failures: A failure model for all machines, a list with one for each, or a dict by machine.
        sampled: Whether to draw fuzzy times from their triangles even with no noise or failures.
            `noise="triangular"` is short for it.
        name: The name that reports show.
        engine: "compiled", or "simpy" for the slower simulation that defines the model. They give
            the same outputs, up to rounding.
        decoding: How optimizers turn an order of operations into a schedule: "insertion" puts each
            into the first gap that it fits, and "semi-active" takes them as they come. With
            alternatives, set-ups or calendars, they are always taken as they come.
        start: The local clock time of time 0.
        products: Each job's product, for reports.
        quantities: Each job's number of pieces. An operation takes its `time`, plus `per_piece` for
            each.
        families: Each job's set-up family, for those of its operations that name none.
        setups: Dicts with `from`, `to`, `time` and `machine`: the time to change from one family to
            the next. With no `from` it is a machine's first set-up. A pair left out takes no time.
        setups_wait: Whether a set-up waits for its job. By default it begins once the machine is
            free.
        shifts: Dicts with `days`, `from`, `to` and `machine`, such as "Mon-Fri", "06:00" and
            "14:00". A machine with no shift is always open.
        closures: Dicts with `from`, `to` and `machine`: spells in which machines are closed. Here
            and in `setups` and `shifts`, `machine` is one or several, and all if it is left out.
        now: The time from which the machines are free, for a shop that is already at work.
        mounted: The family that machines are set up for at that time, as a dict by machine.
        frozen: Dicts with `job`, `step`, `machine` and optionally `running`: operations that keep
            their machine, and come first on it in this order. One that is running needs no set-up.
        history: What `sbo.replan` remembers for the next time, such as the finished steps.

    Attributes:
        start: The clock time of time 0, or None if times are plain numbers.
        name: The shop's name.
        jobs: The jobs' names, or their indices.
        machines: A `Machine` for each machine.
        due: The wanted due dates as a read-only array, with inf for a job that has none.
        latest: Likewise the latest dates, at which a job's agreement reaches 0.
        triangles: Each operation's least, most likely and greatest time, as `[operation, 3]`.
            Here and in `operations`, one with alternatives has its first machine and time.
        fuzzy: Whether its outputs are those of fuzzy arithmetic.

    Raises:
        InputError: If an argument is not valid, or the shop is too large. The message names the
            place.

    Example:
        >>> from sbo.models import JobShop
        >>> shop = JobShop(
        ...     [[("Saw", 2), ("Mill", (2, 3, 6))], [("Mill", 4), ("Saw", 1)]],
        ...     jobs=["Shaft", "Flange"],
        ... )
        >>> orders = {"Saw": ["Shaft", "Flange"], "Mill": ["Flange", "Shaft"]}
        >>> shop.fuzzy_completions(orders).tolist()
        [[6.0, 7.0, 10.0], [5.0, 5.0, 5.0]]
        >>> shop.trace(orders).outputs["makespan"]
        7.5

        With a choice of mill, and a day shift:

        >>> book = JobShop(
        ...     [[("Saw", 2), [("Mill 1", 7), ("Mill 2", 9)]]],
        ...     jobs=["W1"],
        ...     start="2027-01-04 06:00",
        ...     shifts=[{"days": "Mon-Fri", "from": "06:00", "to": "14:00"}],
        ... )
        >>> last = book.timetable({"Saw": ["W1"], "Mill 1": ["W1"]})[-1]
        >>> print(last.machine, last.end, book.date_of(last.end))
        Mill 1 25.0 2027-01-05 07:00:00
    """

    space: MachineOrders | MachineChoices
    MAX_OPERATIONS = MAX_OPERATIONS
    size_fault = staticmethod(job_shop_size_fault)

    _data: JobShopData

    def __init__(
        self,
        routes: Iterable[Iterable[Any]],
        *,
        due: Iterable[Any] | None = None,
        weights: Iterable[float] | None = None,
        release: Iterable[Any] | None = None,
        jobs: Iterable[str] | None = None,
        machines: Iterable[str] | None = None,
        noise: Any = None,
        failures: Any = None,
        sampled: bool = False,
        name: str = "Job shop",
        engine: str = "compiled",
        decoding: str = "insertion",
        start: date | str | None = None,
        products: Iterable[str | None] | None = None,
        quantities: Iterable[float | None] | None = None,
        families: Iterable[str | None] | None = None,
        setups: Iterable[Mapping[str, Any]] | None = None,
        setups_wait: bool = False,
        shifts: Iterable[Mapping[str, Any]] | None = None,
        closures: Iterable[Mapping[str, Any]] | None = None,
        now: date | str | float | None = None,
        mounted: Mapping[str, str] | None = None,
        frozen: Iterable[Mapping[str, Any]] | None = None,
        history: Mapping[str, Any] | None = None,
    ) -> None:
        if decoding not in _DECODINGS:
            raise InputError(unknown("decoding", decoding, _DECODINGS))
        by_job = {"jobs": jobs, "due": due, "weights": weights, "release": release}
        by_job |= {"products": products, "quantities": quantities, "families": families}
        lists = {"setups": setups, "shifts": shifts, "closures": closures, "frozen": frozen}
        settings = {"start": start, "setups_wait": setups_wait, "now": now, "mounted": mounted}
        settings["history"] = history
        content = content_of(routes, machines, noise, failures, by_job, lists, settings)
        data = parse(JobShopData, {"name": name, "sampled": sampled} | content)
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
        self._offer((*OUTPUTS, _AGREEMENT, _LATE_JOBS), _NO_DUE_DATES)
        if type(self).simulate is not JobShop.simulate:
            # A subclass's own simulation may have been written for the outputs before this one.
            self.outputs = tuple(each for each in self.outputs if each != _LATE_JOBS)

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

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> "JobShop":
        """Build the shop from the content of its TOML file.

        Args:
            content: The file's tables, as `tomllib` or `to_dict` gives them.

        Returns:
            The shop, with the compiled engine and decoding by insertion.

        Raises:
            InputError: If a key is unknown or missing, or a value is not allowed. The message names
                its place in the file.
        """
        return cls(**arguments_of(parse(JobShopData, content)))

    @classmethod
    def from_flowshop(cls, shop: Flowshop) -> "JobShop":
        """Turn a flowshop into a job shop, in which each machine may have an order of its own.

        Args:
            shop: The flowshop.

        Returns:
            A job shop with the same jobs and machines, which draws the same times and breakdowns in
            each scenario.

        Raises:
            InputError: If the flowshop has recorded times, or is too large for a job shop.
        """
        if shop.records:
            raise InputError("a job shop takes no recorded scenarios")
        data = FlowshopData.model_validate(shop.to_dict())
        routes = map(enumerate, shop.times.tolist())
        job_shop = cls(routes, due=shop.due, **data.arguments(), engine=shop.engine)
        job_shop.notices = shop.notices
        return job_shop

    def _arguments(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        sampled = self._data.sampled and "noise" not in changes
        return arguments_of(self._data) | {"decoding": self.decoding, "sampled": sampled}

    def with_due_factors(self, wanted: float, latest: float) -> "JobShop":
        """Make a copy with flexible due dates in proportion to each job's work.

        Both dates are multiples of the sum of the job's most likely times, counted from its
        release. Palacios and Derbel (2015) take 1.3 and 1.7.

        Args:
            wanted: The multiple up to which a job is fully on time.
            latest: The multiple at which its agreement reaches 0.

        Returns:
            The new shop, in which these dates replace any others.

        Raises:
            InputError: If `wanted` is negative or above `latest`.
        """
        wanted = check_number("the first due factor", wanted, 0, 1e6)
        latest = check_number("the second due factor", latest, wanted, 1e6)
        work = np.bincount(self.operations.jobs, self.operations.times)
        return self.replace(due=self.release[:, None] + np.outer(work, [wanted, latest]))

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

    def lower_bound(self) -> float:
        """A lower bound on the makespan with fixed times: the longest job or busiest machines."""
        routing, times = self.routing, self._fixed_times.mean(axis=1)
        bound = least_makespan(routing, times, self.release)
        if self.fuzzy or not all(calendar.always_open for calendar in self.calendars):
            return bound
        return whole_if(bound, times, routing.setups, self.release, np.array([routing.now]))

    def dispatched(self) -> dict[str, list[list[Hashable]]]:
        return {rule: self.space.decode(row) for rule, row in self._dispatched_rows.items()}

    def dispatch(self, rule: str) -> list[list[Hashable]]:
        """Schedule by a dispatching rule on the expected times. No machine idles while a job waits.

        Args:
            rule: Which waiting operation a machine takes next:

                - "fifo": the one that has waited longest.
                - "shortest": the shortest.
                - "most-work": that of the job with the most work left.
                - "least-work": that of the job with the least work left over its weight.
                - "due": that of the job with the earliest due date.
                - "slack": that of the job with the earliest due date less its work left.
                - "modified-due": by the time to the job's due date, or its work left if that is
                  more, over its weight.
                - "modified-operation-due": the same for the operation, which is due when its share
                  of the job's work should be done.
                - "atcs": by the apparent tardiness cost with set-ups, which favours the heavy, the
                  short and the urgent, and those with a short set-up.
                - "least-setup": the one with the shortest set-up.

                A machine leaves an operation to another that should end it sooner.

        Returns:
            A solution: one list of jobs for each machine.

        Raises:
            InputError: If there is no such rule.
        """
        return self.space.decode(self._dispatched_row(rule))

    def dispatch_live(self, rule: str, scenarios: Scenarios) -> dict[str, Floats]:
        """Run the shop with no schedule: in each scenario, a rule picks whenever a machine is free.

        The rule knows the expected times and what has happened so far. A set-up begins once its
        job is picked. The draws are those that a schedule meets in the same scenarios.

        Args:
            rule: One of those of `dispatch`.
            scenarios: The scenarios to run.

        Returns:
            Each output by its name, as an array `[scenario]`.

        Raises:
            InputError: If there is no such rule, or the shop's outputs are fuzzy.
        """
        if self.fuzzy:
            raise InputError("a rule needs times that are drawn; give the shop noise triangular")
        values = outputs_by_scenario(self.dispatcher.live(_known(rule), scenarios), self._dates).T
        return {output.name: x for output, x in zip(self.outputs, values, strict=False)}

    def priority_order(self, output: str) -> Ints:
        """The row of the dispatching rule that does best in `output`, on the expected times."""
        rows, names = np.array(list(self._dispatched_rows.values())), [x.name for x in self.outputs]
        if output not in names:
            return np.asarray(rows[0])
        column = names.index(output)
        engine, prepared = self._prepared(rows)
        values = engine.on_fixed(prepared, self._stand_in(), len(names))[:, 0, column]
        best = values.argmax() if self.outputs[column].maximize else values.argmin()
        return np.asarray(rows[best])

    def fast_moves(
        self, statistics: Sequence[Statistic], scenarios: Scenarios | None
    ) -> FastMoves | None:
        """Compiled scoring of moves for local searches, or None if they must call `simulate`.

        It is None with the SimPy engine, in a subclass that overrides `simulate`, for a measure
        that is a user's function, for more scenarios than stay in memory, and in a shop with
        alternatives, set-ups or calendars.

        Args:
            statistics: What to score each move by.
            scenarios: The scenarios to score on, or None for the expected times.
        """
        if self.engine != "compiled" or type(self).simulate is not JobShop.simulate:
            return None
        if not isinstance(self.space, MachineOrders):
            return None
        if self.deterministic or scenarios is None:
            if not all(each.measure.keeps_constants for each in statistics):
                return None
            return job_shop_moves(self._compiled, self.space, statistics, self._stand_in(), 1)
        if len(scenarios) > self._draws.batch_size:
            return None
        drawn = self._draws.drawn(scenarios)
        return job_shop_moves(self._compiled, self.space, statistics, drawn, len(scenarios))

    def operation_graph(self) -> OperationGraph:
        """The routes and dates for tabu search, with the fixed times or else the expected ones."""
        routes = (self.routing.firsts, self.operations.machines)
        first = self.release.min()
        return OperationGraph(*routes, self._stand_in(), self.release - first, self.due - first)

    def order_book(self) -> OrderBook:
        """What the search on sequences of options needs of the shop."""
        times, engine = self._stand_in(), self.book_engine
        return OrderBook(
            routing=self.routing,
            plain=self.plain,
            exact=type(self).simulate is JobShop.simulate,
            times=times,
            release=self.release.copy(),
            due=self.due,
            latest=self.latest,
            weights=self.weights,
            share_open=float(np.mean([calendar.share_open for calendar in self.calendars])),
            hours_until=partial(open_hours, self.calendars),
            durations=engine.durations,
            by_rule=partial(starting_sequences, engine, self.expected_times(), self.deterministic),
            makespans=lambda sequences: engine.on_fixed(sequences, times, 1)[:, 0, 0],
            sequences=self.space.sequences,
            row_of=self.space.row_of,
        )

    def _stand_in(self) -> Floats:
        """One set of times for all scenarios, `[option, 4]`: the fixed or expected ones."""
        return self._fixed_times if self.deterministic else self._expected_lanes

    @cached_property
    def _expected_lanes(self) -> Floats:
        return self.expected_times()[:, None].repeat(4, axis=1)

    @cached_property
    def _dispatched_rows(self) -> dict[str, Ints]:
        return {rule: self._dispatched_row(rule) for rule in self.dispatcher.rules}

    def _dispatched_row(self, rule: str) -> Ints:
        return self.space.row_of(self.dispatcher.sequence(_known(rule)))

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

    def _as_first_stored(self) -> tuple[dict[str, Any], Sequence[Output]]:
        """Steps, products, quantities and `late_jobs` came later. They change no plain shop."""
        content, times = self.to_dict(), iter(self.triangles.tolist())
        for job in content["jobs"] if self.plain else ():
            for key in ("product", "quantity"):
                job.pop(key, None)
            for operation, time in zip(job["operations"], times, strict=False):
                operation.pop("step", None)
                if operation.pop("per_piece", None) is not None:
                    operation["time"] = time[0] if time[0] == time[-1] else time
        return content, [each for each in self.outputs if each != _LATE_JOBS]

    @property
    def option_triangles(self) -> Floats:
        """As `triangles`, for each of `options`."""
        return self._triangles

    @property
    def setup_entries(self) -> Sequence[SetUp]:
        """The set-ups as they were given, also those that no operation needs."""
        return self._data.setups or ()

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
    def dispatcher(self) -> Dispatcher:
        """What applies the dispatching rules."""
        return Dispatcher(self.book_engine, self.expected_times())

    @cached_property
    def _simpy(self) -> SimPyEngine:
        return SimPyEngine(self.routing, self.calendars, self.release, self.machines)


def _known(rule: str) -> str:
    if rule not in RULES:
        raise InputError(unknown("rule", rule, RULES))
    return rule
