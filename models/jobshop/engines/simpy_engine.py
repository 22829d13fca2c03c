"""The job shop in SimPy: the definition that the compiled engines are held to."""

import math
from collections.abc import Generator, Iterator, Sequence
from typing import Literal, NamedTuple

import simpy

from sbo.base.arrays import Floats, Ints
from sbo.native.draws import derive, key_of
from sbo.native.routing import NONE, Routing, setup_time

from ...shops.operations import Machine
from ...wear import MachineState, Wear
from ..calendars import GRACE, Calendar, further

Steps = Generator[simpy.Event, None, None]
Activity = Literal["work", "repair", "setup"]


class Span(NamedTuple):
    """An unbroken stretch of an option's set-up, of its work, or of a repair that holds it up."""

    option: int
    kind: Activity
    start: float
    end: float


class SimPyEngine:
    """Runs one solution in one scenario, with a SimPy process for each machine."""

    def __init__(
        self,
        routing: Routing,
        calendars: Sequence[Calendar],
        release: Floats,
        machines: Sequence[Machine],
    ) -> None:
        self._routing, self._calendars = routing, calendars
        self._release: list[float] = release.tolist()
        self._names = [machine.name for machine in machines]
        self._wear = [Wear(machine.failures) for machine in machines]

    def run(
        self, queues: Sequence[Ints], times: Floats, scenario_key: int | None
    ) -> tuple[list[Span], dict[int, float]]:
        """Simulate each machine's queue of options on a scenario's `times[option]`.

        The scenario's key sets the breakdowns. With None there are none.

        Returns:
            All set-ups, work and repairs in the order of their start, and each job's completion by
            its index, in the order of leaving.
        """
        env, routing = simpy.Environment(), self._routing
        job_of: list[int] = routing.jobs.tolist()
        finished = [env.event() for _ in job_of]
        released = [env.timeout(date) for date in self._release]
        spans: list[Span] = []
        ends: dict[int, float] = {}

        def machine(index: int) -> Steps:
            with_failures = MachineState()
            if scenario_key is not None:
                key = derive(scenario_key, key_of(self._names[index]))
                with_failures = self._wear[index].start(key)
            spells = _open_spells(self._calendars[index])
            opens, closes = next(spells)

            def spend(option: int, kind: Activity, hours: float) -> Steps:
                """Pass so many open hours, and pause whenever the machine is closed."""
                nonlocal opens, closes
                while hours:
                    while closes - env.now <= GRACE:
                        opens, closes = next(spells)
                    if opens > env.now:
                        yield env.timeout(opens - env.now)
                    piece = hours if env.now + hours <= closes + GRACE else closes - env.now
                    spans.append(Span(option, kind, float(env.now), env.now + piece))
                    yield env.timeout(piece)
                    hours -= piece

            if routing.now:
                yield env.timeout(routing.now)
            before = NONE
            # The order is fixed: the machine waits for its next job, even if others are ready.
            for option in queues[index].tolist():
                operation = int(routing.operations[option])
                job = job_of[operation]
                is_first = not operation or job_of[operation - 1] != job
                arrival = released[job] if is_first else finished[operation - 1]
                if setup := setup_time(routing, before, option):
                    if routing.setups_wait:
                        yield arrival
                    yield from spend(option, "setup", setup)
                yield arrival
                if time := float(times[option]):
                    for failed, hours in with_failures(time):
                        yield from spend(option, "repair" if failed else "work", hours)
                else:
                    spans.append(Span(option, "work", float(env.now), float(env.now)))
                finished[operation].succeed()
                ends.pop(job, None)
                ends[job], before = float(env.now), option

        for index in range(len(queues)):
            env.process(machine(index))
        env.run()
        return spans, ends


def _open_spells(calendar: Calendar) -> Iterator[tuple[float, float]]:
    """A calendar's open spells in their order, without end."""
    given, until = 0, 1000.0
    while calendar.share_open < 1 - GRACE:
        spells = calendar.spells(until).tolist()
        yield from spells[given:-1]  # the last may have been cut short
        given, until = max(given, len(spells) - 1), further(until)
    last_closure = max([0, *(ends for _, ends in calendar.closures)])
    *earlier, (opens, _) = Calendar(closures=calendar.closures).spells(last_closure + 1).tolist()
    yield from earlier
    yield opens, math.inf
