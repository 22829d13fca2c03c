"""The space of plans: whole lots of each product on each line that can make it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbo.core import (
    TOLERANCE,
    Floats,
    InputError,
    Integer,
    Linear,
    VectorSpace,
    check_whole,
    first_repeat,
    plain_name,
    shown,
    unknown,
)

from .data import PlantData

Plan = dict[str, dict[str, int]]


@dataclass(frozen=True, eq=False)
class Slot:
    """A product on a line: one decision of a plan."""

    line: str
    product: str
    hours: float
    margin: float
    demand: int
    #: Its place in an encoded plan.
    column: int

    @property
    def name(self) -> str:
        return f"{self.line}/{self.product}"


def deadline_of(horizon: float) -> float:
    """The horizon, with room for the rounding that the plan's constraints allow too."""
    return horizon + TOLERANCE * max(1.0, horizon)


class PlanSpace(VectorSpace):
    """Columns run line by line, and within a line in the order in which it makes its lots."""

    def __init__(self, data: PlantData) -> None:
        self.queues = _queues(data)
        self.slots = [slot for queue in self.queues.values() for slot in queue]
        #: For each line, whether its lots take different times.
        self.mixed = [len({slot.hours for slot in queue}) > 1 for queue in self.queues.values()]
        deadline = deadline_of(data.horizon_hours)
        variables = [
            Integer(slot.name, 0, min(slot.demand, int(deadline / slot.hours)))
            for slot in self.slots
        ]
        super().__init__(variables, self._constraints(data))

    def _constraints(self, data: PlantData) -> list[Linear]:
        by_product: dict[str, list[Slot]] = {product.name: [] for product in data.products}
        for slot in self.slots:
            by_product[slot.product].append(slot)
        hours = [
            Linear(
                f"hours on {line}",
                {slot.name: slot.hours for slot in queue},
                at_most=data.horizon_hours,
            )
            for line, queue in self.queues.items()
        ]
        demands = [
            Linear(f"lots of {name}", {slot.name: 1 for slot in slots}, at_most=slots[0].demand)
            for name, slots in by_product.items()
        ]
        resources = [
            Linear(
                f"use of {resource.name}",
                {
                    slot.name: use[slot.line] if isinstance(use, dict) else use
                    for product, use in resource.use.items()
                    for slot in by_product[product]
                },
                at_most=resource.capacity,
            )
            for resource in data.resources
        ]
        return [*hours, *demands, *resources]

    def encode(self, solution: Any) -> Floats:
        """What a plan leaves out is zero."""
        row = np.zeros(len(self.slots))
        for line, lots in _table(solution, "a plan is a table of lots by line and product"):
            if line not in self.queues:
                raise InputError(unknown("line", line, self.queues))
            place = f"line {shown(line)}"
            columns = {slot.product: slot.column for slot in self.queues[line]}
            for product, count in _table(lots, f"{place} takes a table of lots by product"):
                if product not in columns:
                    raise InputError(f"{place}: {unknown('product', product, columns)}")
                column = columns[product]
                lots_of = f"{place}: lots of {shown(product)}"
                row[column] = check_whole(lots_of, count, 0)
                if row[column] > self.high[column]:
                    raise InputError(
                        f"{lots_of} must be at most {self.high[column]:,.0f}, which is all that "
                        f"its demand and the horizon allow, not {row[column]:,.0f}"
                    )
        return row

    def decode(self, row: Floats) -> Plan:
        return {
            line: {slot.product: int(row[slot.column]) for slot in queue}
            for line, queue in self.queues.items()
        }


def _table(given: Any, expectation: str) -> list[tuple[str, Any]]:
    if not isinstance(given, Mapping):
        raise InputError(f"{expectation}, not {shown(given)}")
    entries = [(plain_name(str(key)), part) for key, part in given.items()]
    if (name := first_repeat(name for name, _ in entries)) is not None:
        raise InputError(f"{shown(name)} is given twice")
    return entries


def _queues(data: PlantData) -> dict[str, list[Slot]]:
    queues: dict[str, list[Slot]] = {}
    column = 0
    for line in data.lines:
        jobs = [
            (product, hours)
            for product in data.products
            if line.name in product.lines and (hours := product.hours_on(line))
        ]
        if data.lot_order == "margin":
            jobs.sort(key=lambda job: -job[0].margin / job[1])
        queues[line.name] = [
            Slot(line.name, product.name, hours, product.margin, product.demand, column + place)
            for place, (product, hours) in enumerate(jobs)
        ]
        column += len(jobs)
    return queues
