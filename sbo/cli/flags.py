"""The flags that several commands share, as types to annotate their arguments with."""

from pathlib import Path
from typing import Annotated, Any

import typer

_KINDS_FOLDER = Path(__file__).parents[1] / "kinds"


def kind_names(folder: Path = _KINDS_FOLDER) -> list[str]:
    """The built-in kinds of model: the folders NAME that hold a kind.py and a NAME.toml.

    The help is made from these and not from the registry, which would load numba.
    """
    kinds = (file.parent for file in folder.glob("*/kind.py"))
    return sorted(kind.name for kind in kinds if (kind / f"{kind.name}.toml").is_file())


#: For the help.
KIND_NAMES = ", ".join(kind_names())


def option(metavar: str, text: str, *names: str) -> Any:
    """A flag whose value the help shows as `metavar`. By default it is named as its argument."""
    return typer.Option(*names, metavar=metavar, help=text)


File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="A model file, a folder of CSV files, model.py:name, or Taillard's ta001 to ta120.",
    ),
]
Out = Annotated[Path | None, option("DIR", "Where to write; by default a new folder in results/.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that are already there.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print nothing but errors.")]
Seed = Annotated[int, option("N", "Decides every random draw.")]
Kind = Annotated[
    str | None,
    option("KIND", f"The kind, if the file does not say: {KIND_NAMES}.", "--kind"),
]
Objectives = Annotated[str | None, option("LIST", "Such as mean:profit,cvar10:profit.")]
Instance = Annotated[
    str | None, option("NAME_OR_NUMBER", "Which instance or sheet of several; numbers start at 1.")
]
Noise = Annotated[
    str | None,
    option("DISTRIBUTION:SPREAD", "How a shop's times vary: uniform:0.2, lognormal:0.3, ..."),
]
Breakdowns = Annotated[
    str | None,
    option("MTBF,MTTR", "Every machine of a shop fails: mean running time between, mean repair."),
]
RandomDueDates = Annotated[
    bool, typer.Option("--random-due-dates", help="Give a flowshop's jobs random due dates.")
]
DueFactors = Annotated[
    str | None,
    option("A,B", "A job shop's flexible due dates, as multiples of each job's work: 1.3,1.7."),
]
Decoding = Annotated[
    str | None, option("NAME", "For a job shop: insertion (the default) or semi-active.")
]
Start = Annotated[
    str | None, option("DATE", 'When a job shop\'s plan starts, such as "2027-01-04 06:00".')
]
DateOrder = Annotated[
    str | None, option("ORDER", "dmy, mdy or ymd, if a table's dates do not show it.")
]
Encoding = Annotated[str | None, option("NAME", "The code page of a CSV file, such as cp1250.")]
Workers = Annotated[int | None, option("N", "Run the replications in N processes.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Run them on this Dask scheduler's cluster.")]
OnFault = Annotated[
    str | None, option("POLICY", "If a replication fails: raise (the default), retry or discard.")
]
Retries = Annotated[int | None, option("N", "How often a failed replication is tried again.")]
Timeout = Annotated[float | None, option("S", "Seconds after which a replication has failed.")]
Budget = Annotated[
    str | None,
    option(
        "N_OR_TIME", 'The most calls of the model in all, or the time, such as 300 or "20 min".'
    ),
]
