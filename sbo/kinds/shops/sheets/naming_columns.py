"""The columns that name a table's jobs and machines, and how those names are spelt."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import product

from sbo.base.errors import InputError, shown
from sbo.sheets.headings import IDS, JOBS, MACHINES, ORDERS, PRODUCTS, folded, stem_of
from sbo.tables import Row, Table, time_unit


def job_column(table: Table, columns: Sequence[int], *, one_row_each: bool = False) -> int:
    """Of columns such as order and part, the one that names the jobs. The others are left out."""
    stems = {column: stem_of(table.header.cells[column]) for column in columns}
    ranked = [x for kind in (JOBS, ORDERS, PRODUCTS, IDS) for x in columns if stems[x] in kind]
    if one_row_each:
        ranked.sort(key=lambda x: len({row.cells[x] for row in table.rows}) < len(table.rows))
    best = ranked[0]
    for other in ranked[1:]:
        outranks = stems[best] in JOBS and stems[other] not in (*JOBS, *ORDERS)
        numbers_rows = stems[best] in ORDERS and stems[other] in IDS
        if not (outranks or numbers_rows or _settles(table, best, other)):
            raise table.fault(
                table.header,
                other,
                f"this and column {shown(table.header.cells[best])} may each name the job, and "
                "they group the rows differently; keep one column 'job', with a name of its own "
                "for each route. A column that numbers a route's operations is called 'step'",
            )
        table.notices.append(f"Column {shown(table.header.cells[other])} was left out.")
    return best


def machine_column(table: Table, columns: Sequence[int]) -> int:
    """Of columns such as work center and machine, the one that names single machines."""
    best, *others = sorted(columns, key=lambda x: stem_of(table.header.cells[x]) not in MACHINES)
    for other in others:
        if not _settles(table, best, other):
            raise table.fault(
                table.header,
                other,
                f"column {shown(table.header.cells[best])} gives the machine too; keep the one "
                "that names single machines, and not groups of them",
            )
        table.notices.append(f"Column {shown(table.header.cells[other])} was left out.")
    return best


def _settles(table: Table, column: int, other: int) -> bool:
    """Whether rows that agree in `column` agree in `other` too, where that is filled."""
    pairs = {(row.cells[column], row.cells[other]) for row in table.rows if row.cells[other]}
    return len(pairs) == len({first for first, _ in pairs})


def name_key(name: str) -> str:
    """The same for spellings that differ only in case, in width or in a number's zeros."""
    return re.sub(r"^0*([0-9]+)(?:\.0*)?$", r"\1", unicodedata.normalize("NFKC", name).casefold())


def without_unit(machine: str) -> str:
    """A flowshop's machine "Saw (min)" is "Saw" in other sheets."""
    name, _, last = machine.replace("_", " ").rpartition(" ")
    return machine[: len(name)] if name and time_unit(last.partition("/")[0]) else machine


def product_column(table: Table, job: int) -> int | None:
    """The column that gives each job's product, if there is one beside that of the jobs."""
    for column, heading in enumerate(table.header.cells):
        is_filled = any(row.cells[column] for row in table.rows)
        is_product = column != job and stem_of(heading) in PRODUCTS
        if is_product and is_filled and _settles(table, job, column):
            left_out = f"Column {shown(heading)} was left out."
            table.notices[:] = [notice for notice in table.notices if notice != left_out]
            return column
    return None


def check_spelling(table: Table, columns: Sequence[int], what: str) -> None:
    """Refuse names that differ only in case or zeros, and point out those that differ in marks."""
    first: dict[str, tuple[str, Row]] = {}
    for row, column in product(table.rows, columns):
        spelt, other = first.setdefault(name_key(row.cells[column]), (row.cells[column], row))
        if spelt != row.cells[column]:
            raise InputError(
                f"{table.place(row, column)}: {shown(row.cells[column])} is spelt {shown(spelt)} "
                f"in {table.at(other)}; use one spelling, or names that differ more"
            )
    alike: dict[str, list[str]] = {}
    for name, _ in first.values():
        # A mark between digits counts: 1.11 is not 11.1.
        letters = re.findall(r"[^\W\d_]|\d+", folded(name))
        alike.setdefault(" ".join(letters) or name, []).append(name)
    for one, another, *_ in [names for names in alike.values() if len(names) > 1][:5]:
        table.notices.append(
            f"{shown(one)} and {shown(another)} were read as two {what}s. If they are one, spell "
            "them alike."
        )
