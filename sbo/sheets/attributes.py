"""Which columns of a job table are machines, by their headings and their values."""

import math
import re
from collections.abc import Sequence
from difflib import get_close_matches
from statistics import median

from sbo.base.errors import shown
from sbo.tables import Formula, Table, is_empty, is_figure, looks_like_clock, looks_like_timestamp

from .headings import folded, unit_of, words_of
from .vocabulary import (
    ATTRIBUTE_WORDS,
    DUE_WORDS,
    MACHINE_WORDS,
    MONEY_AND_HEAT,
    QUANTITY_WORDS,
    SCHEDULE_WORDS,
    UNLIKELY_MACHINES,
)

_MONEY = r"[$\u20ac\u00a3\u00a5]|\b(?:eur|usd|gbp|chf)\b"
_MEASURE = r"%|\u00b0 ?[cf]?|kg|lbs?|mm|cm|m[\u00b2\u00b3]|ml|bar|psi|kwh?|rpm"
_IN_HEADING = re.compile(rf"{_MONEY}|[(\[](?:{_MEASURE})[)\]]$|^\D*(?:%|\u00b0 ?[cf]?)$|^#$")
_IN_CELL = re.compile(rf"{_MONEY}|\d ?(?:{_MEASURE})$")
_IN_SERIES = re.compile(r"(?:m|mc|s|machine|maschine|maquina|stage|station|step|op) ?\d+")
_TAG = re.compile(r"[^\W\d]{0,3} ?\d+|[a-z]")
_PLAIN_NUMBER = re.compile(r"\d{1,15}(?:[.,]\d{1,15})?", re.ASCII)
_JOB_HEADINGS = ("due", "due date", "deadline", "weight", "release")
_JUDGED_ROWS = 200
# How many times larger than the other columns an unknown one may be, beside known machines or not.
_BESIDE_KNOWN, _BESIDE_UNKNOWN = 4, 10


def filled(table: Table, column: int) -> list[str]:
    """The first cells of a column that hold something, enough to judge it by."""
    cells = (row.cells[column] for row in table.rows)
    return [cell for cell in cells if not is_empty(cell)][:_JUDGED_ROWS]


def has_figures(table: Table, column: int) -> bool:
    """Whether any cell holds a number other than 0."""
    return any(is_figure(cell) and cell.strip("0.,:% ") for cell in filled(table, column))


def names_machine(heading: str) -> bool:
    """Whether it holds a word for a machine or a process, or is a tag such as M1."""
    words = words_of(heading)
    return MACHINE_WORDS.any_in(words) or bool(_TAG.fullmatch(words))


def counts_pieces(table: Table, column: int) -> bool:
    """Whether its heading or its cells speak of a number of pieces."""
    heading = table.header.cells[column]
    words = words_of(heading).split()
    if unit_of(heading) or not words or words[0].startswith("machine") or words[-1].isdigit():
        return False
    if words[-1] in MACHINE_WORDS and words[0] not in ("qty", "quantity", "pcs", "pieces"):
        return False
    bracketed = re.findall(r"[(\[](\w+)\.?[)\]]$", folded(heading))
    after_numbers = re.findall(r"\d ?([^\W\d]+)", folded(" ".join(filled(table, column)[:5])))
    return any(word in QUANTITY_WORDS for word in (*words, *bracketed, *after_numbers))


def is_attribute(table: Table, column: int) -> bool:
    """Whether it plainly holds prices, measures, dates or ids, which no schedule depends on."""
    heading, cells = table.header.cells[column], filled(table, column)
    words = words_of(heading).split()
    if unit_of(heading) and heading.endswith((")", "]")):
        return False
    if _is_initials(heading) and sum(map(_is_initials, table.header.cells)) > 1:
        return False  # among machines called AS and PK, so may be PO and MM
    if words and words[-1] in MONEY_AND_HEAT:
        return True
    if unit_of(heading) or folded(heading).startswith("machine"):
        return False
    if _IN_HEADING.search(folded(heading)):
        return True
    if cells and all(_IN_CELL.search(folded(x)) and not isinstance(x, Formula) for x in cells):
        return True
    # "Grind ID" and "Check weight" may be machines, and a spreadsheet makes dates of some times.
    if not words or names_machine(heading):
        return False
    if holds_dates(table, column):
        return True
    if MONEY_AND_HEAT.any_in(" ".join(words)):
        return not words[-1].endswith("ing")  # as in "Price tagging"
    return words[-1] in ATTRIBUTE_WORDS


