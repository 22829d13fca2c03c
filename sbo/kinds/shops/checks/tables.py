"""An order book's calendars and set-ups as they were understood, and what cannot be on time."""

from collections.abc import Iterable, Sequence

import numpy as np

from sbo.base.figures import TextTable, figure
from sbo.kinds.shops.clock import time_text
from sbo.kinds.wording import first_few
from sbo.models import JobShop
from sbo.models.jobshop.calendars import Calendar

from .capacity import cannot_be_on_time, overloads

_ROWS_SHOWN = 30
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def book_tables(shop: JobShop) -> list[TextTable]:
    """The shifts, the closures and the set-ups, of which the shop may have none."""
    tables = _shift_table(shop), _closure_table(shop), _setup_table(shop)
    return [table for table in tables if table.rows]


def lateness_tables(shop: JobShop) -> list[TextTable]:
    """The orders that cannot be on time, and the machines that have too much work, if any."""
    hopeless, basis = cannot_be_on_time(shop), basis_of(shop)
    alone = _first_rows(
        f"Orders that cannot be on time{basis}, even alone in the shop on their best machines",
        ["Job", "Due", "Earliest end", "Late by at least"],
        [
            [
                str(shop.jobs[job]),
                time_text(shop, shop.due[job], day_end=True),
                time_text(shop, end),
                figure(end - shop.due[job]),
            ]
            for job, end in hopeless.items()
        ],
    )
    others = "other " if hopeless else ""
    together = _first_rows(
        f"More work than open hours{basis}: in each row, one or more {others}orders will be late",
        ["Machines", "Due by", "Orders", "Work", "Open"],
        [
            [
                _names(shop, sorted(each.machines)),
                time_text(shop, each.date, day_end=True),
                f"{each.orders:,}",
                figure(each.work),
                figure(each.open_hours),
            ]
            for each in overloads(shop, list(hopeless))
        ],
    )
    return [table for table in (alone, together) if table.rows]


def basis_of(shop: JobShop) -> str:
    """The proviso of a proof: noise can make work quicker than its nominal time."""
    noisy = any(machine.noise and machine.noise.spread for machine in shop.machines)
    return " at nominal times" if noisy else ""


def _first_rows(title: str, header: list[str], rows: list[list[str]]) -> TextTable:
    if len(rows) > _ROWS_SHOWN:
        title += f" (the first {_ROWS_SHOWN} of {len(rows):,})"
    return TextTable(title, header, rows[:_ROWS_SHOWN])


def _names(shop: JobShop, machines: Sequence[int]) -> str:
    if len(machines) == len(shop.machines) > 1:
        return "all"
    return first_few([shop.machines[machine].name for machine in machines], 8)


def _shift_table(shop: JobShop) -> TextTable:
    by_week: dict[Calendar, list[int]] = {}
    if any(calendar.weekly for calendar in shop.calendars):
        for machine, calendar in enumerate(shop.calendars):
            by_week.setdefault(Calendar(calendar.weekly), []).append(machine)
    rows = [
        [_names(shop, machines), _shifts_in_words(shop, week), figure(168 * week.share_open)]
        for week, machines in by_week.items()
    ]
    return _first_rows("Shifts", ["Machines", "Open", "Hours a week"], rows)


def _shifts_in_words(shop: JobShop, week: Calendar) -> str:
    days: dict[str, set[int]] = {}
    for spell in week.weekly:
        opens, closes = map(shop.date_of, spell)
        hours = f"{opens:%H:%M}-" + f"{closes:%H:%M}".replace("00:00", "24:00")
        days.setdefault(hours, set()).add(opens.weekday())
    return "; ".join(f"{_days_in_words(x)} {hours}" for hours, x in days.items()) or "always"


def _days_in_words(days: Iterable[int]) -> str:
    runs: list[list[int]] = []
    for day in sorted(days):
        if runs and runs[-1][-1] == day - 1:
            runs[-1][1:] = [day]
        else:
            runs.append([day])
    return ", ".join("-".join(_DAYS[day] for day in run) for run in runs)


def _closure_table(shop: JobShop) -> TextTable:
    closed: dict[tuple[float, float], list[int]] = {}
    for machine, calendar in enumerate(shop.calendars):
        for spell in set(calendar.closures):
            closed.setdefault(spell, []).append(machine)
    rows = [
        [_names(shop, machines), time_text(shop, begins), time_text(shop, ends, day_end=True)]
        for (begins, ends), machines in sorted(closed.items())
    ]
    return _first_rows("Closures", ["Machines", "From", "To"], rows)


def _setup_table(shop: JobShop) -> TextTable:
    routing, alike = shop.routing, dict[tuple[str, ...], list[int]]()
    for machine in np.flatnonzero(routing.first_rows).tolist():
        own = np.flatnonzero(routing.machines == machine)
        own = own[np.unique(routing.setup_columns[own], return_index=True)[1]]
        families = [shop.labels[option].family for option in own.tolist()]
        columns = routing.setup_columns[own]
        table = routing.setups[routing.setup_rows[own, None] + columns]
        before, after = np.unravel_index(table.argmax(), table.shape)
        longest = f"{families[before]} to {families[after]}" if table.any() else "-"
        first = routing.setups[routing.first_rows[machine] + columns]
        count = sum(family is not None for family in families)
        changes = f"{np.count_nonzero(table) - np.count_nonzero(table.diagonal()):,}"
        cells = f"{count:,}", f"{changes} of {count * (count - 1):,}", _range(table), longest
        alike.setdefault((*cells, _range(first)), []).append(machine)
    when = "wait for the job" if routing.setups_wait else "begin as soon as the machine is free"
    return _first_rows(
        f"Set-ups, which {when}",
        ["Machines", "Families", "Changes with a time", "Time", "Longest", "First set-up"],
        [[_names(shop, machines), *cells] for cells, machines in alike.items()],
    )


def _range(times: np.ndarray) -> str:
    """From the least to the greatest of the times that are not 0."""
    if not times.any():
        return "-"
    return " to ".join(dict.fromkeys([figure(times[times > 0].min()), figure(times.max())]))
