"""A job shop's schedule with nominal times and no failures, as arrays by operation."""

from typing import Any, NamedTuple

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.models import Booking, JobShop


class Timetable(NamedTuple):
    """Unless they say otherwise, the fields are `[operation]`."""

    #: `[place]`: the options in an order in which they can be done.
    sequence: Ints
    #: `[place]`: the operations machine by machine, each machine's in their turn.
    listed: Ints
    bookings: list[Booking]
    options: Ints
    machines: Ints
    #: The operation before it on its machine, or -1.
    machine_before: Ints
    #: The time that its set-up takes.
    setups: Floats
    #: When its job is there for it, and when it ends.
    arrivals: Floats
    ends: Floats
    #: `[job]`.
    completions: Floats


def timetable_of(shop: JobShop, solution: Any) -> Timetable:
    """The solution's timetable. Raises `InputError` if it does not fit the shop."""
    routing = shop.routing
    row = shop.space.encode(solution)
    sequence = shop.space.sequences(row[None])[0]
    options = np.sort(sequence)
    machines = routing.machines[options]
    listed = routing.operations[sequence[routing.machines[sequence].argsort(kind="stable")]]
    before = np.full(len(listed), -1, dtype=np.int64)
    follows = machines[listed[1:]] == machines[listed[:-1]]
    before[listed[1:][follows]] = listed[:-1][follows]
    rows = np.where(before < 0, routing.first_rows[machines], routing.setup_rows[options[before]])
    setups = routing.setups[rows + routing.setup_columns[options]]

    booked = {(each.job, each.step): each for each in shop.bookings(row)}
    bookings = [booked[shop.labels[option][:2]] for option in options.tolist()]
    ends = np.array([each.end for each in bookings], dtype=float)
    arrivals = np.roll(ends, 1)
    arrivals[routing.firsts[:-1]] = np.maximum(shop.release, routing.now)
    completions = ends[routing.firsts[1:] - 1]
    return Timetable(
        sequence, listed, bookings, options, machines, before, setups, arrivals, ends, completions
    )
