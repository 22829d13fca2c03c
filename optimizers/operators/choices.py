"""Operators for orders, extended to the choices that go with an order."""

from dataclasses import dataclass

import numpy as np

from sbo.base.arrays import Ints
from sbo.problem.order_with_choices import OrderWithChoices

from .crossover import Crossover
from .mutation import Mutation


@dataclass(frozen=True)
class CrossoverWithChoices:
    """Crosses the orders, and takes each choice from either parent with equal chance."""

    on_orders: Crossover

    def __call__(self, parents: Ints, space: OrderWithChoices, rng: np.random.Generator) -> Ints:
        orders, choices = space.split(parents)
        swapped = (rng.random((len(parents) // 2, choices.shape[1])) < 0.5).repeat(2, axis=0)
        mixed = np.where(swapped, choices[np.arange(len(parents)) ^ 1], choices)
        return np.hstack([self.on_orders(orders, space.orders, rng), mixed])


@dataclass(frozen=True)
class MutationWithChoices:
    """Mutates the orders, and draws one choice of each row anew on average."""

    on_orders: Mutation

    def __call__(self, solutions: Ints, space: OrderWithChoices, rng: np.random.Generator) -> Ints:
        orders, choices = space.split(solutions)
        redrawn = rng.random(choices.shape) * np.count_nonzero(space.counts > 1) < 1
        choices = np.where(redrawn, rng.integers(space.counts, size=choices.shape), choices)
        return np.hstack([self.on_orders(orders, space.orders, rng), choices])
