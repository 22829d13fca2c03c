"""Tables as a workbook or as CSV. Users' text stays text in both."""

import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from sbo.base.files import as_csv

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_TEXT = 32_767


@dataclass(frozen=True)
class Tab:
    """A sheet to write."""

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    #: Lines of text above the header.
    title: Sequence[str] = ()
    #: By heading, shown when the pointer rests on it.
    comments: Mapping[str, str] = field(default_factory=dict)
    #: Headings of the columns that are shown as percentages.
    shares: Sequence[str] = ()


def csv_text(tab: Tab) -> str:
    """The tab as CSV, with its title and comments in lines that start with "#"."""
    notes = [*tab.title, *(f"{name}: {text}" for name, text in tab.comments.items())]
    return as_csv([*([f"# {note}"] for note in notes), tab.header, *tab.rows])


def workbook_bytes(tabs: Sequence[Tab]) -> bytes:
    """An .xlsx file with a sheet for each tab."""
    import openpyxl

    workbook = openpyxl.Workbook(write_only=True)
    for tab in tabs:
        _write(tab, workbook.create_sheet(tab.name))
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()


def _write(tab: Tab, sheet: Any) -> None:
    from openpyxl.comments import Comment
    from openpyxl.styles import Font, PatternFill
    from openpyxl.utils import get_column_letter

    for index, heading in enumerate(tab.header):
        texts = [row[index] for row in tab.rows[:200] if isinstance(row[index], str | datetime)]
        width = min(60, 3 + max(9, len(heading), *(len(str(text)) for text in texts)))
        sheet.column_dimensions[get_column_letter(index + 1)].width = width
    sheet.freeze_panes = f"A{len(tab.title) + 2}"
    for line in tab.title:
        cell = _cell(sheet, f"# {line}")
        cell.font = Font(italic=True, color="5A6572")
        sheet.append([cell])
    header = [_cell(sheet, heading) for heading in tab.header]
    bold, shade = Font(bold=True), PatternFill("solid", fgColor="E9F0F9")
    for cell, heading in zip(header, tab.header, strict=True):
        cell.font, cell.fill = bold, shade
        if heading in tab.comments:
            cell.comment = Comment(tab.comments[heading], "sbo", height=110, width=340)
    sheet.append(header)
    shares = [heading in tab.shares for heading in tab.header]
    for row in tab.rows:
        cells = []
        for value, is_share in zip(row, shares, strict=True):
            if is_share:
                cells.append(_cell(sheet, value, "0.0#%"))
            else:
                cells.append(_cell(sheet, value) if isinstance(value, str) else value)
        sheet.append(cells)


def _cell(sheet: Any, value: Any, style: str = "") -> Any:
    from openpyxl.cell import WriteOnlyCell

    if not isinstance(value, str):
        cell = WriteOnlyCell(sheet, value)
        cell.number_format = style or "General"
        return cell
    cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value)[:_LONGEST_TEXT])
    cell.data_type = "s"  # or "=A1" would be a formula, and "#N/A" an error
    if value.lstrip().startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True  # and stays text when it is edited
    return cell
