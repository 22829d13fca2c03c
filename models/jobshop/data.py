"""What a job shop is made of, as its TOML file states it."""

from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    model_validator,
)

from sbo.base.errors import InputError, check_number, first_repeat, shown, unknown
from sbo.base.files import naming
from sbo.base.schema import LARGEST, Name, NonNegative, Positive, Record

from ..shops.data import JobData, ShopData, size_fault
from .book_data import (
    MAX_CLOSURES,
    MAX_SETUPS,
    MAX_SHIFTS,
    Closure,
    Frozen,
    History,
    SetUp,
    Shift,
    Step,
)
from .dates import hours_of, moment_of
from .short_forms import as_table, machines_named_in, machines_of

MAX_OPERATIONS = 50_000
#: An option is an operation on one of the machines that can do it.
MAX_OPTIONS = 200_000
# Insertion and dispatching take time in proportion to this.
_MOST_JOBS_TIMES_OPERATIONS = 30_000_000
#: The noise that draws each fuzzy time from its triangle.
TRIANGULAR = "triangular"


def job_shop_size_fault(jobs: int, machines: int, operations: int) -> str | None:
    """Why a job shop cannot have this size, or None if it can."""
    if fault := size_fault(jobs, machines, operations, MAX_OPERATIONS):
        return fault
    if jobs * operations > _MOST_JOBS_TIMES_OPERATIONS:
        return (
            f"{jobs:,} jobs with {operations:,} operations; in a job shop the limit for their "
            f"product is {_MOST_JOBS_TIMES_OPERATIONS:,}"
        )
    return None


def _rising(given: Any, *, count: int, least: float, words: str) -> tuple[float, ...]:
    """Check `count` numbers in rising order. One number stands for all of them."""
    given = given.tolist() if isinstance(given, np.ndarray) else given
    values = given if isinstance(given, list | tuple) else [given] * count
    if len(values) != count:
        raise InputError(f"must be one number, or {words}, not {shown(given)}")
    numbers = tuple(check_number("it", value, least, LARGEST) for value in values)
    if list(numbers) != sorted(numbers):
        raise InputError(f"must be {words}, in rising order, not {shown(given)}")
    return numbers


def _one_or_several(validate: Callable[[Any], tuple[float, ...]]) -> tuple[Any, Any]:
    """Annotations that check a tuple, and write it as one number if its values are equal."""
    return PlainValidator(validate), PlainSerializer(lambda x: x[0] if x[0] == x[-1] else list(x))


FuzzyTime = Annotated[
    tuple[float, ...],
    *_one_or_several(partial(_rising, count=3, least=0, words="[least, most likely, greatest]")),
]
DueDate = Annotated[
    tuple[float, ...],
    *_one_or_several(partial(_rising, count=2, least=-LARGEST, words="[wanted, latest]")),
]


class Alternative(Record):
    """A machine that can do an operation. It takes `time`, plus `per_piece` for each piece.

    Times are held as (least, most likely, greatest).
    """

    machine: Name
    time: FuzzyTime | None = None
    per_piece: FuzzyTime | None = None
    family: Name | None = None


class Option(NamedTuple):
    """An operation on one of its machines, with all that its file leaves out filled in."""

    machine: str
    time: tuple[float, ...]
    family: str | None


class Operation(Record):
    """A step of a job's route. An alternative with no times or family has the operation's."""

    machine: Name
    time: FuzzyTime | None = None
    name: Name | None = None
    step: Step | None = None
    per_piece: FuzzyTime | None = None
    family: Name | None = None
    alternatives: tuple[Annotated[Alternative, BeforeValidator(as_table)], ...] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.time is None and self.per_piece is None:
            raise ValueError("time: this key is missing; give it, or per_piece")
        if (name := first_repeat(each.machine for each in self.machines)) is not None:
            raise ValueError(f"machine {shown(name)} stands twice among its alternatives")
        return self

    @property
    def machines(self) -> list["Operation | Alternative"]:
        """Itself and its alternatives, each of which names a machine."""
        return [self, *(self.alternatives or ())]

    def options(self, job: "RoutedJob") -> list[Option]:
        """The machines that can do it for this job, its own first."""
        options, none = [], (0.0, 0.0, 0.0)
        for each in self.machines:
            timed = each if each.time or each.per_piece else self
            parts = zip(timed.time or none, timed.per_piece or none, strict=True)
            time = tuple(fixed + (job.quantity or 1) * piece for fixed, piece in parts)
            options.append(Option(each.machine, time, each.family or self.family or job.family))
        return options


class RoutedJob(JobData):
    """A job in a job shop's file. `due` is held as (wanted, latest); without, it is never late."""

    operations: Annotated[
        tuple[Annotated[Operation, BeforeValidator(as_table)], ...], Field(min_length=1)
    ]
    due: DueDate | None = None
    product: Name | None = None
    quantity: Positive | None = None
    family: Name | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (step := first_repeat(self.steps)) is not None:
            raise ValueError(
                f"step {shown(step)} stands twice; give the machines that can do one step as its "
                "alternatives"
            )
        if not self.quantity and any(
            x.per_piece for each in self.operations for x in each.machines
        ):
            raise ValueError("it has a time per_piece, and no quantity")
        return self

    @property
    def steps(self) -> list[int | str]:
        """What each of its operations goes by: the file's step, or else its place from 1."""
        return [n if x.step is None else x.step for n, x in enumerate(self.operations, 1)]


