"""A choice of machine in a table: as a list in a cell or a heading, or as several rows."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

from sbo.base.errors import shown
from sbo.kinds.wording import first_few
from sbo.sheets.headings import folded, words_of
from sbo.sheets.vocabulary import MACHINE_WORDS
from sbo.tables import Row, Table

from .naming_columns import name_key

_EITHER = re.compile(r"\S ?\| ?\S|\S (?:or|oder|ou|oppure|and/or) \S|^(?:any|either)\b")
_BETWEEN = re.compile(r" ?(?:[,;/\\+&]| (?:and|und|o|y|et) ) ?")
_SERIES = re.compile(r"([^\W\d][^\d]*?) ?\d+(?:(?: ?[-\u2013] ?| )\1 ?\d+)+")
_NUMBERED = re.compile(r"(.*?[^\W\d])[ _#.-]*(\d+[a-z]?|(?<=[ _-])[a-z])")
_OR = re.compile(r" ?[|,;/\\] ?(?:or )?| (?:or|oder|ou|oppure|o|and/or) ", re.IGNORECASE)
_TOGETHER = re.compile(r"[+&]| (?:and|und|y|et) |^any\b", re.IGNORECASE)
_READ_AS_CHOICE = (
    "takes the machine of either {} or {}, as they name one operation. If it needs both in turn, "
    "number the operations in a column 'step'."
)
_READ_IN_TURN = (
    "does the operations of {} and {} in turn. If they are copies or alternatives, keep one, or "
    "give them the same number in a column 'step'."
)


def machines_by_cell(
    table: Table, columns: Sequence[int], listed: Collection[str]
) -> dict[str, list[str]]:
    """The machines of each cell that lists several, as "L1|L2" does.

    `listed` are names that the file's list of machines has. A name that only may be a list is one
    machine, with a notice.
    """
    places = {row.cells[x]: (row, x) for row in reversed(table.rows) for x in columns}
    known = {folded(name) for name in listed}
    names = known | {folded(name) for name in places}
    lists, doubtful = {}, []
    for name, (row, column) in sorted(places.items(), key=lambda pair: pair[1][0].line):
        if folded(name) in known:
            continue
        if _lists_machines(name, names):
            lists[name] = _machines_in(table, row, column, name)
            continue
        parts = re.split(" ?[,;/] ?", name)
        if len(parts) > 1 and len({part.count(" ") for part in parts}) == 1:
            doubtful.append(name)
    if any(re.search(r"[^\W\d]", name) for name in doubtful):
        table.notices.append(
            f"Read as one machine each: {first_few([shown(x) for x in doubtful])}. For a choice "
            "of machine, put | between the names."
        )
    # A list may spell a machine in another case than its own rows do.
    spelt = {name_key(name): name for name in places if name not in lists}
    for name, parts in lists.items():
        lists[name] = list(dict.fromkeys(spelt.setdefault(name_key(x), x) for x in parts))
    return _told(table, lists)


def machines_by_heading(
    table: Table, columns: Sequence[int], listed: Collection[str]
) -> dict[str, list[str]]:
    """Likewise for the headings of a table with a column for each stage."""
    lists = {}
    for column in columns:
        heading = table.header.cells[column]
        name = re.sub(r" ?[(\[].*", "", heading)
        if name not in listed and _lists_machines(name, ()):
            lists[heading] = list(dict.fromkeys(_machines_in(table, table.header, column, name)))
    return _told(table, lists)


def _told(table: Table, lists: dict[str, list[str]]) -> dict[str, list[str]]:
    if lists:
        name, machines = next(iter(lists.items()))
        table.notices.append(
            f"A list such as {shown(name)} was read as a choice of one machine: "
            f"{' or '.join(map(shown, machines[:10]))}."
        )
    return lists


def _machines_in(table: Table, row: Row, column: int, name: str) -> list[str]:
    text = re.sub(r"(?i)^either ", "", name.strip("[]{}"))
    parts = [x for part in (text.split("|") if "|" in text else _OR.split(text))
             if (x := part.strip("'\" "))]  # fmt: skip
    if len(parts) == 1 and _SERIES.fullmatch(folded(text)) and not re.search("[-\u2013]", text):
        parts = [part.strip() for part in re.findall(r"\D+\d+", text)]
    if len(parts) < 2 or ("|" not in text and any(map(_TOGETHER.search, parts))):
        raise table.fault(
            row,
            column,
            f"{shown(name)} looks like several machines. For a choice of machine, write them like "
            "L1|L2; if the job needs them in turn, give each a row. If this is one machine, give "
            "it a name that is no list",
        )
    # As in "Lathe 1/2".
    first = _NUMBERED.fullmatch(parts[0].lower())
    ending = r"\d{1,3}" if first and first[2].isdigit() else "[A-Za-z]"
    if first and all(re.fullmatch(ending, part) for part in parts[1:]):
        parts[1:] = [parts[0][: first.start(2)] + part for part in parts[1:]]
    return parts


def _lists_machines(name: str, machines: Collection[str]) -> bool:
    """Whether a name looks like several machines. `machines` has the folded names of all."""
    text = folded(name).strip("[]{}")
    if _EITHER.search(text) or _SERIES.fullmatch(text):
        return True
    parts = [part.strip("'\"()") for part in _BETWEEN.split(text) if part]
    if len(parts) < 2:
        return False
    if _are_siblings(parts) or _is_short_list(parts, machines):
        return True
    # "Cut & Weld" is one cell, even in a shop that also cuts and welds apart.
    if not re.search(r"[,;/\\]", text):
        return False
    if all(part in machines for part in parts):
        return True
    # "Saw, large" and "Cut/Weld cell" have parts of unlike form.
    forms = {(part.count(" "), part[:1].isupper()) for part in _BETWEEN.split(name)}
    if len(forms) > 1:
        return False
    if all(part.isdigit() for part in parts):
        return "/" not in text
    trades = all(
        MACHINE_WORDS.any_in(words_of(part)) or _NUMBERED.fullmatch(part) for part in parts
    )
    if "/" in text:
        return any(part in machines for part in parts)
    return trades or any(part in machines for part in parts)


def _stem(name: str) -> str | None:
    """What "Lathe 1" and "Lathe B" share."""
    found = _NUMBERED.fullmatch(name)
    return found[1] if found else None


def _are_siblings(names: Sequence[str]) -> bool:
    stems = set(map(_stem, names))
    return len(stems) == 1 and None not in stems


def _is_short_list(parts: Sequence[str], machines: Collection[str]) -> bool:
    """Such as "Lathe 1/2", but not "Drill 3/8"."""
    first = _NUMBERED.fullmatch(parts[0])
    if not (first and all(re.fullmatch(r"\d{1,3}|[a-z]", part) for part in parts[1:])):
        return False
    start, ends = parts[0].removesuffix(first[2]), [first[2], *parts[1:]]
    if any(start + end in machines for end in ends):
        return True
    return all(len(a) == len(b) == 1 and ord(b) == ord(a) + 1 for a, b in pairwise(ends))


def operations_by_name(
    table: Table, columns: Mapping[str, int], jobs: Sequence[list[Row]]
) -> list[list[list[Row]]]:
    """In a table with no numbered steps, each job's rows in groups, one for each operation.

    Rows that follow each other with one operation's name on several machines are alternatives.
    """
    machine, job = columns["machine"], columns["job"]
    operation = columns.get("operation")
    names = {folded(row.cells[operation]) for row in table.rows} if operation is not None else set()
    routes, doubts, choices = [], [], []
    for rows in jobs:
        route: list[list[Row]] = []
        seen: dict[str, list[Row]] = {}
        for row in rows:
            name = "" if operation is None else folded(row.cells[operation])
            if earlier := seen.get(name) if name.strip("-") else None:
                pair = [folded(each.cells[machine]) for each in (earlier[-1], row)]
                is_new = all(each.cells[machine] != row.cells[machine] for each in earlier)
                # One name for all rows, such as "machining", says nothing about any of them.
                telling = len(names) > 1 or _are_siblings(pair)
                is_code = bool(re.fullmatch(r"(?:op|step)?[ -]?\d+[a-z]?", name))
                if is_new and (is_code or (earlier is route[-1] and telling)):
                    choices.append((earlier[-1], row))
                    earlier.append(row)
                    continue
                # Coming back to a machine is usual, but hardly for the very same operation at once.
                is_copy = earlier[-1].cells == row.cells
                if pair[0] != pair[1] or (is_copy and (earlier is route[-1] or _is_doubled(rows))):
                    doubts.append((earlier[-1], row))
            seen[name] = [row]
            route.append(seen[name])
        routes.append(route)
    if not any(names):
        doubts += _twins_without_names(machine, jobs)
    for pairs, notice in ((choices, _READ_AS_CHOICE), (doubts, _READ_IN_TURN)):
        for one, other in pairs[:1]:
            said = notice.format(table.at(one), table.at(other))
            table.notices.append(f"Job {shown(other.cells[job])} {said}")
    return routes


def _is_doubled(rows: list[Row]) -> bool:
    half = len(rows) // 2
    return [row.cells for row in rows[:half]] == [row.cells for row in rows[half:]]


def _twins_without_names(machine: int, jobs: Sequence[list[Row]]) -> list[tuple[Row, Row]]:
    """Rows on "Lathe 1" and then "Lathe 2". M1 and M2 are not known to be of one sort."""
    twins = []
    for before, row in (pair for rows in jobs for pair in pairwise(rows)):
        pair = [folded(each.cells[machine]) for each in (before, row)]
        if pair[0] != pair[1] and _are_siblings(pair):
            sort = str(_stem(pair[0]))
            if MACHINE_WORDS.any_in(sort) and not re.match("ma[cqs]|sta|step|op|proc|cell", sort):
                twins.append((before, row))
    return twins
