"""A table of orders, which gives the jobs of a shop's routes their dates and quantities."""

import math
from dataclasses import replace

from sbo.base.errors import InputError, shown, unknown
from sbo.models import JobShop
from sbo.sheets.attributes import filled
from sbo.sheets.headings import JOB_FACTS, JOBS, ORDERS, PRODUCTS, role_of, stem_of
from sbo.sheets.unit_columns import is_unit_column
from sbo.tables import Table

from .draft import Job, ShopDraft
from .naming_columns import name_key, product_column
from .numbers import DATE_ROLES, shop_numbers
from .operation_columns import leave_out


def add_orders(draft: ShopDraft, table: Table) -> None:
    """Give the draft's jobs the dates, weights and quantities of a table of orders.

    Each row is a job of the draft, or an order for a product whose route the draft gives. In the
    second case the orders become the jobs.
    """
    table.drop_summaries()
    if not table.rows:
        raise InputError(f"{table.at(table.header)}: there are no orders below these headings")
    routes = {name_key(job.name): job for job in draft.jobs if job.name}
    if not routes:
        raise InputError(f"{table.sheet.title}: the jobs that it refers to need a column 'job'")
    named_in, routed_by = _name_columns(table, routes)
    if fault := JobShop.size_fault(max(1, len(table.rows)), 1, 1):
        raise InputError(f"{table.sheet.title}: {fault}")
    made_in = (
        None if draft.is_flowshop or named_in != routed_by else product_column(table, named_in)
    )
    roles = _fact_columns(table, (named_in, routed_by, made_in), draft)
    numbers, _ = shop_numbers(table, roles, draft.conventions, shop_unit=draft.unit)
    jobs: dict[str, Job] = {}
    lines: dict[str, int] = {}
    for row, values in zip(table.rows, numbers, strict=True):
        name, product = table.text(row, named_in), table.text(row, routed_by)
        if not name:
            raise table.fault(row, named_in, "the order has no name")
        if not (route := routes.get(name_key(product))):
            names = (str(job.name) for job in draft.jobs)
            cause = f"{draft.table.sheet.title} gives it no times"
            raise table.fault(row, routed_by, f"{cause}: {unknown('name', product, names)}")
        if (key := name_key(name)) in jobs:
            raise table.fault(
                row,
                named_in,
                f"{shown(name)} is in {table.sheet.at(lines[key])} too; give each row a name of "
                "its own in a column 'order', beside the column 'product'",
            )
        facts = dict(route.facts)
        for column, value in values.items():
            if not math.isclose(earlier := facts.setdefault(roles[column], value), value):
                cause = f"{draft.table.sheet.title} gives {earlier:g} for this; keep one"
                raise table.fault(row, column, cause)
        if facts.get("latest date", math.inf) < facts.get("due date", math.inf):
            raise InputError(f"{table.at(row)}: a latest date needs a due date that is no later")
        name = name if named_in != routed_by else str(route.name)
        made = route.product if named_in == routed_by else route.name
        if made_in is not None:
            made = table.text(row, made_in) or made
        jobs[key] = replace(route, name=name, facts=facts, product=made, order=row)
        lines[key] = row.line
    ordered = {name_key(row.cells[routed_by]) for row in table.rows}
    if unordered := [str(job.name) for key, job in routes.items() if key not in ordered]:
        listed = ", ".join(map(shown, unordered[:5])) + (", ..." if len(unordered) > 5 else "")
        fate = "scheduled all the same" if named_in == routed_by else "left out"
        table.notices.append(f"With no row in {table.sheet.title}, these are {fate}: {listed}.")
    if named_in == routed_by:
        draft.jobs = [jobs.get(key, job) for key, job in routes.items()]
    else:
        draft.jobs = list(jobs.values())
    for column, role in roles.items():
        if role == "quantity":
            draft.quantity_place = table.place(table.header, column)
    draft.orders = table
    prefix = f"In {table.sheet.title}: "
    draft.notices += [
        notice if table.sheet.title in notice or notice in table.sheet.notices else prefix + notice
        for notice in table.notices
    ]


def _name_columns(table: Table, routes: dict[str, Job]) -> tuple[int, int]:
    """The column that names the orders, and the one that names their routes."""
    headings = table.header.cells
    named = [column for column, heading in enumerate(headings) if role_of(heading) == "job"] or [0]
    named.sort(key=lambda column: stem_of(headings[column]) not in (*JOBS, *ORDERS))

    def matches(column: int) -> int:
        return sum(name_key(row.cells[column]) in routes for row in table.rows)

    def fit(column: int) -> tuple[bool, int, bool]:
        count, is_product = matches(column), stem_of(headings[column]) in PRODUCTS
        return count > 0 and column in named, count, is_product and not count

    routed_by = max([*named, *range(len(headings))], key=fit)
    if stem_of(headings[named[0]]) in (*JOBS, *ORDERS):
        return named[0], routed_by
    unique = (x for x in named if len({row.cells[x] for row in table.rows}) == len(table.rows))
    return next(unique, routed_by), routed_by


def _fact_columns(table: Table, taken: tuple[int | None, ...], draft: ShopDraft) -> dict[int, str]:
    roles: dict[int, str] = {}
    has_dates = any(role_of(heading) in DATE_ROLES for heading in table.header.cells)
    for column, heading in enumerate(table.header.cells):
        role = role_of(heading)
        if column in taken:
            continue
        if role == "latest date" and draft.is_flowshop and filled(table, column):
            cause = "only a table of operations takes latest dates; a flowshop's are sharp"
            raise table.fault(table.header, column, cause)
        if role in roles.values():
            cause = f"another column gives the {role} too; keep the one to schedule by"
            raise table.fault(table.header, column, cause)
        if role in JOB_FACTS:
            roles[column] = str(role)
        elif role == "job":
            table.notices.append(f"Column {shown(heading)} was left out.")
        elif not (has_dates and is_unit_column(table, column)):
            leave_out(table, column)
    return roles
