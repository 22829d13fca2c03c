"""Solutions that are an order, and beside it a choice for each of some things."""

import numpy as np

from sbo.base.arrays import Ints
from sbo.base.errors import InputError

from .permutation import Permutation
from .space import Space


class OrderWithChoices(Space):
    """The base of a space whose rows are an order followed by the choices, each from 0.

    The operators for orders work on it: the search varies the choices beside them.

    Args:
        orders: The space of the rows' first part.
        counts: `[choice]`: how many there are to choose from.
    """

    def __init__(self, orders: Permutation, counts: Ints) -> None:
        self.orders, self.counts = orders, counts

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        choices = rng.integers(self.counts, size=(count, len(self.counts)))
        return np.hstack([self.orders.sample(count, rng), choices])

    def split(self, solutions: Ints) -> tuple[Ints, Ints]:
        """The orders and the choices of a batch, or an `InputError` if a row is no solution."""
        batch, cut = np.asarray(solutions, dtype=np.int64), -len(self.counts)
        orders, choices = self.orders.checked(batch[..., :cut]), batch[:, cut:].copy()
        if ((choices < 0) | (choices >= self.counts)).any():
            raise InputError("expected rows of an order and its choices, as encode() gives")
        return orders, choices
