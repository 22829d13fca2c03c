"""Between local clock times and the hours from a shop's start.

Clock times have no zone, so every day has 24 hours, even one on which the clocks change.
"""

import re
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np

from sbo.base.errors import InputError, shown

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_HOUR = timedelta(hours=1)
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?")


def is_date(given: Any) -> bool:
    """Whether it is meant as a date: a date object, or text that begins like an ISO date."""
    if isinstance(given, str):
        return bool(_ISO_DAY.match(given.strip()))
    return isinstance(given, date | np.datetime64)


def moment_of(given: Any, *, day_end: bool = False) -> datetime:
    """A date as a clock time. A day with no time is its start, or with `day_end` its end."""
    moment = given
    if isinstance(given, np.datetime64):
        whole_day = np.datetime_data(given.dtype)[0] == "D"
        moment = (given if whole_day else given.astype("datetime64[us]")).item()
    elif isinstance(given, str):
        text = given.strip()
        try:
            moment = (date if _ISO_DAY.fullmatch(text) else datetime).fromisoformat(text)
        except ValueError:
            moment = None
    # pandas's missing date passes for a date, but differs from itself.
    if not isinstance(moment, date) or moment != moment or not 1900 <= moment.year < 9000:
        raise InputError(f"must be a date such as 2027-01-04 06:00, not {shown(given)}")
    if not isinstance(moment, datetime):
        return datetime.combine(moment, time()) + timedelta(days=day_end)
    if moment.tzinfo:
        raise InputError(f"must be a local clock time, with no time zone, not {moment}")
    return datetime.combine(moment.date(), moment.time())


def hours_of(given: Any, start: datetime | None, *, day_end: bool = False) -> Any:
    """A date as the hours from `start`. Anything that is no date is returned as it is."""
    if not is_date(given):
        return given
    moment = moment_of(given, day_end=day_end)
    if start is None:
        raise InputError(
            f"{given} is a date, and the shop has no start to count from; give it one, or give "
            "a number, such as the hours from the start"
        )
    return (moment - start) / _HOUR


def date_of(hours: float, start: datetime) -> datetime:
    """The clock time so many hours after `start`, to the nearest second."""
    try:
        return start + timedelta(seconds=round(hours * 3600))
    except OverflowError:
        raise InputError(f"{hours:g} hours from the start is beyond any date") from None


def hour_of_day(given: Any) -> float:
    """A time of day, such as "06:00" or "24:00", as the hours from midnight."""
    if isinstance(given, time) and not given.tzinfo:
        given = given.isoformat("seconds")
    if isinstance(given, str) and (match := _CLOCK.fullmatch(given.strip())):
        hours, minutes, seconds = (int(part or 0) for part in match.groups())
        if (total := hours + minutes / 60 + seconds / 3600) <= 24:
            return total
    raise InputError(f'must be a time of day such as "06:00", not {shown(given)}')


def days_of(given: Any) -> list[int]:
    """The days in words such as "Mon-Fri" or "Sat, Sun", as numbers from 0 for Monday."""
    text = ",".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
    text = re.sub(r"\s*(?:[-\u2010-\u2015]|\bto\b|\.\.)\s*", "-", text.strip().lower())
    if text in ("daily", "all", "every day"):
        return list(range(7))
    days: set[int] = set()
    for part in re.split(r"(?:[,;/+&\s]|\band\b)+", text):
        ends = [_day_of(word) for word in part.split("-")]
        if len(ends) > 2 or -1 in ends:
            raise InputError(f'must be days such as "Mon-Fri" or "Sat, Sun", not {shown(given)}')
        days |= {(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)}
    return sorted(days)


def _day_of(word: str) -> int:
    word = word.rstrip(".")
    return next((x for x, day in enumerate(WEEKDAYS) if word[1:] and day.startswith(word)), -1)
