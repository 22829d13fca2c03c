"""Scores moves in a job shop for compiled searches. Each move is run in full.

`sbo.native.scans` defines the moves, and how a search asks for a scan of them.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.native.jit import inner
from sbo.native.lanes import aligned_zeros, load, store
from sbo.native.scans import (
    INSERT,
    REPAIR,
    FastMoves,
    Scanner,
    Workbench,
    compiled_scanner,
    make_move,
    workbench,
)
from sbo.problem.problem import Statistic
from sbo.stats.measure_kernel import measured

from ...shops.draws import LANES, Drawn
from ..insertion import Insertion, insert
from ..orders import MachineOrders
from .compiled_engine import CompiledEngine
from .kernels import AGREEMENT, Floor, expected_outputs, fill_queues, sampled_outputs


class ScanTables(NamedTuple):
    """One thread's shop and scratch.

    Attributes:
        bench: The order, the request and the costs.
        floor: The shop and its times.
        insertion: The tables for decoding by insertion.
        scenarios: The size of the sample.
        columns: `[statistic]`: the index of its output.
        measures: `[statistic, 2]`: its packed measure.
        samples: Scratch, `[statistic, scenario]`: the outputs of one move.
        candidate: Scratch, `[position]`: the order after that move.
    """

    bench: Workbench
    floor: Floor
    insertion: Insertion
    scenarios: int
    columns: Ints
    measures: Floats
    samples: Floats
    candidate: Ints


def job_shop_moves(
    engine: CompiledEngine,
    space: MachineOrders,
    statistics: Sequence[Statistic],
    times: Floats | Drawn,
    scenarios: int,
) -> FastMoves | None:
    """The scans that score moves on fixed or drawn times; None if a measure is a user's own."""
    measures = [each.measure.packed() for each in statistics]
    if None in measures:
        return None
    columns = np.array([each.column for each in statistics], dtype=np.int64)

    def scanner() -> Scanner:
        floor = engine.floor(times, dated=bool((columns >= AGREEMENT).any()))
        tables = ScanTables(
            workbench(len(floor.machines), len(statistics)),
            floor,
            space.insertion(),
            scenarios,
            columns,
            np.array(measures, dtype=float),
            aligned_zeros((len(statistics), len(floor.times) * LANES)),
            np.zeros(len(floor.machines), dtype=np.int64),
        )
        return compiled_scanner(scan_sampled if isinstance(times, Drawn) else scan_fixed, tables)

    return FastMoves(scanner, engine.seconds_each(times), repairs=True)


def scan_fixed(pointer: Any) -> None:
    """Score the requested moves on fixed times. `pointer` leads to the `ScanTables`."""
    shop = pointer[0]
    for place in range(shop.bench.request[2], _repaired_or_stop(shop)):
        expected_outputs(shop.floor, shop.candidate[: _move(shop, place)])
        for row in range(len(shop.columns)):
            shop.bench.costs[row, place] = shop.floor.totals[shop.columns[row], 0]


def scan_sampled(pointer: Any) -> None:
    """Score the requested moves on drawn times. `pointer` leads to the `ScanTables`."""
    shop = pointer[0]
    for place in range(shop.bench.request[2], _repaired_or_stop(shop)):
        order = shop.candidate[: _move(shop, place)]
        if len(shop.floor.delayed):
            fill_queues(shop.floor, order)
        for block in range(len(shop.floor.times)):
            sampled_outputs(shop.floor, order, block)
            for row in range(len(shop.columns)):
                outcomes = load(shop.floor.totals, shop.columns[row] * LANES)
                store(shop.samples[row], block * LANES, outcomes)
        for row in range(len(shop.columns)):
            code, number = shop.measures[row, 0], shop.measures[row, 1]
            shop.bench.costs[row, place] = measured(
                code, number, shop.samples[row, : shop.scenarios]
            )


@inner
def _repaired_or_stop(shop: ScanTables) -> int:
    """The place to stop before. A request to repair the order is carried out, and gives 0."""
    if shop.bench.request[0] != REPAIR:
        return int(shop.bench.request[3])
    if len(shop.insertion.times):
        insert(shop.insertion, shop.bench.order)
    return 0


@inner
def _move(shop: ScanTables, place: int) -> int:
    """Make the move on the candidate, and count the operations that it then has."""
    move, source, order = shop.bench.request[0], shop.bench.request[1], shop.bench.order
    length = source + 1 if move == INSERT else len(order)
    for position in range(length):
        shop.candidate[position] = order[position]
    make_move(shop.candidate, move, source, place)
    return int(length)
