"""A job shop's solutions: machine orders for users, a permutation with repeats for optimizers."""

from collections import Counter, deque
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.base.errors import InputError, shown, unknown
from sbo.base.files import naming
from sbo.native.threads import in_shares

from ..shops.operations import Operations
from ..shops.shop import JobSequence
from .insertion import Insertion, insert_rows, insertion_tables

_STEPS_SHOWN = 12
_SECONDS_AN_INSERTION = 2e-8


class MachineOrders(JobSequence):
    """The space of a job shop's solutions, each of which is one list of jobs for each machine.

    Encoded, a solution is one row of job indices. The k-th mention of a job is its k-th operation,
    and machines take operations as they come, so no row can deadlock.

    Args:
        operations: The shop's operations.
        jobs: The jobs' names.
        machines: The machines' names.
        release: The jobs' release dates.
        times_to_insert_by: Gives the times `[operation, 4]` for decoding by insertion. With None,
            rows are taken as they are.
    """

    def __init__(
        self,
        operations: Operations,
        jobs: Sequence[Hashable],
        machines: Sequence[str],
        release: Floats,
        times_to_insert_by: Callable[[], Floats] | None,
    ) -> None:
        super().__init__(jobs[job] for job in operations.jobs.tolist())
        self._operations, self._machines, self._release = operations, machines, release
        self._times_to_insert_by = times_to_insert_by
        #: Each job's first operation, and last the number of operations.
        self.firsts: Ints = np.r_[0, np.bincount(operations.jobs).cumsum()]
        counts = np.bincount(operations.machines, minlength=len(machines))
        #: Where each machine's queue starts when all are laid end to end.
        self.queue_starts: Ints = np.r_[0, counts.cumsum()]

    def sequences(self, solutions: Ints) -> Ints:
        """The operations in the order that each row gives them, as `[solution, place]`."""
        return np.argsort(self.checked(solutions), axis=1, kind="stable").argsort(axis=1)

    def row_of(self, sequence: Ints) -> Ints:
        """The row for a sequence of operations."""
        return np.asarray(self._operations.jobs[sequence])

    def queues(self, row: Ints) -> list[Ints]:
        """For each machine, the indices of its operations in the order that a row gives them."""
        operations = np.empty(len(row), dtype=np.int64)
        operations[np.argsort(row, kind="stable")] = np.arange(len(row))
        by_machine = np.argsort(self._operations.machines[operations], kind="stable")
        return np.split(operations[by_machine], self.queue_starts[1:-1])

    def decode(self, row: Ints) -> list[Any]:
        jobs = self._operations.jobs
        return [[self.items[job] for job in jobs[queue].tolist()] for queue in self.queues(row)]

    def repair(self, solutions: Ints, rng: np.random.Generator) -> Ints:
        """Decode rows by insertion, and rewrite each to stand for the schedule that results."""
        if not self._times_to_insert_by:
            return solutions
        rows = self.checked(solutions).copy()

        def work(start: int, stop: int) -> None:
            insert_rows(self.insertion(), rows[start:stop])

        in_shares(work, len(rows), _SECONDS_AN_INSERTION * rows.size)
        return rows

    def insertion(self) -> Insertion:
        """The tables for one thread; with no times if rows are decoded semi-actively."""
        routes = (self.firsts, self._operations.jobs, self._operations.machines, self.queue_starts)
        return insertion_tables(*routes, self._release.copy(), self._insertion_times)

    @cached_property
    def _insertion_times(self) -> Floats:
        return self._times_to_insert_by() if self._times_to_insert_by else np.empty((0, 4))

    def encode(self, solution: Any) -> Ints:
        """A row that keeps to these machine orders. Orders that deadlock are refused."""
        queues, machines = self._queues_of(solution), self._operations.machines
        return jobs_in_turn(queues, machines, self.firsts, self.items, self._machines)

    def _queues_of(self, solution: Any) -> list[list[int]]:
        """The jobs' numbers on each machine, once it is clear that they are the right ones."""
        queues, lists = [], lists_by_machine(solution, self._machines)
        wanted = self.queues(self._operations.jobs)
        for machine, order, operations in zip(self._machines, lists, wanted, strict=True):
            with naming(f"machine {shown(machine)}"):
                queue = self.codes_of(self.as_named(order))
                given, visits = Counter(queue), Counter(self._operations.jobs[operations].tolist())
                if miscounted := (given - visits) | (visits - given):
                    job = min(miscounted)
                    raise InputError(
                        f"job {shown(self.items[job])} stands in its list {given[job]} times, not "
                        f"{visits[job]}"
                    )
            queues.append(queue)
        return queues


def lists_by_machine(solution: Any, machines: Sequence[str]) -> Any:
    """A solution as one list for each of the machines, from that or from a dict by machine."""
    if isinstance(solution, Mapping):
        for name in solution:
            if name not in machines:
                raise InputError(unknown("machine", name, machines))
        solution = [solution.get(name, []) for name in machines]
    lists = (list, tuple, range, np.ndarray)
    if not (isinstance(solution, lists) and all(isinstance(x, lists) for x in solution)):
        raise InputError(f"a solution is one list of jobs for each machine, not {shown(solution)}")
    if len(solution) != len(machines):
        raise InputError(
            f"the solution has {len(solution)} lists, and the shop {len(machines)} "
            f"machines: {shown(list(machines))}"
        )
    return solution


def jobs_in_turn(
    lists: list[list[int]],
    machines: Ints,
    firsts: Ints,
    job_names: Sequence[Hashable],
    machine_names: Sequence[str],
) -> Ints:
    """A row of job indices that keeps to each machine's list, or an `InputError` for a deadlock.

    `machines[operation]` is the machine that does it, and `firsts` is as in `MachineOrders`.
    """
    queues = [deque(each) for each in lists]
    machine_of, stops = machines.tolist(), firsts[1:].tolist()
    upcoming, row = firsts[:-1].tolist(), []
    to_visit = deque(range(len(queues)))
    while to_visit:
        machine = to_visit.popleft()
        if (queue := queues[machine]) and machine_of[upcoming[queue[0]]] == machine:
            row.append(job := queue.popleft())
            upcoming[job] += 1
            to_visit.append(machine)
            if upcoming[job] < stops[job]:
                to_visit.append(machine_of[upcoming[job]])
    if any(queues):
        held_at = {m: (x[0], machine_of[upcoming[x[0]]]) for m, x in enumerate(queues) if x}
        raise InputError(_deadlock(held_at, job_names, machine_names))
    return np.array(row, dtype=np.int64)


def _deadlock(
    held_at: Mapping[int, tuple[int, int]], jobs: Sequence[Hashable], machines: Sequence[str]
) -> str:
    """The message that names a cycle, from each waiting machine's job and where that is held."""
    machine, seen = min(held_at), {}
    while machine not in seen:
        seen[machine] = held_at[machine]
        machine = held_at[machine][1]
    cycle = list(seen)[list(seen).index(machine) :]
    steps = [
        f"{shown(machines[each])} waits for job {shown(jobs[seen[each][0]])}, "
        f"which must first go to {shown(machines[seen[each][1]])}"
        for each in cycle[:_STEPS_SHOWN]
    ]
    if len(cycle) > _STEPS_SHOWN:
        steps.append(f"and so on, through {len(cycle)} machines")
    return f"these machine orders deadlock in a cycle: machine {'; '.join(steps)}"
