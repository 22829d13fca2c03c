"""The sheet that lists a shop's machines, with their calendars, groups and noise."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from sbo.base.errors import InputError, shown, unknown
from sbo.kinds.wording import first_few
from sbo.sheets.failures import FAILURES
from sbo.sheets.headings import MACHINES, WORK_CENTERS, folded, listed
from sbo.sheets.unused_sheets import limits_output
from sbo.tables import Row, Sheet, Table, is_empty

from ..draft import Option, ShopDraft
from ..naming_columns import name_key, without_unit
from .columns import CALENDAR, SHIFT, Machines, book_table, note_left_out
from .contrary_rows import NO_MACHINE, check_rows

MACHINE_COLUMNS = {
    "machine": (*MACHINES, "line"),
    "group": (*WORK_CENTERS, *listed("group, machine group, pool, maschinengruppe")),
    "calendar": (*CALENDAR, *SHIFT),
    "count": listed("count, copies, quantity, qty, number of machines, no of machines, anzahl"),
    "noise": ("noise", "variation"),
    "name": ("name",),
}
_MOST_COPIES = 100


@dataclass
class MachineList:
    """The table of machines. `rows` has the row of each machine, by its name in the model."""

    table: Table
    columns: dict[str, int]
    rows: dict[str, Row] = field(default_factory=dict)

    @classmethod
    def of(cls, sheet: Sheet) -> "MachineList":
        """The table in a sheet. A column such as "work centre" names machines if no other does."""
        table, columns = book_table(sheet, MACHINE_COLUMNS)
        if "machine" not in columns:
            columns["machine"] = columns.pop("name" if "name" in columns else "group")
        columns.pop("name", None)
        return cls(table, columns)

    def names(self) -> list[str]:
        """The machines and groups that it names."""
        return [x for row in self.table.rows for role in ("machine", "group")
                if (x := self.cell(row, role))]  # fmt: skip

    def cell(self, row: Row, role: str) -> str:
        """The text of a role's column, or "" if there is none."""
        text = self.table.text(row, self.columns[role]) if role in self.columns else ""
        return "" if is_empty(text) and role != "machine" else text

    def failure_sheet(self) -> Sheet | None:
        """Its columns of failures, if it has any, as a sheet with a row for each machine."""
        table, named_in = self.table, self.columns["machine"]
        if not (kept := self._failure_columns()):
            return None

        def rows() -> Iterator[Row]:
            for name, row in [("machine", table.header), *self.rows.items()]:
                cells = [""] * (table.positions[-1] + 1)
                for column in kept:
                    cells[table.positions[column]] = row.cells[column]
                cells[table.positions[named_in]] = name
                yield Row(row.line, cells)

        return replace(table.sheet, rows=rows, cut_off=False)

    def _failure_columns(self) -> list[int]:
        known = {x: FAILURES.column(heading) for x, heading in enumerate(self.table.header.cells)}
        keys = {x: column.key for x, column in known.items() if column and column.key != "owner"}
        if not {"mtbf_hours", "mttr_hours", "probability"} & set(keys.values()):
            return []
        # Beside an MTBF, "model" may well be the machine's make.
        models = ("", "none", "mtbf", "deteriorating", "markov")
        return [
            x
            for x, key in keys.items()
            if key != "model" or any(row.cells[x].lower() in models[1:] for row in self.table.rows)
        ]

    def add_to(self, draft: ShopDraft, *, has_failures: bool) -> Machines:
        """Make the draft's machines these, and each of a group's an alternative for its work."""
        self._leave_out_others(has_failures=has_failures)
        in_routes = {name_key(x): x for name in draft.machines for x in (without_unit(name), name)}
        in_routes |= {name_key(without_unit(x)): x for x in draft.machines if x != without_unit(x)}
        groups: dict[str, list[str]] = {}
        for row in self.table.rows:
            given = self.cell(row, "machine")
            if not given:
                raise self.table.fault(row, self.columns["machine"], "the machine has no name")
            name, count = in_routes.get(name_key(given), given), self._count(row)
            copies = [f"{name} {n}" for n in range(1, count + 1)] if count > 1 else [name]
            for group in (name if count > 1 else "", self.cell(row, "group")):
                if group:
                    groups.setdefault(group, []).extend(copies)
            self._add(copies, row)
        machines = Machines(list(self.rows))
        for group, members in groups.items():
            machines.add_group(group, members)
        unlisted = [name for name in draft.machines if not machines.called(name)]
        used = {member for name in draft.machines for member in machines.called(name)}
        in_use = [row for name, row in self.rows.items() if name in used]
        check_rows(self.table, in_use, self.columns, NO_MACHINE)
        self._tell_of(draft, unlisted, [name for name in self.rows if name not in used])
        machines.names += unlisted
        for name in unlisted:
            machines.add_group(name, [name])
        if shared := [name for name in draft.machines if machines.called(name) != [name]]:
            _share_out(draft, machines, shared)
        if not draft.is_flowshop:
            draft.machines = machines.names
        return machines

    def has_groups(self) -> bool:
        """Whether a name of the routes may stand for several machines."""
        return any(self.cell(x, "group") or self._count(x) > 1 for x in self.table.rows)

    def _add(self, names: list[str], row: Row) -> None:
        if len(self.rows) > 10 * _MOST_COPIES:
            raise InputError(f"{self.table.at(row)}: these are more machines than a shop may have")
        for name in names:
            earlier = next((x for each, x in self.rows.items() if name_key(each) == name_key(name)),
                           None)  # fmt: skip
            if earlier:
                cause = (
                    f"{shown(name)} is in {self.table.at(earlier)} too; give each machine one row"
                )
                raise self.table.fault(row, self.columns["machine"], cause)
            self.rows[name] = row

    def _count(self, row: Row) -> int:
        text = re.sub(r"[.,]0{1,2}$", "", self.cell(row, "count")) or "1"
        if not (re.fullmatch("[0-9]{1,3}", text) and 0 < int(text) <= _MOST_COPIES):
            cause = f"must be a whole number from 1 to {_MOST_COPIES}, not {shown(text)}"
            raise self.table.fault(row, self.columns["count"], cause)
        return int(text)

    def _leave_out_others(self, *, has_failures: bool) -> None:
        table, failing = self.table, self._failure_columns()
        for column, heading in enumerate(table.header.cells):
            if column in self.columns.values() or column in failing:
                continue
            if limits_output(table, column, has_failures=has_failures or bool(failing)):
                raise table.fault(
                    table.header,
                    column,
                    f"a plan would ignore {shown(heading)}. Work it into the times or the "
                    "calendars where it changes them, and then remove it",
                )
            note_left_out(table, column)

    def _tell_of(self, draft: ShopDraft, unlisted: list[str], idle: list[str]) -> None:
        title = self.table.sheet.title
        by_letters = {re.sub(r"[\W_]", "", folded(name)): name for name in unlisted}
        for name in idle:
            if alike := by_letters.get(re.sub(r"[\W_]", "", folded(name))):
                cause = unknown("machine", name, [alike])
                raise self.table.fault(self.rows[name], self.columns["machine"], cause)
        if unlisted:
            names = first_few([shown(name) for name in unlisted])
            fate = ", and so no calendar from it" if "calendar" in self.columns else ""
            draft.notices.append(f"These machines have no row in {title}{fate}: {names}.")
        if idle:
            names = first_few([shown(name) for name in idle])
            draft.notices.append(f"No operation uses these machines of {title}: {names}.")


def _share_out(draft: ShopDraft, machines: Machines, groups: list[str]) -> None:
    """Put the members of each group in its place. A machine's own row goes before its group's."""
    routes = {id(job.route): job.route for job in draft.jobs}
    count = sum(len(machines.called(x.machine)) for job in draft.jobs for x in job.options())
    draft.check_size(count)
    shared: dict[int, list[list[Option]]] = {}
    for key, route in routes.items():
        shared[key] = []
        for options in route:
            own = {x.machine: x for x in options if x.machine not in groups}
            members = {
                y: x._replace(machine=y) for x in options for y in machines.called(x.machine)
            }
            shared[key].append(list((members | own).values()))
    for job in draft.jobs:
        job.route = shared[id(job.route)]
    names = first_few([shown(name) for name in groups])
    draft.notices.append(f"Work for each of these may go to any of its machines: {names}.")
