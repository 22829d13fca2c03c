"""Sheets that a model has no use for: which may be left out, and which would change the answer."""

import re
from itertools import islice

from sbo.base.errors import InputError, shown
from sbo.tables import Row, Sheet, Table, duration_parts, read_table

from .attributes import filled, has_figures
from .headings import role_of, unit_of, words_of
from .vocabulary import (
    ATTRIBUTE_WORDS,
    CALENDAR_SHEETS,
    CAPACITY_WORDS,
    COMMITMENT_WORDS,
    FAILURE_SHEETS,
    MONEY_AND_HEAT,
    RELIABILITY_WORDS,
    SETUP_SHEETS,
)

_MOST_ROWS = 5000
_LIST_REMEDIES = {
    "shop": "Work it into the times or the calendars where it changes them, and then remove it",
    "plant": "Move the column to the sheet Lines",
    "line": "Move the column to the sheet Stations",
}
_SETUP_REMEDIES = {
    "plant": "one for each product or line as changeover_hours",
    "line": "their share in cycle_hours",
}


def left_out(sheet: Sheet) -> str:
    """The notice for a sheet that was not used."""
    return f"No use was made of {sheet.title}, so it was left out."


def holds_failures(sheet: Sheet) -> bool:
    """Whether it has rows, under a name or a heading that speaks of failures."""
    rows = _first_rows(sheet)
    words = {word for row in rows for cell in row.cells[:100] for word in words_of(cell).split()}
    is_table = sum(sum(map(bool, row.cells)) > 1 for row in rows) > 1
    return is_table and (FAILURE_SHEETS.any_in(words_of(sheet.name)) or {"mtbf", "mttr"} <= words)


def why_needed(sheet: Sheet, kind: str) -> str | None:
    """Why a calendar or a table of set-ups cannot be left out, if it is one."""
    rows = _first_rows(sheet)
    if len(rows) < 2:
        return None
    name = words_of(sheet.name).replace("set up", "setup")
    headings = {words_of(cell) for row in rows[:5] for cell in row.cells[:100]}
    is_calendar = CALENDAR_SHEETS.any_in(name) or name == "maintenance"
    has_setups = SETUP_SHEETS.any_in(name) and not headings & {"setting", "parameter", "value"}
    if kind == "shop" and (is_calendar or has_setups):
        return (
            "this is in a form that is not read, and a plan that ignores it may not hold. Shifts "
            "have the headings calendar, days, from and to; closures machine, from and to, in a "
            "sheet Closures; and set-ups machine, from, to and minutes"
        )
    if has_setups:
        return (
            f"a {kind} takes no table of set-ups, and a plan that ignores them may not hold. Give "
            f"{_SETUP_REMEDIES[kind]}, and then remove this table"
        )
    if is_calendar:
        return (
            f"a {kind} has no calendar and counts working time only, so a plan would ignore this "
            "table. Remove it only if the times of the other tables allow for it"
        )
    return None


def check_may_be_left_out(sheet: Sheet, kind: str) -> None:
    """Refuse a sheet that bears on the plan in a way that this `kind` of model does not read."""
    if cause := why_needed(sheet, kind):
        raise InputError(f"{sheet.title}: {cause}")
    rows = _first_rows(sheet)
    if holds_failures(sheet) or not any(any(map(_lists_machines, x.cells[:100])) for x in rows[:5]):
        return
    try:
        table = read_table(sheet, _MOST_ROWS, _lists_machines)
    except InputError:
        return
    # A list of machines, and no plan or log, has each once.
    column = next(x for x, name in enumerate(table.header.cells) if _lists_machines(name))
    if len({row.cells[column] for row in table.rows}) < len(table.rows):
        return
    for column, heading in enumerate(table.header.cells):
        if not _lists_machines(heading) and limits_output(table, column, has_failures=False):
            cause = f"a plan would ignore {shown(heading)}, as this sheet is not read"
            raise table.fault(table.header, column, f"{cause}. {_LIST_REMEDIES[kind]}")


def limits_output(
    table: Table, column: int, *, has_failures: bool, of_products: bool = False
) -> bool:
    """Whether a column of machines or products seems to limit what can be made."""
    heading, cells = table.header.cells[column], filled(table, column)
    words = words_of(heading)
    if words in ("active", "enabled", "available", "in use", "blocked", "discontinued"):
        return len({cell.lower() for cell in cells}) > 1
    if words == "calendar":
        return bool(cells)
    if not has_figures(table, column) or MONEY_AND_HEAT.any_in(words):
        return False
    if of_products:
        if COMMITMENT_WORDS.any_in(words) and not ATTRIBUTE_WORDS.any_in(words):
            return True
        return CAPACITY_WORDS.any_in(words) and not re.match("q|labou?r|energy|tax|count", words)
    if set(cells) <= {"1", "100%", "100 %"}:
        return False
    is_share = "%" in heading or all(cell.endswith("%") for cell in cells)
    if RELIABILITY_WORDS.any_in(words) and (is_share or not unit_of(heading)):
        return not has_failures  # beside failure models it only sums them up
    is_time = bool(unit_of(heading)) or all(duration_parts(cell) for cell in cells)
    return CAPACITY_WORDS.any_in(words) or is_share or is_time


def _lists_machines(heading: str) -> bool:
    return role_of(heading) == "machine" or words_of(heading) == "line"


def _first_rows(sheet: Sheet) -> list[Row]:
    return [row for row in islice(sheet.rows(), 20) if not row.cells[0].startswith("# ")]
