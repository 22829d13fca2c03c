"""A table of what has really been done, read row by row."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sbo.base.errors import InputError, shown
from sbo.base.files import as_csv
from sbo.kinds.jobshop.schedule_rows import hours_in
from sbo.kinds.wording import naming_some
from sbo.sheets.headings import JOBS, ORDERS, role_of, stem_of, words_of
from sbo.tables import (
    Numbers,
    Row,
    Sheet,
    Table,
    decimal_mark,
    find_header,
    is_empty,
    is_number,
    read_table,
    text_sheet,
)

DONE, RUNNING, PAUSED, SETTING_UP, WAITING = "done", "running", "paused", "setting up", "waiting"
_MOST_ROWS = 200_000


def _by_word(lists: Mapping[str, str]) -> dict[str, str]:
    return {" ".join(x.split()): key for key, words in lists.items() for x in words.split(",")}


_STATUSES = _by_word(
    {
        DONE: """done, finished, complete, completed, closed, ended, confirmed, cnf, fertig,
            erledigt, abgeschlossen, termine, terminado""",
        RUNNING: """running, started, in progress, in process, in work, wip, active, working,
            ongoing, under way, underway, processing, busy, lauft, in arbeit, en cours, en curso""",
        PAUSED: "paused, interrupted, stopped, suspended, partly done, partial, unterbrochen",
        SETTING_UP: "setting up, setup, set up, in setup, in set up, changeover, rusten",
        WAITING: """waiting, not started, not begun, unstarted, open, planned, scheduled, released,
            queued, pending, ready, todo, to do, new, offen, geplant""",
    }
)
_HEADINGS = _by_word(
    {
        "status": "status, state, operation status, op status, step status, zustand, etat, estado",
        "start": """start, actual start, start actual, started, started at, start time, start date,
            actual start time, actual start date, begin, began, ist start, istbeginn""",
        "end": """end, actual end, end actual, ended, ended at, end time, end date, finish,
            actual finish, finished, finished at, completed at, actual end time, actual end date,
            ist ende, istende""",
        "remaining": """remaining, remaining time, time remaining, time left, left, hours left,
            hours remaining, minutes left, minutes remaining, remaining work, restzeit""",
        "pieces": """pieces done, done pieces, quantity done, qty done, done qty, pcs done,
            quantity completed, qty completed, completed qty, completed quantity, qty complete,
            pieces completed, good pieces, good qty, produced, qty produced, yield, gutmenge""",
        "pieces left": """pieces left, pieces remaining, remaining pieces, remaining qty,
            remaining quantity, qty remaining, quantity remaining, qty left, restmenge""",
        "done": "done, complete, completed, progress, percent done, percent complete",
        "setup_start": "setup start",
    }
)
_HEADINGS |= {"actual machine": "machine"}
_FACTS = ("status", "start", "end", "remaining", "pieces", "pieces left", "done")
_YES, _NO = ("yes", "y", "x", "true", "ja"), ("no", "n", "false", "nein")


@dataclass(frozen=True)
class Reported:
    """One row. What it leaves out is None.

    Attributes:
        place: How messages name the row.
        status: One of the five, if the row says.
        timed: Whether its start has a time of day.
        share_done: From a percentage.
    """

    place: str
    job: str
    step: str | None
    machine: str | None
    status: str | None
    start: float | None
    end: float | None
    timed: bool
    remaining: float | None
    pieces: float | None
    pieces_left: float | None
    share_done: float | None

    def fault(self, cause: str) -> InputError:
        """An error to raise, which names the row."""
        return InputError(f"{self.place}: {cause}")


def sheet_of(rows: Any) -> Sheet:
    """Dicts by heading, or a data frame, as a sheet."""
    rows = rows.to_dict("records") if hasattr(rows, "columns") else rows
    rows = list(rows) if isinstance(rows, Iterable) else [None]
    if not all(isinstance(row, Mapping) for row in rows):
        raise InputError("it is a file, a data frame, or a list of dicts by heading")
    header = list(dict.fromkeys(key for row in rows for key in row)) or ["job", "step", "status"]

    def cell(value: Any) -> Any:
        return int(value) if isinstance(value, float) and value.is_integer() else value

    lines = [header, *([cell(row.get(key)) for key in header] for row in rows)]
    return text_sheet(as_csv(lines).removeprefix("\ufeff"), "progress")


def reported_rows(
    sheets: Sequence[Sheet], start: datetime | None
) -> tuple[list[Reported], list[str]]:
    """The rows of the only table, or of the sheet Progress, and notices on what was left out."""
    named = [sheet for sheet in sheets if words_of(sheet.name) == "progress"]
    found = named or [sheet for sheet in sheets if find_header(sheet, _role)] or sheets[:1]
    if len(found) > 1:
        raise InputError("it has several tables; call the one that is meant Progress")
    table = read_table(found[0], _MOST_ROWS, _role)
    columns = _columns(table)
    amounts = [columns[x] for x in ("remaining", "pieces", "pieces left", "done") if x in columns]
    numbers = Numbers(table, decimal_mark(table, amounts))
    times = _times(table, [columns[x] for x in ("start", "end") if x in columns], start)
    if not start and "remaining" in columns and numbers.unit_of(columns["remaining"]):
        table.notices.append("The shop has no start, so remaining times count in its own unit.")

    def read(index: int, row: Row) -> Reported:
        def text(role: str) -> str | None:
            cell = table.text(row, columns[role]) if role in columns else ""
            return None if is_empty(cell) else cell

        def amount(role: str) -> float | None:
            if role not in columns:
                return None
            if role == "remaining" and start:
                value = numbers.duration(row, columns[role], "h", "h")
            else:
                value = numbers.number(row, columns[role])
            if value is not None and value < 0:
                raise table.fault(row, columns[role], "it cannot be negative")
            return value

        if (job := text("job")) is None:
            raise table.fault(row, columns["job"], "this cell must name a job")
        status = _status(table, row, columns["status"]) if text("status") else None
        said, share = _done(numbers, row, columns["done"]) if text("done") else (None, None)
        begins, ends = (times[columns[x]][index] if text(x) else None for x in ("start", "end"))
        timed = not start or ":" in (text("start") or "") or is_number(text("start") or "")
        counts = amount("remaining"), amount("pieces"), amount("pieces left"), share
        what = job, text("step"), text("machine"), status or said
        return Reported(table.at(row), *what, begins, ends, timed, *counts)

    return [read(index, row) for index, row in enumerate(table.rows)], table.notices


def _role(heading: str) -> str | None:
    role = _HEADINGS.get(words_of(heading)) or _HEADINGS.get(stem_of(heading)) or role_of(heading)
    return role if role in (*_FACTS, "setup_start", "job", "step", "operation", "machine") else None


def _columns(table: Table) -> dict[str, int]:
    """The column of each role. Of several, one that says "actual" goes first."""
    headings, by_role = table.header.cells, dict[str, list[int]]()
    for column, heading in enumerate(headings):
        by_role.setdefault(_role(heading) or "", []).append(column)
    columns = {}
    for role, found in by_role.items():
        actual = [x for x in found if "actual" in words_of(headings[x])]
        if role in ("start", "end") and "setup_start" in by_role and not actual:
            table.notices.append(f"As in a schedule, column {shown(role)} is taken as planned.")
            continue
        if role == "job":
            found = [x for x in found if stem_of(headings[x]) in (*JOBS, *ORDERS)] or found[:1]
        if role and len(found := actual or found) > 1:
            first, second = (shown(headings[x]) for x in found[:2])
            raise InputError(f"columns {first} and {second} both give the {role}; keep one")
        columns[role] = found[0]
    if "operation" in columns:
        columns.setdefault("step", columns["operation"])
    if "job" not in columns or not columns.keys() & set(_FACTS):
        raise InputError(
            "a progress table needs the columns job and step, and status, actual start, actual "
            "end, remaining or pieces done"
        )
    if unread := [headings[x] for x in by_role.get("", ())]:
        table.notices.append(
            naming_some("Columns of the progress table that were left out", unread)
        )
    return columns


def _times(table: Table, columns: list[int], start: datetime | None) -> dict[int, list[float]]:
    """The columns as the shop's times, with NaN for an empty cell."""
    cells = [(row, x) for x in columns for row in table.rows if not is_empty(row.cells[x])]
    if not (start and cells) or all(is_number(row.cells[x]) for row, x in cells):
        numbers = Numbers(table, decimal_mark(table, columns))
        return {x: [numbers.number(row, x) or 0.0 for row in table.rows] for x in columns}
    times = {x: hours.tolist() for x, hours in hours_in(table, columns, start).items()}
    for column in columns:
        for row, time in zip(table.rows, times[column], strict=True):
            if math.isnan(time) and not is_empty(row.cells[column]):
                raise table.fault(
                    row, column, f"it has no date; write it like {start:%Y-%m-%d %H:%M}"
                )
    return times


def _status(table: Table, row: Row, column: int) -> str:
    words = words_of(row.cells[column])
    if words not in _STATUSES:
        known = f"{DONE}, {RUNNING}, {PAUSED}, {SETTING_UP} or not started"
        advice = "; take a cancelled order out of the book" if "cancel" in words else ""
        raise table.fault(row, column, f"{shown(row.cells[column])} is not {known}{advice}")
    return _STATUSES[words]


def _done(numbers: Numbers, row: Row, column: int) -> tuple[str | None, float | None]:
    """The status or the share in a column such as "done", which may hold either."""
    table, cell = numbers.table, row.cells[column]
    if cell.lower() in (*_YES, *_NO):
        return (DONE if cell.lower() in _YES else None), None
    if not cell[0].isdigit():
        return _status(table, row, column), None
    heading = table.header.cells[column].lower()
    if not ("%" in cell + heading or "percent" in heading):
        cause = "it may be pieces or a share; write a percent sign, or head the column pieces done"
        raise table.fault(row, column, cause)
    if (share := numbers.share(row, column) or 0) > 1:
        raise table.fault(row, column, "it cannot be more than 100 %")
    return None, share
