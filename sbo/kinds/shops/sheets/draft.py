"""A shop as its table of times gives it, to which other sheets may add."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from sbo.base.errors import InputError, shown
from sbo.models import Flowshop, JobShop, Shop
from sbo.models.jobshop.data import MAX_OPTIONS
from sbo.sheets.dates import Moment
from sbo.tables import SECONDS_IN, Row, Table

from .numbers import Conventions, ShopUnit


class Option(NamedTuple):
    """An operation on one of the machines that can do it."""

    machine: str
    #: The least, the most likely and the greatest.
    times: tuple[float, float, float]
    #: Its row in the table of times.
    row: Row
    step: int | str | None = None
    name: str | None = None
    setup: float = 0.0
    #: How many pieces the time is for, as a base quantity or a mould's cavities give it.
    pieces: float = 1.0
    family: str | None = None


@dataclass
class Job:
    """A job of a draft. It has `times` in a flowshop, and a `route` in a job shop."""

    name: str | None
    #: By role, such as "due date". A date is a `Moment`.
    facts: dict[str, float]
    times: Sequence[float] = ()
    #: The row of those times.
    row: Row | None = None
    #: Each operation's alternatives.
    route: Sequence[Sequence[Option]] = ()
    product: str | None = None
    #: Its row in the table of orders, if it has one.
    order: Row | None = None

    def options(self) -> Iterator[Option]:
        """Those of all its operations."""
        return (option for operation in self.route for option in operation)


@dataclass
class ShopDraft:
    """A shop that is still being read. Its times are as written, without quantities or set-ups."""

    table: Table
    jobs: list[Job]
    machines: list[str]
    unit: ShopUnit
    conventions: Conventions
    is_flowshop: bool
    #: What a time is for, if the headings say. "run" is a piece by custom, beside a set-up.
    basis: Literal["piece", "run", "job"] | None
    #: A column of times, to name in messages.
    time_column: int
    #: The heading of the quantities, with its place.
    quantity_place: str = ""
    #: The column that gives `Option.pieces`, if there is one.
    pieces_column: int | None = None
    #: Whether a time counts in full for fewer pieces than it is for, as a mould's cycle does.
    in_whole_cycles: bool = False
    orders: Table | None = None
    #: Time 0, in a shop with dates. The model's times are then hours.
    start: Moment | None = None
    notices: list[str] = field(default_factory=list)

    def in_model_unit(self, value: float) -> float:
        """A time or a date, as the model takes it."""
        if self.start is None:
            return value
        if isinstance(value, Moment):
            return (value - self.start) / 3600
        return value if self.unit.name in (None, "h") else value * SECONDS_IN[self.unit.name] / 3600

    def check_size(self, options: int | None = None) -> None:
        """Refuse a job shop that is too large, or would be with so many options."""
        operations = sum(len(job.route) for job in self.jobs)
        if fault := JobShop.size_fault(len(self.jobs), len(self.machines), operations):
            raise InputError(fault)
        options = options or sum(len(each) for job in self.jobs for each in job.route)
        if options > MAX_OPTIONS:
            raise InputError(
                f"{options:,} pairs of an operation and a machine that can do it; the limit is "
                f"{MAX_OPTIONS:,}"
            )

    def shop(self, name: str, **more: Any) -> Shop:
        """The model, with the notices of all that was read for it. `more` are its arguments."""
        counts = self._counts()
        arguments: dict[str, Any] = more | {
            "jobs": [job.name for job in self.jobs] if self.jobs[0].name else None,
            "machines": self.machines,
            "weights": [job.facts.get("weight", 1) for job in self.jobs],
            "release": [max(0, self.in_model_unit(x.facts.get("release", 0))) for x in self.jobs],
            "name": name,
        }
        shop: Shop
        if self.is_flowshop:
            times = np.array([job.times for job in self.jobs]) * np.array(counts)[:, None]
            shop = Flowshop(times, due=[x.facts.get("due date") for x in self.jobs], **arguments)
        else:
            shop = JobShop(
                list(map(self._route, self.jobs, counts)),
                due=list(map(self._due_dates, self.jobs)),
                products=[job.product for job in self.jobs],
                quantities=[job.facts.get("quantity") or None for job in self.jobs],
                start=None if self.start is None else self.start.clock,
                **arguments,
            )
        notices = (*self.table.notices, *self._unit_notices(), *self.notices)
        shop.notices = tuple(dict.fromkeys((*notices, *self.conventions.dates.notices)))
        return shop

    def _unit_notices(self) -> Iterator[str]:
        unit = self.unit.name if self.start is None else "h"
        if self.unit.was_converted:
            yield f"All times were turned into the unit {unit!r}; a day is 24 hours."
        if self.unit.name:
            yield (
                "Results, and times that name no unit, such as those of --breakdowns, are in "
                f"{unit!r}."
            )

    def _due_dates(self, job: Job) -> tuple[float, float] | None:
        if (wanted := job.facts.get("due date")) is None:
            return None
        return self.in_model_unit(wanted), self.in_model_unit(job.facts.get("latest date", wanted))

    def _counts(self) -> list[float]:
        """What each job's times are to be multiplied by."""
        heading, ones = shown(self.table.header.cells[self.time_column]), [1.0] * len(self.jobs)
        counts = [job.facts.get("quantity") for job in self.jobs]
        if self.pieces_column is not None and self.basis != "job":
            return self._counts_beside_pieces(self.pieces_column)
        if set(counts) <= {None, 1}:
            if self.basis == "piece" and not any(counts):
                self.notices.append(
                    f"No column gives a quantity, so each job is one piece of {heading}."
                )
            return ones
        if self.basis == "job":
            self.notices.append(f"The quantities were not used, as {heading} is for a whole job.")
            return ones
        if self.basis is None or (self.basis == "run" and self._grows_with_quantity()):
            headings = "each machine's heading" if self.is_flowshop else "its heading"
            raise InputError(
                f"{self.quantity_place}: this is a quantity, not a machine or a time, and "
                f"{heading} may be the time for one piece or for the whole job; add 'per piece' "
                f"or 'per job' to {headings}"
            )
        for job, count in zip(self.jobs, counts, strict=True):
            if count is None:
                raise InputError(f"{self.quantity_place}: job {shown(job.name)} has no quantity")
        setup = self._setup_words()
        self.notices.append(
            f"An operation's time = {setup}quantity x time per piece, such as {heading}."
        )
        return [count or 0 for count in counts]

    def _counts_beside_pieces(self, column: int) -> list[float]:
        """The quantities, in a table whose times are for several pieces each."""
        headings = self.table.header.cells
        pieces, time = shown(headings[column]), shown(headings[self.time_column])
        for job in self.jobs:
            if "quantity" not in job.facts:
                raise self.table.fault(
                    self.table.header,
                    column,
                    f"{time} is for this many pieces, and job {shown(job.name)} has no quantity; "
                    "give it in a column 'quantity', or remove this if times are for whole jobs",
                )
        setup = self._setup_words()
        rounded = ", rounded up" if self.in_whole_cycles else ""
        self.notices.append(
            f"An operation's time = {setup}(quantity / {pieces}{rounded}) x {time}."
        )
        return [job.facts["quantity"] for job in self.jobs]

    def _grows_with_quantity(self) -> bool:
        """Whether times look like a rate times the quantity, and so like those of whole jobs."""
        work: dict[str, set[tuple[float, float]]] = {}
        for job in self.jobs:
            for option in job.options():
                if option.times[1] and (count := job.facts.get("quantity")):
                    work.setdefault(option.machine, set()).add((count, option.times[1]))
        varied = [pairs for pairs in work.values() if len({count for count, _ in pairs}) > 1]
        rates = [{f"{time / count:.3g}" for count, time in pairs} for pairs in varied]
        return bool(rates) and all(len(each) == 1 for each in rates)

    def _setup_words(self) -> str:
        return "set-up + " if any(x.setup for job in self.jobs for x in job.options()) else ""

    def _route(self, job: Job, count: float) -> list[dict[str, Any]]:
        """The job's operations as `JobShop` takes them, for `count` pieces."""
        operations = []
        for options in job.route:
            first, *others = (self._on_machine(option, job, count) for option in options)
            names = {"step": options[0].step, "name": options[0].name}
            operations.append(first | names | {"alternatives": others or None})
        return operations

    def _on_machine(self, option: Option, job: Job, count: float) -> dict[str, Any]:
        keys = {"machine": option.machine, "family": option.family}
        setup, times = self.in_model_unit(option.setup), list(map(self.in_model_unit, option.times))
        if self.pieces_column is not None and self.basis != "job":
            count /= option.pieces
            if self.in_whole_cycles:
                count = math.ceil(count)
        elif self.basis in ("piece", "run") and job.facts.get("quantity"):
            return keys | {"time": setup or None, "per_piece": times}
        return keys | {"time": [setup + count * time for time in times]}
