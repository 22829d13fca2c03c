"""The plant in SimPy: the definition that the compiled engine is held to."""

import math
from collections import Counter
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal

import simpy

from sbo.core import Floats, derive, key_of, uniform

from ..failures import FAILURE_STREAM, MTBF, REPAIR_STREAM, Markov
from .data import PlantData
from .outputs import OUTPUTS
from .plans import PlanSpace, Slot, deadline_of

Steps = Generator[simpy.Event, None, None]


@dataclass(frozen=True)
class Event:
    """A stretch of work on a lot, or a repair, cut off at the horizon."""

    line: str
    kind: Literal["work", "repair"]
    #: The product, or the failed state.
    label: str
    start: float
    end: float


@dataclass(frozen=True)
class Trace:
    """What happened to one plan in one scenario."""

    horizon: float
    #: In order of their start.
    events: list[Event]
    #: Finished lots by line and product.
    made: dict[str, dict[str, int]]
    outputs: dict[str, float]

    def runs(self, line: str) -> list[Event]:
        """For each product, the line's work on it from first start to last end."""
        runs: dict[str, Event] = {}
        for event in self.events:
            if event.line == line and event.kind == "work":
                first = runs.setdefault(event.label, event)
                runs[event.label] = replace(first, end=event.end)
        return list(runs.values())

    def repairs(self, line: str) -> list[Event]:
        return [event for event in self.events if event.line == line and event.kind == "repair"]


class SimPyEngine:
    def __init__(self, data: PlantData, space: PlanSpace) -> None:
        self.data = data
        self.space = space
        self._demand = sum(product.demand for product in data.products)
        self._chains = {
            line.name: (chain := line.failures.chain(), chain.moves())
            for line in data.lines
            if line.failures and not isinstance(line.failures, MTBF)
        }

    def run(self, plan: Floats, scenario_key: int) -> Trace:
        horizon = self.data.horizon_hours
        shop = _Shop(horizon)
        for line in self.data.lines:
            queue = self.space.queues[line.name]
            lots = (slot for slot in queue for _ in range(int(plan[slot.column])))
            machine = _Machine(shop, line.name, derive(scenario_key, key_of(line.name)))
            if line.failures is None:
                shop.env.process(machine.never_failing(lots))
            elif isinstance(line.failures, MTBF):
                shop.env.process(machine.failing_by_time(lots, line.failures))
            else:
                shop.env.process(machine.failing_by_lot(lots, *self._chains[line.name]))
        # The deadline lies just past the horizon, so lots that end on the hour count.
        shop.env.run(until=deadline_of(horizon))

        lots_made = shop.finished.total()
        outputs = (
            sum(slot.margin * lots for slot, lots in shop.finished.items()),
            lots_made,
            plan.sum() - lots_made,
            sum(event.end - event.start for event in shop.events if event.kind == "repair"),
            lots_made / self._demand if self._demand else 1,
        )
        made = {
            line: {slot.product: shop.finished[slot] for slot in queue}
            for line, queue in self.space.queues.items()
        }
        named = {output.name: float(x) for output, x in zip(OUTPUTS, outputs, strict=True)}
        return Trace(horizon, shop.events, made, named)


class _Shop:
    def __init__(self, horizon: float) -> None:
        self.env = simpy.Environment()
        self.horizon = horizon
        self.events: list[Event] = []
        self.finished: Counter[Slot] = Counter()


class _Machine:
    """One line's process, in three forms."""

    def __init__(self, shop: _Shop, name: str, key: int) -> None:
        self.shop = shop
        self.name = name
        self.failure_key = derive(key, FAILURE_STREAM)
        self.repair_key = derive(key, REPAIR_STREAM)

    def never_failing(self, lots: Iterator[Slot]) -> Steps:
        for lot in lots:
            yield from self._finish(lot, lot.hours)

    def failing_by_lot(
        self, lots: Iterator[Slot], chain: Markov, moves: list[list[tuple[float, int]]]
    ) -> Steps:
        state = chain.first_state
        for number, lot in enumerate(lots):
            chance = uniform(self.failure_key, number)
            state = next(target for threshold, target in moves[state] if chance < threshold)
            if repair := chain.repair_hours.get(chain.states[state]):
                hours = repair.draw(derive(self.repair_key, number))
                yield self._spend("repair", chain.states[state], hours)
            yield from self._finish(lot, lot.hours)

    def failing_by_time(self, lots: Iterator[Slot], failures: MTBF) -> Steps:
        spells = (-failures.mtbf_hours * math.log(uniform(self.failure_key, n)) for n in count())
        repairs = (failures.mttr_hours.draw(derive(self.repair_key, n)) for n in count())
        until_failure = next(spells)
        for lot in lots:
            remaining = lot.hours
            while until_failure < remaining:
                yield self._spend("work", lot.product, until_failure)
                yield self._spend("repair", "failure", next(repairs))
                remaining -= until_failure
                until_failure = next(spells)
            until_failure -= remaining
            yield from self._finish(lot, remaining)

    def _finish(self, lot: Slot, hours: float) -> Steps:
        yield self._spend("work", lot.product, hours)
        self.shop.finished[lot] += 1

    def _spend(self, kind: Literal["work", "repair"], label: str, hours: float) -> simpy.Event:
        now, horizon = float(self.shop.env.now), self.shop.horizon
        if now < horizon:
            self.shop.events.append(Event(self.name, kind, label, now, min(now + hours, horizon)))
        return self.shop.env.timeout(hours)
