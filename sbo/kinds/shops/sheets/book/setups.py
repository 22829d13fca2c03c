"""Set-ups from one family to the next, as rows or as a matrix, and each operation's family."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, pairwise, product
from typing import Any, NamedTuple

from sbo.base.errors import InputError, shown
from sbo.kinds.wording import first_few
from sbo.models.jobshop.book_data import MAX_SETUPS
from sbo.sheets.headings import heads_families, listed, role_of, unit_of
from sbo.tables import Row, Sheet, Table, is_empty, is_figure, read_table

from ..draft import Job, Option, ShopDraft
from ..naming_columns import name_key
from ..numbers import shop_numbers
from ..operation_columns import left_out_notice
from .columns import MACHINE, Machines, book_table, leave_out_others, require, role_in, words

_KINDS = listed(
    "family, product, part, item, group, type, material, colour, color, tool, job, order"
)


def _sides(text: str) -> list[str]:
    both = ((f"{x} {kind}", f"{kind} {x}") for x in listed(text) for kind in _KINDS)
    return [*listed(text), *(heading for pair in both for heading in pair)]


SETUP_COLUMNS = {
    "machine": MACHINE,
    "from": _sides("from, previous, prev, before, current, old, preceding, predecessor, von"),
    "to": _sides("to, next, after, new, following, successor, nach"),
    "time": listed(
        """time, duration, setup, setup time, setup duration, changeover, changeover time, dauer,
        zeit, rustzeit, ruestzeit"""
    ),
}
_ANY = ("*", "any", "all", "other", "others")
_FIRST = ("start", "initial", "first", "idle", "empty")


class _SetUp(NamedTuple):
    """A row of set-ups, or a cell of a matrix, with its families as they are written."""

    table: Table
    row: Row
    machines: list[str] | None
    before: str
    after: str
    time: float


def read_setups(
    sheets: Sequence[Sheet], draft: ShopDraft, machines: Machines
) -> list[dict[str, Any]]:
    """The set-ups as `JobShop` takes them. The draft's operations get their families."""
    setups = [each for sheet in sheets for each in _setups_in(sheet, draft, machines)]
    if not setups:
        return []
    named = {name_key(x): x for each in setups for x in (each.before, each.after) if x}
    families = _give_families(draft, named, sheets[0].title)
    # A pair that is spelt out goes before one with "any".
    times: dict[tuple[str | None, str | None, str], tuple[int, _SetUp]] = {}
    strangers: dict[str, _SetUp] = {}
    count = 0
    for each in setups:
        befores, afters = _meant(each.before, families), _meant(each.after, families)
        strangers |= {x: each for x, y in ((each.before, befores), (each.after, afters)) if not y}
        vagueness = sum(_is_any(name, families) for name in (each.before, each.after))
        on: Sequence[str | None] = each.machines or (None,)
        if (count := count + len(on) * len(befores) * len(afters)) > MAX_SETUPS:
            cause = f"these are more than the limit of {MAX_SETUPS:,} set-ups"
            raise InputError(f"{each.table.at(each.row)}: {cause}")
        for machine, before, after in product(on, befores, afters):
            if after is None or (vagueness and before == after):
                continue
            rank, earlier = times.setdefault((machine, before, after), (vagueness, each))
            if vagueness < rank:
                times[machine, before, after] = vagueness, each
            elif vagueness == rank and earlier.time != each.time:
                raise InputError(
                    f"{each.table.at(each.row)}: {earlier.table.at(earlier.row)} gives the set-up "
                    f"to {shown(after)} another time; keep one"
                )
    _tell_of_gaps(draft, strangers, set(times), sheets[0].title)
    return [
        {"machine": machine, "from": before, "to": after, "time": draft.in_model_unit(each.time)}
        for (machine, before, after), (_, each) in times.items()
    ]


def _is_any(name: str, families: dict[str, str]) -> bool:
    return name.lower() in _ANY and name_key(name) not in families


