"""Dates and clock times, in one cell or apart."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sbo.base.arrays import Floats
from sbo.base.errors import shown

from .numbers import is_empty
from .table import Table

DATE_ORDERS = ("dmy", "mdy", "ymd")
_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = {
    name: number
    for number, names in enumerate(
        ("jan ene gen", "feb f\u00e9v fev", "mar m\u00e4r mrz mrt", "apr abr avr",
         "may mai mag mei", "jun giu", "jul lug", "aug ago ao\u00fb", "sep set", "oct okt ott out",
         "nov", "dec dez dic d\u00e9c"),
        1,
    )
    for name in names.split()
}  # fmt: skip
# What spreadsheets and databases put before a time of day that has no date.
_NO_DATE = {"1899-12-30", "1899-12-31", "1900-01-00", "1900-01-01", "30.12.1899", "12/30/1899"}
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_CLOCK_START = re.compile(r"(?:^|,? |T|_)(?=\d\d?:\d\d)")
_DOTTED = re.compile(r"(\S{8,11}) (\d\d?)\.(\d\d)(?:\.(\d\d(?:\.\d+)?))?( ?[AP]M)?")
_CLOCK = re.compile(
    r"(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?([ap])\.?m\.?| uhr| h)?"
    r"(?: ?(z|utc|gmt|ces?t|ees?t|[ecmp][sd]t)?(?:([-+])(\d\d?):?(\d\d)?)?)",
    re.IGNORECASE,
)
# "CST" is left out: it is in use in America and in China.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "est": -5,
               "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}  # fmt: skip


@dataclass(frozen=True)
class Timestamps:
    """A column of dates and clock times, in seconds.

    Each array has one entry for each row, which is NaN where the cell does not give that part.
    """

    #: From 1970 to the midnight that begins the date.
    days: Floats
    #: From midnight. With no date in its cell, a time may be up to a day past the next midnight.
    clocks: Floats
    #: Ahead of UTC.
    offsets: Floats


class TimestampParts(NamedTuple):
    """What one cell says, in seconds."""

    #: From 1970 to its date, by each order with which it is one. Empty for a time of day.
    midnights: dict[str, float]
    #: From midnight, or None for a day with no time.
    clock: float | None
    #: Ahead of UTC, or NaN.
    offset: float


def timestamp_parts(cell: str) -> TimestampParts | None:
    """The date and the time of day in a cell, or None if it is no timestamp."""
    day, clock = _split(cell)
    midnights, time = _days(day) if day else {}, _time(clock) if clock else (None, math.nan)
    if not (day or clock) or (day and not midnights) or not time:
        return None
    return TimestampParts(midnights, *time)


def looks_like_timestamp(cell: str) -> bool:
    """Whether the cell is a timestamp: a date, a time of day, or both."""
    return timestamp_parts(cell) is not None


def looks_like_clock(cell: str) -> bool:
    """Whether the cell is a time of day with no date."""
    day, clock = _split(cell)
    return not day and bool(_time(clock))


def read_timestamps(
    table: Table, columns: Sequence[int], order: str | None, bad: Callable[[int, int, str], None]
) -> dict[int, Timestamps]:
    """Read columns of timestamps, all with one order of day, month and year.

    Args:
        table: The table.
        columns: The columns to read.
        order: One of `DATE_ORDERS`, or None for the one that all the dates allow.
        bad: Called with the row's index, the column and the cause for each unreadable cell.

    Returns:
        The timestamps by column.

    Raises:
        InputError: If the dates fit no single order, or several that read them differently.
    """
    parts = {column: [_split(row.cells[column]) for row in table.rows] for column in columns}
    orders, doubtful = {order} if order else set(DATE_ORDERS), []
    dates: dict[str, dict[str, float]] = {}
    for column, cells in parts.items():
        for row, (day, _) in zip(table.rows, cells, strict=True):
            if not day or day in dates:
                continue
            dates[day] = _days(day)
            if orders & dates[day].keys():
                orders &= dates[day].keys()
                doubtful.append((day, row, column))
            elif dates[day] and order is None:
                # Then the dates that read both ways cannot be trusted either.
                raise table.fault(
                    row,
                    column,
                    f"{shown(row.cells[column])} is not a date in the order "
                    f"{' or '.join(sorted(orders))}, which the dates before it have; write all "
                    "dates in one order",
                )
    if len(orders) > 1 and order is None:
        orders -= {"ymd"}  # a first year of two digits is too rare to doubt the rest for
    for day, row, column in doubtful:
        if len(meanings := {dates[day][each] for each in orders}) > 1:
            first, second = (date.fromordinal(int(x // 86_400) + _EPOCH) for x in sorted(meanings))
            cause = f"{shown(day)} may be {first} or {second}, and no other date shows which"
            raise table.fault(row, column, f"{cause}; give --date-order dmy or mdy")
    order = min(orders)
    return {x: _column(table, x, cells, dates, order, bad) for x, cells in parts.items()}


def _column(
    table: Table,
    column: int,
    cells: list[tuple[str, str]],
    dates: dict[str, dict[str, float]],
    order: str,
    bad: Callable[[int, int, str], None],
) -> Timestamps:
    midnights = {"": math.nan} | {day: each.get(order, math.inf) for day, each in dates.items()}
    days = np.array([midnights[day] for day, _ in cells])
    nothing, unreadable = (math.nan, math.nan), (math.inf, math.nan)
    times = [(_time(clock) or unreadable) if clock else nothing for _, clock in cells]
    clocks, offsets = np.array(times, dtype=float).reshape(-1, 2).T
    wrong = np.isinf(days) | np.isinf(clocks) | (~np.isnan(days) & (clocks > 86_400))
    of_clocks = 2 * np.count_nonzero(np.isnan(days) & ~np.isnan(clocks)) > len(cells)
    for index in np.flatnonzero(wrong).tolist():
        if not np.isinf(days[index]):
            cause = (
                "has no clock time that is known; write it like 14:05, 2:05 PM or 14:05:30+01:00"
            )
        elif of_clocks:
            cause = "is not a time of day; write it like 14:30"
        elif dates[cells[index][0]]:
            cause = f"is not a date in the order {order}"
        else:
            cause = "is not a date; write it like 2024-03-17"
        bad(index, column, f"{shown(table.rows[index].cells[column])} {cause}")
    return Timestamps(np.where(wrong, np.nan, days), np.where(wrong, np.nan, clocks), offsets)


def _split(cell: str) -> tuple[str, str]:
    """The date and the clock time in a cell. Either may be ""."""
    if cell[13:14] == ":" and cell[10] in " T" and cell[9].isdigit():
        return "" if cell[:10] in _NO_DATE else cell[:10], cell[11:]
    if found := _CLOCK_START.search(cell, 0, 80):
        return cell[: found.start()], cell[found.end() :]
    if found := _DOTTED.fullmatch(cell):
        return found[1], f"{found[2]}:{found[3]}:{found[4] or '00'}{found[5] or ''}"
    return "" if is_empty(cell) else cell, ""


@lru_cache(maxsize=1 << 17)
def _time(text: str) -> tuple[float, float] | None:
    """Seconds from midnight, and ahead of UTC."""
    if not (found := _CLOCK.fullmatch(text)):
        return None
    hour, minute, second, half, zone, sign, zone_hours, zone_minutes = found.groups()
    hours = int(hour)
    if half:
        if not 1 <= hours <= 12:
            return None
        hours %= 12
        if half in "pP":
            hours += 12
    seconds = 3600 * hours + 60 * int(minute) + (float(second.replace(",", ".")) if second else 0)
    offset = math.nan
    if sign:
        offset = 3600 * int(zone_hours) + 60 * int(zone_minutes or 0)
        if sign == "-":
            offset = -offset
    elif zone:
        if zone.lower() not in _ZONE_HOURS:
            return None
        offset = 3600 * _ZONE_HOURS[zone.lower()]
    return None if seconds >= 2 * 86_400 or abs(offset) > 15 * 3600 else (seconds, offset)


def _days(text: str) -> dict[str, float]:
    """The date's midnight by each order with which it is a date."""
    text = _WEEKDAY.sub("", text[:40], count=1)
    text = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", text)
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text)
    words = re.findall(r"[0-9]+|[^\W\d_]+", text)
    if len(words) != 3 or re.search(r"[^\w ,./-]", text):
        return {}
    names = [word for word in words if not word.isdigit()]
    numbers = [word for word in words if word.isdigit()]
    if len(names) == 1 and (month := _MONTHS.get(names[0][:3].lower())):
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        meanings = dict.fromkeys(DATE_ORDERS, (year, str(month), day))
    elif names:
        return {}
    elif len(words[0]) == 4:
        meanings = dict.fromkeys(DATE_ORDERS, (words[0], words[1], words[2]))
    else:
        meanings = {
            x: (words[x.index("y")], words[x.index("m")], words[x.index("d")]) for x in DATE_ORDERS
        }
    midnights = {order: _midnight(*meaning) for order, meaning in meanings.items()}
    return {order: value for order, value in midnights.items() if value is not None}


def _midnight(year: str, month: str, day: str) -> float | None:
    if (
        len(year) not in (2, 4)
        or max(len(month), len(day)) > 2
        or not (year + month + day).isascii()
    ):
        return None
    number = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 70 else 1900)
    try:
        days = date(number, int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return None
    return 86_400.0 * days if 1950 <= number < 2200 else None
