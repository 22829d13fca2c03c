"""Phrases that several kinds' notices and tables use."""

from collections.abc import Iterable, Sequence

from sbo.base.errors import shown


def first_few(names: Sequence[object], most: int = 5) -> str:
    """The first of the names with commas between them, and dots if there are more."""
    text = ", ".join(map(str, names[:most]))
    return f"{text}, ..." if len(names) > most else text


def naming_some(words: str, names: Iterable[object], most: int = 5) -> str:
    """A sentence that ends with the first of the different names, and says how many more."""
    different = list(dict.fromkeys(names))
    more = f" and {len(different) - most:,} more" if len(different) > most else ""
    return f"{words}: {', '.join(map(shown, different[:most]))}{more}."
