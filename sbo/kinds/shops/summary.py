"""A shop's machines and jobs as tables, for `sbo check` and the report."""

from typing import NamedTuple

import numpy as np

from sbo.base.arrays import Floats
from sbo.base.figures import TextTable, figure
from sbo.kinds.wording import first_few
from sbo.models import MTBF, JobShop, Machine, Shop

from .clock import open_clocks, time_text

_JOBS_SHOWN, _STEPS_SHOWN = 30, 6


class Load(NamedTuple):
    """A machine's nominal work, and the repair time to expect for it."""

    machine: Machine
    #: The work that no other machine can do.
    own: float
    #: A half of each operation that two machines can do, at this machine's time, and so on.
    shared: float
    repairs: float


def loads(shop: Shop) -> list[Load]:
    """Each machine's load."""
    _, machines, times = shop.options if isinstance(shop, JobShop) else shop.operations
    shares = np.ones(len(times))
    if isinstance(shop, JobShop):
        shares /= np.diff(shop.routing.first_options)[shop.routing.operations]
    found = []
    for index, machine in enumerate(shop.machines):
        here = machines == index
        share, work, repairs = shares[here], shares[here] * times[here], 0.0
        if machine.failures and (lots := share[work > 0].sum()):
            repairs = float(lots * machine.failures.delay_per_lot(work.sum() / lots))
        found.append(Load(machine, work[share == 1].sum(), work[share < 1].sum(), repairs))
    return found


def machine_table(shop: Shop) -> TextTable:
    """Each machine's work, noise and failures; in a job shop with due dates, its load too."""
    machines, own, shared, repairs = zip(*loads(shop), strict=True)
    title = "Machines in their order, with nominal work and the repair time to expect for it"
    columns = {"Machine": [machine.name for machine in machines], "Work": [*map(figure, own)]}
    if any(shared):
        title += ". Shared is an even share of the work that other machines can do too"
        columns["Shared"] = [*map(figure, shared)]
    columns["Noise"] = [_noise_of(shop, index) for index in range(len(machines))]
    columns["Failures"] = [*map(_failures_of, machines)]
    columns["Repair time"] = [*map(figure, repairs)]
    last = shop.due.max(initial=-np.inf, where=np.isfinite(shop.due))
    if isinstance(shop, JobShop) and last > shop.routing.now:
        hours = [clock.at(last) - clock.at(shop.routing.now) for clock in open_clocks(shop)]
        title += (
            f". Load is all that{', without set-ups,' if shop.routing.setups.any() else ''} over "
            f"the time open until the last due date, {time_text(shop, last, day_end=True)}"
        )
        columns["Open"] = [*map(figure, hours)]
        busy = np.sum([own, shared, repairs], axis=0)
        pairs = zip(busy, hours, strict=True)
        columns["Load"] = [f"{100 * work / time:,.0f} %" if time else "-" for work, time in pairs]
    return TextTable(title, list(columns), [*map(list, zip(*columns.values(), strict=True))])


def _noise_of(shop: Shop, index: int) -> str:
    noise = shop.machines[index].noise
    if shop.records:
        return "recorded"
    if isinstance(shop, JobShop) and not noise and np.ptp(shop.option_triangles, axis=1).any():
        return "fuzzy" if shop.fuzzy else "triangular"
    return str(noise) if noise and noise.spread else "none"


def _failures_of(machine: Machine) -> str:
    if isinstance(failures := machine.failures, MTBF):
        return f"MTBF {failures.mtbf_hours:g}, MTTR {failures.mttr_hours.expected:g}"
    return failures.model if failures else "none"


def job_table(shop: Shop) -> TextTable:
    """The first jobs, with their work, dates and weights, and in a job shop their routes."""
    jobs, _, times = shop.operations
    if isinstance(shop, JobShop):
        times = np.minimum.reduceat(shop.options.times, shop.routing.first_options[:-1])

    def numbers(values: Floats) -> list[str]:
        return [f"{value:,.10g}" for value in values[:_JOBS_SHOWN]]

    def dates(values: Floats, *, day_end: bool) -> list[str]:
        return [time_text(shop, value, day_end=day_end) for value in values[:_JOBS_SHOWN]]

    columns = {
        "Job": [str(job) for job in shop.jobs[:_JOBS_SHOWN]],
        "Work": [figure(work, 6) for work in np.bincount(jobs, times)[:_JOBS_SHOWN].tolist()],
        "Release": dates(shop.release, day_end=False),
        "Due": dates(shop.due, day_end=True),
    }
    if isinstance(shop, JobShop) and (shop.latest > shop.due).any():
        columns["Latest"] = dates(shop.latest, day_end=True)
    columns["Weight"] = numbers(shop.weights)
    title = "Jobs" if len(shop.jobs) <= _JOBS_SHOWN else f"The first {_JOBS_SHOWN} jobs"
    if isinstance(shop, JobShop):
        columns["Route"] = [_route_of(shop, job) for job in range(len(columns["Job"]))]
        if len(shop.options.times) > len(times):
            title += ", with their work on the quickest machines"
    return TextTable(title, list(columns), [*map(list, zip(*columns.values(), strict=True))])


def _route_of(shop: JobShop, job: int) -> str:
    firsts, steps = shop.routing.first_options, []
    for operation in range(*shop.routing.firsts[job : job + 2]):
        names = [label.machine for label in shop.labels[firsts[operation] : firsts[operation + 1]]]
        steps.append(" or ".join(names if len(names) < 4 else [names[0], f"{len(names) - 1} more"]))
    return first_few(steps, _STEPS_SHOWN)
