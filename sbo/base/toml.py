"""TOML, with errors that say how to mend the line."""

import json
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from .errors import InputError, shown

_ENDLESS_KEY = re.compile(
    r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){50}"""
)
_OPENING = re.compile(
    r"""(?:[ \t]*+(?:#.*+)?\n)*+[ \t]*+(?:\[|(?!["']?sep=)[\w"'.-]++\s*+=)""", re.IGNORECASE
)


def is_toml(text: str) -> bool:
    """Whether the first line that is no comment holds a key or opens a table."""
    return bool(_OPENING.match(text))


def read_toml(text: str) -> dict[str, Any]:
    """The tables of a TOML text, or an `InputError` that quotes the faulty line."""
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


def as_toml(content: Mapping[str, Any]) -> str:
    """JSON data with no null as TOML. An entry of a list, or of a table at the top, has a line."""
    lines = []
    for key, value in content.items():
        if isinstance(value, list) and value:
            lines += [f"{_key(key)} = [", *(f"  {_value(each)}," for each in value), "]"]
        elif not isinstance(value, dict):
            lines.append(f"{_key(key)} = {_value(value)}")
    for key, value in content.items():
        if isinstance(value, dict):
            lines += ["", f"[{_key(key)}]", *(f"{_key(x)} = {_value(value[x])}" for x in value)]
    return "\n".join(lines) + "\n"


def _key(key: str) -> str:
    return key if re.fullmatch("[A-Za-z_]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_key(key)} = {_value(value[key])}" for key in value) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _quoted_line(text: str, message: str) -> str:
    """The line that the parser's message names, with advice if it shows a common slip."""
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
