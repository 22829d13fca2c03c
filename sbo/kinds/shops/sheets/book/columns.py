"""The columns of an order book's small tables, and the machines that their cells name."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sbo.base.errors import InputError, shown, unknown
from sbo.sheets.attributes import filled, has_figures, is_attribute
from sbo.sheets.headings import MACHINES, WORK_CENTERS, listed, stem_of, words_of
from sbo.sheets.unit_columns import is_unit_column
from sbo.tables import Row, Sheet, Table, is_empty, read_table, time_unit

from ..naming_columns import name_key

#: By role, the headings that give it, as `words` returns them.
Headings = Mapping[str, Sequence[str]]

MACHINE = (*MACHINES, *WORK_CENTERS, "resources", "line")
CALENDAR = listed(
    """calendar, calendars, calendar name, calendar id, calendar code, shift calendar,
    shift pattern, shift model, work calendar, pattern, kalender, schichtmodell, calendrier,
    calendario"""
)
SHIFT = listed("shift, shifts, shift name, schicht")
BEGINS = listed(
    """from, start, starts, begin, begins, open, opens, start time, from time, time from,
    shift start, start date, from date, date from, closed from, von, beginn, debut, desde, inicio"""
)
ENDS = listed(
    """to, end, ends, until, till, finish, close, closes, end time, to time, time to, shift end,
    end date, to date, date to, closed to, closed until, bis, ende, fin, hasta"""
)
ANY = ("*", "all", "any", "all machines", "alle")
REMARKS = listed("note, notes, comment, comments, remark, remarks, description, reason")
_MOST_ROWS = 250_000


def words(heading: str) -> str:
    """Its plain words, with "set-up" as one."""
    return re.sub(r"\b(set|change) (ups?|overs?)\b", r"\1\2", words_of(heading))


def role_in(headings: Headings, heading: str) -> str | None:
    """The role that the heading gives, with or without a unit of time at its end."""
    for text in (words(heading), words(stem_of(heading))):
        for role, known in headings.items():
            if text in known:
                return role
    return "time" if "time" in headings and time_unit(words(heading)) else None


def book_table(sheet: Sheet, headings: Headings) -> tuple[Table, dict[str, int]]:
    """The sheet's table, and the column of each role that it has."""
    table = read_table(sheet, _MOST_ROWS, lambda heading: role_in(headings, heading))
    table.drop_summaries()
    columns: dict[str, int] = {}
    for column, heading in enumerate(table.header.cells):
        if role := role_in(headings, heading):
            if role in columns:
                first = shown(table.header.cells[columns[role]])
                raise table.fault(table.header, column, f"column {first} gives this too; keep one")
            columns[role] = column
    return table, columns


def require(table: Table, columns: Mapping[str, int], roles: Sequence[str], usual: str) -> None:
    """Refuse a table that lacks one of these roles. `usual` lists the headings for the message."""
    for role in roles:
        if role not in columns:
            raise InputError(
                f"{table.at(table.header)}: no column is called {role!r}; the headings are {usual}"
            )


def leave_out_others(table: Table, used: Sequence[int]) -> None:
    """Say that the other columns are left out; or refuse one whose figures may change the rows."""
    for column in range(len(table.header.cells)):
        if column in used or not filled(table, column) or is_unit_column(table, column):
            continue
        if words(table.header.cells[column]) in REMARKS:
            continue
        is_index = words(table.header.cells[column]) in ("", "unnamed 0", "index")
        if has_figures(table, column) and not (is_index or is_attribute(table, column)):
            raise table.fault(
                table.header,
                column,
                "this heading is not known, and the column may bear on the schedule; work it into "
                "the other columns where it changes them, and then remove it",
            )
        note_left_out(table, column)


def note_left_out(table: Table, column: int) -> None:
    """Add the notice for a column that is not used."""
    table.notices.append(f"No use is known for {table.place(table.header, column)}, so it was "
                         "left out.")  # fmt: skip


def names_in(cell: str) -> list[str]:
    """The names in a list such as "Saw; Mill 1"."""
    return [name for part in re.split(r"[;,|+&/]| and ", cell) if (name := part.strip())]


@dataclass
class Machines:
    """The machines that each name stands for: a machine's own, or that of a group."""

    names: list[str]
    _members: dict[str, list[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._members |= {name_key(name): [name] for name in self.names}

    def add_group(self, name: str, members: Sequence[str]) -> None:
        """Let a name stand for several machines, unless it is a machine's own."""
        self._members.setdefault(name_key(name), list(members))

    def called(self, name: str) -> list[str]:
        """Those that the name stands for, in any letter case. It is empty for an unknown one."""
        return self._members.get(name_key(name), [])

    def in_cell(self, table: Table, row: Row, column: int | None) -> list[str] | None:
        """Those that a cell names, or None for all of them."""
        cell = "" if column is None else table.text(row, column)
        if found := self.called(cell):
            return found
        if column is None or is_empty(cell) or cell.lower() in ANY:
            return None
        for name in names_in(cell) or [cell]:
            if not self.called(name):
                raise table.fault(row, column, unknown("machine", name, self.names))
        return list(dict.fromkeys(x for name in names_in(cell) for x in self.called(name)))
