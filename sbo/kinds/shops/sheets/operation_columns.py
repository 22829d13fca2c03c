"""Which column of a table of operations or of orders gives what, and which cannot be left out."""

import re
from difflib import get_close_matches

from sbo.base.errors import InputError, shown
from sbo.sheets.attributes import (
    counts_pieces,
    filled,
    has_figures,
    holds_dates,
    is_attribute,
    leave_out_dates,
)
from sbo.sheets.headings import ROLES, folded, heads_families, role_of, stem_of, unit_of, words_of
from sbo.sheets.unit_columns import is_unit_column
from sbo.sheets.vocabulary import (
    ALTERNATIVE_WORDS,
    DUE_WORDS,
    SCHEDULE_WORDS,
    UNLIKELY_MACHINES,
    Words,
)
from sbo.tables import Formula, Table, is_figure, is_number, time_unit

from .naming_columns import job_column, machine_column
from .progress import progress_notice

_NEEDS = {"least time": "greatest time", "greatest time": "least time", "latest date": "due date"}
_MISSPELT_OF = ("due", "due date", "deadline", "latest", "latest date", "weight", "release",
                "release date", "step", "sequence", "setup", "quantity", "duration")  # fmt: skip
# These headings count only in a table of operations: in a job table they may be machines.
_BASE_QUANTITY = re.compile(
    r"(?:(?:run )?time |qty )?(?:per|je|pro|par|por)(?: qty| quantity| pcs| pieces| units)?"
    r"|(?:time |run )?(?:base|basis)(?: qty| quantity)?|basismenge|bezugsmenge|quantite de base"
    r"|cantidad base|quantita base"
)
_CAVITIES = re.compile(
    r"(?:no of |number of |active |mou?ld )?cav(?:s|ity|ities)?(?: count)?|kavitaten|kavitaeten"
    r"|ups?|n up|fachzahl|nester|cavidades|empreintes|impronte"
    r"|(?:pcs|pieces|parts|units|qty)(?: per)? (?:cycle|shot|stroke)"
)
_STEP_WORDS = Words(
    """pos posn position posición posizione step seq sequence op oper opn operation vornr
    vorgang* ag avo afo *folge arbeitsgang* schritt* lfd"""
)
_TIME_QUALIFIERS = Words(
    """std standard planned plan est estimated target routing work machine required allowed
    soll vorgabe prévu previsto estándar"""
)
_TIME_WORDS = Words("vorgabezeit sollzeit planzeit maschinenzeit")
_RATE = re.compile(
    r"(?:/|\b(?:per|pro|par|por) ) ?(?:h|hr|hour|min|minute|s|sec|std|stunde|hora)\b"
)
_RATE_WORDS = Words("rate speed throughput output pph uph leistung cadence")
_MULTIPLIERS = Words(
    """per cav cavit* kavität* cavidades empreintes nests passes repeats repetitions cycles
    multiplier factor *faktor facteur"""
)
_MAY_CHANGE_WORK = Words("scrap yield ausschuss crew operators workers utilisation utilization oee")


def operation_columns(table: Table) -> dict[str, int]:
    """The column of each role, such as "job" or "time". The others are left out or refused."""
    header, roles = table.header, _roles(table)
    columns: dict[str, int] = {}
    for role, choose in (("job", job_column), ("machine", machine_column)):
        if named := [column for column, each in enumerate(roles) if each == role]:
            columns[role] = choose(table, named)
    if "job" in columns and "step" not in roles:
        _find_steps(table, roles, columns["job"])
    if not {"time", "total"} & set(roles):
        _check_gives_no_rate(table, roles)
    for column, given in enumerate(roles):
        if given in ("job", "machine", "unit", "other machines"):
            continue
        if given is None:
            leave_out(table, column)
        elif given in columns:
            first = header.cells[columns[given]]
            cause = f"column {shown(first)} gives the {given} too; keep the one to schedule by"
            if given == "time":
                cause += ", or add them up if the machine is busy for both"
            raise table.fault(header, column, cause)
        else:
            columns[given] = column
    if "time" not in columns and "total" in columns:
        columns["time"] = columns.pop("total")
        if (setup := columns.pop("set-up time", None)) is not None:
            heading = shown(header.cells[setup])
            table.notices.append(f"Column {heading} was taken to be in the total, and left out.")
    for role in ("job", "time", *(_NEEDS[role] for role in columns if role in _NEEDS)):
        if role not in columns:
            unknown = [shown(x) for x, given in zip(header.cells, roles, strict=True) if not given]
            hint = f". These are not known: {', '.join(unknown[:10])}" if unknown else ""
            raise InputError(
                f"{table.at(header)}: no column gives the {role}; the headings are job, machine "
                "and time, with min and max if times are fuzzy, and due and latest for due "
                f"dates{hint}"
            )
    return columns


