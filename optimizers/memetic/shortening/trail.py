"""What a tabu search remembers."""

from typing import Any, NamedTuple

import numpy as np
from numpy import uintp

from sbo.base.arrays import Ints
from sbo.native.draws import uniform
from sbo.native.jit import inlined

from .shop import Records, Shop

#: `shortest` is the least makespan so far, reached at step `improved`. The search ends `patience`
#: steps later. Lengths within `grain` count as equal. `thrift` and `tenure` are as in `Habits`.
#: `score`, `option` and `before` are the best move of the present step.
_STATUS = np.dtype(
    [(name, np.int64) for name in ("key", "draws", "step", "improved", "patience")]
    + [(name, np.float64) for name in ("shortest", "grain", "thrift", "tenure", "score")]
    + [(name, np.int64) for name in ("option", "before")]
)
# Pairs share this many entries. A clash only forbids one more move.
_PAIRS = 8192


class Habits(NamedTuple):
    """A tabu search's settings. No values suit all shops, so children inherit and vary them."""

    #: What a unit of work or set-up that a move adds weighs against one of the longest path.
    thrift: float
    #: A move may not be undone for one to two times this many steps for each critical operation.
    tenure: float

    @classmethod
    def usual(cls, shop: Shop) -> "Habits":
        """Those to begin with. Set-ups bring many more moves, and with them more ways back."""
        return cls(0.7, 1.2 if len(shop.setups) > 1 else 0.15)

    def varied(self, rng: np.random.Generator) -> "Habits":
        """Both changed by a random factor, within limits."""
        return Habits(*np.clip(self * rng.lognormal(0, 0.35, 2), (0.1, 0.05), 4).tolist())


class Trail(NamedTuple):
    """The state of one tabu search, so that it can go on in the next round.

    Attributes:
        status: `[1]`: its counters and settings.
        sequence: Where it stands.
        best: The best sequence that it has seen.
        pairs: The step until which one operation may not pass to the front of another.
        options: `[option]`: the step until which it may not be taken.
    """

    status: Records
    sequence: Ints
    best: Ints
    pairs: Any
    options: Any


def trail_of(shop: Shop) -> Trail:
    """An empty trail for the shop."""
    sequence, best = np.zeros((2, len(shop.first_options) - 1), np.int64)
    tables = np.zeros(_PAIRS, np.int32), np.zeros(len(shop.options), np.int32)
    return Trail(np.zeros(1, _STATUS), sequence, best, *tables)


@inlined
def chance(status: Any) -> float:
    """The next uniform draw of a status with a `key` and a count of `draws`."""
    status.draws += 1
    return uniform(status.key, status.draws)


@inlined
def pair(earlier: Any, later: Any) -> uintp:
    """The entry of `Trail.pairs` for one operation coming before another."""
    return uintp((np.int64(earlier) * 2_654_435_761 >> 7) + np.int64(later)) % uintp(_PAIRS)
