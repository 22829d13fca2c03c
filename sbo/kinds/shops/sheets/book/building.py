"""From the draft of a shop and the sheets of its order book to the model."""

import re
from collections.abc import Sequence
from typing import Any

from sbo.base.errors import InputError, shown, unknown
from sbo.base.files import naming
from sbo.base.schema import parse
from sbo.kinds.files import Dating
from sbo.models import Shop
from sbo.models.jobshop.data import is_triangular
from sbo.models.noise import AnyNoise
from sbo.sheets.attributes import holds_dates
from sbo.sheets.dates import Dates, Moment
from sbo.sheets.unit_columns import unit_in_cell
from sbo.tables import DATE_ORDERS, Sheet, not_a_time_unit

from ..draft import ShopDraft
from ..failures import with_failure_sheets
from ..job_table import make_job_shop
from ..naming_columns import without_unit
from ..numbers import Conventions, ShopUnit
from .columns import Machines, words
from .machine_list import MachineList
from .open_hours import Calendars, Closures
from .settings import read_settings
from .setups import read_setups
from .uses import BookSheets

_GIVE_START = (
    'give --start "2027-01-04 06:00" (start= in Python), or a sheet Shop with the setting start'
)


class Book:
    """What a file says beside its operations and orders.

    Attributes:
        conventions: How to read the file's other tables.
    """

    def __init__(self, parts: BookSheets, sheets: Sequence[Sheet], dating: Dating) -> None:
        self._parts, self._dating = parts, dating
        self._settings = read_settings(parts.settings)
        self._kind = self._given_kind()
        self._listing = MachineList.of(parts.machines) if parts.machines else None
        dates = Dates(sheets, dating.order or self._date_order())
        machines = self._listing.names() if self._listing else []
        self.conventions = Conventions(dates, self._unit(), machines)

    def shop(
        self, draft: ShopDraft, name: str, failures: Sheet | None, chains: Sheet | None
    ) -> Shop:
        """The model, with the failures of those sheets, or of the list of machines."""
        parts, listing, settings = self._parts, self._listing, self._settings
        self._settle_start(draft, parts.calendars[0].title if parts.calendars else None)
        closures = [Closures(sheet, draft) for sheet in parts.closures]
        for sheet, each in zip(parts.closures, closures, strict=True):
            if any(isinstance(x, Moment) for spell in each.spells for x in spell):
                self._settle_start(draft, sheet.title)
        if draft.start is not None and self.conventions.doubts:
            raise self.conventions.doubts[0]
        if draft.is_flowshop and self._needs_job_shop(draft):
            make_job_shop(draft)
        if self._kind == "flowshop" and not draft.is_flowshop:
            draft.notices.append(f"This is a job shop, whatever {settings.places['kind']} says.")
        machines = Machines(draft.machines)
        if listing:
            machines = listing.add_to(draft, has_failures=failures is not None)
            draft.notices += listing.table.notices
        for machine in machines.names:
            machines.add_group(without_unit(machine), [machine])
        calendars = Calendars(parts.calendars, draft, machines, listing, settings)
        arguments: dict[str, Any] = {"noise": self._noise(draft)}
        if not draft.is_flowshop:
            draft.check_size()
            arguments |= {
                "shifts": calendars.shifts,
                "closures": [x for each in closures for x in each.entries(machines, calendars)],
                "setups": read_setups(parts.setups, draft, machines),
                "setups_wait": settings.values.get("setups_wait") == "yes",
            }
        draft.notices += settings.notices
        shop = draft.shop(settings.values.get("name", name), **arguments)
        if listing and (own := listing.failure_sheet()):
            if failures:
                raise InputError(f"{own.title} and {failures.title} both give failures; keep one")
            failures = own
        if failures is None:
            return shop
        return with_failure_sheets(shop, draft, failures, chains)

    def _date_order(self) -> str | None:
        with self._settings.reading("date order") as given:
            if given is None:
                return None
            text = words(given)
            order = {"day first": "dmy", "month first": "mdy", "iso": "ymd"}.get(text)
            order = order or "".join(dict.fromkeys(re.findall("[dmy]", text.partition(" h")[0])))
            if order not in DATE_ORDERS or not re.fullmatch(r"[dmyhs ]+|\w+ first|iso", text):
                raise InputError(unknown("order", given, DATE_ORDERS))
            return order

    def _unit(self) -> str | None:
        with self._settings.reading("unit") as given:
            if given and not unit_in_cell(given):
                raise InputError(not_a_time_unit(given))
            return unit_in_cell(given or "")

    def _needs_job_shop(self, draft: ShopDraft) -> bool:
        """Whether a table with a column for each machine comes with more than a flowshop takes."""
        parts = self._parts
        has_groups = bool(self._listing and self._listing.has_groups())
        has_book = bool(parts.calendars or parts.closures or parts.setups or has_groups)
        if has_book or draft.start is not None:
            draft.notices.append(
                "This was read as a job shop, as a flowshop has no dates, open hours, set-ups or "
                "choice of machine. Each machine may take the jobs in its own order."
            )
            return True
        return self._kind == "jobshop"

    def _given_kind(self) -> str | None:
        with self._settings.reading("kind") as given:
            kind = given and words(given).replace(" ", "")
            if kind not in (None, "jobshop", "flowshop"):
                raise InputError(unknown("kind of shop", given, ("jobshop", "flowshop")))
            return kind

    def _settle_start(self, draft: ShopDraft, needed_by: str | None) -> None:
        """Give the draft its start, if it has dates. `needed_by` names a sheet that needs one."""
        if draft.start is not None:
            return
        draft.start = self._given_start()
        if draft.start is None:
            draft.start = _start_by_dates(draft)
        if draft.start is None and needed_by:
            raise InputError(
                f"{needed_by}: this needs the date and time at which the plan starts; {_GIVE_START}"
            )
        if draft.start is not None and draft.unit.name is None:
            draft.unit = ShopUnit("h")
            heading = shown(draft.table.header.cells[draft.time_column])
            draft.notices.append(
                f"The times under {heading} name no unit, and beside dates were taken to be hours. "
                "If they are not, name their unit in the heading, as in 'time (min)'."
            )

    def _given_start(self) -> Moment | None:
        if self._dating.start is not None:
            with naming("--start"):
                return self.conventions.dates.moment(str(self._dating.start).strip())
        with self._settings.reading("start") as given:
            return None if given is None else self.conventions.dates.moment(given)

    def _noise(self, draft: ShopDraft) -> Any:
        """As a shop takes it: that of the settings, or one for each machine."""
        with self._settings.reading("noise") as given:
            usual = given if given is None or is_triangular(given) else parse(AnyNoise, given)
        listing = self._listing
        if not (listing and "noise" in listing.columns):
            return usual
        if is_triangular(usual):
            raise InputError(f"{self._settings.places['noise']}: keep this, or the machines' noise")
        noises = dict.fromkeys(draft.machines, usual)
        for machine, row in listing.rows.items():
            if machine in noises and (cell := listing.cell(row, "noise")):
                with naming(listing.table.place(row, listing.columns["noise"])):
                    noises[machine] = parse(AnyNoise, cell)
        return list(noises.values())


