"""The sheets that say when machines are open: weekly calendars, and dated closures."""

import re
from collections.abc import Sequence
from typing import Any

from sbo.base.errors import InputError, shown, unknown
from sbo.kinds.wording import first_few
from sbo.models.jobshop.dates import WEEKDAYS, days_of
from sbo.sheets.dates import Moment
from sbo.sheets.headings import folded, listed
from sbo.tables import Day, Row, Sheet, Table, is_empty, looks_like_clock, timestamp_parts

from ..draft import ShopDraft
from ..naming_columns import name_key
from ..numbers import shop_numbers
from .columns import (
    BEGINS,
    CALENDAR,
    ENDS,
    MACHINE,
    SHIFT,
    Machines,
    book_table,
    leave_out_others,
    names_in,
    require,
)
from .contrary_rows import NO_CLOSURE, NO_SHIFT, check_rows, check_shifts_hold_always
from .machine_list import MachineList
from .settings import Settings

SHIFT_COLUMNS = {
    "calendar": CALENDAR,
    "shift": (*SHIFT, "name"),
    "machine": MACHINE,
    "days": listed(
        """days, day, weekdays, weekday, week days, week day, day of week, days of week,
        working days, work days, workdays, tage, tag, wochentag, wochentage, jours, dias"""
    ),
    "from": BEGINS,
    "to": ENDS,
}
CLOSURE_COLUMNS = {
    "machine": MACHINE,
    "calendar": CALENDAR,
    "date": listed("date, day, datum, fecha"),
    "from": BEGINS,
    "to": ENDS,
}
_DAY = 86_400
_ALWAYS = ("24/7", "24x7", "24h", "always", "always open", "continuous")
_DAY_WORDS = {"weekdays": "mon-fri", "weekday": "mon-fri", "weekend": "sat-sun",
              "weekends": "sat-sun", "everyday": "daily", "taglich": "daily", "through": "to",
              "thru": "to", "bis": "to", "weds": "wed", "di": "tue", "mi": "wed", "do": "thu",
              "so": "sun", "montag": "mon", "dienstag": "tue", "mittwoch": "wed",
              "donnerstag": "thu", "freitag": "fri", "samstag": "sat",
              "sonntag": "sun"}  # fmt: skip


