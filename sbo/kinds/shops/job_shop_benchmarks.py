"""The literature's job shops: JSPLIB, OR-Library, Taillard, with due dates, and fuzzy."""

import re
from collections import Counter
from itertools import groupby
from typing import Any

from sbo.base.errors import shown
from sbo.kinds.wording import first_few
from sbo.models import JobShop

from .benchmark_lines import NUMBER, Instance, Line, rows_of, size_of, time_rows

_ENTRY = re.compile(r"\([^()]*\)|[^\s()]+|[()]")
_BRACKETED = re.compile(rf"\( ?{NUMBER}(?: ?, ?{NUMBER})*+ ?\)", re.ASCII)
_DUMMY_DUE_DATES = ((0, 0), (10_000, 10_000))
_IF_MEANT = "; if that is meant, add --kind jobshop (kind= in Python)"


def is_route(numbers: list[float]) -> bool:
    """Whether they name each machine once, from 0 or from 1."""
    return any(sorted(numbers) == list(range(base, base + len(numbers))) for base in (0, 1))


def routed(
    lines: list[Line], routes: list[list[float]], times: list[list[Any]], machines: int, meant: bool
) -> Instance:
    """Unless a job shop is `meant`, odd routes that look like damage are refused."""
    fault = JobShop.size_fault(len(routes), machines, sum(map(len, routes)))
    if fault and any(route != routes[0] for route in routes):
        raise lines[0].fault(fault)
    regular = [len(route) == machines and is_route(route) for route in routes]
    bases = [min(route) for route, full in zip(routes, regular, strict=True) if full]
    from_one = min(map(min, routes)) > 0 and max(map(max, routes)) == machines
    base = int(bases[0] if bases else from_one)
    for line, route, full in zip(lines, routes, regular, strict=True):
        if full and min(route) != base:
            raise line.fault("machines count from 0 here and from 1 there")
        for number in route:
            if not (number.is_integer() and base <= number < base + machines):
                raise line.fault(
                    f"expected pairs of machine and time, with the machines {base} to "
                    f"{base + machines - 1}, not {number:g}"
                )
    indices = [[int(number) - base for number in route] for route in routes]
    instance = Instance(times, indices, machines, base)
    odd = [line for line, full in zip(lines, regular, strict=True) if not full]
    if odd and not meant:
        if odd == lines[-1:] and len(routes[-1]) < machines:
            raise odd[0].fault(f"the last job is short, so the file may be truncated{_IF_MEANT}")
        if 2 * max(Counter(map(tuple, routes)).values()) > len(routes):
            raise odd[0].fault(
                f"expected pairs of machine and time with each machine once{_IF_MEANT}"
            )
        numbers = first_few([line.number for line in odd])
        instance.notices.append(f"Some jobs skip a machine, or visit one twice: line {numbers}.")
    return instance


def uneven_pairs(lines: list[Line], jobs: int, machines: int, meant: bool) -> Instance | None:
    """A line of pairs for each job, if they are that and not all have one for each machine."""
    if len(lines) != jobs or not all(line.is_numeric for line in lines):
        return None
    widths = {line.text.count(" ") + 1 for line in lines}
    if any(width % 2 for width in widths) or widths in ({2 * machines}, {machines}):
        return None
    rows = [line.numbers() for line in lines]
    if not meant and max(max(row[::2]) for row in rows) > machines:
        return None
    for line, row in zip(lines, rows, strict=True):
        line.check_times(row[1::2])
    return routed(lines, [row[::2] for row in rows], [row[1::2] for row in rows], machines, meant)


def starts_dated(lines: list[Line]) -> bool:
    """Whether the first job has two numbers before its route, and they are no further pair."""
    rows = [line.numbers() for line in lines[1:] if line.is_numeric]
    if not rows or len(rows[0]) != 2 * lines[0].numbers()[1] + 2:
        return False
    return is_route(rows[0][2::2]) and not all(is_route(row[::2]) for row in rows)


def dated_pairs(lines: list[Line], meant: bool) -> Instance:
    """The size; then for each job its due date, its weight, and pairs of machine and time."""
    head, body = lines[0], lines[1:]
    jobs, machines = size_of(head, *head.numbers())
    rows = time_rows(head, body, jobs, 2 * machines + 2, "jobs")
    routes, times = [row[2::2] for row in rows], [row[3::2] for row in rows]
    instance = routed(body if len(body) == jobs else [head] * jobs, routes, times, machines, meant)
    if not meant and all(route == routes[0] for route in routes):
        instance = Instance(times)
    instance.due, instance.weights = [row[0] for row in rows], [row[1] for row in rows]
    return instance


