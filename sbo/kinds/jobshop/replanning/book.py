"""An order book, looked up by the names that schedules and progress tables use."""

from functools import cached_property
from itertools import pairwise
from typing import Any

from sbo.base.errors import InputError, check_number, shown
from sbo.base.files import naming
from sbo.kinds.shops.clock import time_text
from sbo.models import JobShop
from sbo.models.jobshop.dates import hours_of, is_date

#: An operation by its job and step, both as text.
Key = tuple[str, str]
#: Times that differ by no more than this are the same.
ROUNDING = 1e-9


def named(key: Key) -> str:
    """An operation, as messages call it."""
    return f"step {key[1]} of job {shown(key[0])}"


class Book:
    """A job shop with all its orders, finished or not.

    Attributes:
        shop: The shop.
        content: What its `to_dict` gives.
        machines: The machines' names.
        options: For each operation, the number of its option by machine.
        routes: Each job's operations in their order.
        job_index: Each job's place in the shop.
    """

    def __init__(self, shop: JobShop) -> None:
        self.shop, self.content = shop, shop.to_dict()
        self.machines = [machine.name for machine in shop.machines]
        self.options: dict[Key, dict[str, int]] = {}
        for option, label in enumerate(shop.labels):
            self.options.setdefault((str(label.job), str(label.step)), {})[label.machine] = option
        self.routes: dict[str, list[Key]] = {}
        for key in self.options:
            self.routes.setdefault(key[0], []).append(key)
        self.job_index = {job: index for index, job in enumerate(self.routes)}

    @cached_property
    def before(self) -> dict[Key, Key]:
        """The operation before each in its route, if there is one."""
        return {x: earlier for route in self.routes.values() for earlier, x in pairwise(route)}

    @cached_property
    def entries(self) -> dict[Key, dict[str, Any]]:
        """Each operation's table in `content`."""
        tables = (table for job in self.content["jobs"] for table in job["operations"])
        return dict(zip(self.options, tables, strict=True))

    def time(self, key: Key, machine: str) -> float:
        """An operation's nominal time on a machine that can do it."""
        return float(self.shop.options.times[self.options[key][machine]])

    def family(self, key: Key, machine: str) -> str | None:
        """Its family there, or on its first machine if that one cannot do it."""
        options = self.options[key]
        return self.shop.labels[options.get(machine, min(options.values()))].family

    def release(self, job: str) -> float:
        """When a job may start."""
        return float(self.shop.release[self.job_index[job]])

    def quantity(self, job: str) -> float | None:
        """A job's number of pieces."""
        quantity: float | None = self.content["jobs"][self.job_index[job]].get("quantity")
        return quantity

    def setups_on(self, machine: str) -> dict[tuple[str | None, str | None], float]:
        """A machine's set-up times by the pair of families."""
        entries = sorted(self.shop.setup_entries, key=lambda each: each.machine is not None)
        return {(x.before, x.after): x.time for x in entries if machine in (x.machine or [machine])}

    def when(self, time: float) -> str:
        """A time as messages show it."""
        return time_text(self.shop, time)

    def time_of(self, place: str, given: Any, *, day_end: bool = False) -> float:
        """A date or a number, either perhaps as text, as one of the shop's times."""
        if isinstance(given, str) and not is_date(given):
            try:
                given = float(given)
            except ValueError:
                dated = "a date such as 2027-01-05 06:00, or a number of hours"
                example = dated if self.shop.start else "a number"
                raise InputError(f"{place} must be {example}, not {shown(given)}") from None
        with naming(place):
            given = hours_of(given, self.shop.start, day_end=day_end)
        return check_number(place, given)
