"""The starting files of `sbo init`."""

from pathlib import Path

from sbo.base.errors import InputError, unknown
from sbo.kinds.jobshop.starting_book import STARTING_BOOK, STARTING_TOML
from sbo.kinds.registry import KINDS, kind_named
from sbo.tables import csv_text, workbook_bytes

from .loading import load

_DATA = Path(__file__).parents[1] / "data"
_OTHER_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods", ".csv", ".json", ".py")
_TEXT_ALONE = {"model": "model.py", "study": "study.toml", "log": "stops.csv"}
#: A job shop with all that an order book has. Its usual form is a workbook.
_ORDERS = "orders"


def starting_file(kind: str) -> Path:
    """The text file that `sbo init` copies, or an `InputError` if the kind is not known."""
    if kind.lower() in _TEXT_ALONE:
        return _DATA / _TEXT_ALONE[kind.lower()]
    if kind.lower() == _ORDERS:
        return STARTING_TOML
    if kind.lower() not in KINDS:
        raise InputError(unknown("kind", kind, [*KINDS, _ORDERS, *_TEXT_ALONE]))
    return kind_named(kind).starting_file


def starting_files(kind: str, name: str | None) -> dict[Path, str | bytes]:
    """The name's ending picks the format."""
    source, own = starting_file(kind), kind.lower() in _TEXT_ALONE
    if not source.is_file():
        raise InputError(f"there is no starting file for a {kind}")
    is_book = kind.lower() == _ORDERS
    path = Path(name or (f"{_ORDERS}.xlsx" if is_book else source.name))
    ending = path.suffix.lower()
    folder = (name or "").endswith(("/", "\\")) or path.is_dir()
    text_file = ending == source.suffix or not (own or ending in _OTHER_ENDINGS)
    if text_file and not folder:
        return {path: source.read_text(encoding="utf-8")}
    if own:
        raise InputError(
            f"{path}: the starting file is text; give it a name that ends in {source.suffix}"
        )
    tabs = STARTING_BOOK if is_book else kind_named(kind).files.starting_tabs(load(source))
    if folder and len(tabs) > 1:
        return {path / f"{tab.name.lower()}.csv": csv_text(tab) for tab in tabs}
    if ending == ".xlsx" and not folder:
        return {path: workbook_bytes(tabs)}
    if ending == ".csv" and len(tabs) == 1:
        return {path: csv_text(tabs[0])}
    other = "a folder's name that ends in /" if len(tabs) > 1 else "one that ends in .csv"
    raise InputError(f"{path}: give a name that ends in .toml or .xlsx, or {other}")