def _meant(name: str, families: dict[str, str]) -> list[str | None]:
    """The families that a cell stands for. None is a machine's state at the start."""
    if name_key(name) in families:
        return [families[name_key(name)]]
    if _is_any(name, families):
        return list(families.values())
    return [None] if is_empty(name) or name.lower().strip("()") in _FIRST else []


def _setups_in(sheet: Sheet, draft: ShopDraft, machines: Machines) -> Iterator[_SetUp]:
    table, columns, timed = _layout(sheet)
    # A matrix names its unit once: in its corner, or in the name of its sheet.
    units: dict[int, str | None] = {}
    if "to" not in columns:
        unit = unit_of(table.header.cells[columns["from"]]) or unit_of(sheet.name)
        units = dict.fromkeys(timed, unit)
    roles = dict.fromkeys(timed, "set-up time")
    numbers, _ = shop_numbers(table, roles, draft.conventions, units, draft.unit)
    is_bare = not (units.get(timed[0]) if units else unit_of(table.header.cells[timed[0]]))
    is_bare = is_bare and not (draft.conventions.unit or any("unit of" in x for x in table.notices))
    if is_bare and draft.unit.name and any(x.cells[y].isdigit() for x in table.rows for y in timed):
        table.notices.append(
            f"The times of {sheet.title} name no unit, and were taken to be in "
            f"{draft.unit.name!r}, as the operations' are."
        )
    for row, values in zip(table.rows, numbers, strict=True):
        on = machines.in_cell(table, row, columns.get("machine"))
        before = table.text(row, columns["from"])
        if "to" not in columns:
            for column, time in values.items():
                yield _SetUp(table, row, on, before, table.text(table.header, column), time)
        elif not row.cells[columns["to"]]:
            raise table.fault(row, columns["to"], "the family to set up for is missing")
        elif not values:
            raise table.fault(row, timed[0], "the time is missing; write 0 if it takes none")
        else:
            yield _SetUp(table, row, on, before, table.text(row, columns["to"]), values[timed[0]])
    draft.notices += table.notices
    if "machine" not in columns and len(machines.names) > 1:
        draft.notices.append(f"The set-ups of {sheet.title} were taken to hold on all machines.")


def _layout(sheet: Sheet) -> tuple[Table, dict[str, int], list[int]]:
    """The table, its columns by role, and those of its times. A matrix has no role "to"."""
    usual = "machine, from, to and minutes; or from, and then a family over each column"
    rows = (row.cells[:100] for row in islice(sheet.rows(), 20))
    if any(role_in(SETUP_COLUMNS, cell) in ("to", "time") for cells in rows for cell in cells):
        table, columns = book_table(sheet, SETUP_COLUMNS)
        if "to" in columns or role_in(SETUP_COLUMNS, table.header.cells[-1]):
            require(table, columns, ("from", "to", "time"), usual)
            leave_out_others(table, list(columns.values()))
            return table, columns, [columns["time"]]
    table = read_table(sheet, MAX_SETUPS, is_header=_heads_matrix)
    roles = [role_in(SETUP_COLUMNS, heading) for heading in table.header.cells]
    columns = {"machine": roles.index("machine")} if "machine" in roles else {}
    corner, *timed = [x for x, role in enumerate(roles) if role != "machine"] or [0]
    headings = {name_key(table.header.cells[column]) for column in timed}
    if not headings & {name_key(row.cells[corner]) for row in table.rows}:
        raise InputError(f"{table.at(table.header)}: the headings of set-ups are {usual}")
    if words(table.header.cells[corner]).startswith("to"):
        cause = "the rows of a matrix are the families before, and its columns those after"
        raise table.fault(table.header, corner, f"{cause}; transpose it, and call this 'from'")
    if not words(table.header.cells[corner]).startswith("from"):
        table.notices.append(f"In {sheet.title}, set-ups go from a row's family to a column's.")
    return table, columns | {"from": corner}, timed


def _heads_matrix(row: Row) -> bool:
    starts = any(re.match(r"from\b", words(cell)) for cell in row.cells[:2])
    return starts and sum(map(bool, row.cells)) > 1