def _roles(table: Table) -> list[str | None]:
    """Each column's role, by its heading and its values, or None if it has none."""
    headings = table.header.cells
    roles = [role_of(heading) for heading in headings]
    # "Time min" may be a least time, or one in minutes.
    if "least time" in roles and not {"time", "greatest time"} & set(roles):
        at = roles.index("least time")
        roles[at] = "time" if headings[at].lower().rstrip(".").endswith("min") else roles[at]
    stated = set(roles)
    for column, role in enumerate(roles):
        cells = filled(table, column)
        numeric = all(is_number(cell) or isinstance(cell, Formula) for cell in cells)
        if not cells and role in ("operation", "step", "quantity", "set-up time", "total"):
            roles[column] = None
        elif role == "operation" and numeric and "step" not in stated:
            roles[column] = "step"
        elif role == "step" and not numeric and "operation" not in stated:
            roles[column] = "operation"
        elif headings[column].lower() in ("run", "cycle") and roles.count("time") > 1:
            roles[column] = None  # a number of a run, and no time
        elif role == "set-up time" and not any(map(is_figure, cells)):
            roles[column] = None
        elif role == "total" and "time" in stated:
            # Without these it is the whole route's time, and a bare "Total" may be a price.
            is_bare = " " not in stem_of(headings[column]) and not unit_of(headings[column])
            if is_bare or not stated & {"quantity", "set-up time"}:
                roles[column] = None
        elif role == "quantity" and _RATE.search(folded(headings[column])):
            roles[column] = None
        elif role is None:
            roles[column] = _role_by_values(table, column)
    if not {"time", "total"} & set(roles):
        for column, role in enumerate(roles):
            # "Machine hours" passes for a column of machines.
            is_spare = role is None or (role == "machine" and roles.count("machine") > 1)
            if is_spare and _is_standard_time(table, column):
                roles[column] = "time"
    return roles


def offers_machines(heading: str) -> bool:
    """Whether it is like "Alt machine 2" or "Alternatives"."""
    words = words_of(heading).split()
    rest = " ".join(x for x in words if x not in ALTERNATIVE_WORDS and not x.isdigit())
    if not any(word in ALTERNATIVE_WORDS for word in words):
        return False
    return ROLES.get(rest, ROLES.get(rest[:-1])) == "machine" or words == ["alternatives"]


def _role_by_values(table: Table, column: int) -> str | None:
    if offers_machines(table.header.cells[column]):
        return "other machines"
    if is_unit_column(table, column):
        return "unit"
    if not has_figures(table, column):
        return None
    words = " ".join(re.findall(r"[^\W_]+", folded(table.header.cells[column])))
    if _BASE_QUANTITY.fullmatch(words):
        return "base quantity"
    return "cavities" if _CAVITIES.fullmatch(words) else None


def _is_standard_time(table: Table, column: int) -> bool:
    """Whether its heading is like "Std Hrs". It gives the time if no plainer heading does."""
    heading = table.header.cells[column]
    words = [word for word in words_of(heading).split() if word not in _TIME_QUALIFIERS]
    if not has_figures(table, column) or holds_dates(table, column):
        return False
    if not words:
        return bool(unit_of(heading))
    rest = " ".join(words)
    return role_of(rest) == "time" or rest in _TIME_WORDS or bool(len(rest) > 1 and time_unit(rest))


def _check_gives_no_rate(table: Table, roles: list[str | None]) -> None:
    for column, heading in enumerate(table.header.cells):
        words = words_of(heading)
        is_rate = _RATE.search(folded(heading)) or _RATE_WORDS.any_in(words)
        is_money = is_attribute(table, column) and "speed" not in words
        is_money = is_money or bool(re.search("labou?r|burden|wage|hourly", words))
        if roles[column] is None and is_rate and not is_money and has_figures(table, column):
            raise table.fault(
                table.header,
                column,
                "this looks like a rate, and no column gives the time. Put the time for one piece "
                "in its place, under 'minutes per piece': for pieces per hour, that is 60 divided "
                "by the rate",
            )


