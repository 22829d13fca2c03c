"""Which of a file's sheets are an order book's, by their names and their headings."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

from sbo.base.errors import InputError
from sbo.sheets.headings import IDS, role_of
from sbo.sheets.vocabulary import CALENDAR_SHEETS, CLOSURE_SHEETS, SETUP_SHEETS
from sbo.tables import Row, Sheet

from ..sheet_uses import heads_operations, is_job_table
from .columns import Headings, role_in, words
from .machine_list import MACHINE_COLUMNS
from .open_hours import CLOSURE_COLUMNS, SHIFT_COLUMNS
from .settings import holds_settings
from .setups import SETUP_COLUMNS


@dataclass
class BookSheets:
    """A file's sheets by their use."""

    settings: Sheet | None = None
    machines: Sheet | None = None
    calendars: list[Sheet] = field(default_factory=list)
    closures: list[Sheet] = field(default_factory=list)
    setups: list[Sheet] = field(default_factory=list)
    #: Operations, orders, failures, and those of no use.
    others: list[Sheet] = field(default_factory=list)


def book_sheets(sheets: Sequence[Sheet]) -> BookSheets:
    """Sort the sheets. One that stands alone is a table of times, whatever its name."""
    book = BookSheets()
    for sheet in sheets:
        use = _use_of(sheet) if len(sheets) > 1 else "others"
        if isinstance(earlier := getattr(book, use), Sheet):
            raise InputError(f"{earlier.title} and {sheet.title} hold one table; join them")
        if earlier is None:
            setattr(book, use, sheet)
        else:
            earlier.append(sheet)
    return book


def _use_of(sheet: Sheet) -> str:
    """The field of `BookSheets` that it belongs in."""
    rows = [row for row in islice(sheet.rows(), 20) if not row.cells[0].startswith("# ")]
    name = words(sheet.name)
    if not rows:
        return "others"
    closure_roles = _roles(rows, CLOSURE_COLUMNS)
    is_named_so = CLOSURE_SHEETS.any_in(name) or name in ("planned downtime", "planned stops")
    if is_named_so and closure_roles & {"from", "date"}:
        return "closures"
    if any(map(heads_operations, rows)):
        return "others"
    if holds_settings(sheet, rows):
        return "settings"
    if SETUP_SHEETS.any_in(name) or _heads_setups(rows):
        return "setups"
    if {"days", "from", "to"} <= _roles(rows, SHIFT_COLUMNS):
        return "calendars"
    if _lists_machines(rows) and not closure_roles & {"from", "to", "date"}:
        return "machines"
    is_calendar = CALENDAR_SHEETS.any_in(name) and "days" in _roles(rows, SHIFT_COLUMNS)
    return "calendars" if is_calendar and not is_job_table(sheet) else "others"


def _roles(rows: list[Row], headings: Headings) -> set[str | None]:
    """Those of the row that has most."""
    found = ({role_in(headings, cell) for cell in row.cells[:100]} - {None} for row in rows)
    return max(found, key=len)


def _heads_setups(rows: list[Row]) -> bool:
    """Whether a sheet of any name has headings such as "from family" and "to family"."""
    worded = [Row(x.line, [cell for cell in x.cells if " " in words(cell)]) for x in rows]
    return {"from", "to"} <= _roles(worded, SETUP_COLUMNS)


def _lists_machines(rows: list[Row]) -> bool:
    """Whether it says more of each machine than its name, and is no plan or log."""
    header = max(rows, key=lambda row: len(_roles([row], MACHINE_COLUMNS)))
    roles = _roles([header], MACHINE_COLUMNS)
    others = [x for x in header.cells[:100] if not role_in(MACHINE_COLUMNS, x)]
    if {role_of(x) for x in others if words(x) not in IDS} & {"job", "due date", "step", "time"}:
        return False
    if "machine" in roles:
        return bool(roles - {"machine", "name"})
    return (
        bool(roles & {"group", "name"} and roles & {"calendar", "noise"})
        or {"group", "count"} <= roles
    )
