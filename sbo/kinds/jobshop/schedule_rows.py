"""A table of a job shop's schedule, read row by row, before it is held against any shop."""

from collections.abc import Container, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from sbo.base.arrays import Floats
from sbo.base.errors import InputError, shown
from sbo.sheets.layouts import Column, Entry, Layout
from sbo.sheets.solutions import key_column, plan_layout, plan_workbook
from sbo.sheets.values import Cell, number, reference
from sbo.tables import Sheet, Table, is_number, read_timestamps

from .lists import TURN_MARK

_TIMES = ("setup_start", "start", "end")
_EPOCH = datetime(1970, 1, 1)
_ORDERS_OF_DATES = {"dmy": "day first", "mdy": "month first"}


def _cell(cell: Cell) -> Cell:
    return cell


_LAYOUT = plan_layout(
    "",
    key_column("machine", "", "resource", "work center", "work centre"),
    key_column("job", "", "item", "work order"),
    Column("step", reference, ""),
    Column("position", number, "", aliases=("order", "sequence")),
    Column("setup_start", _cell, ""),
    Column("start", _cell, "", aliases=("start date", "begin", "planned start")),
    Column("end", _cell, "", aliases=("end date", "finish", "planned end")),
    Column("was", reference, ""),
    *(Column(key, _cell, "") for key in ("operation", "product", "quantity", "family", "frozen")),
)


@dataclass(frozen=True)
class ScheduleRow:
    """One operation. Names are the cells' text, and what the table leaves out is None.

    Attributes:
        job: The job's name.
        step: The operation's step.
        machine: The machine's name.
        setup_start: When its set-up begins, in hours from the start if the table has dates.
        start: When work on it begins, likewise.
        end: When that ends, likewise.
        position: Its place on its machine, from a column that a user has added.
        was: Its machine and its turn there, from 1, when sbo wrote the row.
        entry: Its cells. `entry.fault(column, cause)` is an error that names one of them.
    """

    job: str
    step: str | None
    machine: str
    setup_start: float | None
    start: float | None
    end: float | None
    position: float | None
    was: tuple[str, int] | None
    entry: Entry


def schedule_rows(
    sheets: Sequence[Sheet], start: datetime | None, names: Container[str] = ()
) -> tuple[list[ScheduleRow], list[str]]:
    """The rows of schedule.csv, or of a workbook's sheet Schedule or Plan, as they stand.

    Args:
        sheets: What `read_sheets` gave.
        start: The clock time that dates count from. With None, times must be numbers.
        names: The jobs' and machines' names, so that a last row such as "Sum press" is no summary.

    Returns:
        The rows, and notices on what was assumed or left out.

    Raises:
        InputError: If there is no such table, or a cell cannot be read. It names the cell.
    """
    layout = _LAYOUT
    workbook = plan_workbook(sheets, layout)
    table = workbook.table(layout)
    if not any(layout.column(heading) is layout.columns[1] for heading in table.header.cells):
        layout = _with_order_as_job(layout)
    entries = workbook.entries(layout, names)
    times = _times(table, entries, start)
    rows = [
        ScheduleRow(
            entry.values["job"],
            entry.values.get("step"),
            entry.values["machine"],
            own.get("setup_start"),
            own.get("start"),
            own.get("end"),
            entry.values.get("position"),
            _was(entry.values.get("was", "")),
            entry,
        )
        for entry, own in zip(entries, times, strict=True)
    ]
    return rows, table.notices


def _with_order_as_job(layout: Layout) -> Layout:
    """Beside a column of jobs, one headed "order" holds positions. Without, it holds the jobs."""
    machine, job, *others = layout.columns
    return replace(layout, columns=(machine, replace(job, aliases=("order",)), *others))


def _was(text: str) -> tuple[str, int] | None:
    machine, _, turn = text.rpartition(TURN_MARK)
    return (machine, int(turn)) if machine and turn.isdecimal() and len(turn) < 10 else None


def _times(table: Table, entries: list[Entry], start: datetime | None) -> list[dict[str, float]]:
    """Each entry's times by their keys."""
    cells = [{x: each.values[x] for x in _TIMES if x in each.values} for each in entries]
    filled: list[Cell] = [cell for own in cells for cell in own.values()]
    dated = [cell for cell in filled if not is_number(cell.raw)]
    if not (dated and start):
        if dated and any(mark in dated[0].raw[1:] for mark in "-/:"):
            cause = f"{shown(dated[0].raw)} is no number, and the shop has no start to count from"
            raise table.fault(dated[0].row, dated[0].column, cause)
        return [{key: number(cell) or 0.0 for key, cell in own.items()} for own in cells]
    if bare := next((cell for cell in filled if is_number(cell.raw)), None):
        cause = f"{shown(bare.raw)} is a number among dates; write it like {start:%Y-%m-%d %H:%M}"
        raise table.fault(bare.row, bare.column, cause)
    hours = hours_in(table, sorted({cell.column for cell in dated}), start)
    place = {row.line: index for index, row in enumerate(table.rows)}
    for cell in dated:
        if np.isnan(hours[cell.column][place[cell.row.line]]):
            cause = f"{shown(cell.raw)} has no date; write it like {start:%Y-%m-%d %H:%M}"
            raise table.fault(cell.row, cell.column, cause)
    return [
        {key: float(hours[cell.column][place[cell.row.line]]) for key, cell in own.items()}
        for own in cells
    ]


def hours_in(table: Table, columns: list[int], start: datetime) -> dict[int, Floats]:
    """The columns' dates as hours from the start.

    A spreadsheet may have saved 4 January as 04/01 or as 01/04. The shop's start shows which.
    """

    def refuse(row: int, column: int, cause: str) -> None:
        raise table.fault(table.rows[row], column, cause)

    def read(order: str | None) -> dict[int, Floats]:
        hours = {}
        for column, found in read_timestamps(table, columns, order, refuse).items():
            if len(zoned := np.flatnonzero(~np.isnan(found.offsets))):
                refuse(zoned[0], column, "it must be a local clock time, with no time zone")
            seconds = found.days + np.nan_to_num(found.clocks) - (start - _EPOCH).total_seconds()
            hours[column] = seconds / 3600
        return hours

    def reach(order: str) -> float:
        return float(np.nan_to_num(np.abs([*readings[order].values()])).sum())

    try:
        return read(None)
    except InputError:
        readings = {}
        for order in _ORDERS_OF_DATES:
            with suppress(InputError):
                readings[order] = read(order)
        if len(readings) < 2:
            raise
    order = min(readings, key=reach)
    table.notices.append(
        f"The table's dates were read {_ORDERS_OF_DATES[order]}, which puts them nearest to the "
        "shop's start."
    )
    return readings[order]
