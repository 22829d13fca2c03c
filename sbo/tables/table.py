"""The table in a sheet: its header under any title, and the place of each cell."""

import gc
import re
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice, pairwise, zip_longest

from sbo.base.errors import InputError, shown
from sbo.base.files import naming, without_apostrophes

from .cells import NOT_CALCULATED, Formula, is_number, plain_heading, time_unit
from .sheet import Row, Sheet

SUMMARIES = {"total", "totals", "subtotal", "sum", "average", "avg", "mean"}
_TITLE_ROWS = 50
_ERROR = re.compile(r"#(?:REF!|N/A|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)")
# What else a row of units holds: dashes for no unit, and the units of counts, money and sizes.
_NO_UNIT = re.compile(r"[(\[]?[-=_\u2013\u2014]*[)\]]?")
_OTHER_UNIT = re.compile(
    r"[(\[]?(pcs?|pieces|ea|stk|lots|%|[$\u20ac\u00a3]|eur|usd|kg|mm|\u00b0[cf]|weeks|shifts|text"
    r"|(?:s|sec|min|h)/\w+|\w+/(?:h|min))\.?[)\]]?",
    re.IGNORECASE,
)

#: Whether a heading is one that the reader looks for.
Known = Callable[[str], object]


@dataclass(frozen=True)
class Table:
    """A header and the rows below it.

    All rows are as wide as the header. Rows and columns with nothing in them are left out, so a
    column is an index into `Row.cells`, and `positions` gives its place in the sheet.
    """

    sheet: Sheet
    header: Row
    rows: list[Row]
    #: Where each column stands in the sheet, from 0.
    positions: list[int]
    #: What was assumed or left out. Readers add to it.
    notices: list[str] = field(default_factory=list)

    def at(self, row: Row) -> str:
        """How messages name a row."""
        return self.sheet.at(row.line)

    def place(self, row: Row, column: int) -> str:
        """How messages name a cell: by line and heading in a CSV file, or as B3 in a workbook."""
        heading = self.header.cells[column]
        if self.sheet.separator is not None:
            return f"{self.at(row)}, column {shown(heading or self.positions[column] + 1)}"
        from openpyxl.utils import get_column_letter

        cell = f"{get_column_letter(self.positions[column] + 1)}{row.line}"
        place = f"{self.sheet.title}, cell {cell}"
        return f"{place} ({shown(heading)})" if heading else place

    def fault(self, row: Row, column: int, cause: str) -> InputError:
        """An error to raise, with the cell's place before the cause."""
        return InputError(f"{self.place(row, column)}: {cause}")

    def text(self, row: Row, column: int) -> str:
        """The cell as a name. An uncalculated formula, or an error such as #REF!, is refused."""
        if isinstance(row.cells[column], Formula):
            raise self.fault(row, column, f"it is {NOT_CALCULATED}")
        cell = str(row.cells[column])
        if cell.startswith("#") and _ERROR.fullmatch(cell):
            raise self.fault(row, column, f"it holds the spreadsheet's error {cell}")
        # A CSV file that we wrote guards such text against being run as a formula.
        return without_apostrophes(cell) if "'" in cell else cell

    def drop_summaries(self, names: Container[str] = ()) -> None:
        """Take out last rows such as "Total", unless that is one of `names`."""
        while len(self.rows) > 1:
            first = self.rows[-1].cells[0]
            if first.startswith("=") or first in names:
                return
            if not set(plain_heading(first).split()) & SUMMARIES:
                return
            self.leave_out(self.rows.pop(), "a summary")

    def leave_out(self, row: Row, taken_for: str) -> None:
        """Add a notice that a row was not used. The caller removes the row."""
        place = self.at(row)
        place = place if self.sheet.file else place[0].upper() + place[1:]
        self.notices.append(f"{place} was taken for {taken_for}, and left out.")


def is_figure(cell: str) -> bool:
    """Whether it is, or may be meant as, a number or a duration."""
    return cell.lstrip("([")[:1].isdigit() or isinstance(cell, Formula) or is_number(cell)


def find_header(sheet: Sheet, known: Known) -> tuple[Row, list[Row]] | None:
    """The likeliest header and a few rows below it, without reading the rest."""
    return _by_headings(_first_rows(sheet, 4 * _TITLE_ROWS), known)


def holds_table(sheet: Sheet) -> bool:
    """Whether the sheet has a header with numbers below it near its top."""
    return _above_numbers(_first_rows(sheet, _TITLE_ROWS)) is not None