def _give_families(draft: ShopDraft, named: dict[str, str], title: str) -> dict[str, str]:
    """Give each option its family. Returns the families by `name_key`."""
    sources = _family_sources(draft, named, title)
    families: dict[str, str] = {}
    for job in draft.jobs:
        route = []
        for options in job.route:
            cells = [next((x for y in sources if (x := y(job, each))), "") for each in options]
            usual = next(filter(None, cells), "")
            names = [families.setdefault(name_key(x or usual), x or usual) for x in cells]
            route.append(
                [x._replace(family=y or None) for x, y in zip(options, names, strict=True)]
            )
        job.route = route
    families.pop("", None)
    if not families.keys() & named.keys():
        draft.notices.append(f"No operation has a family of {title}, so none needs a set-up.")
    return families


def _family_sources(
    draft: ShopDraft, named: dict[str, str], title: str
) -> list[Callable[[Job, Option], str]]:
    """What reads an option's family, first to last: columns so headed, or else one that fits."""
    tables = [draft.table, *([draft.orders] if draft.orders else [])]
    columns = [(table, x) for table in tables for x in range(len(table.header.cells))]

    def fit(table: Table, column: int) -> int:
        cells = {row.cells[column] for row in table.rows}
        role = role_of(heading := table.header.cells[column])
        may_name = heads_families(heading) or role == "job"
        if not may_name and (role not in (None, "operation") or all(map(is_figure, cells))):
            return 0
        return len(named.keys() & set(map(name_key, cells)))

    fits = [(fit(*each), heads_families(each[0].header.cells[each[1]]), *each) for each in columns]
    chosen = [(table, x) for count, is_headed, table, x in fits if is_headed and count]
    if not chosen:
        count, is_headed, table, column = max(fits, key=lambda each: each[:2])
        if not (count or is_headed):
            raise InputError(
                f"{title}: no operation has a family such as {shown(next(iter(named.values())))}; "
                "give the routes or the orders a column 'family'"
            )
        chosen = [(table, column)]
        if not is_headed:
            heading = shown(table.header.cells[column])
            draft.notices.append(f"Column {heading} gives the families of {title}.")
    for (table, first), (other, second) in pairwise(chosen):
        if table is other:
            cause = f"column {shown(table.header.cells[first])} gives the family too; keep one"
            raise table.fault(table.header, second, cause)
    return [_reader(draft, table, column) for table, column in chosen]


def _reader(draft: ShopDraft, table: Table, column: int) -> Callable[[Job, Option], str]:
    """Reads the family in a column, which is then no longer said to be left out."""
    heading = shown(table.header.cells[column])
    stale = (left_out_notice(table, column), f"Column {heading} holds no times, and was left out.",
             f"Column {heading} is no machine, and was left out.")  # fmt: skip
    for notices in (table.notices, draft.notices):
        notices[:] = [notice for notice in notices if not notice.endswith(stale)]

    def family(job: Job, option: Option) -> str:
        row = option.row if table is draft.table else job.order
        return "" if row is None or is_empty(row.cells[column]) else table.text(row, column)

    return family


def _tell_of_gaps(
    draft: ShopDraft,
    strangers: dict[str, _SetUp],
    pairs: set[tuple[str | None, str | None, str]],
    title: str,
) -> None:
    """Point out what may be a misspelt or a forgotten family."""
    if strangers:
        places = [f"{shown(name)} ({x.table.at(x.row)})" for name, x in strangers.items()]
        draft.notices.append(f"No operation has these families: {first_few(places)}.")
    machines = {machine for machine, _, _ in pairs}
    known = {family for _, *both in pairs for family in both}
    lacking: dict[str | None, Option] = {}
    for option in (option for job in draft.jobs for option in job.options()):
        has_setups = None in machines or option.machine in machines
        if has_setups and (option.family is None or option.family not in known):
            lacking.setdefault(option.family, option)
    if first := lacking.pop(None, None):
        draft.notices.append(
            f"Operations with no family, as in {draft.table.at(first.row)}, need no set-up, and "
            "nor does the one after them."
        )
    if lacking:
        names = first_few([shown(name) for name in lacking])
        draft.notices.append(f"With no row in {title}, these families need no set-up: {names}.")