class JobShopData(ShopData[RoutedJob]):
    """The checked content of a job shop's file. `JobShop` describes the keys.

    Dates are held as hours from `start`.
    """

    kind: Literal["jobshop"] = "jobshop"
    name: Name = "Job shop"
    sampled: bool = False
    start: Annotated[datetime, BeforeValidator(moment_of)] | None = None
    shifts: Annotated[tuple[Shift, ...], Field(max_length=MAX_SHIFTS)] | None = None
    closures: Annotated[tuple[Closure, ...], Field(max_length=MAX_CLOSURES)] | None = None
    setups: Annotated[tuple[SetUp, ...], Field(max_length=MAX_SETUPS)] | None = None
    setups_wait: StrictBool | None = None
    now: NonNegative | None = None
    mounted: dict[Name, Name] | None = None
    frozen: Annotated[tuple[Frozen, ...], Field(max_length=MAX_OPERATIONS)] | None = None
    history: History | None = None

    @model_validator(mode="before")
    @classmethod
    def _spelt_out(cls, given: Any) -> Any:
        """Refuse a huge shop quickly, and expand triangular noise, dates and the machines' list."""
        if not (isinstance(given, dict) and isinstance(jobs := given.get("jobs"), list | tuple)):
            return given
        routes = [job.get("operations") for job in jobs if isinstance(job, Mapping)]
        steps = [step for route in routes if isinstance(route, list | tuple) for step in route]
        if fault := job_shop_size_fault(len(jobs), 1, len(steps) or 1):
            raise ValueError(fault)
        if (options := sum(len(machines_of(step)) for step in steps)) > MAX_OPTIONS:
            raise ValueError(
                f"{options:,} pairs of an operation and a machine that can do it; the limit is "
                f"{MAX_OPTIONS:,}"
            )
        if is_triangular(given.get("noise")):
            given = {**given, "noise": None, "sampled": True}
        given = _in_hours(given)
        return given if "machines" in given else {**given, "machines": machines_named_in(steps)}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if fault := job_shop_size_fault(1, len(self.machines), 1):
            raise ValueError(fault)
        machines = dict.fromkeys(machine.name for machine in self.machines)
        for place, name in self._machines_used():
            if name not in machines:
                raise ValueError(f"{place}: {unknown('machine', name, machines)}")
        if self.shifts and self.start is None:
            raise ValueError("shifts need the shop's start, to know the day and time of time 0")
        return self

    def _machines_used(self) -> Iterator[tuple[str, str]]:
        """Each mention of a machine, after the words that point to it in a message."""
        for label, job in self.labelled_jobs():
            for number, operation in enumerate(job.operations, 1):
                for each in operation.machines:
                    yield f"{label} > operations no. {number}", each.machine
        for key in ("shifts", "closures", "setups"):
            for number, entry in enumerate(getattr(self, key) or (), 1):
                yield from ((f"{key} no. {number}", name) for name in entry.machine or ())
        yield from (("mounted", name) for name in self.mounted or ())


def is_triangular(noise: Any) -> bool:
    """Whether the noise is the word that asks for fuzzy times to be drawn at random."""
    return isinstance(noise, str) and noise.strip().lower() == TRIANGULAR


def _in_hours(content: dict[str, Any]) -> dict[str, Any]:
    """A file's unchecked content, with each date as the hours from its start."""
    with naming("start"):
        start = None if content.get("start") is None else moment_of(content["start"])

    def converted(entry: Any, place: str, begins: str, ends: str | None = None) -> Any:
        if not isinstance(entry, Mapping):
            return entry
        entry = dict(entry)
        for key in (key for key in (begins, ends) if key in entry):
            given = entry[key]
            with naming(f"{place}{key}"):
                if isinstance(given, list | tuple):
                    entry[key] = [hours_of(x, start, day_end=key == ends) for x in given]
                elif (hours := hours_of(given, start, day_end=key == ends)) is not given:
                    # An order that was released before the start is there at the start.
                    entry[key] = max(hours, 0.0) if key == "release" else hours
        return entry

    content = dict(converted(content, "", "now"))
    for key, dates in (("jobs", ("release", "due")), ("closures", ("from", "to"))):
        if isinstance(content.get(key), list | tuple):
            content[key] = [
                converted(entry, f"{key} {_label(entry, number)} > ", *dates)
                for number, entry in enumerate(content[key], 1)
            ]
    return content


def _label(entry: Any, number: int) -> str:
    name = entry.get("name") if isinstance(entry, Mapping) else None
    return shown(name) if isinstance(name, str) else f"no. {number}"
