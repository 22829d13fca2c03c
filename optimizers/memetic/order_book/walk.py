"""What one round of annealing is given, and what it leaves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbo.base.arrays import Floats, Ints

from .links import Change, Links

#: The entries of `Walk.meter`: the work done in seconds, moves tried, and the least cost so far.
WORK, TRIED, LEAST = range(3)


class Aim(NamedTuple):
    """What one round minimises, beside the ramps of the jobs.

    Attributes:
        makespan: The weight of the makespan.
        load: The weight of the machines' time, for set-ups and work.
        job_tail: The share of the scenarios, from the worst on, in which the jobs count most.
        makespan_tail: Likewise for the makespan.
        last_share: The chance that the path of the job that ends last is followed.
        first: The first place of the order that it may change.
        stop: The place before which it must stop.
        window: How many places it works on at a time. With fewer than all, what comes well after
            them is priced and not timed.
        reach: As in `price_delays`.
        hot: The temperature at first. A move that costs as much is accepted with the chance 1 / e.
        cold: The temperature at the end, to which it falls geometrically.
        seconds: The work to do.
    """

    makespan: float
    load: float
    job_tail: float
    makespan_tail: float
    last_share: float
    first: int
    stop: int
    window: int
    reach: float
    hot: float = 1.0
    cold: float = 1.0
    seconds: float = 0.0


class Walk(NamedTuple):
    """One search thread's round.

    Attributes:
        links: The schedule.
        change: The move that is being tried.
        release: `[job]`: its release date.
        quantiles: `[option, level]`: the times to draw from. Empty if there is one set of times.
        stream: The random stream, as `chance` takes it.
        meter: See `WORK`.
        best: `[place]`: the sequence with the least cost on fixed times, or else the last.
        path: Scratch, `[2 * place]`: four times an operation of a critical path, plus its wish.
    """

    links: Links
    change: Change
    release: Floats
    quantiles: NDArray[np.float32]
    stream: Ints
    meter: Floats
    best: Ints
    path: Ints
