"""The solutions of a job shop with alternative machines, set-ups, calendars or frozen work."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from sbo.base.arrays import Ints
from sbo.base.errors import InputError, shown, unknown
from sbo.base.files import naming
from sbo.native.routing import Routing
from sbo.problem.order_with_choices import OrderWithChoices

from ..shops.shop import JobSequence
from .orders import jobs_in_turn, lists_by_machine


class MachineChoices(OrderWithChoices):
    """The space of solutions that are one list of operations for each machine.

    Where any operation has a choice of machine, an entry is `[job, step]`, and otherwise a job.
    `encode` takes both, if the job alone leaves no doubt.

    Encoded, a solution is a row of job indices as in `MachineOrders`, and then for each operation
    the number of its option. Frozen operations come first, wherever the row has them.

    Args:
        routing: The shop's routing.
        jobs: The jobs' names.
        steps: What each operation goes by within its job.
        machines: The machines' names.
    """

    def __init__(
        self,
        routing: Routing,
        jobs: Sequence[Hashable],
        steps: Sequence[int | str],
        machines: Sequence[str],
    ) -> None:
        self._jobs = JobSequence(jobs[job] for job in routing.jobs.tolist())
        super().__init__(self._jobs, np.diff(routing.first_options))
        self._routing, self._steps, self._machines = routing, steps, machines
        self.items, self.firsts = self._jobs.items, routing.firsts

    def sequences(self, solutions: Ints) -> Ints:
        """The sequence of options that each row stands for, as `[solution, place]`."""
        orders, choices = self.split(solutions)
        places, frozen = np.argsort(orders, axis=1, kind="stable"), self._routing.frozen
        places[:, frozen] = np.arange(-len(frozen), 0)
        options = self._routing.first_options[:-1] + choices
        return np.take_along_axis(options, places.argsort(axis=1), axis=1)

    def row_of(self, sequence: Ints) -> Ints:
        """The row for a sequence of options."""
        routing = self._routing
        choices = np.sort(sequence) - routing.first_options[:-1]
        return np.concatenate([routing.jobs[routing.operations[sequence]], choices])

    def queues(self, row: Ints) -> list[Ints]:
        """For each machine, its options in the order that a row gives them."""
        sequence = self.sequences(row[None])[0]
        machines = self._routing.machines[sequence]
        ends = np.bincount(machines, minlength=len(self._machines)).cumsum()
        return np.split(sequence[machines.argsort(kind="stable")], ends[:-1])

    def decode(self, row: Ints) -> list[Any]:
        names = [self.items[job] for job in self._routing.jobs.tolist()]
        queues = [self._routing.operations[queue].tolist() for queue in self.queues(row)]
        if self.counts.max() == 1:
            return [[names[operation] for operation in queue] for queue in queues]
        return [[[names[x], self._steps[x]] for x in queue] for queue in queues]

    def encode(self, solution: Any) -> Ints:
        """A row that keeps to these lists. Refuses those that deadlock or move frozen work."""
        routing = self._routing
        mentions: list[list[tuple[int, int, Any]]] = [[] for _ in self.items]
        queues = []
        for machine, entries in enumerate(lists_by_machine(solution, self._machines)):
            with naming(f"machine {shown(self._machines[machine])}"):
                pairs = [self._job_and_step(entry) for entry in entries]
                jobs = self._jobs.codes_of(self._jobs.as_named([job for job, _ in pairs]))
            queues.append(jobs)
            for place, (job, (_, step)) in enumerate(zip(jobs, pairs, strict=True)):
                mentions[job].append((machine, place, step))
        options, places = np.empty((2, len(routing.jobs)), dtype=np.int64)
        for job, own in enumerate(mentions):
            with naming(f"job {shown(self.items[job])}"):
                found = self._options_of(job, own)
            span = slice(*routing.firsts[job : job + 2])
            options[span], places[span] = zip(*found, strict=True)
        machines = routing.machines[options]
        self._check_frozen(machines, places)
        order = jobs_in_turn(queues, machines, routing.firsts, self.items, self._machines)
        return np.concatenate([order, options - routing.first_options[:-1]])

    @staticmethod
    def _job_and_step(entry: Any) -> tuple[Any, Any]:
        if not isinstance(entry, list | tuple | np.ndarray):
            return entry, None
        if len(entry) != 2:
            raise InputError(f"an entry is a job, or a pair of job and step, not {shown(entry)}")
        return entry[0], entry[1]

    def _options_of(self, job: int, mentions: list[tuple[int, int, Any]]) -> list[tuple[int, int]]:
        """For each of a job's operations its option, and its place in its machine's list."""
        routing, operations = self._routing, range(*self._routing.firsts[job : job + 2])
        by_step = {str(self._steps[operation]): operation for operation in operations}
        able = {
            x: {
                int(routing.machines[option]): option
                for option in range(*routing.first_options[x : x + 2])
            }
            for x in operations
        }
        machine_of: dict[int, int] = {}
        named: dict[tuple[int, int], int] = {}
        for machine, place, step in mentions:
            if step is None:
                continue
            if (operation := by_step.get(str(step))) is None:
                raise InputError(unknown("step", step, by_step))
            if operation in machine_of:
                raise InputError(f"step {shown(step)} stands twice")
            if machine not in able[operation]:
                names = shown([self._machines[each] for each in able[operation]])
                raise InputError(
                    f"step {shown(step)} cannot run on {shown(self._machines[machine])}, only on "
                    f"{names}"
                )
            machine_of[operation], named[machine, place] = machine, operation
        bare = Counter(machine for machine, _, step in mentions if step is None)
        self._fill_in(machine_of, able, bare)
        found = []
        for operation in operations:
            machine = machine_of[operation]
            mention = next(each for each in mentions if each[0] == machine)
            mentions.remove(mention)
            if (other := named.get(mention[:2], operation)) != operation:
                raise InputError(
                    f"step {shown(self._steps[other])} stands before step "
                    f"{shown(self._steps[operation])} on {shown(self._machines[machine])}, against "
                    "its route"
                )
            found.append((able[operation][machine], mention[1]))
        return found

    def _fill_in(
        self, machine_of: dict[int, int], able: dict[int, dict[int, int]], bare: Counter[int]
    ) -> None:
        """Give each operation that is left the only machine whose bare mention can be meant."""
        while left := {x: [m for m in able[x] if bare[m]] for x in able if x not in machine_of}:
            operation = min(left, key=lambda each: len(left[each]))
            machines, step = left[operation], shown(self._steps[operation])
            if not machines:
                names = shown([self._machines[each] for each in able[operation]])
                raise InputError(f"step {step} stands in no list; it can run on {names}")
            if len(machines) > 1:
                takers = Counter(machine for each in left.values() for machine in each)
                needed = ((x, m) for x in left for m in left[x] if takers[m] <= bare[m])
                if not (forced := next(needed, None)):
                    raise InputError(
                        f"step {step} could be on {shown(self._machines[machines[0]])} or on "
                        f"{shown(self._machines[machines[1]])}; give its entries as [job, step]"
                    )
                operation, machines = forced[0], [forced[1]]
            machine_of[operation] = machines[0]
            bare[machines[0]] -= 1
        if spare := +bare:
            raise InputError(
                f"it stands in the list of {shown(self._machines[min(spare)])} more often than it "
                "has steps left for that machine"
            )

    def _check_frozen(self, machines: Ints, places: Ints) -> None:
        """Refuse lists that do not begin with their machines' frozen operations."""
        taken: Counter[int] = Counter()
        for operation in self._routing.frozen.tolist():
            machine = int(machines[operation])
            taken[machine] += 1
            if places[operation] + 1 != taken[machine]:
                raise InputError(
                    f"job {shown(self.items[self._routing.jobs[operation]])}: step "
                    f"{shown(self._steps[operation])} is frozen as no. {taken[machine]} on "
                    f"{shown(self._machines[machine])}, and stands as no. {places[operation] + 1}"
                )
