"""What each sheet of a shop's workbook is for, by its name, its headings and its values."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from itertools import islice

from sbo.base.errors import InputError
from sbo.models import JobShop
from sbo.sheets.attributes import counts_pieces, filled, is_attribute, names_machine
from sbo.sheets.failures import CHAINS
from sbo.sheets.headings import JOB_FACTS, JOBS, ORDERS, role_of, stem_of, words_of
from sbo.sheets.instances import pick_instance
from sbo.sheets.unused_sheets import holds_failures, why_needed
from sbo.sheets.vocabulary import ORDER_SHEETS, SETUP_SHEETS, UNLIKELY_MACHINES
from sbo.tables import Row, Sheet, Table, holds_table, is_figure, is_number, read_table

from .route_matrix import heads_steps, holds_orderings, is_named_for_routes, step_columns

MOST_ROWS = JobShop.MAX_OPERATIONS + 1
_REMARKS = ("shop", "settings", "general", "about", "readme", "read me", "notes")


class _Use(Enum):
    OPERATIONS = auto()
    TIMES = auto()
    #: Orders with a column of unknown numbers, or a job table with unknown machines.
    ORDERS_OR_TIMES = auto()
    ORDERS = auto()
    ROUTES = auto()
    FAILURES = auto()
    #: Named for failures, with none of their headings.
    LOG = auto()
    CHAINS = auto()
    OTHER = auto()


@dataclass(frozen=True)
class ShopSheets:
    """The sheets of one shop."""

    times: Sheet
    routes: Sheet | None
    orders: Sheet | None
    failures: Sheet | None
    chains: Sheet | None
    #: Tables of times that were not picked.
    other_shops: list[Sheet]


def shop_sheets(sheets: Sequence[Sheet], instance: str | int | None) -> ShopSheets:
    """Sort the sheets by their use. Of several tables of times, `instance` picks one."""
    uses = {sheet: _use_of(sheet) for sheet in sheets}

    def those(*wanted: _Use) -> list[Sheet]:
        return [sheet for sheet in sheets if uses[sheet] in wanted]

    def the_one(*wanted: _Use) -> Sheet | None:
        found = [sheet for sheet in those(*wanted) if sheet not in tables]
        if len(found) > 1:
            raise InputError(f"{found[0].title} and {found[1].title} hold one table; join them")
        return found[0] if found else None

    tables = those(_Use.OPERATIONS, _Use.TIMES)
    asked_for = [sheet for sheet in sheets if sheet.name.lower() == str(instance).strip().lower()]
    if not those(_Use.OPERATIONS) or set(asked_for) & set(those(_Use.ORDERS_OR_TIMES)):
        tables = those(_Use.OPERATIONS, _Use.TIMES, _Use.ORDERS_OR_TIMES)
    if not tables:
        tables = [x for x in those(_Use.ORDERS, _Use.ROUTES, _Use.OTHER) if holds_table(x)]
    if not tables:
        raise InputError("found no table of times in any sheet; sbo init writes a template")
    names = [sheet.name for sheet in tables]
    if instance is None and len(tables) > 1:
        raise InputError(
            f"each of these holds a table that may be a shop's times: {', '.join(names[:40])}. If "
            "they are parts of one shop, join them; to read one and leave the others out, pick it "
            "with --instance (instance= in Python)"
        )
    routes = the_one(_Use.ROUTES)
    times = tables[pick_instance(names, None if routes in asked_for else instance)]
    if uses[times] is _Use.OPERATIONS:
        routes = None
    failures = the_one(_Use.FAILURES) or the_one(_Use.LOG)
    return ShopSheets(
        times,
        routes,
        the_one(_Use.ORDERS, _Use.ORDERS_OR_TIMES),
        failures,
        the_one(_Use.CHAINS) if failures else None,
        [sheet for sheet in tables if sheet is not times],
    )


def heads_operations(row: Row) -> bool:
    """Whether it is beyond doubt the header of a table of operations."""
    return {"job", "machine", "time"} <= set(map(role_of, row.cells[:200]))


def is_job_table(sheet: Sheet) -> bool:
    """Whether it has a column of jobs, and times under the names of machines."""
    has_jobs = any(role_of(x) == "job" for row in islice(sheet.rows(), 50) for x in row.cells[:200])
    return has_jobs and _has_machine_columns(sheet, known=True)


def route_table(sheet: Sheet) -> Table:
    """The table of each job's machines. Its header is found by its steps, as cells may be text."""
    table = read_table(sheet, MOST_ROWS, is_header=heads_steps)
    table.drop_summaries()
    return table