def _is_initials(heading: str) -> bool:
    return len(heading) < 3 and heading.isascii() and heading.isupper() and heading != "ID"


def holds_dates(table: Table, column: int) -> bool:
    """Whether all its cells are calendar dates."""
    cells = filled(table, column)
    return bool(cells) and all(looks_like_timestamp(x) and not looks_like_clock(x) for x in cells)


def leave_out_dates(table: Table, column: int) -> None:
    """Say that a column of calendar dates is not used, or refuse one that seems to be due dates."""
    heading = table.header.cells[column]
    if DUE_WORDS.any_in(words_of(heading)):
        raise table.fault(
            table.header,
            column,
            "these look like due dates; call the column due if the jobs are due by them, and else "
            "remove it",
        )
    table.notices.append(
        f"Column {shown(heading)} holds dates, and was left out. Those that are read stand under "
        "due and release."
    )


def _sums_the_others(table: Table, column: int, columns: Sequence[int]) -> bool:
    if len(columns) < 3 or len(table.rows) < 2:
        return False
    for row in table.rows[:_JUDGED_ROWS]:
        if not all(_PLAIN_NUMBER.fullmatch(row.cells[x]) for x in columns):
            return False
        values = {x: float(row.cells[x].replace(",", ".")) for x in columns}
        if not math.isclose(values.pop(column), sum(values.values())):
            return False
    return True


def check_machines(table: Table, columns: Sequence[int]) -> None:
    """Refuse the first of these columns that may well hold something other than times."""
    headings = {column: table.header.cells[column] for column in columns}
    sure = [x for x, heading in headings.items() if unit_of(heading) or names_machine(heading)]
    sizes = {column: size for column in columns if (size := _size(table, column))}
    for column, heading in headings.items():
        if folded(heading).startswith("machine"):
            continue
        doubt = _doubt_of_heading(heading, is_sure=column in sure)
        if counts_pieces(table, column):
            doubt = "it may count pieces"
        if not (doubt or names_machine(heading)) and _sums_the_others(table, column, columns):
            doubt = "it is the sum of the others"
        if not doubt and column not in sure:
            doubt = _doubt_of_values(table, column, sizes, sure) or _odd_one_out(headings, sure)
        if doubt:
            raise table.fault(
                table.header,
                column,
                f"this does not look like a machine: {doubt}. If it is one, start its heading "
                'with "Machine". If not, call it due, weight, release or quantity, or work it '
                "into the times if it changes them, and then remove it",
            )
    unknown = [heading for column, heading in headings.items() if column not in sure]
    unknown = [heading for heading in unknown if not folded(heading).startswith("machine")]
    if 0 < len(unknown) <= len(sure):
        table.notices.append(
            "Nothing but their place shows that these columns hold times, and not counts or "
            f"prices: {', '.join(map(shown, unknown[:10]))}."
        )


def _doubt_of_heading(heading: str, *, is_sure: bool) -> str | None:
    """Why the heading may not be a machine's. `is_sure` says that it names a machine or unit."""
    text = words_of(heading).replace("set up", "setup")
    if close := get_close_matches(text[:40], _JOB_HEADINGS, 1, 0.8):
        return f"its heading is close to {close[0]!r}"
    words = text.split()
    for at, word in enumerate(words):
        # "Transfer press" and "Batch oven" are machines, and "Oven batch" is not.
        later = " ".join(words[at + 1 :])
        if MACHINE_WORDS.any_in(later) and (word != "setup" or later in ("station", "bench")):
            continue
        if word in SCHEDULE_WORDS and word not in ("transport", "transfer", "move"):
            return f"its heading speaks of {shown(word)}"
        if word in ("total", "lead", "start"):
            return f"its heading speaks of {shown(word)}"
        # "Colour (min)", "Press no 2" and "Cut to length" are machines.
        if unit_of(heading) or (is_sure and (at < len(words) - 1 or "to" in words)):
            continue
        if any(word in x for x in (UNLIKELY_MACHINES, ATTRIBUTE_WORDS, MONEY_AND_HEAT)):
            return f"its heading speaks of {shown(word)}"
    return None


