"""Calendar dates in the tables of one file, which all have one order of day and month."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cached_property

from sbo.base.errors import InputError, check_choice, shown
from sbo.tables import DATE_ORDERS, Day, Row, Sheet, Table, duration_parts, timestamp_parts

# As ERP systems write for "no date".
_FAR_YEAR = re.compile(r"^(?:0001|1753|1899|1900|[2-9]999)-|[./](?:0001|1753|1899|1900|[2-9]999)\b")
_DAY = 86_400
_MEANT_AS_DATE = re.compile(
    r"\d{1,4}([-./])\d\d?\1(?:\d\d|\d{4}|\d)\b(?!\1)|\d\d?/\d\d?$"
    r"|20[2-9]\d(?:0[1-9]|1[0-2])[0-3]\d$|(?:[ck]w|week|wk) ?\d"
    r"|(?:\d\d?[-. ]*)?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)",
    re.IGNORECASE,
)
_YEAR_LAST = re.compile(r"(?:[A-Za-z]+\.?,? )?\d\d?([-./])\d\d?\1(\d{4}|\d\d)(?![-./\d])")
_ORDER_WORDS = {"dmy": "the day first", "mdy": "the month first", "ymd": "the year first"}


class Moment(float):
    """A local clock time, as the seconds from 1970. Messages show it as a date."""

    @property
    def clock(self) -> datetime:
        """The date and the time of day."""
        return datetime(1970, 1, 1) + timedelta(seconds=self)

    def __format__(self, _: str) -> str:
        return self.clock.isoformat(" ", "seconds").removesuffix(":00")


def is_date(cell: str) -> bool:
    """Whether the cell is meant as a calendar date, though it may not be a whole one."""
    if _MEANT_AS_DATE.match(cell):
        return True
    if cell.isdigit() or duration_parts(cell):
        return False
    parts = timestamp_parts(cell)
    return bool(parts and parts.midnights)


class Dates:
    """Reads dates. Where the order of day and month is open, any date of the file may settle it.

    Args:
        sheets: All the file's sheets.
        order: One of `DATE_ORDERS`, if the user gave it.

    Attributes:
        notices: What was assumed.
    """

    def __init__(self, sheets: Sequence[Sheet], order: str | None = None) -> None:
        if order is not None:
            order = str(order).lower()
            check_choice("--date-order", "order", order, DATE_ORDERS)
        self._sheets, self._order = sheets, order
        self._zones: set[float] = set()
        self.notices: list[str] = []

    def column(self, table: Table, column: int, *, day_end: bool) -> dict[int, Moment]:
        """By line, those cells of a column that are dates. `day_end` is as for `moment`."""
        rows = [row for row in table.rows if is_date(row.cells[column])]
        _check_none_were_turned_round(table, rows, column)
        moments = {}
        for row in rows:
            try:
                moments[row.line] = self.moment(row.cells[column], day_end=day_end)
            except InputError as error:
                raise table.fault(row, column, str(error)) from None
        return moments

    def due_dates(self, table: Table, column: int) -> dict[int, Moment]:
        """Like `column`, for dates by which something must end."""
        moments = self.column(table, column, day_end=True)
        cells = [row.cells[column] for row in table.rows if row.line in moments]
        if not cells or any(x % _DAY for x in moments.values()) or not all(map(_has_time, cells)):
            return moments
        heading = shown(table.header.cells[column])
        # Programs that write workbooks give a day the format of a date and a time.
        if table.sheet.separator is None and all(x.endswith(" 00:00:00") for x in cells):
            self._say(f"The dates under {heading} all show 00:00, and count as those days' ends.")
            return {line: Moment(moment + _DAY) for line, moment in moments.items()}
        self._say(
            f"The dates under {heading} all say 00:00, so each is the start of its day. For the "
            "end of the day, leave the time out."
        )
        return moments

    def moment(self, text: str, *, day_end: bool = False) -> Moment:
        """The date in a text. A day with no time is its start, or with `day_end` its end.

        Raises:
            InputError: If it is no date, or may be either of two. The message names no place.
        """
        parts = timestamp_parts(text)
        if not (parts and parts.midnights) and _FAR_YEAR.search(text):
            raise InputError(
                f"{shown(text)} is not between 1950 and 2199; if it stands for no date, leave the "
                "cell empty"
            )
        if not (parts and parts.midnights and (parts.clock or 0) <= _DAY):
            raise InputError(
                f"{shown(text)} is not a whole date; write it like 2027-01-04 or 2027-01-04 14:00"
            )
        if not math.isnan(parts.offset):
            self._zones.add(parts.offset)
            if max(self._zones) - min(self._zones) > 3600:
                raise InputError(f"{shown(text)} is in another time zone than an earlier date")
            self._say("Dates were taken as local clock times, and their time zones left out.")
        midnight = self._midnight(text, parts.midnights)
        if parts.clock is None or isinstance(text, Day):
            return Moment(midnight + _DAY * day_end)
        return Moment(midnight + round(parts.clock))

    def _midnight(self, text: str, midnights: dict[str, float]) -> float:
        if len(midnights) == len(DATE_ORDERS) and len(set(midnights.values())) == 1:
            return midnights["ymd"]
        orders = {self._order} if self._order else self._orders_for(text)
        meanings = sorted({midnights[order] for order in orders & midnights.keys()})
        if not meanings:
            words = " or ".join(_ORDER_WORDS[order] for order in sorted(orders))
            raise InputError(f"{shown(text)} is not a date with {words}; give all in one order")
        if len(meanings) > 1:
            first, second = (Moment(x).clock.date() for x in meanings[:2])
            raise InputError(
                f"{shown(text)} may be {first} or {second}, and no other date shows which; write "
                "dates like 2027-01-04, or give --date-order dmy or mdy"
            )
        return meanings[0]

    def _orders_for(self, text: str) -> set[str]:
        form = _YEAR_LAST.match(text)
        if form is None:
            return set(DATE_ORDERS)
        orders = self._orders.get(_form_of(form), set(DATE_ORDERS))
        if form[1] != "-":
            orders = orders - {"ymd"} or orders
        if form[1] == "." and orders == {"dmy", "mdy"}:
            self._say("Dates with dots were read with the day first; --date-order changes that.")
            return {"dmy"}
        return orders

    @cached_property
    def _orders(self) -> dict[str, set[str]]:
        """For each form of date, the orders that all the file's dates of that form allow."""
        orders: dict[str, set[str]] = {}
        for sheet in self._sheets:
            for cell in dict.fromkeys(cell for row in sheet.rows() for cell in row.cells):
                form = _YEAR_LAST.match(cell)
                if form and (parts := timestamp_parts(cell)) and parts.midnights:
                    allowed = orders.setdefault(_form_of(form), set(parts.midnights))
                    if not allowed & parts.midnights.keys():
                        words = " or ".join(_ORDER_WORDS[order] for order in sorted(allowed))
                        where = f" in {sheet.title}" if sheet.title else ""
                        raise InputError(
                            f"some dates have {words}, and {shown(cell)}{where} has not; give all "
                            "in one order"
                        )
                    allowed.intersection_update(parts.midnights)
        return orders

    def _say(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)


def _form_of(found: re.Match[str]) -> str:
    """Its mark and the length of its year, so that a code such as 13-01-22 settles no date."""
    return f"{found[1]}{len(found[2])}"


def _has_time(cell: str) -> bool:
    return ":" in cell and not isinstance(cell, Day)


def _check_none_were_turned_round(table: Table, rows: list[Row], column: int) -> None:
    """A spreadsheet that expects the other order swaps what it can, and leaves the rest as text."""
    texts = [row for row in rows if _YEAR_LAST.match(row.cells[column])]
    days = [row.cells[column][8:10] for row in rows if row.cells[column][4:5] == "-"]
    if table.sheet.separator is None and texts and days and max(days) <= "12":
        raise table.fault(
            texts[0],
            column,
            "this is text among dates, so the spreadsheet may have swapped the others' day and "
            "month; check them, and make them all dates",
        )
