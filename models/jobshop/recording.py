"""A job shop's runs in SimPy, turned into outputs, traces and timetables."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sbo.base.arrays import Floats

from ..shops.operations import DUE, RELEASE, WEIGHT, Stretch
from ..shops.outputs import outputs_of
from .engines.kernels import LATEST
from .engines.simpy_engine import Span
from .fuzzy import ROUNDING, agreement

#: One run's spans, and each job's completion by its index.
Run = tuple[list[Span], dict[int, float]]


@dataclass(frozen=True)
class Booking:
    """One operation of a job shop's timetable. Times count from the shop's start.

    Attributes:
        job: The job's name, or its index from 0 if jobs have no names.
        step: The operation's step in the file, or else its place in the route from 1.
        machine: The name of the machine that does it.
        setup_start: When its set-up begins, or None if it needs none.
        setup_end: When its set-up ends, or None. The machine may then wait for the job.
        start: When work on it begins.
        end: When that ends. Between the two the machine may be closed for a while.
        operation: The operation's name, if it has one.
        family: Its set-up family, if it has one.
    """

    job: Hashable
    step: int | str
    machine: str
    setup_start: float | None
    setup_end: float | None
    start: float
    end: float
    operation: str | None = None
    family: str | None = None


class Label(NamedTuple):
    """What users call an option."""

    job: Hashable
    step: int | str
    machine: str
    operation: str | None
    family: str | None


def is_late(ends: Floats, due: Floats) -> Floats:
    """Whether each of `ends[..., job]` lies after its due date by more than rounding, as 0 or 1."""
    return np.asarray(ends > np.maximum(due, due * ROUNDING), dtype=float)


def outputs_in(runs: Sequence[Run], dates: Floats) -> list[float]:
    """All outputs from one run, or from the three of a fuzzy shop."""
    low, mode, high = (ends for _, ends in (runs if len(runs) == 3 else [*runs] * 3))

    def crisp(ends: dict[int, float]) -> Floats:
        late = is_late(np.array([*ends.values()]), dates[DUE, [*ends]]).sum()
        return np.array([*outputs_of(ends, dates), late])

    least, likely, greatest = map(crisp, (low, mode, high))
    *sums, late = (((least + likely) + (likely + greatest)) / 4).tolist()
    agreements = [
        agreement(low[job], mode[job], high[job], dates[DUE, job], dates[LATEST, job])
        for job in np.flatnonzero(np.isfinite(dates[DUE])).tolist()
    ]
    return [*sums, sum(agreements) / max(1, len(agreements)), late]


def outputs_by_scenario(ends: Floats, dates: Floats) -> Floats:
    """All outputs as `[scenario, output]`, from the crisp completions `ends[scenario, job]`."""
    dated = np.isfinite(dates[DUE])
    tardy, late = np.maximum(ends - dates[DUE], 0), is_late(ends, dates[DUE])
    due, latest = dates[DUE, dated], dates[LATEST, dated]
    falling = np.maximum(latest - ends[:, dated], 0) / np.where(latest > due, latest - due, np.inf)
    agreements = np.where(late[:, dated], falling, 1).sum(axis=1) / max(1, dated.sum())
    sums = [(ends - dates[RELEASE]).sum(axis=1), tardy.sum(axis=1), tardy @ dates[WEIGHT]]
    return np.column_stack([ends.max(axis=1), *sums, agreements, late.sum(axis=1)])


def stretches_of(runs: Sequence[Run], labels: Sequence[Label]) -> list[Stretch]:
    """The stretches of one run; or of a fuzzy shop's second, with all three runs' times for work.

    A fuzzy operation that pauses has no stretches to match in the other runs, so it stays crisp.
    """
    work: list[dict[int, list[Span]]] = [{} for _ in runs]
    for by_option, (spans, _) in zip(work, runs, strict=True):
        for span in (span for span in spans if span.kind == "work"):
            by_option.setdefault(span.option, []).append(span)
    stretches = []
    for option, kind, start, end in runs[len(runs) // 2][0]:
        job, step, machine, name, _ = labels[option]
        stretch = Stretch(machine, job, kind, start, end, name, step=step)
        if len(runs) == 3 and kind == "work" and all(len(run[option]) == 1 for run in work):
            *_, starts, ends = zip(*(run[option][0] for run in work), strict=True)
            stretch = replace(stretch, fuzzy_start=starts, fuzzy_end=ends)
        stretches.append(stretch)
    return stretches


def bookings_of(spans: Sequence[Span], labels: Sequence[Label]) -> list[Booking]:
    """A booking for each option of a run without repairs, in the order of their start."""
    times: dict[str, dict[int, tuple[float, float]]] = {"setup": {}, "work": {}}
    for option, kind, start, end in spans:
        times[kind][option] = times[kind].get(option, (start,))[0], end
    bookings = []
    for option, (start, end) in times["work"].items():
        job, step, machine, name, family = labels[option]
        setup = times["setup"].get(option, (None, None))
        bookings.append(Booking(job, step, machine, setup[0], setup[1], start, end, name, family))
    return bookings
