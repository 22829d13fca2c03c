"""Which machine makes an order late, and how.

An order that is late with nominal times is blamed on the machine where it waits longest. Any other
is traced back along its critical path in the scenarios in which it is late. Each repair and overrun
on that path counts against its machine, as far as no slack has taken it up since.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.models import JobShop
from sbo.models.jobshop.calendars import Calendar
from sbo.models.jobshop.recording import is_late
from sbo.native.jit import compiled, inner
from sbo.problem.scenarios import Scenarios

from .timetable import Timetable

#: An order's blame rests on the first so many of the scenarios in which it is late.
_MOST_SCENARIOS = 100
_REPLAYED_AT_ONCE = 500_000
_NOTHING = 1e-9


class Blame(NamedTuple):
    """A machine's name, and a few words on what it does to an order."""

    machine: str
    cause: str


def blames(
    shop: JobShop, plan: Timetable, ends: Floats, scenarios: Scenarios
) -> list[Blame | None]:
    """For each job its blame, or None if it is never late in `ends[scenario, job]`."""
    late = is_late(ends, shop.due) > 0
    planned_late = late.any(axis=0) & (is_late(plan.completions, shop.due) > 0)
    found = _for_waiting(shop, plan, np.flatnonzero(planned_late))
    traced = late & ~planned_late & (late.cumsum(axis=0) <= _MOST_SCENARIOS)
    if traced.any() and not shop.deterministic:
        found |= _for_delays(shop, plan, traced, scenarios, float(ends.max()))
    return [found.get(job) for job in range(len(shop.jobs))]


def _for_waiting(shop: JobShop, plan: Timetable, jobs: Ints) -> dict[int, Blame]:
    """A night is no machine's fault, so waits count in shift hours, those of closures included."""
    shifts = [Calendar(each.weekly) for each in shop.calendars]
    clocks, work = _open_clocks(shifts, float(plan.ends.max())), shop.options.times[plan.options]
    in_shifts = clocks.at(plan.machines, plan.ends) - clocks.at(plan.machines, plan.arrivals)
    causes = {
        "waiting": in_shifts - work,
        "closed hours": plan.ends - plan.arrivals - work,
        "long work": work,
    }
    found, firsts = {}, shop.routing.firsts
    for job in jobs.tolist():
        own = slice(firsts[job], firsts[job + 1])
        for cause, hours in causes.items():
            by_machine = np.bincount(plan.machines[own], hours[own])
            if by_machine.max() > _NOTHING * max(1, plan.completions[job]):
                found[job] = Blame(shop.machines[by_machine.argmax()].name, cause)
                break
    return found


