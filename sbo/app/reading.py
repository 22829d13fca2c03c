"""A model from the flags that describe it, and a summary of what was read."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sbo.api import simulating
from sbo.api.loading import DEMO, load
from sbo.base.errors import InputError, shown
from sbo.base.figures import TextTable
from sbo.base.files import naming
from sbo.base.schema import parse
from sbo.kinds.registry import kind_of
from sbo.models import MTBF
from sbo.problem.model import Model
from sbo.search.progress import Progress

from .progress import ProgressCallback, ignore_progress

#: Arguments of `read_model`, as plain data. Checkpoints store them, so their names must stay.
Reading = Mapping[str, Any]


def reading_in(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Pick those of a command's flags that `read_model` takes, as plain data."""
    reading = {}
    for name in inspect.signature(read_model).parameters:
        if (value := flags.get(name)) is not None:
            reading[name] = str(value) if isinstance(value, Path) else value
    return reading


def model_path(reading: Reading) -> Path:
    """The model's file, which is that of the demo plant if none is named."""
    return Path(reading.get("file", DEMO))


def read_model(
    *,
    file: Path | str = DEMO,
    kind: str | None = None,
    instance: str | None = None,
    noise: str | None = None,
    breakdowns: str | None = None,
    random_due_dates: bool = False,
    due_factors: str | None = None,
    encoding: str | None = None,
    decoding: str | None = None,
    start: str | None = None,
    date_order: str | None = None,
) -> Model:
    """Call `sbo.load` with values as they are typed on the command line.

    Two differ from its arguments: `breakdowns` is text such as "400,30" (the mean time between
    failures and the mean repair time), and `due_factors` is text such as "1.3,1.7".
    """
    factors = "two multiples of a job's work, such as 1.3,1.7"
    return load(
        file,
        kind=kind,
        instance=instance,
        noise=noise,
        failures=None if breakdowns is None else _mtbf(breakdowns),
        random_due_dates=random_due_dates,
        due_factors=None if due_factors is None else _pair("--due-factors", due_factors, factors),
        decoding=decoding,
        encoding=encoding,
        start=start,
        date_order=date_order,
    )


def _pair(flag: str, text: str, meaning: str) -> tuple[float, float]:
    """Two numbers with a comma between them. `flag` and `meaning` are for the error."""
    try:
        first, second = map(float, text.split(","))
    except ValueError:
        raise InputError(f"{flag} takes {meaning}, not {shown(text)}") from None
    return first, second


def _mtbf(text: str) -> MTBF:
    meaning = "the mean running time between failures and the mean repair time, such as 400,30"
    between, repair = _pair("--breakdowns", text, meaning)
    with naming("--breakdowns"):
        return parse(MTBF, {"mtbf_hours": between, "mttr_hours": repair})


@dataclass(frozen=True)
class ModelSummary:
    """What was understood of a model's file, for the user to check against what they meant."""

    headline: str
    tables: Sequence[TextTable]
    notices: Sequence[str]


def check(reading: Reading, *, progress: ProgressCallback = ignore_progress) -> ModelSummary:
    """Read a model and describe it. A user's own model is also run a few times, to try it."""
    model = read_model(**reading)
    progress(Progress("checking"))
    report = kind_of(model).report
    headline, tables = report.summary(model)
    from_trials = simulating.trial_notices(model)
    return ModelSummary(headline, list(tables), [*report.notices(model), *from_trials])
