"""A job shop as a table: a row for each operation."""

import re

from sbo.base.errors import InputError, shown
from sbo.models import JobShop
from sbo.sheets.attributes import is_attribute
from sbo.sheets.headings import (
    CYCLE_TIMES,
    heads_families,
    is_per_job,
    role_of,
    says_per_piece,
    stem_of,
    words_of,
)
from sbo.tables import SUMMARIES, Row, Table, is_empty

from .draft import ShopDraft
from .machine_choice import machines_by_cell, operations_by_name
from .naming_columns import check_spelling, product_column
from .numbers import Conventions
from .operation_columns import offers_machines, operation_columns
from .operation_numbers import PIECES_PER_TIME, OperationNumbers

_PLACEHOLDERS = {"", "-", "--", "?", '"', "n/a", "none", "tbd"}
_ROUTE_NAME = re.compile(r"(?:route|routing|variant)(?: (?:id|no|number|code|name))?")
_NOT_PER_PIECE = re.compile(
    r"(?:\w+ ?/ ?|(?:\w+ )?(?:per|pro|je) )(?:lot|batch|job|order|los|auftrag|10+\b.*)",
    re.IGNORECASE,
)


def read_operations(table: Table, conventions: Conventions) -> ShopDraft:
    """The jobs with their routes, in the order in which they first come."""
    table.drop_summaries()
    columns = operation_columns(table)
    rows_by_job: dict[str, list[Row]] = {}
    for row in table.rows:
        for role in ("job", "machine"):
            cell = row.cells[columns[role]].lower()
            if cell in _PLACEHOLDERS:
                raise table.fault(row, columns[role], f"the {role} is missing; every row needs it")
            if cell.rpartition(" ")[2] in SUMMARIES:
                cause = "this looks like a subtotal; remove such rows"
                raise table.fault(row, columns[role], cause)
        rows_by_job.setdefault(table.text(row, columns["job"]), []).append(row)
    stepped_in = columns.get("step", columns.get("operation", columns["job"]))
    operations = len({(row.cells[columns["job"]], row.cells[stepped_in]) for row in table.rows})
    if fault := JobShop.size_fault(len(rows_by_job), 1, operations):
        raise InputError(fault)
    machines_of = _machines_by_line(table, columns, conventions)
    machines = list(dict.fromkeys(name for names in machines_of.values() for name in names))
    check_spelling(table, [columns["job"]], "job")
    if all(machine.isdecimal() and len(machine) < 19 for machine in machines):
        machines.sort(key=int)
    routes = None
    if "step" not in columns:
        routes = operations_by_name(table, columns, list(rows_by_job.values()))

    _check_pieces_per_time(table, columns)
    numbers = OperationNumbers(table, columns, conventions)
    routes = routes or [numbers.operations_by_step(rows) for rows in rows_by_job.values()]
    made_in = product_column(table, columns["job"])
    jobs = []
    for (name, rows), route in zip(rows_by_job.items(), routes, strict=True):
        jobs.append(numbers.job(name, route, machines_of))
        if made_in is not None:
            jobs[-1].product = next(
                (table.text(x, made_in) for x in rows if x.cells[made_in]), None
            )
    if "step" in columns:
        _check_one_route_each(table, columns, routes)
        table.notices.extend(_shared_steps(table, columns, routes))
    draft = ShopDraft(
        table, jobs, machines, numbers.unit, conventions, False, numbers.basis, columns["time"]
    )
    draft.check_size()
    for role in PIECES_PER_TIME:
        if role in columns:
            draft.pieces_column, draft.in_whole_cycles = columns[role], role == "cavities"
    if numbers.basis in ("piece", "run"):
        _check_rows_name_no_other_basis(table, columns)
    if "quantity" in columns:
        draft.quantity_place = table.place(table.header, columns["quantity"])
    elif numbers.basis in ("piece", "run"):
        _check_hides_no_quantity(table, columns, list(rows_by_job.values()))
    if "set-up time" in columns:
        heading = shown(table.header.cells[columns["set-up time"]])
        table.notices.append(f"Column {heading} was added to each operation, whatever ran before.")
    table.notices.extend(_doubts(table, columns, list(rows_by_job.values())))
    return draft


def _machines_by_line(
    table: Table, columns: dict[str, int], conventions: Conventions
) -> dict[int, list[str]]:
    """The machines that each row offers, in its own column and in those such as "Alt machine"."""
    own, offered = columns["machine"], []
    for column, heading in enumerate(table.header.cells):
        if offers_machines(heading) and any(not is_empty(x.cells[column]) for x in table.rows):
            offered.append(column)
            table.notices.append(f"The machines under {shown(heading)} were given the row's time.")
    lists = machines_by_cell(table, [own, *offered], conventions.machines)
    check_spelling(table, [own, *offered], "machine")
    machines = {}
    for row in table.rows:
        filled = [own, *(x for x in offered if not is_empty(row.cells[x]))]
        names = (name for x in filled for name in lists.get(row.cells[x]) or [table.text(row, x)])
        machines[row.line] = list(dict.fromkeys(names))
    return machines


