"""What an order book adds to a job shop's file: shifts, closures, set-ups and frozen work."""

from datetime import time
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainValidator, StrictBool, model_validator

from sbo.base.errors import InputError, shown
from sbo.base.schema import Name, NonNegative, Number, Record, parse

from .dates import days_of, hour_of_day

#: Of shifts, of closures, and of set-ups.
MAX_SHIFTS, MAX_CLOSURES, MAX_SETUPS = 10_000, 50_000, 250_000


def _step(given: Any) -> int | str:
    """A step is a whole number, or else text such as "10a"."""
    if isinstance(given, str):
        return int(given) if given.isascii() and given.isdecimal() else parse(Name, given)
    if isinstance(given, bool) or not hasattr(given, "__index__"):
        raise InputError(f"must be a whole number or text, not {shown(given)}")
    return int(given)


def _job(given: Any) -> int | str:
    """A job goes by its name, or by its index in a shop that has no names."""
    return given if type(given) is int else parse(Name, given)


def _days(given: Any) -> str:
    days_of(given)
    return given if isinstance(given, str) else ", ".join(given)


def _time_of_day(given: Any) -> str:
    hour_of_day(given)
    return given.isoformat("seconds").removesuffix(":00") if isinstance(given, time) else given


Step = Annotated[int | str, PlainValidator(_step)]
TimeOfDay = Annotated[str, BeforeValidator(_time_of_day)]
#: One machine or several. Where it is left out, the entry is for all machines.
Machines = Annotated[
    tuple[Name, ...],
    Field(min_length=1),
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
]


class Shift(Record):
    """Weekly open hours. One that ends no later than it begins goes on into the next day."""

    machine: Machines | None = None
    days: Annotated[str, BeforeValidator(_days)]
    begins: TimeOfDay = Field(alias="from")
    ends: TimeOfDay = Field(alias="to")

    def spells(self) -> list[tuple[float, float]]:
        """Its open spells, in hours from the midnight with which Monday begins."""
        begins, ends = hour_of_day(self.begins), hour_of_day(self.ends)
        while ends <= begins:  # twice from 24:00 to 00:00
            ends += 24
        return [(24 * day + begins, 24 * day + ends) for day in days_of(self.days)]


class Closure(Record):
    """A spell in which machines are closed, held as hours from the shop's start."""

    machine: Machines | None = None
    begins: Number = Field(alias="from")
    ends: Number = Field(alias="to")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.ends <= self.begins:
            raise ValueError("it must end after it begins")
        return self


class SetUp(Record):
    """The time to change from one family to the next. With no `from`, it is a machine's first."""

    machine: Machines | None = None
    before: Name | None = Field(None, alias="from")
    after: Name = Field(alias="to")
    time: NonNegative


class Frozen(Record):
    """An operation that keeps its machine and its turn. One that is `running` needs no set-up."""

    job: Annotated[int | str, PlainValidator(_job)]
    step: Step
    machine: Name
    running: StrictBool | None = None


class History(Record):
    """What planning again has to remember for the next time. It changes no simulation.

    Attributes:
        finished: By job, its finished steps, which the shop no longer has.
        left: By job and step, the share that is left of work that has begun.
        down: By machine, when it is to be back. The shop has a closure until then.
        setting_up: By machine, the family that a set-up under way started from.
    """

    finished: dict[Name, tuple[Step, ...]] = Field(default_factory=dict)
    left: dict[Name, dict[Name, NonNegative]] = Field(default_factory=dict)
    down: dict[Name, Number] = Field(default_factory=dict)
    setting_up: dict[Name, Name] = Field(default_factory=dict)
