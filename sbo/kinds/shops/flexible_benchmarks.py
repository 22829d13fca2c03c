"""The literature's shops with a choice of machine or set-ups.

They are Brandimarte's flexible job shops, those with set-up matrices after them, job shops with
set-ups by family, and hybrid flowshops.
"""

from collections.abc import Iterator
from itertools import permutations
from typing import Any

from sbo.base.errors import InputError, first_repeat
from sbo.models import JobShop

from .benchmark_lines import Instance, Line, rows_of, size_of, time_rows

#: For each of a job's operations, its pairs of machine and time.
_Route = list[list[tuple[int, float]]]


def has_three_counts(lines: list[Line]) -> bool:
    """Whether three numbers head rows that are not those of a table with three machines."""
    if len(lines) < 2 or len(_head(lines).text.split()) != 3 or not _head(lines).is_numeric:
        return False
    rows = [line.text.split() for line in lines[1:]]
    return rows[0][0].isdecimal() and (
        any(len(row) > 4 for row in rows) or all(row[:2] == ["1", "1"] and row[3:] for row in rows)
    )


def starts_flexible(lines: list[Line]) -> bool:
    """Whether the line after the size is a whole job of a flexible job shop."""
    try:
        _route(lines[1], iter(()))
    except (InputError, IndexError):
        return False
    return True


def with_three_counts(lines: list[Line]) -> Instance:
    """A flexible job shop, or one with families. There, the second number of a row is a time."""
    row = lines[1].numbers()
    if len(row) != 1 + 3 * row[0]:
        return flexible(lines)
    if not starts_flexible(lines):
        return _with_families(lines)
    try:
        return flexible(lines)
    except InputError as fault:
        try:
            return _with_families(lines)
        except InputError:
            raise fault from None


def flexible(lines: list[Line]) -> Instance:
    """A row for each job, and then perhaps each machine's set-ups from operation to operation."""
    head = _head(lines)
    jobs, machines = size_of(head, *head.numbers()[:2])
    rest, routes, starts = iter(lines[1:]), [], []
    for job in range(jobs):
        if (line := next(rest, None)) is None:
            raise lines[-1].fault(f"the data is truncated: it ends after {job} of {jobs} jobs")
        # A row may be wrapped, unless the file has just a line for each job.
        routes.append(_route(line, rest if len(lines) > jobs + 1 else iter(())))
        starts.append(line)
    base = _first_machine(starts, routes, machines, usual=len(head.numbers()) - 2)
    tables = [
        [[{"machine": f"M{machine}", "time": time} for machine, time in step] for step in route]
        for route in routes
    ]
    book: dict[str, Any] = {"routes": tables}
    book["machines"] = [f"M{base + machine}" for machine in range(machines)]
    if matrices := list(rest):
        count = sum(map(len, routes))
        if len(matrices[0].text.split()) != count:
            raise matrices[0].fault(
                f"more follows the {jobs} jobs that the file announces, and it is no row of "
                f"set-ups for their {count} operations"
            )
        rows = time_rows(head, matrices, machines * count, count, "rows of set-ups")
        book["setups"] = _setups_by_operation(tables, book["machines"], rows)
    return Instance([], book=book)


def _head(lines: list[Line]) -> Line:
    """The first line. Its third number, the mean count of options, may have a decimal comma."""
    return Line(lines[0].number, lines[0].text.replace(",", ".", 1))


def _route(line: Line, more: Iterator[Line]) -> _Route:
    """The job that starts on this line. Lines are taken from `more` if it goes on."""
    numbers, at = line.numbers(), 0

    def take(count: int) -> list[float]:
        nonlocal at
        while len(numbers) < at + count:
            if (following := next(more, None)) is None:
                raise line.fault("the job's row is truncated: it has less than it announces")
            numbers.extend(following.numbers())
        at += count
        return numbers[at - count : at]

    route = []
    for step in range(1, _count(line, take(1)[0], "a job's operations") + 1):
        pairs = take(2 * _count(line, take(1)[0], f"the machines for operation {step}"))
        line.check_times(pairs[1::2])
        if odd := [number for number in pairs[::2] if not number.is_integer()]:
            raise line.fault(f"operation {step}: {odd[0]:g} is no machine's number")
        if (twice := first_repeat(pairs[::2])) is not None:
            raise line.fault(f"operation {step} names machine {twice:g} twice")
        route.append(list(zip(map(int, pairs[::2]), pairs[1::2], strict=True)))
    if at < len(numbers):
        raise line.fault(f"the row does not end with the {len(route)} operations that it announces")
    return route


def _count(line: Line, number: float, what: str) -> int:
    if not (number.is_integer() and 1 <= number <= JobShop.MAX_OPERATIONS):
        raise line.fault(f"{number:g} is no count of {what}")
    return int(number)


