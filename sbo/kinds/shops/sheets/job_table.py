"""A flowshop as a table: a row for each job, a column for each machine."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from sbo.base.errors import InputError, shown
from sbo.models import Flowshop
from sbo.sheets.attributes import (
    check_holds_no_routes,
    check_machines,
    counts_pieces,
    has_figures,
    holds_dates,
    is_attribute,
    leave_out_dates,
)
from sbo.sheets.headings import is_per_job, is_per_piece, role_of, stem_of, words_of
from sbo.sheets.unit_columns import is_unit_column
from sbo.sheets.vocabulary import QUANTITY_WORDS
from sbo.tables import Table, is_figure, is_number

from .draft import Job, Option, ShopDraft
from .job_table_layout import check_layout, drop_row_of_sums
from .machine_choice import machines_by_heading
from .naming_columns import job_column
from .numbers import Conventions, shop_numbers
from .progress import is_share_done, progress_notice

_ROLES = ("job", "due date", "weight", "release", "quantity", "total")


def read_job_table(
    table: Table, conventions: Conventions, *, routes_may_end_early: bool = False
) -> ShopDraft:
    """The flowshop in a table with a row for each job.

    An empty time is refused, unless `routes_may_end_early`: then it is NaN, for a sheet of routes
    to explain.
    """
    table.drop_summaries()
    roles, columns = _columns(table)
    if not columns:
        raise InputError(f"{table.at(table.header)}: no column holds the times of a machine")
    if fault := Flowshop.size_fault(len(table.rows), len(columns)):
        raise InputError(fault)
    if "total" in roles:
        heading = table.header.cells[roles.pop("total")]
        table.notices.append(f"Column {shown(heading)} was taken for a total, and left out.")
    names = _names(table, roles.pop("job")) if "job" in roles else [None] * len(table.rows)
    machines = [table.text(table.header, column) for column in columns]

    by_column = {column: role for role, column in roles.items()} | dict.fromkeys(columns, "time")
    numbers, unit = shop_numbers(table, by_column, conventions)
    jobs = []
    for name, row, values in zip(names, table.rows, numbers, strict=True):
        for column in columns:
            if column not in values and not routes_may_end_early:
                cause = "the time is missing; write 0 if the job needs none on this machine"
                raise table.fault(row, column, cause)
        facts = {role: values[column] for role, column in roles.items() if column in values}
        jobs.append(Job(name, facts, [values.get(x, np.nan) for x in columns], row))
    draft = ShopDraft(table, jobs, machines, unit, conventions, True, _basis(machines), columns[0])
    if "quantity" in roles:
        draft.quantity_place = table.place(table.header, roles["quantity"])
    drop_row_of_sums(table, jobs)
    if not routes_may_end_early:
        route = ", ".join(machines[:30] if len(machines) <= 30 else [*machines[:30], "..."])
        table.notices.append(f"Columns read as machines: {route}.")
        if choices := machines_by_heading(table, columns, conventions.machines):
            make_job_shop(draft, choices)
    return draft


def make_job_shop(draft: ShopDraft, choices: Mapping[str, list[str]] | None = None) -> None:
    """Give a flowshop's jobs routes, which skip the machines on which they take no time.

    `choices` has the machines of each heading that lists several.
    """
    stages = [(choices or {}).get(heading, [heading]) for heading in draft.machines]
    for job in draft.jobs:
        assert job.row is not None
        steps = [at for at, time in enumerate(job.times) if time] or [0]
        job.route = [
            [Option(machine, (job.times[at],) * 3, job.row, at + 1) for machine in stages[at]]
            for at in steps
        ]
    draft.machines = list(dict.fromkeys(machine for stage in stages for machine in stage))
    draft.is_flowshop = False


def _basis(machines: list[str]) -> Literal["piece", "job"] | None:
    if all(map(is_per_piece, machines)):
        return "piece"
    return "job" if all(map(is_per_job, machines)) else None


def _role(table: Table, column: int) -> str | None:
    heading = table.header.cells[column]
    # Beside a machine called AS, one called PC is no count.
    if len(heading) > 2 or not heading.isascii():
        only_counts = all(word in QUANTITY_WORDS for word in words_of(heading).split())
        if only_counts and counts_pieces(table, column) and has_figures(table, column):
            return "quantity"
    # Here D1 is more likely a drill than a due date.
    return role if (role := role_of(heading)) in _ROLES and stem_of(heading) != "d1" else None


def _columns(table: Table) -> tuple[dict[str, int], list[int]]:
    """The column of each role, and those of the machines."""
    header = table.header
    check_layout(table)
    given = [_role(table, column) for column in range(len(header.cells))]
    roles: dict[str, int] = {}
    if named := [column for column, role in enumerate(given) if role == "job"]:
        roles["job"] = job_column(table, named, one_row_each=True)
    machines: list[int] = []
    texts: list[int] = []
    for column, (heading, role) in enumerate(zip(header.cells, given, strict=True)):
        place = table.place(header, column)
        has_times = any(is_figure(row.cells[column]) for row in table.rows)
        if role == "job" or is_unit_column(table, column):
            continue
        if column == 0 and not role:
            worded = not any(is_number(row.cells[0]) for row in table.rows)
            unnamed = words_of(heading) in ("", "unnamed 0")
            if (worded or unnamed) and not named:
                roles["job"] = 0
                continue
            if unnamed and not worded:
                continue  # the row numbers that pandas writes
        if role in roles:
            first = header.cells[roles[role]]
            raise InputError(
                f"{place}: column {shown(first)} gives the {role} too; keep the one that holds"
            )
        if role:
            roles[role] = column
        elif not heading or heading in (header.cells[other] for other in machines):
            raise InputError(f"{place}: each machine needs a heading of its own")
        elif holds_dates(table, column) and is_attribute(table, column):
            leave_out_dates(table, column)
        elif not has_times:
            notice = f"Column {shown(heading)} holds no times, and was left out."
            table.notices.append(progress_notice(table, column) or notice)
            texts.append(column)
        elif is_attribute(table, column) or is_share_done(table, column):
            notice = f"Column {shown(heading)} is no machine, and was left out."
            table.notices.append(progress_notice(table, column) or notice)
        else:
            machines.append(column)
    if "job" not in roles and machines[:1] == [0] and _counts_up([x.cells[0] for x in table.rows]):
        raise InputError(
            f"{table.place(header, 0)}: it counts the rows, so it "
            'may not be a machine; call it "job", or put a column of that name before it'
        )
    if "job" in roles:
        _names(table, roles["job"])  # a job in several rows says more than any doubt below
    check_machines(table, [x for x in machines if "|" not in header.cells[x]])
    if machines:
        for column in texts:
            check_holds_no_routes(table, column, machines)
    return roles, machines


def _counts_up(cells: list[str]) -> bool:
    if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    return [int(cell) for cell in cells] == list(range(int(cells[0]), int(cells[0]) + len(cells)))


def _names(table: Table, column: int) -> list[str]:
    lines: dict[str, int] = {}
    for row in table.rows:
        name = table.text(row, column)
        if not name:
            raise InputError(f"{table.place(row, column)}: the job has no name")
        if name in lines:
            raise InputError(
                f"{table.at(row)}: job {shown(name)} is in {table.sheet.at(lines[name])} too. If "
                "these are two jobs, give each a name of its own; if each row is one operation, "
                "give the columns the headings job, machine and time"
            )
        lines[name] = row.line
    return list(lines)