class Calendars:
    """The weekly shifts of some sheets, and the machines that work by each calendar.

    Attributes:
        shifts: As `JobShop` takes them.
    """

    def __init__(
        self,
        sheets: Sequence[Sheet],
        draft: ShopDraft,
        machines: Machines,
        listing: MachineList | None,
        settings: Settings,
    ) -> None:
        tables = [book_table(sheet, SHIFT_COLUMNS) for sheet in sheets]
        self._names = {
            name_key(name): name
            for table, columns in tables
            for row in table.rows
            for role in ("calendar", "shift")
            if role in columns and (name := table.text(row, columns[role]))
        }
        self._machines, self._users = machines, dict[str, list[str]]()
        self._assign(listing, settings)
        self.shifts: list[dict[str, Any]] = []
        for table, columns in tables:
            self._read(table, columns)
            draft.notices += table.notices
        worked = {x for shift in self.shifts for x in shift["machine"] or machines.names}
        if self.shifts and (others := [shown(x) for x in machines.names if x not in worked]):
            draft.notices.append(f"With no calendar, these are always open: {first_few(others)}.")

    def users(self, name: str) -> list[str]:
        """The machines that work by a calendar, or an `InputError` if there is none such."""
        if name_key(name) not in self._names:
            raise InputError(self._unknown(name))
        return self._users.get(name_key(name), [])

    def _unknown(self, name: str) -> str:
        remedy = "" if self._names else "; give it in a sheet Calendars: calendar, days, from, to"
        return unknown("calendar", name, self._names.values()) + remedy

    def _assign(self, listing: MachineList | None, settings: Settings) -> None:
        with settings.reading("calendar") as usual:
            for_others = self._keys_in(usual or "")
        for machine in self._machines.names:
            keys, row = for_others, listing.rows.get(machine) if listing else None
            if listing and row and (cell := listing.cell(row, "calendar")):
                try:
                    keys = self._keys_in(cell)
                except InputError as error:
                    raise listing.table.fault(
                        row, listing.columns["calendar"], str(error)
                    ) from None
            for key in keys:
                self._users.setdefault(key, []).append(machine)

    def _keys_in(self, cell: str) -> list[str]:
        if name_key(cell) in self._names:
            return [name_key(cell)]
        names = [] if cell.lower() in _ALWAYS else names_in(cell)
        for name in names:
            self.users(name)
        return [name_key(name) for name in names]

    def _read(self, table: Table, columns: dict[str, int]) -> None:
        require(table, columns, ("days", "from", "to"), "calendar, days, from and to")
        check_rows(table, table.rows, columns, NO_SHIFT)
        check_shifts_hold_always(table)
        leave_out_others(table, list(columns.values()))
        unused = []
        for row in table.rows:
            hours = {key: _time_of_day(table, row, columns[key]) for key in ("from", "to")}
            shift = {"days": _days(table, row, columns["days"])} | hours
            if hours["from"] == hours["to"]:
                table.notices.append(f"The shift in {table.at(row)} was taken to last 24 hours.")
            if (users := self._users_of(table, row, columns)) == []:
                unused.append(shown(row.cells[columns.get("calendar", columns.get("shift", 0))]))
            else:
                self.shifts.append(shift | {"machine": users})
        if unused:
            table.notices.append(
                f"No machine has these calendars of {table.sheet.title}, so they were left out: "
                f"{first_few(list(dict.fromkeys(unused)))}. A sheet Machines gives each machine "
                "its calendar, and a machine with none is always open."
            )

    def _users_of(self, table: Table, row: Row, columns: dict[str, int]) -> list[str] | None:
        """The machines that work a row's shift, or None for all."""
        names = {x: table.text(row, columns[x]) for x in ("calendar", "shift") if x in columns}
        users = [x for name in names.values() for x in self._users.get(name_key(name), [])]
        named = self._machines.in_cell(table, row, columns.get("machine"))
        if users or named:
            return list(dict.fromkeys([*users, *(named or [])]))
        if "machine" in columns and not self._users:
            return None
        if "calendar" in columns and not names["calendar"]:
            raise table.fault(
                row, columns["calendar"], "the calendar has no name; every row needs it"
            )
        if "calendar" in columns or (names and self._users):
            return self._machines.called(names.get("calendar", ""))
        return None


def _days(table: Table, row: Row, column: int) -> str:
    cell = table.text(row, column)
    text = re.sub(r"[^\W\d]+", lambda word: _DAY_WORDS.get(word[0], word[0]), folded(cell))
    try:
        days = days_of(text)
    except InputError:
        cause = f"must be days such as Mon-Fri or Sat, Sun, not {shown(cell)}"
        raise table.fault(row, column, cause) from None
    names = [WEEKDAYS[day][:3].title() for day in days]
    in_a_row = len(days) == days[-1] - days[0] + 1 > 2
    return f"{names[0]}-{names[-1]}" if in_a_row else ", ".join(names)


def _time_of_day(table: Table, row: Row, column: int) -> str:
    minutes, seconds = divmod(_seconds_from_midnight(table, row, column), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}".removesuffix(":00")


def _seconds_from_midnight(table: Table, row: Row, column: int) -> int:
    """From "06:00", "2 pm", "6", "0600", or a spreadsheet's 30:00 for the next morning."""
    cell = table.text(row, column)
    text = re.sub(r"(?i)^(\d\d?)(?:[.h]?([0-5]\d))?(?= ?(?:[ap]\.?m\.?|h|uhr)?$)",
                  lambda found: f"{found[1]}:{found[2] or '00'}", cell)  # fmt: skip
    # 6.30 may be six and three tenths, and 0.25 a quarter of a day.
    is_doubtful = re.fullmatch(r"\d\d?\.(?!00)\d\d", cell) and not re.match(r"0\d", cell)
    parts = timestamp_parts(text)
    if is_doubtful or not parts or parts.midnights or parts.clock is None:
        raise table.fault(row, column, f"must be a time of day such as 06:00, not {shown(cell)}")
    seconds = round(parts.clock)
    return seconds - _DAY if seconds > _DAY else seconds


