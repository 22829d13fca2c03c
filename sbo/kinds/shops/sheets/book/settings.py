"""The sheet of a shop's settings, such as its start."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice, zip_longest

from sbo.base.errors import InputError, shown, unknown
from sbo.base.files import naming, without_apostrophes
from sbo.sheets.headings import listed
from sbo.tables import NOT_CALCULATED, Formula, Row, Sheet, is_empty

from .columns import role_in, words

_SETTINGS = {
    "format": ("format",),
    "kind": ("kind",),
    "name": listed("name, shop name, title"),
    "start": listed(
        """start, start date, start time, start date time, start datetime, starts, begin, beginn,
        schedule start, plan start, planning start, horizon start, start of schedule, time zero,
        time 0, startdatum"""
    ),
    "noise": listed("noise, variation"),
    "unit": listed("unit, units, time unit, time units, unit of time, zeiteinheit"),
    "date order": listed("date order, date format"),
    "calendar": listed("calendar, default calendar"),
}
_SHEET_NAMES = listed(
    "shop, job shop, jobshop, settings, setting, general, parameters, config, options"
)
_KEY_HEADINGS = listed("setting, settings, parameter, key, option, name, item, property, field")
_VALUE_HEADINGS = ("value", "values", "wert")
# Words that say that a set-up waits for its job, and words that say that it does not.
_WAITS = re.compile(
    r"wait|\b(?:needs?|requires?|with|after) (?:the |its )?(?:job|part|order|arrival)|attached"
    r"|(?:non|not|in) ?(?:anticipat|separab)|job (?:is )?(?:needed|required)"
    r"|(?<!before )(?<!before the )job (?:is )?(?:present|there|arriv)"
)
_AHEAD = re.compile(r"anticipat|detached|separab|ahead|early|advance|before|without")
_NEGATION = re.compile(r"\b(?:no|not|never|don t|dont)\b")
_YES = listed("yes, y, true, 1, on, x, ja, wahr, oui, vrai, si")
_NO = listed("no, n, false, 0, off, nein, falsch, non, faux")


@dataclass
class Settings:
    """The filled settings by their own names, as text. "setups_wait" is "yes" or "no"."""

    values: dict[str, str] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    @contextmanager
    def reading(self, key: str) -> Iterator[str | None]:
        """Gives the setting's text, and puts its place before any error."""
        with naming(self.places.get(key)):
            yield self.values.get(key)


def holds_settings(sheet: Sheet, rows: list[Row]) -> bool:
    """Whether the sheet with these first rows has a shop's settings."""
    pairs = [(name, value) for name, value, _ in _pairs(rows) if _key_of(name)]
    if _header(rows):
        return bool(pairs) or words(sheet.name) in _SHEET_NAMES
    # A sheet of times may be called Shop too.
    is_telling = any(_key_of(name) not in ("name", "unit") for name, _ in pairs)
    return words(re.split(" - |__", sheet.name)[-1]) in _SHEET_NAMES and is_telling


def read_settings(sheet: Sheet | None) -> Settings:
    """A row for each setting, with or without a header; or a header with one row below."""
    settings = Settings()
    if sheet is None:
        return settings
    with naming(sheet.file):
        rows = [row for row in islice(sheet.rows(), 1001) if not row.cells[0].startswith("# ")]
    if len(rows) > 1000:
        raise InputError(f"{sheet.title}: this has more than the limit of 1,000 settings")
    settings.notices += sheet.notices
    for name, value, line in _pairs(rows):
        if is_empty(value):
            continue
        with naming(place := f"{sheet.at(line)} ({shown(name)})"):
            if isinstance(value, Formula):
                raise InputError(f"it is {NOT_CALCULATED}")
            if (key := _key_of(name)) is None:
                _check_may_be_left_out(name)
                settings.notices.append(f"No use is known for {place}, so it was left out.")
                continue
            if key in settings.values:
                raise InputError(f"{settings.places[key]} gives this setting too; keep one")
            if key == "setups_wait":
                value = "yes" if _setups_wait(name, value) else "no"
            settings.values[key] = without_apostrophes(value) if "'" in value else value
            settings.places[key] = place
    return settings


def _header(rows: list[Row]) -> tuple[int, int, int] | None:
    """The index of a row such as "setting, value", and its columns of names and of values."""
    for index, row in enumerate(rows[:20]):
        headings = [words(cell) for cell in row.cells[:20]]
        names = [x for key in _KEY_HEADINGS for x, each in enumerate(headings) if each == key]
        values = [x for x, each in enumerate(headings) if each in _VALUE_HEADINGS]
        if names and values:
            return index, names[0], values[0]
    return None


def _pairs(rows: list[Row]) -> Iterator[tuple[str, str, int]]:
    """Each setting's name, value and line."""
    if header := _header(rows):
        index, named_in, given_in = header
        for row in rows[index + 1 :]:
            cells = row.cells + [""] * (max(named_in, given_in) + 1)
            if row.cells != rows[index].cells:
                yield cells[named_in], cells[given_in], row.line
    elif len(rows) == 2 and sum(bool(_key_of(x)) for x in rows[0].cells[:20]) > (
        bool(_key_of(rows[1].cells[0])) or len(rows[0].cells) > 1
    ):
        for name, value in zip_longest(rows[0].cells, rows[1].cells, fillvalue=""):
            yield name, value, rows[1].line
    else:
        for row in rows:
            name, value, *_ = *filter(None, row.cells), "", ""
            yield name, value, row.line


def _key_of(name: str) -> str | None:
    text = words(name)
    if re.search(r"setup|changeover", text):
        rest = re.sub(r"setups?|changeovers?", "", text).strip()
        is_mode = rest in ("", "mode", "start", "starts", "timing", "policy", "rule", "type")
        return "setups_wait" if is_mode or _WAITS.search(text) or _AHEAD.search(text) else None
    if text in ("wait for job", "wait for the job", "anticipatory", "non anticipatory"):
        return "setups_wait"
    return role_in(_SETTINGS, name)


def _check_may_be_left_out(name: str) -> None:
    known, text = [*_SETTINGS, "setups_wait"], words(name)
    bears = re.search(r"setup|changeover|start|shift|mtbf|mttr|fail|hours|\bnow\b|frozen", text)
    if bears or get_close_matches(text[:40], known, 1, 0.8):
        raise InputError(unknown("setting", name, known))


def _setups_wait(name: str, value: str) -> bool:
    """What a row such as "set-ups wait, yes" or "set-ups, anticipatory" says."""
    answer = words(value)
    is_answer = answer in (*_YES, *_NO)
    statement = words(name) if is_answer else answer
    if found := _WAITS.search(statement) or _AHEAD.search(statement):
        is_negated = bool(_NEGATION.search(statement[: found.start()])) != (answer in _NO)
        return (found.re is _WAITS) != is_negated
    raise InputError(
        f"{shown(value)} does not say whether set-ups wait for their job; call the setting "
        "setups_wait, and write yes or no"
    )
