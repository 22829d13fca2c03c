"""Model files."""

import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any, cast

from .core import InputError, Model, naming, read_text, shown
from .kinds import kind_named
from .models import Plant

DATA_FOLDER = Path(__file__).parent / "data"
DEMO = DATA_FOLDER / "demo.toml"
FORMAT = 1
MAX_MEGABYTES = 5
_ENDLESS_KEY = re.compile(
    r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){50}"""
)


def load(path: str | PathLike[str], *, kind: str | None = None) -> Model:
    """Read a model file. `kind` is needed only if the file does not say."""
    with naming(path):
        content = _parse_toml(read_text(Path(path), MAX_MEGABYTES))
        if content.get("format", FORMAT) != FORMAT:
            raise InputError(
                f"format: {shown(content['format'])} is not one that this version reads; "
                f"write format = {FORMAT}, or upgrade sbo"
            )
        if kind is None and "kind" not in content:
            raise InputError('the key "kind" is missing; add kind = "plant" at the top')
        found = kind_named(content.get("kind", kind))
        if kind is not None and kind_named(kind) is not found:
            raise InputError(f"the file's kind is {found.name!r}, not {kind!r}")
        model: Model = found.from_dict({**content, "kind": found.name})
        found.check(model)
        return model


def demo_plant() -> Plant:
    """The plant of `sbo demo`: 7 lines and 31 made-up products."""
    return cast(Plant, load(DEMO))


def _parse_toml(text: str) -> dict[str, Any]:
    # The parser needs time and memory in the square of a key's parts.
    if endless := _ENDLESS_KEY.search(text):
        line = text.count("\n", 0, endless.start()) + 1
        raise InputError(f"line {line}: a key has more than the limit of 50 dotted parts")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}{_quoted_line(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise InputError("not valid TOML: nested too deeply, or a number is too long") from None


def _quoted_line(text: str, message: str) -> str:
    if not (place := re.search(r"at line (\d+)", message)):
        return ""
    line = text.split("\n")[int(place[1]) - 1].strip()[:300]
    hints = (
        (r"=\s*-?\d+,\d", "write numbers with a decimal point and no thousands separator"),
        ("[\u201c\u201d\u201e\u2018\u2019]", "use straight quotes"),
        ("[\u00a0\u202f]", "it holds a non-breaking space"),
        (
            r"(?:^|[{,])\s*[\w ]*(?:[^\x00-\x7f]|\w +\w)[\w ]*=",
            "put a key with a space or accent in quotes",
        ),
        (r"=\s*-?[\d.]+\s*[a-df-zA-Z%]", "write the number alone, without a unit"),
    )
    hint = next((f"; {advice}" for pattern, advice in hints if re.search(pattern, line)), "")
    return f": {shown(line)}{hint}"