def read_table(
    sheet: Sheet,
    most_rows: int,
    known: Known | None = None,
    *,
    is_header: Callable[[Row], bool] | None = None,
) -> Table:
    """Find the header below any title, and read the rows under it.

    Args:
        sheet: The sheet.
        most_rows: A longer table is refused.
        known: Tells the headings that the caller looks for. The header is then the row with
            most of them, and rows may end early. Without it, it is the row above numbers.
        is_header: If it accepts a row, the first such row is the header.

    Raises:
        InputError: If there is no table, or its rows are too many or of the wrong width.
    """
    rows = _first_rows(sheet, most_rows + 2 * _TITLE_ROWS)
    with naming(sheet.title or None):
        found = _by_headings(rows, known) if known else _above_numbers(rows)
        if is_header:
            accepted = (at for at, row in enumerate(rows[:_TITLE_ROWS]) if is_header(row))
            found = next((_from_header(rows, at) for at in accepted), found)
        if found is None:
            wanted = "known headings" if known else "two or more columns with numbers below it"
            raise InputError(f"found no table: a header line of {wanted}")
        header, body = found
        if len(body) > most_rows:
            raise InputError(f"the table has more than the limit of {most_rows:,} rows")
    width = _width(header)
    if sheet.separator is None:
        width = max(len(row.cells) for row in (header, *body))
    else:
        _check_widths(sheet, header, body, may_end_early=known is not None)
    for row in (header, *body):
        if len(row.cells) < width:
            row.cells.extend([""] * (width - len(row.cells)))
    used = [x for x in range(width) if header.cells[x] or any(row.cells[x] for row in body)]
    if len(used) < width or len(header.cells) > width:
        header, *body = (Row(row.line, [row.cells[x] for x in used]) for row in (header, *body))
    # Exports that were joined, or made for printing, repeat their header.
    body = [row for row in body if row.cells != header.cells]
    if not (body or known):
        with naming(sheet.title or None):
            raise InputError("the table has no rows, but for its header and copies of it")
    return Table(sheet, header, body, used, list(sheet.notices))


@contextmanager
def without_collecting() -> Iterator[None]:
    """Pause the garbage collector, which would go through a long log's rows again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def _first_rows(sheet: Sheet, most: int) -> list[Row]:
    with naming(sheet.file), without_collecting():
        return [row for row in islice(sheet.rows(), most) if not _is_comment(row)]


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("# ") and not any(map(is_number, row.cells[1:]))


def _check_widths(sheet: Sheet, header: Row, body: list[Row], *, may_end_early: bool) -> None:
    width = _width(header)
    for row in body:
        if len(row.cells) == width:
            continue
        last = row is body[-1]
        if len(row.cells) < width and (not may_end_early or (last and sheet.cut_off)):
            cells = len(row.cells)
            cause = "is the file truncated, or is this a note?" if last else "is it a note?"
        elif (cells := _width(row)) > width:
            cause = f"put text that holds {sheet.separator!r} in quotes"
        else:
            continue
        raise InputError(
            f"{sheet.at(row.line)} has {cells} cells, and the header in line {header.line} has "
            f"{width}; {cause}"
        )


def _width(row: Row) -> int:
    return max(column for column, cell in enumerate(row.cells, 1) if cell)


def _by_headings(rows: list[Row], known: Known) -> tuple[Row, list[Row]] | None:
    """The row with the most known headings, and the rows below it."""
    scores = [len({x for x in row.cells[:1000] if x and known(x)}) for row in rows[:_TITLE_ROWS]]
    if not any(scores):
        return None
    return _from_header(rows, scores.index(max(scores)))


def _from_header(rows: list[Row], index: int) -> tuple[Row, list[Row]]:
    if index + 1 < len(rows) and (header := _with_units(rows[index], rows[index + 1])):
        return header, rows[index + 2 :]
    return rows[index], rows[index + 1 :]


def _above_numbers(rows: list[Row]) -> tuple[Row, list[Row]] | None:
    """The first row with numbers below it. A title or a note fills too few cells to count."""
    for index, (row, below) in enumerate(pairwise(rows[:_TITLE_ROWS])):
        if not any(map(is_figure, below.cells)):
            continue
        if index and (header := _with_units(rows[index - 1], row)):
            return header, rows[index + 1 :]
        if 2 * sum(map(bool, row.cells)) > max(2, sum(map(bool, below.cells))):
            return row, rows[index + 1 :]
    return None


def _with_units(header: Row, below: Row) -> Row | None:
    """The two as one header, if the second is a row of units."""
    units = [_unit_in(cell) for cell in below.cells]
    # Beside units of time, the first cell may be a label. But "Saw, Day" is a row of two names.
    labelled = any(time_unit(unit.partition("/")[0]) for unit in units[1:] if unit)
    if _width(header) <= 2 and not plain_heading(below.cells[0]).startswith(("unit", "einheit")):
        labelled = False
    if any(re.search("calendar|kalender|shift|schicht", x.lower()) for x in header.cells):
        labelled = False
    if None in (units[1:] if labelled else units):
        return None
    if sum(map(bool, below.cells)) > sum(map(bool, header.cells)):
        return None
    pairs = zip_longest(header.cells, units, fillvalue="")
    return Row(header.line, [f"{name} ({unit})" if unit else name or "" for name, unit in pairs])


def _unit_in(cell: str) -> str | None:
    """The unit without its brackets, "" for a dash or a blank, and None for anything else."""
    if _NO_UNIT.fullmatch(cell):
        return ""
    if time_unit(cell):
        return cell.strip("()[]")
    return found[1] if (found := _OTHER_UNIT.fullmatch(cell)) else None