def _use_of(sheet: Sheet) -> _Use:
    rows, name = list(islice(sheet.rows(), 50)), words_of(sheet.name)
    if any(map(heads_operations, rows)):
        return _Use.OPERATIONS
    header = max((row.cells[:200] for row in rows), key=_known_headings, default=[])
    roles, stems = set(map(role_of, header)), set(map(stem_of, header))
    has_times = "job" in roles and is_job_table(sheet)
    if CHAINS.matches(sheet) and not has_times:
        return _Use.CHAINS
    if holds_failures(sheet) and ("machine" in roles or not has_times):
        words = {word for row in rows[:20] for x in row.cells[:200] for word in words_of(x).split()}
        return _Use.FAILURES if words & {"mtbf", "model", "probability"} else _Use.LOG
    if name in _REMARKS or why_needed(sheet, "shop"):
        # "Shift A" may be the name of one of several shops.
        return _Use.TIMES if has_times and not SETUP_SHEETS.any_in(name) else _Use.OTHER
    with suppress(InputError):
        if _holds_routes(sheet, rows):
            return _Use.ROUTES
    if "machine" in roles:
        return _Use.TIMES if "job" in roles and holds_table(sheet) else _Use.OTHER
    is_named_for_orders = ORDER_SHEETS.any_in(name)
    if _has_machine_columns(sheet, known=False):
        # Among orders, "line" is more often that of a sales order than a machine.
        has_lines = bool(stems & {"line", "line no", "line number", "order line"})
        may_be_orders = "job" in roles and is_named_for_orders and (has_lines or not has_times)
        return _Use.ORDERS_OR_TIMES if may_be_orders else _Use.TIMES
    # In a list of products, a weight is their mass.
    has_weights = "weight" in roles and stems & {*JOBS, *ORDERS}
    if "due date" in roles or has_weights:
        return _Use.ORDERS
    if "job" in roles and (is_named_for_orders or roles & {"release", "quantity"}):
        return _Use.ORDERS
    return _Use.OTHER


def _known_headings(cells: list[str]) -> int:
    return len(set(map(role_of, cells)) - {None})


def _holds_routes(sheet: Sheet, rows: list[Row]) -> bool:
    is_named_so = is_named_for_routes(sheet.name)
    if not any(map(heads_steps, rows[:10])):
        return is_named_so and holds_orderings(route_table(sheet))
    table = route_table(sheet)
    cells = [cell for column in step_columns(table.header) for cell in filled(table, column)]
    if not any(map(is_figure, cells)):
        return bool(cells)
    has_fractions = any(is_number(cell) and not cell.isdecimal() for cell in cells)
    return holds_orderings(table) or (is_named_so and not has_fractions)


def _has_machine_columns(sheet: Sheet, *, known: bool) -> bool:
    """Whether some column may hold a machine's times; with `known`, under a machine's name."""
    if not holds_table(sheet):
        return False
    try:
        table = read_table(sheet, MOST_ROWS)
    except InputError:
        return not known  # it may be a shop's table, whose fault is told if it is picked
    return any(
        role_of(heading) not in ("job", *JOB_FACTS)
        and words_of(heading) not in UNLIKELY_MACHINES
        and any(map(is_figure, filled(table, column)))
        and not (is_attribute(table, column) or counts_pieces(table, column))
        and (names_machine(heading) or not known)
        for column, heading in enumerate(table.header.cells)
        if column
    )
