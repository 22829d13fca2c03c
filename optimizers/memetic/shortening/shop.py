"""The part of a shop that a search may change: all that follows its frozen operations."""

from typing import Any, NamedTuple

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.native.routing import Routing

#: The set-up from one option to the next is at the first's `row` plus the second's `column`.
OPTION = np.dtype(
    [
        ("time", np.float64),
        ("operation", np.uint32),
        ("machine", np.uint32),
        ("row", np.uint32),
        ("column", np.uint32),
    ],
    align=True,
)
#: An array of records, whose fields kernels read as attributes.
Records = Any


class Shop(NamedTuple):
    """A shop with nothing frozen. Operations are numbered job by job, and options likewise.

    Attributes:
        options: `[option]`, of type `OPTION`.
        first_options: `[operation + 1]`: where its options start.
        firsts: `[job + 1]`: where its operations start.
        release: `[job]`: when it may start.
        free: `[machine]`: when it may start.
        first_rows: `[machine]`: the row of set-ups for its first operation.
        setups: The set-up times, or a single 0.
        waiting: The share of a set-up that waits for the job: 0 or 1.
    """

    options: Records
    first_options: Ints
    firsts: Ints
    release: Floats
    free: Floats
    first_rows: Ints
    setups: Floats
    waiting: float


class Unfrozen:
    """Splits a shop into its frozen work and a `Shop` of the rest.

    Attributes:
        shop: The rest.
        frozen_end: When the last frozen operation ends.
    """

    def __init__(self, routing: Routing, times: Floats, release: Floats) -> None:
        ready, rows = np.array(release, dtype=np.float64), routing.first_rows.copy()
        free, waiting = np.full(len(rows), float(routing.now)), float(routing.setups_wait)
        self._frozen, self.frozen_end = routing.first_options[routing.frozen], 0.0
        for option in self._frozen.tolist():
            job, machine = routing.jobs[routing.operations[option]], routing.machines[option]
            setup = routing.setups[rows[machine] + routing.setup_columns[option]]
            end = max(ready[job] + waiting * setup, free[machine] + setup) + times[option]
            ready[job], free[machine], rows[machine] = end, end, routing.setup_rows[option]
            self.frozen_end = max(self.frozen_end, float(end))

        self._kept = kept = np.flatnonzero(~np.isin(routing.operations, routing.frozen))
        operations, first_options, owners = np.unique(
            routing.operations[kept], return_index=True, return_inverse=True
        )
        jobs, firsts = np.unique(routing.jobs[operations], return_index=True)
        options = np.zeros(len(kept), OPTION)
        options["time"], options["operation"] = times[kept], owners
        options["machine"] = routing.machines[kept]
        options["row"], options["column"] = routing.setup_rows[kept], routing.setup_columns[kept]
        self.shop = Shop(
            options,
            np.append(first_options, len(kept)).astype(np.int64),
            np.append(firsts, len(operations)).astype(np.int64),
            ready[jobs],
            free,
            rows,
            np.array(routing.setups, dtype=np.float64),
            waiting,
        )

    def part_of(self, sequence: Ints) -> Ints:
        """A sequence of the whole shop as one of the rest."""
        return np.searchsorted(self._kept, sequence[np.isin(sequence, self._kept)])

    def whole(self, sequence: Ints) -> Ints:
        """A sequence of the rest as one of the whole shop."""
        return np.concatenate([self._frozen, self._kept[sequence]])
