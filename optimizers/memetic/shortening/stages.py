"""A shop seen as stages through which work flows one way, with like machines pooled."""

from typing import NamedTuple

import numpy as np

from sbo.base.arrays import Floats, Ints

from .shop import Shop

# Finding the stages takes time that grows with the cube of the machines.
_MOST_MACHINES = 500


class Flow(NamedTuple):
    """A shop by stages. Machines that differ in nothing but when they are free form a *pool*.

    Pool by pool, each machine has a *slot*, and one more slot ends the pool.

    Attributes:
        pooled: The shop with one option for each pool, whose machine is the pool's first slot.
            Within a pool, `free` rises, and is infinite at its end.
        entries: `[stage + 1, job]`: the job's first operation in this stage or a later one.
        ends: `[slot]`: the slot that ends its pool.
        machines: `[slot]`: its machine.
    """

    pooled: Shop
    entries: Ints
    ends: Ints
    machines: Ints


def flow_of(shop: Shop) -> Flow | None:
    """The shop by stages, or None if it has only one, or too few jobs to be worth listing."""
    jobs = len(shop.release)
    if jobs < 4 or len(shop.free) > _MOST_MACHINES or not (stages := _stages(shop)).any():
        return None
    count = stages.max() + 1
    keys = count * np.arange(jobs).repeat(np.diff(shop.firsts)) + stages
    entries = np.searchsorted(keys, np.arange(count + 1)[:, None] + count * np.arange(jobs))

    machines: list[int] = []
    ends: list[int] = []
    first_slots = np.full(len(shop.free), -1)
    for pool in _pools(shop):
        first_slots[pool[0]] = len(machines)
        machines += [*pool, -1]
        ends += [len(machines) - 1] * (len(pool) + 1)
    options = shop.options[first_slots[shop.options["machine"]] >= 0]
    options["machine"] = first_slots[options["machine"]]
    free: Floats = np.append(shop.free, np.inf)[machines]
    pooled = shop._replace(
        options=options,
        first_options=np.searchsorted(options["operation"], np.arange(len(stages) + 1)),
        free=free,
        first_rows=shop.first_rows[machines],
    )
    return Flow(pooled, entries, np.array(ends), np.array(machines))


def _stages(shop: Shop) -> Ints:
    """`[operation]`: its stage, which never falls along a route.

    Machines share a stage if they are alternatives, or if work can pass both ways between them.
    """
    machines = shop.options["machine"]
    own = machines[shop.first_options[:-1]]
    leads, others = np.eye(len(shop.free), dtype=np.float32), own[shop.options["operation"]]
    leads[machines, others] = leads[others, machines] = 1
    later = np.setdiff1d(np.arange(len(own)), shop.firsts)
    leads[own[later - 1], own[later]] = 1
    for _ in range(len(leads).bit_length()):
        leads = np.minimum(leads @ leads, 1)
    return np.unique(leads.sum(axis=0)[own], return_inverse=True)[1]


def _pools(shop: Shop) -> list[list[int]]:
    """The machines that have work, in pools, each in the order in which they are free."""
    pools: dict[bytes, list[int]] = {}
    for machine in shop.free.argsort(kind="stable").tolist():
        own = shop.options[shop.options["machine"] == machine]
        if len(own):
            # A machine with set-ups has rows of its own, and so stays alone.
            key = b"".join(own[field].tobytes() for field in ("operation", "time", "row"))
            pools.setdefault(key, []).append(machine)
    return list(pools.values())
