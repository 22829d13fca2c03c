"""Excel workbooks, with each cell turned into text that reads only one way."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime
from functools import cached_property, partial
from itertools import count, islice
from typing import Any

from sbo.base.errors import InputError, shown

from .cells import Day, Formula, Numeral, time_unit
from .formulas import awaits_calculation, has_formulas, is_placeholder
from .long_workbook import quick_sheets
from .sheet import Row, Sheet
from .workbook_cells import cell_text, clear_errors

_MOST_ROWS, _MOST_CELLS, _MOST_MERGED = 1_048_576, 30_000_000, 1_000_000
_MERGE = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})""")
_LITERAL = re.compile(r'"[^"]*"|\\.')


def workbook_sheets(raw: bytes, unpacked_megabytes: int, quick_from: float) -> list[Sheet]:
    """The visible sheets, whose rows are read on demand.

    A workbook that unpacks to more than `unpacked_megabytes` is refused. Above `quick_from`
    megabytes it is read by `quick_sheets`, where that is safe.
    """
    with clear_errors():
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            # zipfile never gives more than the size that an entry declares.
            size = sum(entry.file_size for entry in archive.infolist())
            if size > unpacked_megabytes * 1_000_000:
                raise InputError(
                    f"the workbook unpacks to {size / 1e6:,.0f} MB; the limit is "
                    f"{unpacked_megabytes:,} MB"
                )
            uncalculated = awaits_calculation(archive)
            # The quick reader cannot tell a formula's placeholder from a number.
            quick = size > quick_from * 1_000_000 and not (uncalculated and has_formulas(archive))
        if quick and (sheets := quick_sheets(raw)):
            return sheets
        workbook = _OpenWorkbook(raw, uncalculated=uncalculated)
        names = [x.title for x in workbook.formulas.worksheets if x.sheet_state == "visible"]
    if not names:
        raise InputError("the workbook has no visible sheet")
    notices = tuple(
        f"The sheet {shown(sheet.title)} is hidden, and was left out."
        for sheet in workbook.formulas.worksheets
        if sheet.title not in names
    )
    return [Sheet(name, partial(workbook.rows, name), notices=notices[:10]) for name in names]


class _OpenWorkbook:
    """A workbook opened by openpyxl: for its formulas, and for their values if it has any."""

    def __init__(self, raw: bytes, *, uncalculated: bool) -> None:
        self._raw, self._uncalculated = raw, uncalculated
        self.formulas = self._opened(data_only=False)

    @cached_property
    def _values(self) -> Any:
        """openpyxl gives either formulas or their saved values, and a blank for none saved."""
        return self._opened(data_only=True)

    def _opened(self, *, data_only: bool) -> Any:
        import openpyxl

        return openpyxl.load_workbook(
            io.BytesIO(self._raw), read_only=True, data_only=data_only, keep_links=False
        )

    def rows(self, name: str) -> Iterator[Row]:
        """A sheet's rows that are not empty, with merged cells filled downwards."""
        rows = self._rows(name)
        while True:
            # Warnings must not stay switched off while the caller has the turn.
            with clear_errors():
                batch = list(islice(rows, 200))
            if not batch:
                return
            yield from batch

    def _rows(self, name: str) -> Iterator[Row]:
        merged, cells_seen = _merged_from_above(self.formulas[name]), 0
        saved: Iterator[tuple[int, Any]] | None = None
        above: list[str] = []
        for line, cells in _numbered(self.formulas[name]):
            if line > _MOST_ROWS or (cells_seen := cells_seen + len(cells)) > _MOST_CELLS:
                raise InputError(
                    f"sheet {shown(name)} is larger than the limit of {_MOST_ROWS:,} rows or "
                    f"{_MOST_CELLS:,} cells"
                )
            if any(cell.data_type == "f" for cell in cells):
                saved = saved or _numbered(self._values[name])
                values = next(row for number, row in saved if number == line)
                cells = [
                    formula if is_placeholder(formula, value, values, self._uncalculated) else value
                    for formula, value in zip(cells, values, strict=True)
                ]
            texts = [_text(cell, self.formulas.epoch) for cell in cells]
            if any(texts):
                for column in merged.get(line, ()):
                    texts += [""] * (column + 1 - len(texts))
                    texts[column] = above[column] if column < len(above) else ""
                while texts and not texts[-1]:
                    texts.pop()
                if above := texts:
                    yield Row(line, list(texts))


def _numbered(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    return zip(count(1), sheet.iter_rows())


def _merged_from_above(sheet: Any) -> dict[int, list[int]]:
    """By row, the columns whose cell is one with the cell above. Read-only sheets do not say."""
    from openpyxl.utils import column_index_from_string

    ranges: set[tuple[Any, ...]] = set()
    rest = b""
    with sheet._get_source() as source:
        while piece := source.read(1 << 22):
            ranges.update(x.groups() for x in _MERGE.finditer(rest + piece))
            rest = piece[-60:]
    if sum(max(0, int(last) - int(first)) for _, first, last in ranges) > _MOST_MERGED:
        raise InputError(f"sheet {shown(sheet.title)} has over {_MOST_MERGED:,} merged cells")
    merged: dict[int, list[int]] = {}
    for letters, first, last in ranges:
        for line in range(int(first) + 1, int(last) + 1):
            merged.setdefault(line, []).append(column_index_from_string(letters.decode()) - 1)
    return merged


def _text(cell: Any, epoch: datetime) -> str:
    """The cell as text, with the percent sign or unit of time that its format shows."""
    value = cell.value
    style = ""
    if type(value) in (int, float):
        style = cell.number_format or ""
    if "%" in _LITERAL.sub("", style):
        return Numeral(f"{100 * value:.15g}%")
    text = cell_text(value, epoch)
    if cell.data_type == "f":
        return Formula(text)
    if isinstance(value, datetime) and text.endswith(" 00:00:00"):
        shows_time = "h" in _LITERAL.sub("", cell.number_format or "").lower()
        return text if shows_time else Day(text)
    if isinstance(text, Numeral) and (literals := _LITERAL.findall(style.partition(";")[0])):
        shown_after = re.sub(r'["\\ ]', "", "".join(literals))
        text = Numeral(f"{text}%" if shown_after == "%" else text)
        text.unit = time_unit(shown_after)
    return text