def _start_by_dates(draft: ShopDraft) -> Moment | None:
    """For a file that gives no start: its first date, with a notice. None if its jobs have none."""
    dates = [(x, role) for job in draft.jobs for role, x in job.facts.items() if type(x) is Moment]
    if not dates:
        return None
    releases = [(x, "the first release date") for x, role in dates if role == "release"]
    starts = releases or _planned_starts(draft)
    due = [x for x, role in dates if role == "due date"]
    # Orders with no release may be due before the first that has one.
    if due and (not starts or 0 < len(releases) < len(draft.jobs)):
        day = (min(due) - 1) // 86_400 * 86_400  # a day with no time ends at the next midnight
        starts.append((Moment(day), "on the day of the first due date"))
    start, source = min(starts or [(min(dates)[0], "the first date")])
    draft.notices.append(
        f"No start is given, so the plan starts at {start}, {source}. Which orders are late "
        f"depends on this: {_GIVE_START}."
    )
    return start


def _planned_starts(draft: ShopDraft) -> list[tuple[Moment, str]]:
    """The dates of columns such as "Planned start", which are of no other use."""
    starts = []
    for table in filter(None, (draft.table, draft.orders)):
        for column, heading in enumerate(table.header.cells):
            if "start" in words(heading).split() and holds_dates(table, column):
                moments = draft.conventions.dates.column(table, column, day_end=False)
                starts += [(x, f"the first date under {shown(heading)}") for x in moments.values()]
    return starts