def _first_machine(lines: list[Line], routes: list[_Route], machines: int, usual: int) -> int:
    """0 or 1. If neither end of the range is used, it only decides the name of an idle machine."""
    used = [{machine for step in route for machine, _ in step} for route in routes]
    base = 0 if min(map(min, used)) == 0 else 1 if max(map(max, used)) >= machines else usual
    for line, numbers in zip(lines, used, strict=True):
        if odd := numbers - set(range(base, base + machines)):
            raise line.fault(
                f"expected the machines {base} to {base + machines - 1}, not {max(odd)}"
            )
    return base


def _setups_by_operation(
    tables: list[list[list[dict[str, Any]]]], machines: list[str], rows: list[list[float]]
) -> list[dict[str, Any]]:
    """Make each operation a family, and list the set-ups of those that can share a machine."""
    steps = [(job, n, step) for job, route in enumerate(tables) for n, step in enumerate(route, 1)]
    families = [f"J{job}.{number}" for job, number, _ in steps]
    able: dict[str, list[int]] = {machine: [] for machine in machines}
    for operation, (_, _, step) in enumerate(steps):
        step[0]["family"] = families[operation]
        for option in step:
            able[option["machine"]].append(operation)
    return [
        {"machine": machine, "from": families[before], "to": families[after], "time": time}
        for index, machine in enumerate(machines)
        for before, after in permutations(able[machine], 2)
        if (time := rows[index * len(steps) + before][after])
    ]


def _with_families(lines: list[Line]) -> Instance:
    """Machines, jobs and families; rows of time, machine and family; first set-ups; the matrix."""
    head = _head(lines)
    counts = head.numbers()
    jobs, machines = size_of(head, counts[1], counts[0])
    families = _count(head, counts[2], "families")
    routes = [_family_route(line, machines, families) for line in lines[1 : 1 + jobs]]
    end = 2 + jobs + families
    if len(lines) < end:
        raise lines[-1].fault(
            f"the data is truncated: expected {jobs} jobs, then {families + 1} rows of set-ups"
        )
    rows = time_rows(head, lines[1 + jobs : end], families + 1, families, "rows of set-ups")
    _check_successors(lines[end:], [len(route) for route in routes])
    names = [f"F{number + 1}" for number in range(families)]
    setups = [
        {"from": before, "to": after, "time": time}
        for before, row in zip([None, *names], rows, strict=True)
        for after, time in zip(names, row, strict=True)
        if time
    ]
    book = {"routes": routes, "machines": [f"M{n + 1}" for n in range(machines)], "setups": setups}
    return Instance([], book=book)


def _family_route(line: Line, machines: int, families: int) -> list[dict[str, Any]]:
    count, *numbers = line.numbers()
    if len(numbers) != 3 * _count(line, count, "a job's operations"):
        raise line.fault(f"expected {count:g} triples of time, machine and family")
    line.check_times(numbers[::3])
    for given, most, what in (
        (numbers[1::3], machines, "machines"),
        (numbers[2::3], families, "families"),
    ):
        if odd := [x for x in given if not (x.is_integer() and 1 <= x <= most)]:
            raise line.fault(
                f"expected triples of time, machine and family, with the {what} 1 to {most}, not "
                f"{odd[0]:g}"
            )
    return [
        {"machine": f"M{machine:.0f}", "time": time, "family": f"F{family:.0f}"}
        for time, machine, family in zip(numbers[::3], numbers[1::3], numbers[2::3], strict=True)
    ]


def _check_successors(lines: list[Line], lengths: list[int]) -> None:
    """A last block may count and name each operation's successors. They must be the routes'."""
    expected: list[float] = []
    first = 1
    for length in lengths:
        expected += [x for after in range(first + 1, first + length) for x in (1, after)] + [0]
        first += length
    if lines and [number for line in lines for number in line.numbers()] != expected:
        raise lines[0].fault("what follows the set-ups is not each operation's next in its job")


def is_hybrid(lines: list[Line]) -> bool:
    """After two lone counts, Lille's files have one seed, and then job number 0."""
    if len(lines) < 3 or " " in lines[1].text:
        return False
    one_stage = lines[1].text == "1" and len(lines) > 3 and lines[3].text != "0"
    return one_stage or (" " in lines[2].text and lines[2].is_numeric)


def hybrid(lines: list[Line]) -> Instance:
    """Jobs; stages; the number of identical machines at each stage; a row of times for each job."""
    jobs, stages = size_of(lines[0], *lines[0].numbers(), *lines[1].numbers())
    [row] = rows_of(lines[1], lines[2:3], 1, stages, "stages")
    counts = [_count(lines[2], number, "a stage's machines") for number in row]
    if fault := JobShop.size_fault(jobs, sum(counts), jobs * stages):
        raise lines[2].fault(fault)
    names = [[f"S{s}M{n + 1}" for n in range(count)] for s, count in enumerate(counts, 1)]
    routes = [
        [{"machine": machines, "time": time} for machines, time in zip(names, times, strict=True)]
        for times in time_rows(lines[2], lines[3:], jobs, stages, "jobs")
    ]
    return Instance([], book={"routes": routes, "machines": [x for each in names for x in each]})
