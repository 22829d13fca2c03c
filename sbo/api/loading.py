"""`load`: from a file in any format to a model."""

from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, cast

from sbo.base.errors import InputError, shown
from sbo.base.files import decoded, naming, read_bytes
from sbo.base.toml import is_toml, read_toml
from sbo.kinds.files import Dating
from sbo.kinds.registry import KINDS, kind_named, kind_of
from sbo.models import BuiltInModel, Plant
from sbo.own.model_files import read_python, split_reference
from sbo.problem.model import Model
from sbo.sheets.instances import pick_instance
from sbo.tables import Limits, Sheet, decoded_table, is_workbook, read_sheets, sheets_in

DEMO = Path(__file__).parents[1] / "kinds" / "plant" / "demo.toml"
FORMAT = 1
_LIMITS = Limits()


def load(
    path: str | PathLike[str],
    *,
    kind: str | None = None,
    instance: str | int | None = None,
    noise: Any = None,
    failures: Any = None,
    random_due_dates: bool = False,
    due_factors: tuple[float, float] | None = None,
    decoding: str | None = None,
    encoding: str | None = None,
    start: date | str | None = None,
    date_order: str | None = None,
) -> Model:
    """Read a model from a file, or from a folder of CSV files.

    The format is told from the content: TOML, a workbook, a table, or one of the literature's
    formats for shops. What the reader assumed or left out is in the notices of any result.

    Args:
        path: The file or folder. If there is none, "ta001" to "ta120" are Taillard's flowshops.
            "model.py:name" runs that Python file, and takes the model of that name from it.
        kind: "plant", "line", "flowshop" or "jobshop"; needed only if the file leaves it open.
        instance: Which one of a file of several, by name or by number from 1.
        noise: For a shop, how its times vary, such as "uniform:0.2", in place of the file's.
        failures: For a shop, its machines' failure model, in place of the file's.
        random_due_dates: For a flowshop, whether to draw due dates by the rule of Liefooghe et
            al. (2012).
        due_factors: For a job shop, flexible due dates as two multiples of each job's work.
        decoding: For a job shop, "insertion" or "semi-active".
        encoding: The code page of a text file that is not UTF, such as "cp1250".
        start: For a job shop, the local clock time at which the plan starts, in place of the
            file's.
        date_order: "dmy", "mdy" or "ymd", if the dates in a shop's tables do not show it.

    Returns:
        The model, ready for `solve` or `simulate`.

    Raises:
        InputError: If the file cannot be read, is ambiguous, or holds what no model can express.
            The message names the place and the cause.

    Example:
        >>> import sbo
        >>> sbo.load("ta001", noise="uniform:0.2")
        <Flowshop 'ta001': 20 jobs, 5 machines>
    """
    with naming(path):
        kind = None if kind is None else kind_named(kind).name
        model = _read(Path(path), kind, instance, encoding, Dating(start, date_order))
        if start is not None and getattr(model, "start", None) is None:
            raise InputError("--start is for a job shop in a table or a TOML file")
        if kind is not None:
            model = KINDS[kind].files.converted(model)
        found = kind_of(model)
        if kind not in (None, found.name):
            raise InputError(f"the file's kind is {found.name!r}, not {kind!r}")
        model = changed(
            model,
            noise=noise,
            failures=failures,
            random_due_dates=random_due_dates,
            due_factors=due_factors,
            decoding=decoding,
        )
        found.defaults.check(model)
        return model


def changed(model: Model, **changes: Any) -> Model:
    """The model with those options of `load` that are set."""
    changes = {name: x for name, x in changes.items() if x is not None and x is not False}
    return cast(Model, kind_of(model).files.changed(model, **changes)) if changes else model


def demo_plant() -> Plant:
    """The plant of `sbo demo`.

    Returns:
        A plant of 7 lines and 31 products. The products and margins are made up, and the failure
        figures are from Diaz, Handl and Xu (2016).

    Example:
        >>> import sbo
        >>> len(sbo.demo_plant().lines)
        7
    """
    return cast(Plant, load(DEMO))


def _read(
    path: Path, kind: str | None, instance: str | int | None, encoding: str | None, dating: Dating
) -> Model:
    readers = [each.files for each in KINDS.values()]
    if kind is not None:
        readers.insert(0, KINDS[kind].files)
    for reader in readers:
        if not path.is_file() and (model := reader.named(str(path))):
            pick_instance([path.name], instance)
            return model
    if reference := split_reference(path):
        pick_instance([path.name], instance)
        return read_python(*reference)
    name = "".join(filter(str.isprintable, path.stem)).strip()[:100] or "Shop"
    if path.is_dir():
        return _from_sheets(read_sheets(path, _LIMITS, encoding), name, kind, instance, dating)
    raw, suffix = read_bytes(path, _LIMITS.megabytes), path.suffix.lower()
    if not is_workbook(raw):
        # TOML is UTF by its rules, so no code page is guessed for it.
        strict = suffix == ".toml" and encoding is None
        text = decoded(raw) if strict else decoded_table(raw, encoding)[0]
        if suffix == ".toml" or (suffix != ".csv" and is_toml(text)):
            pick_instance([name], instance)
            return _from_toml(read_toml(text), kind, dating.start)
        for reader in readers:
            if model := reader.from_text(text, name, instance):
                return model
    return _from_sheets(sheets_in(raw, path, _LIMITS, encoding), name, kind, instance, dating)


def _from_sheets(
    sheets: list[Sheet], name: str, kind: str | None, instance: str | int | None, dating: Dating
) -> Model:
    """By the kind that recognises them; else by the one that was named, or one that takes any."""
    readers = [each.files for each in KINDS.values()]
    reader = KINDS[kind].files if kind else next(x for x in readers if x.takes_any_sheets)
    if not (kind and reader.takes_any_sheets):
        reader = next((x for x in reversed(readers) if x.recognises(sheets)), reader)
    if dating != Dating():
        return reader.from_dated_sheets(sheets, name, instance, dating)
    return reader.from_sheets(sheets, name, instance)


def _from_toml(content: dict[str, Any], kind: str | None, start: date | str | None) -> Model:
    if content.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"format: {shown(content['format'])} is not one that this version reads; "
            f"write format = {FORMAT}, or upgrade sbo"
        )
    if content.get("kind") == "study":
        raise InputError("this is a study, not a model; give it to sbo study")
    if kind is None and "kind" not in content:
        lines = " or ".join(f'kind = "{name}"' for name in KINDS)
        raise InputError(f'the key "kind" is missing; add {lines} at the top')
    found = kind_named(content.get("kind", kind))
    if start is not None and found.name == "jobshop":
        content = content | {"start": start}
    return cast(type[BuiltInModel], found.model_type).from_dict({**content, "kind": found.name})
