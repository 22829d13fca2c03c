"""The commands that fit and compare, and their flags."""

from pathlib import Path
from typing import Annotated

import typer

from .exits import guarded
from .flags import (
    Breakdowns,
    DateOrder,
    Decoding,
    DueFactors,
    Encoding,
    Force,
    Instance,
    Kind,
    Noise,
    Objectives,
    Out,
    Quiet,
    RandomDueDates,
    Seed,
    Start,
    option,
)

_COLUMN = "HEADING"


def fit(
    log: Annotated[
        Path, typer.Argument(metavar="LOG", help="CSV or xlsx: stops, or states over time.")
    ],
    out: Out = None,
    sheet: Annotated[str | None, option("NAME", "The workbook's sheet with the log.")] = None,
    start: Annotated[
        str | None, option(_COLUMN, "When a stop or state begins. Columns also go by number.")
    ] = None,
    date: Annotated[str | None, option(_COLUMN, "Its date, if that stands apart.")] = None,
    end: Annotated[str | None, option(_COLUMN, "When it ends; none to use the duration.")] = None,
    end_date: Annotated[str | None, option(_COLUMN, "The end's date, if apart.")] = None,
    duration: Annotated[str | None, option(_COLUMN, "How long it lasts.")] = None,
    machine: Annotated[str | None, option(_COLUMN, "The machine; none for all as one.")] = None,
    severity: Annotated[str | None, option(_COLUMN, "Such as minor and serious.")] = None,
    cause: Annotated[str | None, option(_COLUMN, "Why it stopped.")] = None,
    state: Annotated[str | None, option(_COLUMN, "Such as running and down.")] = None,
    unit: Annotated[str | None, option("NAME", "Of bare numbers: s, min, h or d.")] = None,
    date_order: Annotated[str | None, option("ORDER", "dmy, mdy or ymd.")] = None,
    zone: Annotated[str | None, option("NAME", "The plant's, such as Europe/Berlin.")] = None,
    encoding: Encoding = None,
    open_hours: Annotated[
        str | None, option("HOURS", 'Such as "Mon-Fri 6-22; Sat 6-14", or always.', "--open")
    ] = None,
    closed: Annotated[str, option("DAYS", "Such as 2024-12-25,2024-08-05..2024-08-18.")] = "",
    since: Annotated[str | None, option("TIME", "When the log's period begins.")] = None,
    until: Annotated[str | None, option("TIME", "When it ends.")] = None,
    up: Annotated[str, option("LIST", "States that mean running.")] = "",
    down: Annotated[
        str, option("LIST", "States that mean failed, or marks of planned stops that count.")
    ] = "",
    ignore: Annotated[
        str, option("LIST", "States, causes or HEADING=VALUE that are neither: planned stops.")
    ] = "",
    serious: Annotated[str, option("LIST", "Severities or causes whose repair ends wear.")] = "",
    overlaps: Annotated[
        str, option("WAY", "For stops that overlap: merge, keep or auto.")
    ] = "auto",
    lot_hours: Annotated[float | None, option("H", "The lot time, for the wear model.")] = None,
    wear_levels: Annotated[int, option("N", "For the wear model.")] = 4,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Leave out rows that cannot be read.")
    ] = False,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Fit failure models to a downtime log."""
    times = {"start": start, "date": date, "end": end, "end_date": end_date, "duration": duration}
    words = {"machine": machine, "severity": severity, "cause": cause, "state": state}
    columns = {role: heading for role, heading in (times | words).items() if heading is not None}
    with guarded():
        from sbo.app import fitting
        from sbo.base.errors import InputError

        from . import analysis_output, terminal

        try:
            with terminal.progress_bar(quiet=quiet) as progress:
                saved = fitting.fit(
                    log,
                    out=out,
                    force=force,
                    progress=progress,
                    sheet=sheet,
                    columns=columns,
                    unit=unit,
                    date_order=date_order,
                    zone=zone,
                    encoding=encoding,
                    open_hours=open_hours,
                    closed=closed,
                    since=since,
                    until=until,
                    up=up,
                    down=down,
                    ignore=ignore,
                    serious=serious,
                    overlaps=overlaps,
                    lot_hours=lot_hours,
                    wear_levels=wear_levels,
                    skip_bad_rows=skip_bad_rows,
                )
        except InputError as error:
            raise analysis_output.in_lines(error) from None
        if not quiet:
            analysis_output.show_fit(saved)


def compare(
    context: typer.Context,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="A model, or its variants; today's first."),
    ],
    solution: Annotated[
        list[Path] | None,
        option(
            "FILE", "One for all models, one for each, or several for one. Else each is solved."
        ),
    ] = None,
    objectives: Objectives = None,
    replications: Annotated[int | None, option("N", "How many scenarios.")] = None,
    seed: Seed = 1,
    out: Out = None,
    kind: Kind = None,
    instance: Instance = None,
    noise: Noise = None,
    breakdowns: Breakdowns = None,
    random_due_dates: RandomDueDates = False,
    due_factors: DueFactors = None,
    decoding: Decoding = None,
    start: Start = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Compare solutions, or variants of a model, on the same scenarios."""
    with guarded():
        from sbo.app import comparing
        from sbo.app.reading import reading_in

        from . import analysis_output, terminal

        with terminal.progress_bar(quiet=quiet) as progress:
            saved = comparing.compare(
                files,
                solution or [],
                reading_in(context.params),
                objectives=objectives,
                replications=replications,
                seed=seed,
                out=out,
                force=force,
                progress=progress,
            )
        if not quiet:
            analysis_output.show_comparison(saved)
