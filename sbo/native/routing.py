"""A job shop's routes, alternatives, set-ups and frozen work, as arrays.

An *option* is an operation on one of the machines that can do it. Operations are numbered job by
job, and options operation by operation. A *sequence* is a schedule as kernels take it: one option
of each operation, in an order that keeps to every route. Each machine works in that order.
"""

from typing import NamedTuple

from numpy import uintp

from sbo.base.arrays import Floats, Ints

from .jit import inlined

#: What stands before a machine's first option.
NONE = -1


class Routing(NamedTuple):
    """What a schedule must keep to, apart from times and calendars.

    Attributes:
        firsts: `[job + 1]`: where each job's operations start.
        jobs: `[operation]`: its job.
        first_options: `[operation + 1]`: where its options start.
        operations: `[option]`: its operation.
        machines: `[option]`: its machine.
        setups: The set-up times. That from one option to the next is at the first's row plus the
            second's column. In a shop with no set-ups it is a single 0.
        setup_rows: `[option]`.
        setup_columns: `[option]`.
        first_rows: `[machine]`: the row for its first operation.
        setups_wait: Whether a set-up waits for its job.
        frozen: The operations with which every sequence begins. Each has one option.
        now: The time from which the machines are free.
    """

    firsts: Ints
    jobs: Ints
    first_options: Ints
    operations: Ints
    machines: Ints
    setups: Floats
    setup_rows: Ints
    setup_columns: Ints
    first_rows: Ints
    setups_wait: bool
    frozen: Ints
    now: float


@inlined
def setup_time(routing: Routing, before: int, option: int) -> float:
    """The set-up for an option after another on its machine, or after `NONE` as the first."""
    if before == NONE:
        row = routing.first_rows[uintp(routing.machines[uintp(option)])]
    else:
        row = routing.setup_rows[uintp(before)]
    return float(routing.setups[uintp(row + routing.setup_columns[uintp(option)])])
