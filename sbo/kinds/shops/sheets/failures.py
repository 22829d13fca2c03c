"""The sheet that says how a shop's machines fail."""

from dataclasses import replace

from sbo.base.errors import InputError, shown, unknown
from sbo.kinds.wording import first_few
from sbo.models import Shop
from sbo.sheets.failures import CHAINS, FAILURE_COLUMNS, FAILURES, with_failures
from sbo.sheets.layouts import Entry, Layout, Workbook
from sbo.tables import Sheet, heading_unit

from .draft import ShopDraft
from .naming_columns import without_unit


def with_failure_sheets(
    shop: Shop, draft: ShopDraft, failures: Sheet, chains: Sheet | None
) -> Shop:
    """The shop with the failures of a sheet such as `sbo fit` writes, in the shop's unit."""
    layout, unit = replace(FAILURES, any_name=True), draft.unit
    in_model = unit.name if unit.name and draft.start is None else "h"
    workbook = Workbook(
        [failures, chains] if chains else [failures], [CHAINS, layout], unit=in_model
    )
    table = workbook.table(layout)
    columns = {heading: layout.column(heading) for heading in table.header.cells}
    if not any(x in FAILURE_COLUMNS and x.key != "start" for x in columns.values() if x):
        raise InputError(
            f"{table.at(table.header)}: the headings of failures are machine, mtbf_hours and "
            "mttr_hours. If this is a downtime log, sbo fit makes such a table from it"
        )
    with_units = layout.row_units(table)
    for index, heading in enumerate(table.header.cells):
        column = columns[heading]
        timed = column and column.is_time and index not in with_units
        in_doubt = timed and unit.name not in (None, "h") and not heading_unit(heading)
        if in_doubt and any(row.cells[index][-1:].isdigit() for row in table.rows):
            cause = f"its times may be in hours or, as the shop's are, in {unit.name!r}"
            raise table.fault(table.header, index, f"{cause}; name the unit in this heading")

    names = {without_unit(machine.name): machine.name for machine in shop.machines}
    given = {row.cells[x] for row in table.rows for x in range(len(row.cells))}
    if len(names) < len(shop.machines) or given & (set(names.values()) - names.keys()):
        names = {machine.name: machine.name for machine in shop.machines}
    nowhere = Entry({}, lambda _: failures.title)
    workbook.locate("", nowhere)
    owners = {short: replace(nowhere, values={"name": name}) for short, name in names.items()}
    others = _other_machines(workbook, layout, list(names))
    found = with_failures(workbook, owners | dict.fromkeys(others, nowhere), "machines")
    models = [found[name].get("failures") for name in owners]
    failing = workbook.built(lambda changes: shop.replace(**changes), {"failures": models})
    notices = [*shop.notices, *failing.notices, f"Failures were read from {failures.title}."]
    if others:
        listed = first_few([shown(name) for name in others])
        notices.append(f"These are not in the shop, so their failures were left out: {listed}.")
    if unit.name is None:
        notices.append(
            "The shop's times name no unit, and beside the failures were taken to be hours. If "
            "they are not, name their unit in the heading, as in 'time (min)'."
        )
    failing.notices = tuple(dict.fromkeys(notices))
    return failing


def _other_machines(workbook: Workbook, layout: Layout, machines: list[str]) -> list[str]:
    """The machines with failures that the shop lacks, as a whole plant's log has them.

    They are refused while one may be another name for a machine that would then never fail.
    """
    entries = {x.values["owner"].casefold(): x for x in workbook.entries(layout)}
    own = {name.casefold() for name in machines}
    others = [entry for name, entry in entries.items() if name not in own]
    if others and own - entries.keys():
        raise others[0].fault(
            "owner",
            f"{unknown('machine', others[0].values['owner'], machines)}. If this shop does not "
            "use it, remove its row, or list it in a sheet Machines",
        )
    return [entry.values["owner"] for entry in others]
