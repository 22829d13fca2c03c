"""One timed and checked run of sbo or of CP-SAT on a job shop, and the tables that show them."""

import json
import math
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

from book_checker import Book, Row

import sbo

WORKERS = 2


class Run(NamedTuple):
    """A solution, its value without failures by the checker, and the seconds that it took."""

    solution: Any
    value: float
    seconds: float


def warm(shop, output):
    """Compile or load the kernels that a solve of this shop needs."""
    sbo.solve(shop, [f"mean:{output}"], stop=sbo.Generations(3), validation=10)


def ours(shop, output, seconds, bound=None):
    """A solve with the defaults. It stops early at a known lower `bound`."""
    stop = None if bound is None else sbo.Target(bound)
    began = time.perf_counter()
    best = sbo.solve(shop, [f"mean:{output}"], seconds=seconds, stop=stop).suggested
    took = time.perf_counter() - began
    value = Book(shop.to_dict()).check(shop.timetable(best.solution))[output]
    claimed = best.values[f"mean:{output}"]
    if shop.deterministic and not math.isclose(value, claimed, abs_tol=1e-6):
        raise AssertionError(f"{shop.name}: sbo states {claimed}, and the checker finds {value}")
    return Run(best.solution, value, took)


def best_rule(shop, output):
    """The best timetable that a dispatching rule gives, and its value."""
    book = Book(shop.to_dict())
    timetables = [shop.timetable(solution) for solution in shop.dispatched().values()]
    return min(((each, book.check(each)[output]) for each in timetables), key=lambda x: x[1])


def cp_sat(shop, output, seconds, hint=None):
    """The checked value of PyJobShop's schedule, or inf. Building its model is not timed.

    `hint` is a timetable to start from.
    """
    task = {"content": shop.to_dict(), "objective": output, "seconds": seconds, "workers": WORKERS}
    task["hint"] = hint and [(x.job, x.step, x.machine, x.start, x.end) for x in hint]
    task["ticks"] = 60 if shop.start else 1
    task["horizon"] = 2 * shop.trace(shop.dispatch("fifo")).outputs["makespan"]
    command = [sys.executable, str(Path(__file__).with_name("pyjobshop_peer.py"))]
    rows = json.loads(subprocess.check_output(command, input=json.dumps(task), text=True))
    return Book(task["content"]).check(Row(*row) for row in rows)[output] if rows else math.inf


def size_of(shop):
    return f"{len(shop.jobs)} x {len(shop.machines)}, {len(shop.operations.jobs)}"


def above(value, reference):
    """By how many per cent."""
    return 100 * (value / reference - 1) if reference else 0.0 if value == 0 else math.inf


def table(title, *headings):
    print(f"\n### {title}\n")
    row(*headings)
    print("|---|" + "--:|" * (len(headings) - 1), flush=True)


def row(*cells):
    print("| " + " | ".join(map(_text, cells)) + " |", flush=True)


def _text(cell):
    if isinstance(cell, str):
        return cell
    return f"{cell:,.2f}".removesuffix(".00") if math.isfinite(cell) else "none found"