def taillard_routes(lines: list[Line], jobs: int, machines: int) -> Instance:
    """From the line "Times" on."""
    marks = (index for index, line in enumerate(lines) if line.text.lower() == "machines")
    mark = next(marks, len(lines))
    times = time_rows(lines[0], lines[1:mark], jobs, machines, "jobs")
    if mark == len(lines):
        raise lines[-1].fault("the file is truncated: no machines follow the times")
    return _with_routes(lines[mark], lines[mark + 1 :], times, machines)


def has_triples(lines: list[Line]) -> bool:
    """Whether the first line has times in brackets, as fuzzy shops have."""
    return any("(" in line.text for line in lines[:1])


def pairs_with_triples(lines: list[Line], jobs: int, machines: int, meant: bool) -> Instance:
    """A line for each job, with pairs such as `2 (4,5,7)`."""
    if len(lines) > jobs:
        raise lines[jobs].fault(f"more follows the {jobs} jobs that the file announces")
    if len(lines) < jobs:
        raise lines[-1].fault(f"the data is truncated: it ends after {len(lines)} of {jobs} jobs")
    routes, times = [], []
    for line in lines:
        entries = _ENTRY.findall(line.text)
        times.append([_tuple(line, entry, 3) for entry in entries[1::2]])
        routes.append(Line(line.number, " ".join(entries[::2])).numbers())
        if len(entries) % 2:
            raise line.fault("the last machine has no time; is the file truncated?")
    return routed(lines, routes, times, machines, meant)


def oviedo(lines: list[Line]) -> Instance:
    """Headed sections in a fixed order. Their wording varies, so they go by position."""
    jobs, machines = size_of(lines[1], *lines[1].numbers(), *lines[3].numbers())
    runs = [list(run) for _, run in groupby(lines[4:], lambda line: line.text[0] in "(0123456789")]
    sections = [(runs[at][-1], runs[at + 1]) for at in range(0, len(runs) - 1, 2)]
    if runs and runs[0][0].text[0].isdigit():
        raise runs[0][0].fault("expected a heading for the machines of each job")
    if len(sections) < 2:
        raise lines[-1].fault("the file is truncated: no durations follow")
    if len(sections) > 3:
        raise sections[3][1][0].fault("more numbers follow the due dates")
    triples = _tuples(sections[1][1], jobs * machines, 3, "durations")
    times = [triples[at : at + machines] for at in range(0, len(triples), machines)]
    instance = _with_routes(*sections[0], times, machines)
    if len(sections) == 3:
        instance.due = _tuples(sections[2][1], jobs, 2, "due dates")
        if len(set(instance.due)) == 1 and instance.due[0] in _DUMMY_DUE_DATES:
            instance.notices.append(
                f"All due dates in the file are {instance.due[0][0]:g}. They were taken for "
                "dummies, and count as none."
            )
            instance.due = None
    elif len(runs) % 2 and not re.match(r"//|desv", runs[-1][0].text, re.IGNORECASE):
        raise lines[-1].fault("the file is truncated: no due dates follow this heading")
    return instance


def _with_routes(head: Line, lines: list[Line], times: list[list[Any]], machines: int) -> Instance:
    routes = rows_of(head, lines, len(times), machines, "jobs")
    return routed(
        lines if len(lines) == len(times) else [head] * len(times), routes, times, machines, False
    )


def _tuples(lines: list[Line], count: int, size: int, what: str) -> list[tuple[float, ...]]:
    found = [_tuple(line, entry, size) for line in lines for entry in _ENTRY.findall(line.text)]
    if len(found) != count:
        cause = "the data is truncated: " if len(found) < count else ""
        raise lines[-1].fault(f"{cause}expected {count} {what}, not {len(found)}")
    return found


def _tuple(line: Line, entry: str, size: int) -> tuple[float, ...]:
    if entry == "(":
        raise line.fault("a bracket is not closed; is the file truncated?")
    if not _BRACKETED.fullmatch(entry) or entry.count(",") != size - 1:
        raise line.fault(f"expected {size} numbers in brackets, not {shown(entry)}")
    numbers = [float(number) for number in entry[1:-1].split(",")]
    line.check_times(numbers)
    if numbers != sorted(numbers):
        raise line.fault(f"the numbers of {shown(entry)} must be in rising order")
    return tuple(numbers)
