"""Rows that another column turns round: a break among shifts, or overtime among closures."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from sbo.base.errors import shown
from sbo.sheets.attributes import holds_dates
from sbo.sheets.headings import listed
from sbo.tables import Row, Table

from ..progress import NO, is_switch, switches_off
from .columns import REMARKS, words


class Contrary(NamedTuple):
    """What shows that a row of some sheet is not what it would be read as."""

    cells: Collection[str]
    remedy: str


NO_SHIFT = Contrary(
    listed(
        """break, breaks, lunch, lunch break, pause, closed, off, day off, non working, nonworking,
        holiday, maintenance"""
    ),
    "every row is read as open hours. Remove it; for a break, give the shift as two rows",
)
NO_CLOSURE = Contrary(
    listed("overtime, extra shift, additional shift, working, working day, workday, cancelled"),
    "every row is read as closed hours. Remove it; only a calendar's shifts open a machine",
)
NO_MACHINE = Contrary(
    listed("down, broken, out of service, out of order, unavailable, decommissioned, scrapped"),
    "the routes give this machine work. Take it off them, or give it a closure and empty this cell",
)
_OPEN = listed("working, working day, workday, is working, open, available")


def check_rows(
    table: Table, rows: Sequence[Row], columns: Mapping[str, int], contrary: Contrary
) -> None:
    """Refuse the first row that a column not in `columns`, or a shift's name, turns round."""
    for column, heading in enumerate(table.header.cells):
        is_read = column in columns.values() and column != columns.get("shift")
        if is_read or words(heading) in REMARKS:
            continue
        says_open = words(heading) in _OPEN
        for row in rows:
            cell = row.cells[column]
            if says_open and contrary is NO_CLOSURE:
                is_contrary = bool(cell) and cell.lower() not in NO
            else:
                is_contrary = switches_off(cell, says_open or is_switch(heading))
            if is_contrary or words(cell) in contrary.cells:
                cause = f"{shown(cell)} would be ignored, as {contrary.remedy}"
                raise table.fault(row, column, cause)


def check_shifts_hold_always(table: Table) -> None:
    """Refuse shifts with different dates of validity, which would all be worked at once."""
    for column, heading in enumerate(table.header.cells):
        bounds = {"valid", "effective", "from", "to", "until"} & set(words(heading).split())
        cells = {row.cells[column] for row in table.rows}
        if bounds and holds_dates(table, column) and len(cells) > 1:
            raise table.fault(
                table.header,
                column,
                "every shift is worked in every week, whatever these dates say. Keep the shifts "
                "that hold, close the other days in a sheet Closures, and remove this column",
            )
