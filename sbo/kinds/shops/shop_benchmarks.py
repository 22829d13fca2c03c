"""The literature's shop files: which layout a file has, and those of flowshops.

docs/reference/flowshop-files.md and docs/reference/jobshop-files.md show each.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from sbo.base.errors import InputError, shown
from sbo.base.files import naming
from sbo.models import Flowshop, JobShop, Shop
from sbo.sheets.instances import pick_instance

from .benchmark_lines import NUMBER, Instance, Line, lines_of, rows_of, size_of, time_rows
from .flexible_benchmarks import (
    flexible,
    has_three_counts,
    hybrid,
    is_hybrid,
    starts_flexible,
    with_three_counts,
)
from .job_shop_benchmarks import (
    dated_pairs,
    has_triples,
    is_route,
    oviedo,
    pairs_with_triples,
    routed,
    starts_dated,
    taillard_routes,
    uneven_pairs,
)

_TAILLARD = re.compile(r"(?:number|nb) of jobs ?, ?(?:number|nb) of machines", re.IGNORECASE)
_OR_LIBRARY = re.compile(r"instance (\S+)", re.IGNORECASE)
#: So many numbers do not fit the flexible layout by chance, as they may fit rows of any pairs.
_BEYOND_CHANCE = 30


def is_benchmark(text: str) -> bool:
    """Whether it starts with a shop's size, or has the marks of Taillard, OR-Library or Oviedo."""
    lines = lines_of(text[:20_000])
    if any(_TAILLARD.match(line.text) or _OR_LIBRARY.fullmatch(line.text) for line in lines):
        return True
    sized = any(line.is_numeric and len(line.text.split()) <= 2 for line in lines[:1])
    return sized or has_three_counts(lines) or _is_oviedo(lines)


def _is_oviedo(lines: list[Line]) -> bool:
    """A heading and one number, twice over."""
    shapes = [line.is_numeric and " " not in line.text for line in lines[:4]]
    return shapes == [False, True, False, True]


def read_benchmark(
    text: str, name: str, instance: str | int | None, *, job_shop: bool = False
) -> Shop:
    """The shop in the text; if there are several, the one that `instance` names or counts.

    With `job_shop`, routes that could be a damaged flowshop's are taken as they stand.
    """
    blocks = _blocks(lines_of(text))
    names = [label or str(number) for number, (label, _) in enumerate(blocks, 1)]
    instances = []
    # All are read: a file that is cut short should be known for it, whichever one is asked for.
    for label, (_, lines) in zip(names, blocks, strict=True):
        with naming(f"instance {label}" if len(blocks) > 1 else None):
            instances.append(_instance(lines, job_shop))
    index = pick_instance(names, instance)
    found = instances[index]
    name = blocks[index][0] or (name if len(blocks) == 1 else f"{name}, instance {index + 1}")
    dates: dict[str, Any] = {"due": found.due, "weights": found.weights, "release": found.release}
    if found.book:
        shop: Shop = JobShop(**found.book, name=name)
    elif found.routes is None:
        shop = Flowshop(found.times, **dates, name=name)
    else:
        shop = JobShop(
            map(zip, found.routes, found.times),
            machines=[f"M{found.base + machine}" for machine in range(found.machines)],
            **dates,
            name=name,
        )
    shop.notices = tuple(found.notices)
    return shop


def _blocks(lines: list[Line]) -> list[tuple[str | None, list[Line]]]:
    """Each instance's name, if it has one, and its lines from its heading or size on."""
    if starts := [index for index, line in enumerate(lines) if _TAILLARD.match(line.text)]:
        if any(line.is_numeric for line in lines[: starts[0]]):
            raise lines[starts[0]].fault("numbers stand before this, the file's first heading")
        return [(None, block) for block in _split(lines, starts)]
    starts = [index for index, line in enumerate(lines) if _OR_LIBRARY.fullmatch(line.text)]
    if not starts:
        return [(None, lines)]
    blocks: list[tuple[str | None, list[Line]]] = []
    for block in _split(lines, starts):
        body = [line for line in block[1:] if not line.text.startswith("++")]
        described = bool(body) and not body[0].is_numeric
        if len(body) <= described:
            raise block[-1].fault(f"the file is truncated: {block[0].text} has no data")
        blocks.append((block[0].text.split()[1], body[described:]))
    return blocks


def _split(lines: list[Line], starts: list[int]) -> Iterator[list[Line]]:
    return (lines[start:stop] for start, stop in zip(starts, [*starts[1:], None], strict=True))


def _instance(lines: list[Line], job_shop: bool) -> Instance:
    if _is_oviedo(lines):
        return oviedo(lines)
    if _TAILLARD.match(lines[0].text):
        return _taillard(lines)
    if has_three_counts(lines):
        return with_three_counts(lines)
    if len(lines[0].numbers()) == 1:
        return hybrid(lines) if is_hybrid(lines) else _lille(lines)
    if len(lines[0].numbers()) != 2:
        raise lines[0].fault("expected two numbers, of jobs and of machines")
    return _with_two_counts(lines, job_shop)


