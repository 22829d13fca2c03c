"""From a job shop's file to its `Routing`: alternatives, set-up tables and frozen work."""

from collections.abc import Hashable, Sequence

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.base.errors import InputError, shown, unknown
from sbo.base.files import naming
from sbo.native.routing import Routing

from .data import JobShopData, Option

_MOST_SETUP_CELLS = 20_000_000


def routing_of(data: JobShopData) -> tuple[Routing, list[Option]]:
    """The shop's routing, and its options. Raises `InputError` for frozen work that cannot be."""
    by_operation = [step.options(job) for job in data.jobs for step in job.operations]
    firsts = np.cumsum([0, *(len(job.operations) for job in data.jobs)], dtype=np.int64)
    frozen = _freeze(data, firsts, by_operation)
    options = [option for each in by_operation for option in each]
    counts = [len(each) for each in by_operation]
    number = {machine.name: index for index, machine in enumerate(data.machines)}
    machines = np.array([number[option.machine] for option in options], dtype=np.int64)
    routing = Routing(
        firsts,
        np.repeat(np.arange(len(data.jobs), dtype=np.int64), np.diff(firsts)),
        np.cumsum([0, *counts], dtype=np.int64),
        np.repeat(np.arange(len(counts), dtype=np.int64), counts),
        machines,
        *_setup_tables(data, options, machines),
        bool(data.setups_wait),
        np.array(frozen, dtype=np.int64),
        float(data.now or 0),
    )
    return routing, options


def _freeze(data: JobShopData, firsts: Ints, by_operation: list[list[Option]]) -> list[int]:
    """The frozen operations in their order. Each is left with its one option."""
    index_of: dict[Hashable, int] = {
        job.name or index: index for index, job in enumerate(data.jobs)
    }
    upcoming, frozen, begun = firsts[:-1].tolist(), [], set()
    for number, entry in enumerate(data.frozen or (), 1):
        with naming(f"frozen no. {number}"):
            job = index_of.get(entry.job, index_of.get(str(entry.job)))
            if job is None:
                raise InputError(unknown("job", entry.job, map(str, index_of)))
            steps = data.jobs[job].steps
            if entry.step not in steps:
                raise InputError(unknown("step", entry.step, map(str, steps)))
            operation = firsts[job] + steps.index(entry.step)
            if operation != upcoming[job]:
                raise InputError(
                    f"step {shown(entry.step)} of job {shown(entry.job)} must stand once, after "
                    "all the job's earlier steps"
                )
            options = [x for x in by_operation[operation] if x.machine == entry.machine]
            if not options:
                raise InputError(f"machine {shown(entry.machine)} cannot do this step")
            if entry.running and (entry.machine in begun or operation != firsts[job]):
                raise InputError("a running operation is the first of its machine and of its job")
        by_operation[operation] = options
        upcoming[job] += 1
        begun.add(entry.machine)
        frozen.append(operation)
    return frozen


def _setup_tables(
    data: JobShopData, options: Sequence[Option], machines: Ints
) -> tuple[Floats, Ints, Ints, Ints]:
    """The fields of `Routing` from `setups` to `first_rows`."""
    times = _setup_times(data)
    running = {entry.machine for entry in data.frozen or () if entry.running}
    rows, columns = np.zeros((2, len(options)), dtype=np.int64)
    first_rows, blocks, cells = np.zeros(len(data.machines), dtype=np.int64), [np.zeros(1)], 1
    for index, name in enumerate(machine.name for machine in data.machines):
        if not (pairs := times.get(None, {}) | times.get(name, {})):
            continue
        own = np.flatnonzero(machines == index)
        families = [options[option].family for option in own.tolist()]
        place = {family: at for at, family in enumerate(dict.fromkeys(families))}
        if cells + (len(place) + 1) * len(place) > _MOST_SETUP_CELLS:
            raise InputError(
                f"setups: the machines' families make more than {_MOST_SETUP_CELLS:,} pairs, which "
                "is the limit"
            )
        block = np.zeros((len(place) + 1, len(place)))
        mounted = (data.mounted or {}).get(name)
        for (before, after), time in pairs.items():
            if after in place and before is not None and before in place:
                block[place[before], place[after]] = time
            if after in place and before == mounted and name not in running:
                block[-1, place[after]] = time
        if block.any():
            columns[own] = [place[family] for family in families]
            rows[own] = cells + len(place) * columns[own]
            first_rows[index] = cells + len(place) ** 2
            blocks.append(block.ravel())
            cells += block.size
    return np.concatenate(blocks), rows, columns, first_rows


def _setup_times(data: JobShopData) -> dict[str | None, dict[tuple[str | None, str], float]]:
    """The time of each pair of families, by machine, with those for all machines under None."""
    times: dict[str | None, dict[tuple[str | None, str], float]] = {}
    for number, entry in enumerate(data.setups or (), 1):
        for name in entry.machine or [None]:
            earlier = times.setdefault(name, {}).setdefault((entry.before, entry.after), entry.time)
            if earlier != entry.time:
                raise InputError(
                    f"setups no. {number}: an earlier entry gives it the time {earlier:g}, "
                    f"not {entry.time:g}"
                )
    return times
