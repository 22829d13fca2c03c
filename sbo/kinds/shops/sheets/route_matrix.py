"""A job shop as two matrices: each job's machines step by step, and its times."""

import math
import re

from sbo.base.errors import InputError, shown
from sbo.sheets.headings import role_of, words_of
from sbo.sheets.vocabulary import Words
from sbo.tables import Row, Table, is_empty

from .draft import Option, ShopDraft
from .machine_choice import machines_by_cell
from .naming_columns import check_spelling, name_key
from .operation_columns import leave_out

_STEP = re.compile(
    r"(?:(?:step|op|o|operation|task|stage|schritt|vorgang|etape|paso) ?)?(\d{1,4})(?:st|nd|rd|th)?"
)
_ROUTE_WORDS = Words(
    "machine machines route routes routing routings sequence sequences maschinen* *folge ruta gamme"
)


def step_columns(header: Row) -> list[int]:
    """Those with headings such as "Step 1" or "O2", in the order of their numbers."""
    found = {x: _STEP.fullmatch(words_of(heading)) for x, heading in enumerate(header.cells)}
    numbers = {column: int(step[1]) for column, step in found.items() if step}
    return sorted(numbers, key=numbers.__getitem__)


def heads_steps(row: Row) -> bool:
    """Whether it is a header of steps, and not a job's row of numbers."""
    steps = step_columns(row)
    worded = not all(row.cells[column].isdecimal() for column in steps)
    return len(steps) > 1 and (worded or not row.cells[0] or role_of(row.cells[0]) == "job")


def is_named_for_routes(name: str) -> bool:
    """Whether a sheet's name is like "Machine order", and not like "Machine times"."""
    words = words_of(name)
    if re.search("time|duration|zeit|hours|minutes", words):
        return False
    return _ROUTE_WORDS.any_in(words) or words == "order"


def holds_orderings(table: Table) -> bool:
    """Whether each row has the numbers of all machines once, and not all in the same order."""
    columns = step_columns(table.header) or range(1, len(table.header.cells))
    rows, count = [[row.cells[x] for x in columns] for row in table.rows], len(columns)
    numberings = [{str(x) for x in range(first, first + count)} for first in (0, 1)]
    varied = len(set(map(tuple, rows))) > 1
    return varied and any(all(set(row) == each for row in rows) for each in numberings)


def add_routes(draft: ShopDraft, routes: Table) -> None:
    """Make a job shop of a table of times, whose columns are steps or the machines themselves."""
    steps, times = step_columns(routes.header), draft.table
    others = [x for x in range(len(routes.header.cells)) if x not in steps]
    if len(steps) < 2 or not others:
        raise InputError(
            f"{routes.at(routes.header)}: this looks like the jobs' routes. If its cells are "
            "machines, call its columns job, step 1, step 2 and so on; else give each operation "
            "a row under the headings job, step, machine and time"
        )
    named_in = next((x for x in others if role_of(routes.header.cells[x]) == "job"), others[0])
    for column in others:
        if column != named_in:
            leave_out(routes, column)
    visits = _visits(routes, named_in, steps)
    choices = machines_by_cell(routes, steps, draft.conventions.machines)
    by_step = [_STEP.fullmatch(words_of(heading)) for heading in draft.machines]
    order = sorted(range(len(by_step)), key=lambda x: int(step[1]) if (step := by_step[x]) else 0)
    by_machine = {words_of(heading): at for at, heading in enumerate(draft.machines)}
    for job, row in zip(draft.jobs, times.rows, strict=True):
        if not (machines := visits.pop(name_key(job.name or ""), None)):
            raise InputError(f"{times.at(row)}: {routes.sheet.title} has no route for this job")
        places = order[: len(machines)]
        if not all(by_step):
            places = [by_machine.get(words_of(machine), -1) for machine in machines]
        used = {at for at, time in enumerate(job.times) if time > 0}
        if (
            len(set(places) - {-1}) < len(machines)
            or used - set(places)
            or any(math.isnan(job.times[at]) for at in places)
        ):
            raise InputError(
                f"{times.at(row)}: these are not one time for each step of the job's route in "
                f"{routes.sheet.title}, which is {shown(', '.join(machines))}"
            )
        job.route = [
            [Option(x, (job.times[at],) * 3, row) for x in choices.get(cell, [cell])]
            for cell, at in zip(machines, places, strict=True)
        ]
    if visits:
        name = next(iter(visits))
        raise InputError(
            f"{routes.sheet.title}: job {shown(name)} has no row in {times.sheet.title}"
        )
    draft.machines = list(dict.fromkeys(x.machine for job in draft.jobs for x in job.options()))
    if all(re.fullmatch(r"M\d{1,9}", machine) for machine in draft.machines):
        draft.machines.sort(key=lambda machine: int(machine[1:]))
    draft.is_flowshop = False
    draft.notices += [
        *routes.notices,
        f"Each job's machines were read step by step from {routes.sheet.title}, and its times "
        f"{'by step' if all(by_step) else 'by machine'} from {times.sheet.title}.",
    ]


def _visits(routes: Table, named_in: int, steps: list[int]) -> dict[str, list[str]]:
    """Each job's machines. Those that are numbers are called M1, M2 and so on."""
    visits: dict[str, list[str]] = {}
    for row in routes.rows:
        cells = [routes.text(row, column) for column in steps]
        while cells and is_empty(cells[-1]):
            cells.pop()
        for column, cell in zip(steps, cells, strict=False):
            if is_empty(cell):
                raise routes.fault(row, column, "the machine is missing, and later steps have one")
        if (key := name_key(routes.text(row, named_in))) in visits:
            raise routes.fault(row, named_in, "a row above gives this job's route too")
        visits[key] = [f"M{name_key(x)}" if name_key(x).isdecimal() else x for x in cells]
    check_spelling(routes, steps, "machine")
    return visits