def _with_two_counts(lines: list[Line], job_shop: bool) -> Instance:
    """Several layouts start so. Plain rows come first."""
    try:
        instance = _plain_rows(lines, job_shop)
    except InputError:
        if starts_dated(lines):
            return _or_flexible(dated_pairs(lines, job_shop), lines)
        if starts_flexible(lines):
            return flexible(lines)
        raise
    if instance.routes and starts_dated(lines):
        instance.notices.append(
            "The first two numbers of each row were read as a machine and a time. If they are a "
            "due date and a weight, give the shop as a table."
        )
    return _or_flexible(instance, lines)


def _or_flexible(instance: Instance, lines: list[Line]) -> Instance:
    """If the lines fit the flexible layout too, the likelier reading with a notice of the other."""
    with suppress(InputError):
        other = flexible(lines)
        revisits = any(len(set(route)) < len(route) for route in instance.routes or ())
        if revisits and sum(len(line.text.split()) for line in lines) >= _BEYOND_CHANCE:
            other.notices.append(
                "The file was read as a flexible job shop, though its rows could also be pairs of "
                "machine and time. If they are, give the shop as a table."
            )
            return other
        instance.notices.append(
            "The file was read with no choice of machine, but also fits the layout of a flexible "
            "job shop. If it is one, add a third number to its first line."
        )
    return instance


def _plain_rows(lines: list[Line], job_shop: bool) -> Instance:
    jobs, machines = size_of(lines[0], *lines[0].numbers())
    if re.fullmatch(rf"lb {NUMBER}", lines[-1].text.lower()):
        lines = lines[:-1]
    marks = (index for index, line in enumerate(lines) if line.text.lower() == "reldue")
    mark = next(marks, len(lines))
    head, body = lines[0], lines[1:mark]
    if has_triples(body):
        instance = pairs_with_triples(body, jobs, machines, job_shop)
    else:
        instance = uneven_pairs(body, jobs, machines, job_shop) or _times(
            head, body, jobs, machines, job_shop
        )
    if mark < len(lines):
        dates = rows_of(lines[mark], lines[mark + 1 :], jobs, 4, "jobs under Reldue")
        instance.release = [0 if row[0] == -1 else row[0] for row in dates]
        instance.due = [row[1] for row in dates]
        instance.weights = [1 if row[3] == -1 else row[3] for row in dates]
    return instance


def _taillard(lines: list[Line]) -> Instance:
    if len(lines) < 3:
        raise lines[-1].fault("the file is truncated: no times follow")
    if len(lines[1].numbers()) < 2:
        raise lines[1].fault("expected the numbers of jobs and of machines")
    jobs, machines = size_of(lines[1], *lines[1].numbers()[:2])
    if lines[2].text.lower() == "times":
        return taillard_routes(lines[2:], jobs, machines)
    body = lines[2:] if lines[2].is_numeric else lines[3:]
    return Instance(_transposed(time_rows(lines[2], body, machines, jobs, "machines")))


def _lille(lines: list[Line]) -> Instance:
    if len(lines) < 3:
        raise lines[-1].fault("the file is truncated: no jobs follow")
    head = rows_of(lines[0], lines[:3], 3, 1, "lines for jobs, machines and seed")
    jobs, machines = size_of(lines[0], head[0][0], head[1][0])
    instance = Instance([])
    instance.due = []
    for job in range(jobs):
        three = lines[3 + 3 * job : 6 + 3 * job]
        if len(three) < 3:
            raise lines[-1].fault(f"the file is truncated: it ends after {job} of {jobs} jobs")
        if three[0].numbers() != [job]:
            raise three[0].fault(f"expected job number {job}, not {shown(three[0].text)}")
        instance.due += rows_of(three[0], three[1:2], 1, 1, "due dates")[0]
        instance.times += time_rows(three[1], three[2:], 1, machines, "jobs")
    if extra := lines[3 + 3 * jobs :]:
        raise extra[0].fault(f"more follows the {jobs} jobs that the file announces")
    return instance


def _times(head: Line, lines: list[Line], jobs: int, machines: int, job_shop: bool) -> Instance:
    """A row of (machine, time) pairs for each job, or a bare matrix either way round."""
    first = lines[0].numbers() if lines else []
    numbered = len(first) == 2 * machines and is_route(first[::2])
    if len(first) == jobs and not (numbered and len(lines) != machines):
        instance = Instance(_transposed(time_rows(head, lines, machines, jobs, "machines")))
        if jobs == machines > 1:
            instance.notices.append(
                "The file has as many jobs as machines. Each row was read as a machine, "
                "as in Taillard's files."
            )
        return instance
    if len(first) == machines and (len(lines) > 1 or jobs == 1):
        return Instance(time_rows(head, lines, jobs, machines, "jobs"))
    rows = time_rows(head, lines, jobs, 2 * machines, "jobs")
    starts = lines if len(lines) == jobs else [head] * jobs
    instance = routed(
        starts, [row[::2] for row in rows], [row[1::2] for row in rows], machines, job_shop
    )
    return (
        instance
        if job_shop or any(row[::2] != rows[0][::2] for row in rows)
        else Instance(instance.times)
    )


def _transposed(rows: list[list[float]]) -> list[list[float]]:
    return [list(column) for column in zip(*rows, strict=True)]