def _size(table: Table, column: int) -> float | None:
    """The median of its plain numbers other than 0."""
    cells = filter(_PLAIN_NUMBER.fullmatch, filled(table, column))
    values = [value for cell in cells if (value := float(cell.replace(",", ".")))]
    return median(values) if values else None


def _doubt_of_values(
    table: Table, column: int, sizes: dict[int, float], sure: Sequence[int]
) -> str | None:
    """Why the numbers may not be times, beside the median `sizes` of all the columns."""
    cells = filled(table, column)
    if all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells):
        numbers = [int(cell) for cell in cells]
        if any(cell.startswith("0") and int(cell) for cell in cells):
            return "its numbers start with 0, as ids do"
        if len(numbers) > 4 and numbers == list(range(numbers[0], numbers[0] + len(numbers))):
            return "it counts the rows"
        others = [filled(table, x) for x in sizes if x != column]
        fractions = [sum(not cell.isdecimal() for cell in each) / len(each) for each in others]
        if len(numbers) > 4 and len(others) > 1 and min(fractions) > 0.7:
            return "it alone has whole numbers, as a count does"
    if column not in sizes or len(sizes) < 2:
        return None
    if known := [sizes[x] for x in sure if x in sizes]:
        usual = max(known)
        factor = _BESIDE_KNOWN if 2 * len(known) >= len(sizes) else _BESIDE_UNKNOWN
    else:
        usual, factor = sorted(sizes.values())[(len(sizes) - 1) // 2], _BESIDE_UNKNOWN
    if sizes[column] >= factor * usual:
        return f"its numbers are about {sizes[column] / usual:,.0f} times those of the others"
    return None


def _odd_one_out(headings: dict[int, str], sure: Sequence[int]) -> str | None:
    """Why the columns that are not `sure` stand out, if they do."""
    unknown = len(headings) - len(sure)
    if sum(bool(unit_of(x)) for x in headings.values()) >= unknown:
        return "other headings name a unit of time, and it names none"
    if sum(bool(_IN_SERIES.fullmatch(words_of(x))) for x in headings.values()) >= max(2, unknown):
        return "the other machines are numbered"
    return None


def check_holds_no_routes(table: Table, column: int, machines: Sequence[int]) -> None:
    """Refuse a column of text that says where jobs go, which a job table would not heed."""
    heading, cells = words_of(table.header.cells[column]), filled(table, column)
    names = [words_of(table.header.cells[x]) for x in machines]
    remedy = "give each operation a row under the headings job, machine and time"
    for cell in cells:
        text = f" {words_of(cell)} "
        named = [name for name in names if f" {name} " in text]
        places = [text.index(f" {name} ") for name in named]
        if places != sorted(places) and len(text.split()) == len(" ".join(named).split()):
            cause = f"{shown(cell)} is a route in another order than the columns"
            raise table.fault(table.header, column, f"{cause}; {remedy}")
    # With one column of times under no machine's name, the machines may stand in the rows.
    if len(machines) > 1 or (names_machine(names[0]) and "time" not in names[0].split()):
        return
    if MACHINE_WORDS.any_in(heading):
        in_rows = bool(cells)
    else:
        is_known = any(x.any_in(heading) for x in (ATTRIBUTE_WORDS, UNLIKELY_MACHINES))
        in_rows = not is_known and 1 < len(set(cells)) < len(cells)
    if in_rows:
        raise table.fault(
            table.header,
            column,
            f"this may name each job's machine, with {shown(table.header.cells[machines[0]])} for "
            f"its time. If so, {remedy}; if all jobs share one machine, remove this column",
        )
