"""From parents to valid children: crossover, mutation, whole numbers, repair."""

from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

import numpy as np

from sbo.base.arrays import Flags, Floats, Solutions
from sbo.base.errors import InputError, unknown
from sbo.native.draws import key_from, uniform
from sbo.native.jit import lean
from sbo.problem.order_with_choices import OrderWithChoices
from sbo.problem.permutation import Permutation
from sbo.problem.space import Space
from sbo.problem.vector_space import VectorSpace

from .operators.adaptive_mutation import AdaptiveMutation, Rates
from .operators.choices import CrossoverWithChoices, MutationWithChoices
from .operators.crossover import SBX, Crossover
from .operators.mutation import Mutation, PolynomialMutation
from .operators.orders import GOX, ReversalMutation, ShiftMutation, TwoPointCrossover

Rounding = Literal["nearest", "truncation"]

_DEFAULTS: dict[type[Space], tuple[Crossover, Mutation]] = {
    VectorSpace: (SBX(), PolynomialMutation()),
    Permutation: (TwoPointCrossover(), ShiftMutation()),
}
_WITH_REPEATS = GOX(probability=1), ReversalMutation(probability=0.1)


@runtime_checkable
class ForOneSpace(Protocol):
    """An operator that works on one kind of space only, and is refused on any other."""

    works_on: type[Space]


@dataclass(frozen=True)
class Variation:
    """Makes valid children: crossover, then mutation, then bounds, rounding and repair.

    Build one with `for_space`, which fills in and checks the operators.

    Args:
        space: The space that the solutions belong to.
        crossover: A function `(parents, space, rng)` that returns as many children.
        mutation: A function `(rows, space, rng)` that returns changed copies.
        rounding: How values are made whole or put on their step: "nearest", or "truncation",
            which goes down or up with equal chance.
        repair: Whether the space repairs each new solution that breaks its constraints.
    """

    space: Space
    crossover: Crossover
    mutation: Mutation
    rounding: Rounding
    repair: bool

    @classmethod
    def for_space(
        cls,
        space: Space,
        crossover: Crossover | None,
        mutation: Mutation | AdaptiveMutation | None,
        rounding: Rounding,
        repair: bool,
    ) -> "Variation":
        """A variation for one search, with the space's usual operators where none are given.

        Args:
            space: The space that the solutions belong to.
            crossover: An operator, or None for the usual one.
            mutation: An operator, an `AdaptiveMutation`, or None for the usual one.
            rounding: "nearest" or "truncation".
            repair: Whether the space repairs each child.

        Returns:
            The variation. An adaptive mutation in it starts with equal chances.

        Raises:
            InputError: If the rounding is unknown, an operator is for another kind of space, or one
                is missing and the space has no usual one.
        """
        if rounding not in ("nearest", "truncation"):
            raise InputError(unknown("rounding", rounding, ("nearest", "truncation")))
        if isinstance(space, OrderWithChoices):
            if isinstance(mutation, AdaptiveMutation):
                raise InputError("AdaptiveMutation does not work on a choice of machines")
            plain = cls.for_space(space.orders, crossover, mutation, rounding, repair)
            both = CrossoverWithChoices(plain.crossover), MutationWithChoices(plain.mutation)
            return cls(space, *both, rounding, repair)
        if isinstance(space, Permutation) and space.has_repeats:
            crossover, mutation = crossover or _WITH_REPEATS[0], mutation or _WITH_REPEATS[1]
        for kind, (usual_crossover, usual_mutation) in _DEFAULTS.items():
            if isinstance(space, kind):
                crossover, mutation = crossover or usual_crossover, mutation or usual_mutation
        if crossover is None or mutation is None:
            raise InputError(f"give a crossover and a mutation for a {type(space).__name__}")
        mutations = mutation.operators if isinstance(mutation, AdaptiveMutation) else [mutation]
        for operator in (crossover, *mutations):
            if isinstance(operator, ForOneSpace) and not isinstance(space, operator.works_on):
                raise InputError(
                    f"{type(operator).__name__} does not work on a {type(space).__name__}"
                )
        if isinstance(mutation, AdaptiveMutation):
            mutation = Rates(mutation)
        return cls(space, crossover, mutation, rounding, repair)

    def starts(self, initial: Solutions, count: int, rng: np.random.Generator) -> Solutions:
        """`initial` and `count` random solutions, which without repair heed no constraint."""
        space, count = self.space, max(0, count)
        if isinstance(space, VectorSpace) and not self.repair:
            return np.concatenate([initial, space.sample_box(count, rng)])
        return self.repaired(np.concatenate([initial, space.sample(count, rng)]), rng)

    def children(
        self, parents: Solutions, rng: np.random.Generator, kept: slice = slice(None)
    ) -> Solutions:
        """Make one child for each parent.

        Args:
            parents: An even number of rows. Rows 0 and 1 mate, then 2 and 3, and so on.
            rng: The search's random stream.
            kept: Which of the children are wanted.

        Returns:
            The children. An adaptive mutation must also see each child's score without the
                mutation, so in that case the unmutated children follow.
        """
        space = self.space
        if isinstance(space, VectorSpace) and space.conditions:
            parents = _filled_in(parents, space, rng)
        crossed = np.array(self.crossover(parents, space, rng)[kept], order="C")
        if isinstance(space, VectorSpace):
            crossed = space.checked(crossed)
            _clip(crossed, space.low, space.high)
        children = self._valid(self.mutation(crossed, space, rng), rng)
        if not isinstance(self.mutation, Rates):
            return children
        unmutated = self._valid(crossed, rng)
        self.mutation.expect(unmutated, children)
        return np.concatenate([children, unmutated])

    def _valid(self, children: Solutions, rng: np.random.Generator) -> Solutions:
        space = self.space
        if isinstance(space, VectorSpace):
            children = _rounded(children, space, self.rounding == "truncation", key_from(rng))
        return self.repaired(children, rng)

    def repaired(self, solutions: Solutions, rng: np.random.Generator) -> Solutions:
        """The solutions after the space's repair, or as they are if `repair` is off."""
        return self.space.repair(solutions, rng) if self.repair else solutions