def _find_steps(table: Table, roles: list[str | None], job: int) -> None:
    """Give the role "step" to a column such as "Pos", and refuse one that only may be that."""
    doubtful = []
    for column, heading in enumerate(table.header.cells):
        # "Item no" passes for a name of the job.
        if roles[column] not in (None, "job"):
            continue
        if not all(re.fullmatch("[0-9]{1,9}", row.cells[column]) for row in table.rows):
            continue
        by_job: dict[str, list[int]] = {}
        for row in table.rows:
            by_job.setdefault(row.cells[job], []).append(int(row.cells[column]))
        routes, words = list(by_job.values()), words_of(heading)
        if all(len(set(route)) == 1 for route in routes):
            continue  # a fact of the job, such as its position in a customer's order
        rest = {word for word in words.split() if word not in _STEP_WORDS}
        is_bare = rest <= {"no", "nr", "num", "number", "routing", "route"}
        if is_bare and _STEP_WORDS.any_in(words) and not unit_of(heading):
            roles[column] = "step"
            return
        is_known = UNLIKELY_MACHINES.any_in(words) or unit_of(heading)
        if not is_known and _are_steps(routes) and any(x != sorted(x) for x in routes):
            doubtful.append(column)
    if doubtful:
        raise table.fault(
            table.header,
            doubtful[0],
            "this may number each job's operations, and the rows are in another order; call it "
            "'step' if it gives the order of the route, and else remove it",
        )


def _are_steps(routes: list[list[int]]) -> bool:
    """Whether every job counts 1, 2, 3, or every job rises from 10 by fives or tens."""
    if all(sorted(route) == list(range(1, len(route) + 1)) for route in routes):
        return True
    return all(
        min(route) == 10 and len(set(route)) == len(route) and not any(x % 5 for x in route)
        for route in routes
    )


def leave_out(table: Table, column: int) -> None:
    """Say that a column is not used; or refuse it, if the schedule may then be wrong."""
    header, cells = table.header, filled(table, column)
    words = words_of(header.cells[column]).replace("set up", "setup")
    if holds_dates(table, column):
        leave_out_dates(table, column)
        return
    if heads_families(header.cells[column]):
        table.notices.append(left_out_notice(table, column))  # unless set-ups come to need it
        return
    if cause := cells and _why_needed(table, column, words, cells):
        raise table.fault(header, column, cause)
    if notice := progress_notice(table, column):
        table.notices.append(notice)
    elif cells and "parent" in words.split():
        table.notices.append(f"{left_out_notice(table, column)} No job waits for another.")
    elif _MAY_CHANGE_WORK.any_in(words) and has_figures(table, column):
        table.notices.append(
            f"Column {shown(header.cells[column])} was left out, and the times were taken as "
            "they stand. If it changes them, work it into them."
        )
    elif header.cells[column]:
        table.notices.append(left_out_notice(table, column))
    else:
        table.notices.append(f"The column of {table.place(header, column)} has no heading, and "
                             "was left out.")  # fmt: skip


def left_out_notice(table: Table, column: int) -> str:
    """The plain notice for a column that is not used."""
    return f"Column {shown(table.header.cells[column])} was left out."


def _why_needed(table: Table, column: int, words: str, cells: list[str]) -> str | None:
    """Why an unknown column cannot be left out, with the remedy, or None if it can."""
    each = set(words.split())
    if offers_machines(table.header.cells[column]):
        return "other machines are read only in the table of operations; move the column there"
    if ALTERNATIVE_WORDS.any_in(words) and (unit_of(table.header.cells[column]) or "time" in each):
        return "give a machine with a time of its own a row of its own, with the same step"
    if each & {"predecessor", "predecessors", "precedence", "successor", "successors", "depends"}:
        return (
            "a job's operations follow its steps or rows, and no job waits for another; remove "
            "this column if it says no more than that"
        )
    if not has_figures(table, column):
        return None
    if each & {"mtbf", "mttf", "mttr"}:
        return "give failures in a sheet Failures, under machine, mtbf_hours and mttr_hours"
    if is_attribute(table, column) or not all(map(is_figure, cells)):
        return None
    if each & {"start", "end", "finish"} and not SCHEDULE_WORDS.any_in(words):
        return None  # an earlier schedule
    multiplies = _MULTIPLIERS.any_in(words) and ("per" not in each or words == "per")
    if multiplies and any(row.cells[column] not in ("", "1") for row in table.rows):
        return (
            "this may multiply or divide the times, which are taken as they stand; work it into "
            "them where it does, and then remove it"
        )
    if counts_pieces(table, column):
        return (
            "this may be a number of pieces. If the times are for one piece, call the column of "
            "pieces still to make 'quantity', and add 'per piece' to the heading of the times; "
            "remove any other column of pieces"
        )
    if (
        SCHEDULE_WORDS.any_in(words)
        or DUE_WORDS.any_in(words)
        or each & {"time", "duration", "order", "runtime"}
        or words in ("capacity", "machines needed", "no of machines", "number of machines")
        or (words not in ROLES and get_close_matches(words[:40], _MISSPELT_OF, 1, 0.8))
    ):
        return (
            "this heading is not known, and the column may bear on the schedule. Call it time, "
            "setup, quantity, step, due, weight or release if it is that. Else work it into "
            "those where it changes them, and then remove it"
        )
    return None
