"""Sets up the arrays for a round of annealing, on fixed times or on scenarios."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numba
import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.native.draws import key_from
from sbo.native.lanes import aligned_zeros, lanes_of
from sbo.native.open_hours import OpenHours
from sbo.native.threads import side_by_side
from sbo.problem.abilities import OrderBook
from sbo.problem.scenarios import Scenarios

from .annealing import anneal
from .links import blank_change, links_of, node_count
from .moves import Shop
from .timing import Sample
from .walk import Aim, Walk

#: Where a round begins: a sequence, the jobs' ramps, and the aim.
Start = tuple[Ints, Floats, Aim]

#: A move is tried on up to this many blocks of so many scenarios. Both are powers of two.
_BLOCKS, _LANES = 8, lanes_of(np.float32)
# The times that scenarios are put together from: at most so many in all, and for each option.
_MOST_DRAWS, _MOST_LEVELS = 8_000_000, 4096
# Single precision keeps times to about this share of the latest, over a long chain of sums.
_SINGLE_GRACE = 1e-6


class Annealer:
    """Runs rounds for some search threads, each with scratch of its own.

    Args:
        shop: The shop.
        horizon: The time up to which calendars are heeded.
        walkers: The number of search threads.
        scenarios: The first of those to draw times from, or None for the shop's one set of times.
        seconds: About the work that each thread will do in all.
    """

    def __init__(
        self,
        shop: OrderBook,
        horizon: float,
        walkers: int,
        scenarios: Scenarios | None,
        seconds: float,
    ) -> None:
        routing, times, hours = shop.routing, shop.times, shop.hours_until(horizon)
        self._shop, self._release = Shop(routing, hours, times.mean(axis=1)), shop.release
        self._quantiles = np.empty((0, 0), dtype=np.float32)
        self._compiled = False
        by_block: Any = times[None]
        if scenarios:
            blocks = _BLOCKS
            affordable = min(_MOST_DRAWS, seconds * 1e7) / len(times)
            levels = (
                blocks * _LANES * max(1, int(min(affordable, _MOST_LEVELS)) // (blocks * _LANES))
            )
            drawn = shop.durations(replace(scenarios, count=levels))
            self._quantiles = np.sort(drawn.T.astype(np.float32, order="C"), axis=1)
            by_block = np.zeros((blocks, len(times), _LANES), dtype=np.float32)
            hours = hours._replace(
                spells=hours.spells.astype(np.float32), grace=_SINGLE_GRACE * horizon
            )
        self._samples = [self._blank_sample(hours, by_block) for _ in range(walkers)]
        self._changes = [blank_change(routing) for _ in range(walkers)]

    def run(self, starts: Sequence[Start], rng: np.random.Generator) -> list[Walk]:
        """Do a round from each start. They are dealt out among the threads in turn."""
        keys, walks, threads = [key_from(rng) for _ in starts], {}, len(self._samples)
        if not self._compiled:
            # Here and not in a thread, where the clock would not know that it is compiling.
            arguments = self._arguments(0, starts[0], 0)
            cast(Any, anneal).compile(tuple(map(numba.typeof, arguments)))
            self._compiled = True

        def work(thread: int) -> None:
            for number in range(thread, len(starts), threads):
                arguments = self._arguments(thread, starts[number], keys[number])
                anneal(*arguments)
                walks[number] = arguments[1]

        side_by_side([partial(work, thread) for thread in range(threads)])
        return [walks[number] for number in range(len(starts))]

    def _arguments(self, thread: int, start: Start, key: int) -> tuple[Shop, Walk, Sample, Aim]:
        sequence, ramps, aim = start
        walk = Walk(
            links_of(self._shop.routing, sequence),
            self._changes[thread],
            self._release,
            self._quantiles,
            np.array([key, 0], dtype=np.int64),
            np.array([0, 0, np.inf]),
            sequence.copy(),
            np.empty(2 * len(sequence), dtype=np.int64),
        )
        return self._shop, walk, self._samples[thread]._replace(ramps=ramps), aim

    def _blank_sample(self, hours: OpenHours, times: Any) -> Sample:
        routing, (blocks, _, lanes) = self._shop.routing, times.shape
        count, nodes = len(routing.jobs), node_count(routing)

        def by_lane(*shape: int) -> Any:
            return aligned_zeros((*shape, lanes), times.dtype)

        own_times = by_lane(*times.shape[:2])
        own_times[:] = times
        return Sample(
            hours,
            own_times,
            ends=by_lane(blocks, 2 * nodes),
            clocks=by_lane(blocks, 2 * nodes),
            flows=by_lane(blocks, nodes),
            rows=np.zeros((blocks, nodes), dtype=np.int64),
            retimed=np.zeros((blocks, count), dtype=np.int64),
            retimed_counts=np.zeros(blocks + 16, dtype=np.int64),
            pending=np.zeros(nodes, dtype=np.int64),
            ramps=np.empty((0, 0, 0)),
            totals=by_lane(2 * blocks),
            trial_makespans=by_lane(blocks),
            weights=by_lane(2 * blocks),
        )