def _for_delays(
    shop: JobShop, plan: Timetable, traced: Ints, scenarios: Scenarios, horizon: float
) -> dict[int, Blame]:
    routing, engine = shop.routing, shop.book_engine
    clocks = _open_clocks(shop.calendars, max(horizon, float(plan.ends.max())))
    work, lasts = shop.options.times[plan.options], routing.firsts[1:] - 1
    job_before = np.arange(len(work)) - 1
    job_before[routing.firsts[:-1]] = -1
    paths = _Paths(
        plan.machines,
        job_before,
        plan.machine_before,
        np.zeros(len(work)) if routing.setups_wait else plan.setups,
        work,
        clocks.at(plan.machines, plan.ends),
    )
    delays = np.zeros((len(shop.jobs), len(shop.machines), 2))
    batch, at_once = engine.draws.batch_size, max(1, _REPLAYED_AT_ONCE // len(work))
    for first in range(0, len(scenarios), batch):
        part, wanted = scenarios.part(first, first + batch), traced[first : first + batch]
        needed = np.flatnonzero(wanted.any(axis=1))
        for only in (needed[at : at + at_once] for at in range(0, len(needed), at_once)):
            cases = np.ascontiguousarray(np.argwhere(wanted[only]))
            _trace_back(
                paths, clocks, *engine.replay(plan.sequence, part, only), cases, lasts, delays
            )
    found = {}
    for job in np.flatnonzero(traced.any(axis=0)).tolist():
        machine = delays[job].sum(axis=1).argmax()
        repairs, overruns = delays[job, machine]
        if repairs + overruns > 0:
            cause = "repairs" if repairs >= overruns else "overruns"
            found[job] = Blame(shop.machines[machine].name, cause)
    return found


class _Clocks(NamedTuple):
    """Each machine's open hours since time 0, as a line through the points from its `firsts` on."""

    firsts: Ints
    times: Floats
    hours: Floats

    def at(self, machines: Ints, times: Floats) -> Floats:
        hours = np.empty(len(times))
        for machine in np.unique(machines).tolist():
            own, points = machines == machine, slice(*self.firsts[machine : machine + 2])
            hours[own] = np.interp(times[own], self.times[points], self.hours[points])
        return hours


def _open_clocks(calendars: Sequence[Calendar], until: float) -> _Clocks:
    lines = {}
    for calendar in set(calendars):
        spells = np.vstack([[0, 0], calendar.spells(until + 1), [until + 2, until + 2]])
        open_by = np.r_[0, np.ptp(spells, axis=1).cumsum()]
        lines[calendar] = spells.ravel(), open_by.repeat(2)[1:-1]
    times, hours = zip(*(lines[each] for each in calendars), strict=True)
    firsts = np.cumsum([0, *map(len, times)], dtype=np.int64)
    return _Clocks(firsts, np.concatenate(times), np.concatenate(hours))


class _Paths(NamedTuple):
    """A schedule as arrays `[operation]`. Where no operation comes before, it has -1."""

    machines: Ints
    job_before: Ints
    machine_before: Ints
    #: The set-up that its machine can do before the job is there.
    early_setups: Floats
    #: With nominal times: its work, and its machine's open hours up to its end.
    work: Floats
    end_clocks: Floats


@compiled
def _trace_back(
    paths: _Paths,
    clocks: _Clocks,
    ends: Floats,
    work: Floats,
    repairs: Floats,
    cases: Ints,
    lasts: Ints,
    delays: Floats,
) -> None:
    """Add to `delays[job, machine, (repairs, overruns)]` for `cases[case, (scenario, job)]`.

    `ends`, `work` and `repairs` are `[scenario, operation]`, and `lasts[job]` is an operation.
    """
    for case in range(len(cases)):
        scenario, job = cases[case, 0], cases[case, 1]
        operation, passed_on = lasts[job], np.inf
        # `passed_on` is the most that a delay this far back can have added to the job's.
        while operation >= 0 and passed_on > _NOTHING:
            machine = paths.machines[operation]
            repair = repairs[scenario, operation]
            overrun = work[scenario, operation] - paths.work[operation]
            share = passed_on / max(passed_on, abs(repair + overrun)) if passed_on < np.inf else 1.0
            delays[job, machine, 0] += share * repair
            delays[job, machine, 1] += share * overrun

            end = _clock(clocks, machine, ends[scenario, operation])
            passed_on = min(passed_on, end - paths.end_clocks[operation] - repair - overrun)
            by_job, by_machine = paths.job_before[operation], paths.machine_before[operation]
            if by_job < 0 or by_machine < 0:
                operation = max(by_job, by_machine)
            else:
                free = _clock(clocks, machine, ends[scenario, by_machine])
                arrival = _clock(clocks, machine, ends[scenario, by_job])
                operation = by_job if arrival > free + paths.early_setups[operation] else by_machine


@inner
def _clock(clocks: _Clocks, machine: int, time: float) -> float:
    low, high = clocks.firsts[machine], clocks.firsts[machine + 1] - 1
    while high - low > 1:
        middle = (low + high) // 2
        if clocks.times[middle] <= time:
            low = middle
        else:
            high = middle
    return float(min(clocks.hours[low] + time - clocks.times[low], clocks.hours[high]))