def _check_one_route_each(
    table: Table, columns: dict[str, int], routes: list[list[list[Row]]]
) -> None:
    """Refuse a job's several versions of its route, whose steps would be mixed as alternatives."""
    for column, heading in enumerate(table.header.cells):
        words = words_of(heading)
        is_version = bool({"version", "revision", "rev"} & set(words.split()))
        if column in columns.values() or not (is_version or _ROUTE_NAME.fullmatch(words)):
            continue
        steps = (rows for route in routes for rows in route)
        mixed = next((x for x in steps if len({row.cells[column] for row in x} - {""}) > 1), None)
        if mixed is None:
            continue
        doubt = (
            f"{shown(mixed[0].cells[columns['job']])} has several routes under {shown(heading)}, "
            "but a machine is chosen step by step, so they may be mixed"
        )
        if is_version:
            remedy = "keep the rows of one; or remove this column if they are alternatives"
            raise table.fault(mixed[-1], column, f"{doubt}; {remedy}")
        table.notices.append(f"{doubt}. If they must not be, keep the rows of one.")


def _shared_steps(
    table: Table, columns: dict[str, int], routes: list[list[list[Row]]]
) -> list[str]:
    """A notice if rows of one step name different operations, and so may be no alternatives."""
    if (named_in := columns.get("operation")) is None:
        return []
    for rows in (rows for route in routes for rows in route):
        if len({row.cells[named_in].lower() for row in rows} - {""}) > 1:
            return [
                f"Job {shown(rows[0].cells[columns['job']])} does only one of the operations of "
                f"{table.at(rows[0])} and {table.at(rows[1])}, as they have the same step."
            ]
    return []


def _check_pieces_per_time(table: Table, columns: dict[str, int]) -> None:
    """Keep a column such as "Per" or "Cavities" only if the times are for that many pieces."""
    heading = table.header.cells[columns["time"]]
    for role in PIECES_PER_TIME:
        if role not in columns:
            continue
        column = columns[role]
        is_cycle = stem_of(heading) in CYCLE_TIMES and not says_per_piece(heading)
        is_settled = is_per_job(heading) or (role == "cavities" and says_per_piece(heading))
        if is_settled or all(row.cells[column] in ("", "1") for row in table.rows):
            del columns[role]
            table.notices.append(
                f"Column {shown(table.header.cells[column])} was left out, and {shown(heading)} "
                "was taken as it stands."
            )
        elif says_per_piece(heading) or (role == "cavities" and not is_cycle):
            raise table.fault(
                table.header,
                column,
                f"{shown(heading)} may be the time for this many pieces. If so, call the times "
                "'cycle time' beside cavities, or 'run time' beside a base quantity, with their "
                "unit; if not, remove this column",
            )
    if all(role in columns for role in PIECES_PER_TIME):
        cause = "a base quantity gives the pieces for each time too; keep the one that holds"
        raise table.fault(table.header, columns["cavities"], cause)


def _check_rows_name_no_other_basis(table: Table, columns: dict[str, int]) -> None:
    """Beside times for one piece, refuse a cell such as "min/lot" or "per 100"."""
    for column, heading in enumerate(table.header.cells):
        if column in columns.values() or is_attribute(table, column):
            continue
        # Under "Per", C and M stand for a hundred and a thousand.
        codes = ("c", "m", "lot", "batch", "fixed") if words_of(heading) in ("per", "basis") else ()
        for row in table.rows:
            cell = row.cells[column]
            if cell.lower() in codes or (cell[:1].isalpha() and _NOT_PER_PIECE.fullmatch(cell)):
                raise table.fault(
                    row,
                    column,
                    f"{shown(cell)} says that this time is not for one piece, and all are read "
                    "so; write the time for one piece, and make this cell say so",
                )


def _check_hides_no_quantity(table: Table, columns: dict[str, int], jobs: list[list[Row]]) -> None:
    """Beside times for one piece, refuse an unknown column with one whole number for each job."""
    for column, heading in enumerate(table.header.cells):
        if column in columns.values() or role_of(heading) or is_attribute(table, column):
            continue
        if heads_families(heading) or offers_machines(heading):
            continue
        by_job = [{row.cells[column] for row in rows} for rows in jobs]
        counts = all(len(cells) == 1 and min(cells).isdecimal() for cells in by_job)
        if counts and not words_of(heading).startswith("prio"):
            cause = "the times may be for one piece, and this may count the pieces"
            raise table.fault(
                table.header, column, f"{cause}; call it quantity if so, else remove it"
            )


def _doubts(table: Table, columns: dict[str, int], jobs: list[list[Row]]) -> list[str]:
    """Notices for a table that may have been read in another way than was meant."""
    if len(jobs) == len(table.rows) > 2:
        heading = table.header.cells[columns["job"]]
        return [f"Column {shown(heading)} was read as the job, and each has just one operation."]
    if "step" in columns or "operation" not in columns:
        return []
    for rows in jobs:
        names = list(dict.fromkeys(row.cells[columns["operation"]] for row in rows))
        numbers = [
            int(x[1]) for name in names if (x := re.fullmatch(r"\D*([0-9]{1,9})[A-Za-z]?", name))
        ]
        if len(numbers) == len(names) and numbers != sorted(numbers):
            return [
                f"Routes follow the rows, so job {shown(rows[0].cells[columns['job']])} goes "
                f"{shown(', '.join(names))}. A column called step would set the order."
            ]
    return []
