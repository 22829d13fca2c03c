"""Shops in a workbook, a folder or a CSV file: a table of times, and what other sheets add."""

from collections.abc import Sequence
from itertools import islice

from sbo.base.errors import InputError
from sbo.kinds.files import Dating
from sbo.models import Shop
from sbo.sheets.headings import role_of, words_of
from sbo.sheets.instances import pick_instance
from sbo.sheets.unused_sheets import check_may_be_left_out, left_out
from sbo.sheets.vocabulary import ORDER_SHEETS
from sbo.tables import Sheet, plain_heading, read_table, without_collecting

from .book.building import Book
from .book.uses import book_sheets
from .draft import ShopDraft
from .job_table import read_job_table
from .naming_columns import name_key
from .numbers import Conventions
from .operation_table import read_operations
from .order_table import add_orders
from .route_matrix import add_routes, holds_orderings, is_named_for_routes, step_columns
from .sheet_uses import MOST_ROWS, ShopSheets, heads_operations, route_table, shop_sheets

_A_SOLUTION = "a solution, which goes after --solution"


@without_collecting()
def read_shop_sheets(
    sheets: Sequence[Sheet], name: str, instance: str | int | None, dating: Dating | None = None
) -> Shop:
    """The shop in these sheets. If several hold a table of times, `instance` picks one."""
    parts = book_sheets(sheets)
    book = Book(parts, sheets, dating or Dating())
    try:
        if len(sheets) == 1:
            pick_instance([sheets[0].name], instance)
            return book.shop(_draft(sheets[0], book.conventions), name, None, None)
        tables = shop_sheets(parts.others, instance)
        draft = _draft_of_several(parts.others, tables, book.conventions)
        return book.shop(draft, name, tables.failures, tables.chains)
    except InputError as error:
        if other := _what_else(parts.others):
            raise InputError(f"this looks like {other}. As a shop: {error}") from None
        raise


def read_shop_table(sheet: Sheet, name: str) -> Shop:
    """The shop in one table: a job shop if a column names machines, and else a flowshop."""
    return read_shop_sheets([sheet], name, None)


def _draft(sheet: Sheet, conventions: Conventions) -> ShopDraft:
    table = read_table(sheet, MOST_ROWS, is_header=heads_operations)
    roles = set(map(role_of, table.header.cells))
    if "machine" in roles and roles & {"job", "time"}:
        return read_operations(table, conventions)
    if len(table.rows) > 2 and len(step_columns(table.header)) > 2 and holds_orderings(table):
        raise InputError(
            f"{table.at(table.header)}: each row holds each number once, as a list of machines "
            "does. Put it in one workbook with the sheet of times; if these are times, give the "
            "columns their machines' names"
        )
    return read_job_table(table, conventions)


def _draft_of_several(
    sheets: Sequence[Sheet], parts: ShopSheets, conventions: Conventions
) -> ShopDraft:
    used = [parts.times, parts.routes, parts.failures, parts.chains]
    if parts.routes:
        draft = read_job_table(
            read_table(parts.times, MOST_ROWS), conventions, routes_may_end_early=True
        )
        add_routes(draft, route_table(parts.routes))
    else:
        draft = _draft(parts.times, conventions)
    if parts.orders and (
        ORDER_SHEETS.any_in(words_of(parts.orders.name)) or _names_jobs(parts.orders, draft)
    ):
        add_orders(draft, read_table(parts.orders, MOST_ROWS, role_of))
        used.append(parts.orders)
    for sheet in sheets:
        if sheet in used or not next(sheet.rows(), None):
            continue
        draft.notices.append(left_out(sheet))
        if sheet in parts.other_shops:
            continue
        check_may_be_left_out(sheet, "shop")
        if draft.is_flowshop and is_named_for_routes(sheet.name) and _names_jobs(sheet, draft):
            raise InputError(
                f"{sheet.title}: this seems to give the jobs' routes, in a form that is not read; "
                "give it the columns job, step 1, step 2 and so on, with a machine in each cell"
            )
    return draft


def _names_jobs(sheet: Sheet, draft: ShopDraft) -> bool:
    jobs = {name_key(job.name) for job in draft.jobs if job.name}
    return any(name_key(x) in jobs for row in islice(sheet.rows(), 200) for x in row.cells[:20])


def _what_else(sheets: Sequence[Sheet]) -> str | None:
    """What the sheets seem to be instead of a shop, to put before an error."""
    if {"Plan", "Figures"} <= {sheet.name for sheet in sheets}:
        return _A_SOLUTION
    if any(heads_operations(row) for sheet in sheets[1:] for row in islice(sheet.rows(), 5)):
        return None
    if not sheets:
        return None
    for row in islice(sheets[0].rows(), 5):
        words = {word for cell in row.cells[:100] for word in plain_heading(cell).split()}
        roles = set(map(role_of, row.cells[:100]))
        if {"line", "product", "lots"} <= words:
            return _A_SOLUTION
        if roles & {"due date", "step", "quantity"} or "processing" in words:
            return None
        if "job" in roles and words & {"job", "order", "part", "product", "wo", "item"}:
            return None
        starts = words & {"start", "started", "stopped", "from"}
        if starts and words & {"end", "restarted", "duration"}:
            return "a downtime log, which is for sbo fit"
    return None
