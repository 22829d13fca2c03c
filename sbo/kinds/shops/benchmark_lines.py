"""Lines and rows of numbers, as the literature's shop files hold them."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sbo.base.errors import InputError, shown
from sbo.base.schema import LARGEST
from sbo.models import Flowshop

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_ONE_NUMBER = re.compile(NUMBER, re.ASCII)
_NUMBERS = re.compile(rf"(?:(?>{NUMBER})(?: |$))++", re.ASCII)


class Line(NamedTuple):
    """A line of a file, with its number from 1."""

    number: int
    text: str

    @property
    def is_numeric(self) -> bool:
        """Whether it holds nothing but numbers."""
        return bool(_NUMBERS.fullmatch(self.text))

    def numbers(self) -> list[float]:
        """Its numbers, or an `InputError` that names the first word that is none."""
        words = self.text.split()
        if not self.is_numeric:
            word = next(word for word in words if not _ONE_NUMBER.fullmatch(word))
            hint = "; write a decimal point, and spaces between numbers" if "," in word else ""
            raise self.fault(f"{shown(word)} is not a number{hint}")
        return [float(word) for word in words]

    def check_times(self, times: list[float]) -> None:
        """Raise an `InputError` for this line if one of the times is negative or too large."""
        if min(times) < 0 or max(times) > LARGEST:
            value = min(times) if min(times) < 0 else max(times)
            raise self.fault(f"a time must be from 0 to {LARGEST:g}, not {value:g}")

    def fault(self, cause: str) -> InputError:
        """An error that names this line, for the caller to raise."""
        return InputError(f"line {self.number}: {cause}")


@dataclass
class Instance:
    """A shop as one of these files gives it.

    `times[job]` follow `routes[job]`, the machines' indices. A flowshop has no routes.
    """

    times: list[list[Any]]
    routes: list[list[int]] | None = None
    #: A job shop's count of machines, and the number that the file gives the first.
    machines: int = 0
    base: int = 0
    due: list[Any] | None = None
    weights: list[float] | None = None
    release: list[float] | None = None
    #: In place of times and routes, the arguments of a job shop with alternatives or set-ups.
    book: dict[str, Any] | None = None
    notices: list[str] = field(default_factory=list)


def lines_of(text: str) -> list[Line]:
    """Those that say something, with single spaces."""
    tidy = (" ".join(line.partition("#")[0].split()) for line in text.split("\n"))
    return [Line(number, line) for number, line in enumerate(tidy, 1) if line]


def size_of(line: Line, jobs: float, machines: float) -> tuple[int, int]:
    """The counts that a line announces, as whole numbers within the size limits."""
    if not (jobs.is_integer() and machines.is_integer() and max(jobs, machines) <= LARGEST):
        raise line.fault(f"{jobs:g} and {machines:g} are no counts of jobs and of machines")
    if fault := Flowshop.size_fault(int(jobs), int(machines)):
        raise line.fault(fault)
    return int(jobs), int(machines)


def time_rows(
    head: Line, lines: list[Line], count: int, width: int, what: str
) -> list[list[float]]:
    """As `rows_of`, for rows whose numbers are all times."""
    rows = rows_of(head, lines, count, width, what)
    for index, row in enumerate(rows):
        (lines[index] if len(lines) == count else head).check_times(row)
    return rows


def rows_of(head: Line, lines: list[Line], count: int, width: int, what: str) -> list[list[float]]:
    """`count` rows of `width` numbers. A row may be wrapped, but starts on a new line."""
    rows: list[list[float]] = []
    row: list[float] = []
    start = head
    for line in lines:
        if len(rows) == count:
            raise line.fault(f"more follows the {count} {what} that the file announces")
        start, length = (start, len(row)) if row else (line, 0)
        row += line.numbers()
        if len(row) > width:
            raise start.fault(f"expected {width} numbers, not {length or len(row)}")
        if len(row) == width:
            rows.append(row)
            row = []
    if len(rows) < count:
        raise (lines[-1] if lines else head).fault(
            f"the data is truncated: it ends after {len(rows)} of {count} {what}"
            if count > 1
            else f"the row is truncated: it has {len(row)} of {width} numbers"
        )
    return rows
