"""The Typer program, and the list of its commands."""

from typing import Annotated

import typer

from sbo import __version__

from . import analysis_commands, replan_command, run_commands, study_commands

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

# In the order of the help. A function's name is the command, and its docstring is its help.
for _command in (
    run_commands.demo,
    run_commands.init,
    run_commands.check,
    run_commands.solve,
    replan_command.replan,
    run_commands.resume,
    run_commands.simulate,
    run_commands.report,
    analysis_commands.fit,
    analysis_commands.compare,
    study_commands.study,
    study_commands.analyse,
):
    app.command()(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"sbo {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Find plans that stay good when machines fail, and say how good they are."""