class Closures:
    """A sheet of closures, whose dates are read before the shop's start is settled."""

    def __init__(self, sheet: Sheet, draft: ShopDraft) -> None:
        self._table, self._columns = table, columns = book_table(sheet, CLOSURE_COLUMNS)
        if "date" not in columns:
            require(table, columns, ("from", "to"), "machine, from and to; or machine and date")
        check_rows(table, table.rows, columns, NO_CLOSURE)
        leave_out_others(table, list(columns.values()))
        self._draft = draft
        self.spells = self._on_days() if "date" in columns else self._between_dates()

    def _between_dates(self) -> list[tuple[float, float]]:
        table, begins, ends = self._table, self._columns["from"], self._columns["to"]
        roles = {begins: "first date", ends: "last date"}
        numbers, _ = shop_numbers(table, roles, self._draft.conventions, shop_unit=self._draft.unit)
        day_ends = self._draft.conventions.dates.column(table, begins, day_end=True)
        spells = []
        for row, values in zip(table.rows, numbers, strict=True):
            if begins in values and day_ends.get(row.line, values[begins]) != values[begins]:
                values.setdefault(ends, day_ends[row.line])  # one whole day
            for column in roles:
                if column not in values:
                    raise table.fault(row, column, "a closure needs its beginning and its end")
            spells.append((values[begins], values[ends]))
        cells = [row.cells[ends] for row in table.rows]
        if cells and all(x.endswith(" 00:00:00") and not isinstance(x, Day) for x in cells):
            table.notices.append(
                f"The closures of {table.sheet.title} all end at 00:00, as their last date begins. "
                "To close that day too, leave the time out."
            )
        return spells

    def _on_days(self) -> list[tuple[float, float]]:
        """Whole days, or parts of them between two times of day."""
        table, dated = self._table, self._columns["date"]
        days = self._draft.conventions.dates.column(table, dated, day_end=False)
        spells: list[tuple[float, float]] = []
        for row in table.rows:
            if days.get(row.line, 1) % _DAY:
                cause = f"must be a day such as 2027-01-04, not {shown(row.cells[dated])}"
                raise table.fault(row, dated, cause)
            begins, ends = 0, _DAY
            if self._has_clock(row, "from"):
                begins = _seconds_from_midnight(table, row, self._columns["from"])
            if self._has_clock(row, "to"):
                ends = _seconds_from_midnight(table, row, self._columns["to"])
            ends += _DAY * (ends <= begins)
            spells.append((Moment(days[row.line] + begins), Moment(days[row.line] + ends)))
        return spells

    def _has_clock(self, row: Row, role: str) -> bool:
        cell = row.cells[self._columns[role]] if role in self._columns else ""
        if not (is_empty(cell) or looks_like_clock(cell)):
            cause = f"beside a date, this is a time of day such as 06:00, not {shown(cell)}"
            raise self._table.fault(row, self._columns[role], cause)
        return not is_empty(cell)

    def entries(self, machines: Machines, calendars: Calendars) -> list[dict[str, Any]]:
        """The closures as `JobShop` takes them."""
        table, columns, entries = self._table, self._columns, []
        for row, spell in zip(table.rows, self.spells, strict=True):
            begins, ends = map(self._draft.in_model_unit, spell)
            if ends <= begins:
                cause = f"it must end after it begins, at {spell[0]:g}"
                raise table.fault(row, columns["to"], cause)
            closed = machines.in_cell(table, row, columns.get("machine"))
            if closed is None and "calendar" in columns and row.cells[columns["calendar"]]:
                try:
                    closed = calendars.users(table.text(row, columns["calendar"]))
                except InputError as error:
                    raise table.fault(row, columns["calendar"], str(error)) from None
            if closed != []:
                entries.append({"machine": closed, "from": begins, "to": ends})
        self._draft.notices += table.notices
        return entries
