"""MILPs of small shops on their expected times. The manual's page on the ILP states them."""

from collections.abc import Callable, Mapping
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from sbo.base.arrays import Floats
from sbo.models import Flowshop, JobShop, Shop

from .book_programs import BookProgram
from .program import Program

#: A program, and what turns its values into the shop's row.
Formulation = tuple[Program, Callable[[Floats], Any]]


def binaries_of(shop: Shop) -> int:
    """About how many binary variables the shop's program has."""
    if isinstance(shop, Flowshop):
        return len(shop.jobs) ** 2
    if isinstance(shop, JobShop) and not shop.plain:
        counts = np.bincount(shop.options.machines)
        return int((counts * counts).sum())
    counts = np.bincount(shop.operations.machines)
    return int((counts * (counts - 1) // 2).sum())


def formulation(shop: Shop, output: str) -> Formulation:
    """The program that minimises this output, and the function that reads its solution."""
    if isinstance(shop, JobShop) and not shop.plain:
        return _by_options(shop, output)
    times = shop.expected_times()
    # In units of a mean operation, so that the solver's tolerances suit any unit of time.
    unit = times.mean() or 1.0
    horizon = shop.release.max() + times.sum()
    weighted = output == "weighted_tardiness" and np.ptp(shop.weights)
    if isinstance(shop, Flowshop) and not weighted:
        return _by_position(
            shop, output, times.reshape(shop.times.shape) / unit, unit, horizon / unit
        )
    return _by_pairs(shop, output, times / unit, unit, horizon / unit * (1 + 1e-9))


def _thresholds(shop: Shop, output: str, unit: float, horizon: float) -> Floats:
    """For each job, the time from which a later completion adds to the output."""
    dates: Floats = shop.release if output == "flowtime" else shop.due
    return np.minimum(dates / unit, horizon)


def _by_position(
    shop: Flowshop, output: str, times: Floats, unit: float, horizon: float
) -> Formulation:
    """A binary for each job and place in the sequence."""
    program, (jobs, machines) = Program(), times.shape
    stands = np.array([[program.add_column(0, 1, whole=True) for _ in times] for _ in times])
    ends = [[program.add_column() for _ in range(machines)] for _ in times]
    for columns in (*stands.tolist(), *stands.T.tolist()):
        program.add_row(dict.fromkeys(columns, 1), 1, 1)

    def of_job_at(place: int, values: Floats) -> Mapping[int, float]:
        return dict(zip(stands[:, place].tolist(), values.tolist(), strict=True))

    for place in range(jobs):
        program.add_row(
            {ends[place][0]: 1, **of_job_at(place, -times[:, 0] - shop.release / unit)}, 0
        )
        for machine in range(machines):
            work = {ends[place][machine]: 1, **of_job_at(place, -times[:, machine])}
            if machine:
                program.add_row({**work, ends[place][machine - 1]: -1}, 0)
            if place:
                program.add_row({**work, ends[place - 1][machine]: -1}, 0)
        if output != "makespan":
            program.gains[late := program.add_column()] = -1
            dates = of_job_at(place, _thresholds(shop, output, unit, horizon))
            program.add_row({late: 1, ends[place][-1]: -1, **dates}, 0)
    if output == "makespan":
        program.gains[ends[-1][-1]] = -1
    return program, lambda values: values[stands].argmax(axis=0)


def _by_pairs(shop: Shop, output: str, times: Floats, unit: float, horizon: float) -> Formulation:
    """A binary for each two operations on a machine; in a flowshop, one for each two jobs."""
    program, (jobs, machines, _) = Program(), shop.operations
    done, firsts = np.r_[0, times.cumsum()], np.r_[0, np.bincount(jobs).cumsum()]
    earliest = shop.release[jobs] / unit + done[:-1] - done[firsts[jobs]]
    latest = np.maximum(earliest, horizon - (done[firsts[jobs + 1]] - done[:-1]))
    for low, high in zip(earliest, latest, strict=True):
        program.add_column(low, high)  # an operation's start
    for before, after in pairwise(range(len(times))):
        if jobs[before] == jobs[after]:
            program.add_row({after: 1, before: -1}, times[before])

    precedes: dict[tuple[int, int], int] = {}
    for machine in range(len(shop.machines)):
        for one, other in combinations(np.flatnonzero(machines == machine).tolist(), 2):
            if jobs[one] == jobs[other]:
                continue
            pair = (jobs[one], jobs[other]) if isinstance(shop, Flowshop) else (one, other)
            if pair not in precedes:
                precedes[pair] = program.add_column(0, 1, whole=True)
            big = latest[one] + times[one] - earliest[other]
            program.add_row({other: 1, one: -1, precedes[pair]: -big}, times[one] - big)
            big = latest[other] + times[other] - earliest[one]
            program.add_row({one: 1, other: -1, precedes[pair]: big}, times[other])

    ends = [(last, times[last]) for last in (firsts[1:] - 1).tolist()]
    _add_objective(program, shop, output, ends, _thresholds(shop, output, unit, horizon), horizon)

    def row_of(values: Floats) -> Any:
        # By their middles, which the solver's tolerance cannot put out of order as it can starts.
        middles = values[: len(times)] + times / 2
        if isinstance(shop, JobShop):
            return jobs[np.argsort(middles, kind="stable")]
        return np.argsort(np.bincount(jobs, middles), kind="stable")

    return program, row_of


def _by_options(shop: JobShop, output: str) -> Formulation:
    """A binary for each choice of machine too, and for each set-up."""
    book = BookProgram(shop)
    dates = np.minimum(book.release if output == "flowtime" else book.due, book.horizon)
    ends = [(end, 0.0) for end in book.ends]
    makespan = _add_objective(book.program, shop, output, ends, dates, book.horizon)
    for load in book.loads if output == "makespan" else ():
        # It follows from the other rows, but not from their relaxation.
        book.program.add_row({makespan: -1, **load}, at_most=0)
    return book.program, book.row_of


def _add_objective(
    program: Program,
    shop: Shop,
    output: str,
    ends: list[tuple[int, float]],
    thresholds: Floats,
    horizon: float,
) -> int:
    """A job ends at a column's value plus a time. Returns the makespan's column."""
    makespan = program.add_column()
    for job, (column, time) in enumerate(ends):
        if output == "makespan":
            program.gains[makespan] = -1
            program.add_row({makespan: 1, column: -1}, time)
        elif output == "late_jobs":
            program.gains[late := program.add_column(0, 1, whole=True)] = -1
            program.add_row({late: horizon - thresholds[job], column: -1}, time - thresholds[job])
        else:
            weight = shop.weights[job] if output == "weighted_tardiness" else 1
            program.gains[late := program.add_column()] = -weight
            program.add_row({late: 1, column: -1}, time - thresholds[job])
    return makespan
