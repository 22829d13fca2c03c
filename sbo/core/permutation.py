"""Orders of items, each once or a given number of times."""

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from .arrays import Ints
from .errors import InputError, shown, unknown
from .space import Space


class Permutation(Space):
    """All orders of `items`, which may repeat. A solution is a list of the items."""

    def __init__(self, items: Iterable[Hashable]) -> None:
        self._counts = Counter(items)
        if not self._counts:
            raise InputError("a permutation needs at least one item")
        self.items = tuple(self._counts)
        self._codes = {item: code for code, item in enumerate(self.items)}
        self._sorted = np.repeat(np.arange(len(self.items)), list(self._counts.values()))

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        return rng.permuted(np.tile(self._sorted, (count, 1)), axis=1)

    def encode(self, solution: Any) -> Ints:
        if not isinstance(solution, list | tuple | np.ndarray):
            raise InputError(f"a solution is a list of the items, not {shown(solution)}")
        for item in solution:
            if not isinstance(item, Hashable) or item not in self._codes:
                raise InputError(unknown("item", item, map(str, self.items)))
        given = Counter(solution)
        for item, count in self._counts.items():
            if given[item] != count:
                raise InputError(f"item {shown(item)} stands {given[item]} times, not {count}")
        return np.array([self._codes[item] for item in solution], dtype=np.int64)

    def decode(self, row: Ints) -> list[Hashable]:
        return [self.items[code] for code in row]