def _filled_in(parents: Floats, space: VectorSpace, rng: np.random.Generator) -> Floats:
    """The parents with their mate's value for each inactive variable, or else a random one.

    Otherwise a variable would start at its lowest value in every child in which it comes to count.
    """
    active, mates = space.active(parents), np.arange(len(parents)) ^ 1
    randoms = space.scales.from_unit(rng.random(parents.shape))
    return np.where(active, parents, np.where(active[mates], parents[mates], randoms))


def _rounded(rows: Floats, space: VectorSpace, truncate: bool, key: int) -> Floats:
    """The rows with values that the variables can take. It may change `rows`."""
    rows, scales = space.checked(rows), space.scales
    if not scales.any_stepped:
        _clip_and_round(rows, space.low, space.high, space.whole, truncate, key)
        return space.canonical(rows)
    steps = scales.between_steps(rows)
    low, high = scales.in_steps(space.low), scales.in_steps(space.high)
    _clip_and_round(steps, low, high, scales.discrete, truncate, key)
    return space.canonical(scales.from_steps(steps))


@lean
def _clip(rows: Floats, low: Floats, high: Floats) -> None:
    """Bring `rows[solution, gene]` within `low[gene]` and `high[gene]`, in place."""
    for row in range(len(rows)):
        for gene in range(len(low)):
            rows[row, gene] = min(max(rows[row, gene], low[gene]), high[gene])


@lean
def _clip_and_round(
    rows: Floats, low: Floats, high: Floats, whole: Flags, truncate: bool, key: int
) -> None:
    """As `_clip`, and make whole numbers of the genes marked in `whole[gene]`.

    Truncation (Deep et al., 2009) goes down or up with equal chance, however near either is.
    """
    _clip(rows, low, high)
    for gene in range(len(whole)):
        if not whole[gene]:
            continue
        for row in range(len(rows)):
            value = rows[row, gene]
            floor = np.floor(value)
            if value != floor:
                share = uniform(key, row * len(whole) + gene) if truncate else value - floor
                rows[row, gene] = floor + 1 if share >= 0.5 else floor
