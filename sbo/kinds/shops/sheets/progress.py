"""Columns that say that a row is done, cancelled or not in use. A shop schedules all in full."""

from sbo.base.errors import shown
from sbo.sheets.attributes import filled
from sbo.sheets.headings import words_of
from sbo.sheets.vocabulary import FINISHED_WORDS, PROGRESS_WORDS
from sbo.tables import Table, is_empty

NO = {"no", "n", "false", "nein", "non", "0"}
_NOT_STARTED = {*NO, "open", "offen"}
_SWITCHES = ("active", "is active", "enabled", "valid", "in use", "aktiv")


def is_switch(heading: str) -> bool:
    """Whether a "no" under this heading means that the row does not count."""
    return words_of(heading) in _SWITCHES


def switches_off(cell: str, under_switch: bool) -> bool:
    """Whether a cell says that its row does not count."""
    text = cell.lower()
    return text in ("inactive", "disabled", "obsolete") or (under_switch and text in NO)


def is_share_done(table: Table, column: int) -> bool:
    """Whether it is a column such as "% complete", which cannot be a machine's."""
    heading = table.header.cells[column]
    words = words_of(heading)
    is_share = "%" in heading or any(cell.endswith("%") for cell in filled(table, column))
    is_share = is_share or bool({"percent", "pct", "progress"} & set(words.split()))
    return is_share and PROGRESS_WORDS.any_in(words)


def progress_notice(table: Table, column: int) -> str | None:
    """What to tell the user, if a column that is left out shows work that needs no scheduling."""
    heading = table.header.cells[column]
    under_switch = is_switch(heading)
    if unused := [x for x in table.rows if switches_off(x.cells[column], under_switch)]:
        return (
            f"Column {shown(heading)} was left out, but suggests that {len(unused)} of "
            f"{len(table.rows)} rows should not be used, such as {table.at(unused[0])}. Every row "
            "is used; remove those that do not hold."
        )
    is_progress = PROGRESS_WORDS.any_in(words_of(heading))
    rows = []
    for row in table.rows:
        cell = row.cells[column]
        if is_progress:
            if not is_empty(cell) and cell.strip("0.,:% ") and cell.lower() not in _NOT_STARTED:
                rows.append(row)
        elif _says_finished(cell):
            rows.append(row)
    if not rows:
        return None
    return (
        f"Column {shown(heading)} was left out, but suggests that work is done, cancelled or on "
        f"hold in {len(rows)} of {len(table.rows)} rows, such as "
        f"{shown(rows[0].cells[column])} in {table.at(rows[0])}. Every row is scheduled in full. "
        "To plan only what remains, remove finished and cancelled rows, and cut the others' times."
    )


def _says_finished(cell: str) -> bool:
    if len(cell) > 30:
        return False
    words = words_of(cell).split()
    return len(words) < 4 and "not" not in words and FINISHED_WORDS.any_in(" ".join(words))
