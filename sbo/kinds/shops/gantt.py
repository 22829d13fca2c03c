"""A shop's schedule as a Gantt chart, for the report and for `sbo.plots.gantt`."""

from collections.abc import Hashable, Sequence

from sbo.models import Schedule
from sbo.report.charts import Axis, Bar, BarChart, Bars

_LANE, _SETUP_LANE = (0.08, 0.92), (0.3, 0.7)


def gantt_chart(schedule: Schedule, jobs: Sequence[Hashable]) -> BarChart:
    """A row for each machine, with a bar for each operation, set-up, repair and closed spell.

    A fuzzy operation is a band with its earliest span at the top, the most likely in the middle
    and the latest at the bottom, so that none overlaps another.

    Args:
        schedule: What happened in one scenario.
        jobs: All its jobs, in the order in which they get their colours.
    """
    rows = {machine: row for row, machine in enumerate(schedule.machines)}
    work: dict[Hashable, list[Bar]] = {job: [] for job in jobs}
    others: dict[str, list[Bar]] = {"setup": [], "repair": []}
    ends, fuzzy = [schedule.outputs["makespan"]], False
    for stretch in schedule.stretches:
        row, start, end = rows[stretch.machine], stretch.start, stretch.end
        outline = None
        ends.append(end)
        if stretch.fuzzy_end:
            outline, fuzzy = stretch.outline(), True
            ends += stretch.fuzzy_end
        if stretch.kind in others:
            others[stretch.kind].append(Bar(row, start, end))
        else:
            bar = Bar(row, start, end, str(stretch.job), stretch.operation, outline)
            work[stretch.job].append(bar)
    series = [
        Bars("job", bars, f"Job {job}", _LANE, shade=number)
        for number, (job, bars) in enumerate(work.items())
    ]
    if setups := sorted(others["setup"]):
        series.append(Bars("changeover", setups, "Set-up", _SETUP_LANE, legend="set-up"))
    if repairs := sorted(others["repair"]):
        series.append(Bars("repair", repairs, "Repair", _LANE, legend="repair"))
    if closed := [
        Bar(rows[x], *spell) for x, spells in schedule.closed.items() for spell in spells
    ]:
        series.insert(0, Bars("closed", closed, "Closed", (0, 1), legend="closed"))
    return BarChart(
        title="Gantt chart",
        x=Axis("Hours" if schedule.start else "Time"),
        end=max(ends) or 1,
        rows=schedule.machines,
        series=series,
        row_height=34 if fuzzy else 22,
        style="gantt fuzzy" if fuzzy else "gantt",
    )
