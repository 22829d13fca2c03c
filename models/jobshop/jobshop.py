"""A job shop whose times are crisp, fuzzy or random, from a textbook's to a real order book."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from sbo.base.errors import InputError, check_number, unknown
from sbo.base.schema import parse
from sbo.problem.model import Output

from ..flowshop.data import FlowshopData
from ..flowshop.flowshop import Flowshop
from .arguments import arguments_of, content_of, without_unused
from .bounds import ends_alone
from .data import MAX_OPERATIONS, JobShopData, job_shop_size_fault
from .searchable import SearchableShop
from .simulated import LATE_JOBS

_DECODINGS = ("insertion", "semi-active")


class JobShop(SearchableShop):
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
        start: The local clock time of time 0. The shop holds its dates as hours from it, so they
            move along if `replace` gives it another.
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

    MAX_OPERATIONS = MAX_OPERATIONS
    size_fault = staticmethod(job_shop_size_fault)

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
        super().__init__(data, engine, decoding)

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
        return cls(**without_unused(arguments_of(parse(JobShopData, content))))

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
        arguments = arguments_of(self._data) | {"decoding": self.decoding, "sampled": sampled}
        if type(self).__init__ is JobShop.__init__:
            return arguments
        return without_unused(arguments) | {x: arguments[x] for x in changes if x in arguments}

    def with_due_factors(self, wanted: float, latest: float) -> "JobShop":
        """Make a copy with flexible due dates in proportion to each job's work.

        Both dates are multiples of the sum of the job's most likely times, counted from its
        release. Palacios and Derbel (2015) take 1.3 and 1.7. Each operation counts on the machine
        that would end it first, and only in that machine's open hours. Set-ups do not count.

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
        routing, times, factors = self.routing, self.options.times, [wanted, latest]
        if all(calendar.always_open for calendar in self.calendars):
            work = np.bincount(routing.jobs, np.minimum.reduceat(times, routing.first_options[:-1]))
            return self.replace(due=self.release[:, None] + np.outer(work, factors))
        ends = [ends_alone(routing, self.calendars, x * times, self.release) for x in factors]
        return self.replace(due=np.sort(np.column_stack(ends)))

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
        return content, [each for each in self.outputs if each != LATE_JOBS]
