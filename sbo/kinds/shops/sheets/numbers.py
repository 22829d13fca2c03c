"""The numbers of a shop's table, with all its times in one unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sbo.base.errors import InputError, shown
from sbo.base.schema import LARGEST
from sbo.sheets.dates import Dates, Moment
from sbo.sheets.headings import unit_of
from sbo.sheets.unit_columns import row_units
from sbo.tables import (
    Numbers,
    Row,
    Table,
    decimal_mark,
    duration_parts,
    format_unit,
    is_empty,
)

DATE_ROLES = ("due date", "latest date", "release")
# The numbers that a spreadsheet has for the days from 2020 to 2050.
_DAY_NUMBERS = range(43_831, 54_789)


@dataclass
class Conventions:
    """What holds for all the tables of a shop's file."""

    dates: Dates
    #: The unit of times that name none, if a setting gives it.
    unit: str | None = None
    #: Names that a list of machines has, so that none is taken for several.
    machines: Sequence[str] = ()
    #: Errors for numbers in the place of dates, to raise if the shop turns out to have a start.
    doubts: list[InputError] = field(default_factory=list)


@dataclass(frozen=True)
class ShopUnit:
    """The unit of a shop's times."""

    #: None if its table names none.
    name: str | None
    #: Whether a time that names no unit can only be in this one.
    is_sole: bool = True
    #: Whether some times were given in another.
    was_converted: bool = False


def shop_numbers(
    table: Table,
    roles: Mapping[int, str],
    conventions: Conventions,
    units: Mapping[int, str | None] | None = None,
    shop_unit: ShopUnit | None = None,
) -> tuple[list[dict[int, float]], ShopUnit]:
    """For each row the filled cells of the columns in `roles`, and the unit of their times.

    That is the unit of the headings. If they differ, or only cells name one, it is the hour.
    `units` stands in for what headings name, and `shop_unit` is one that another table has set.
    A calendar date comes as a `Moment`.
    """
    dates = [x for x, role in roles.items() if role == "release" or role.endswith("date")]
    moments = {x: _moments(table, x, roles[x], conventions.dates) for x in dates}
    dates = [x for x in dates if _holds_times(table, x, moments[x])]
    times = [*(column for column, role in roles.items() if role.endswith("time")), *dates]
    units = {x: unit_of(table.header.cells[x]) for x in times} | dict(units or {})
    by_row = row_units(table, {x: units[x] for x in times}, dates=dates)
    in_rows = False
    for column, by_line in by_row.items():
        if len(stated := set(by_line.values())) == 1:
            units[column] = stated.pop()  # as good as a unit in the heading
        elif stated:
            in_rows = True
    units |= {x: conventions.unit for x in times if not (units[x] or by_row.get(x))}
    figures = [column for column in roles if not moments.get(column)]
    numbers = Numbers(table, decimal_mark(table, figures), units, by_row)
    in_cells = in_rows or any(
        format_unit(row.cells[x]) or (not row.cells[x].isdigit() and duration_parts(row.cells[x]))
        for row in table.rows
        for x in times
    )
    if shop_unit is None:
        shop_unit = _own_unit(table, {x: units[x] for x in times}, in_cells)
    elif shop_unit.name is None and (in_cells or any(units[x] not in (None, "h") for x in times)):
        raise InputError(
            f"{table.at(table.header)}: this table names a unit of time, and that of the "
            "machines' times names none; name it there too, as in 'time (min)'"
        )
    to = shop_unit.name or "h"
    bare = to if shop_unit.is_sole else None
    timed = set(times)
    rows = []
    for row in table.rows:
        values: dict[int, float] = {}
        for column, role in roles.items():
            if row.line in moments.get(column, ()):
                values[column] = moments[column][row.line]
                continue
            if column in timed:
                value = numbers.duration(row, column, bare, to)
            else:
                value = numbers.number(row, column)
            if value is None:
                continue
            least = -LARGEST if role.endswith("date") else 0
            if not least <= value <= LARGEST:
                cause = f"must be from {least:g} to {LARGEST:g}, not {value:g}"
                raise table.fault(row, column, cause)
            values[column] = value
            if value and column in moments and not conventions.doubts:
                conventions.doubts += _doubts_beside_start(numbers, row, column, to)
        rows.append(values)
    for column in dates:
        given = [values[column] for values in rows if column in values]
        if given and not units[column] and all(int(x) in _DAY_NUMBERS for x in given):
            table.notices.append(
                f"The numbers under {shown(table.header.cells[column])} were read as times from "
                "the start. If they are a spreadsheet's days, give them the format of a date."
            )
    return rows, shop_unit


def _moments(table: Table, column: int, role: str, dates: Dates) -> dict[int, Moment]:
    for row in table.rows:
        if re.match(r"(?:[01]?\d|2[0-3]):", cell := row.cells[column]):
            remedy = "write its date too, or the time from the start, such as 14.5 h"
            raise table.fault(row, column, f"{shown(cell)} may be a time of day; {remedy}")
    if role in ("due date", "latest date"):
        return dates.due_dates(table, column)
    return dates.column(table, column, day_end=role == "last date")


def _holds_times(table: Table, column: int, moments: Mapping[int, Moment]) -> bool:
    """Whether a column of dates counts among those whose headings set the unit."""
    if any(not is_empty(x.cells[column]) and x.line not in moments for x in table.rows):
        return True
    return not moments and bool(unit_of(table.header.cells[column]))


def _doubts_beside_start(numbers: Numbers, row: Row, column: int, unit: str) -> list[InputError]:
    """Why a bare number cannot stand for a date in a shop whose results are hours from a start."""
    cell = row.cells[column]
    if numbers.unit_at(row, column) or (not cell.isdigit() and duration_parts(cell)):
        return []
    if int(numbers.plain(cell)) in _DAY_NUMBERS:
        cause = "may be a spreadsheet's number for a day; give the cell the format of a date"
    elif unit != "h":
        cause = f"may be hours from the start, or in {unit!r}; write a date, or name the unit"
    else:
        return []
    return [numbers.table.fault(row, column, f"{shown(cell)} {cause}")]


def _own_unit(table: Table, units: Mapping[int, str | None], in_cells: bool) -> ShopUnit:
    by_unit = {unit: column for column, unit in units.items() if unit}
    if len(by_unit) > 1 and not all(units.values()):
        first, second = (shown(table.header.cells[x]) for x in list(by_unit.values())[:2])
        bare = next(shown(table.header.cells[x]) for x, unit in units.items() if not unit)
        raise InputError(
            f"{table.at(table.header)}: columns {first} and {second} differ in their unit, and "
            f"{bare} names none; name the unit in every heading"
        )
    if len(by_unit) == 1:
        return ShopUnit(next(iter(by_unit)), was_converted=in_cells)
    if by_unit or in_cells:
        return ShopUnit("h", is_sole=False, was_converted=True)
    return ShopUnit(None)
