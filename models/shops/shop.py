"""The base of `Flowshop` and `JobShop`."""

from abc import abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.base.errors import InputError, shown
from sbo.base.schema import plain_name
from sbo.problem.model import Output
from sbo.problem.permutation import Permutation
from sbo.problem.scenarios import Scenarios

from ..built_in import BuiltInModel
from ..failures import MTBF
from .data import ShopData
from .draws import ScenarioDraws
from .operations import TARDINESS, Operations, Schedule
from .records import Records

MAX_FAILURES = 100_000


class JobSequence(Permutation):
    """The space of orders of a shop's jobs."""

    item_word = "job"

    def encode(self, solution: Any) -> Ints:
        return super().encode(self.as_named(solution))

    def as_named(self, jobs: Any) -> Any:
        """Turn a list's numbers into text if the jobs have names, as for jobs "1001" and "1002"."""
        if isinstance(self.items[0], str) and isinstance(jobs, list | tuple):
            return [plain_name(str(job)) if type(job) in (int, str) else job for job in jobs]
        return jobs


class Shop(BuiltInModel):
    """Jobs, machines, dates and scenario draws: what does not depend on the jobs' routes.

    Attributes:
        name: The shop's name.
        jobs: The jobs' names, or their indices from 0.
        machines: A `Machine` for each machine.
        operations: The job, the machine and the nominal time of each operation.
        release: Each job's release date.
        due: Each job's due date, or inf if it has none.
        weights: Each job's weight in the weighted tardiness.
        records: A flowshop's recorded times, if it has any.
    """

    never_negative = True
    records: Records | None = None

    def __init__(
        self, data: ShopData[Any], operations: Operations, due: Sequence[float | None], engine: str
    ) -> None:
        super().__init__(data, engine)
        self.name, self.machines = data.name, data.machines
        self.operations = operations
        self.jobs: tuple[Hashable, ...] = tuple(
            job.name or index for index, job in enumerate(data.jobs)
        )
        self._dates = np.array(
            [
                (job.release, np.inf if date is None else date, job.weight)
                for job, date in zip(data.jobs, due, strict=True)
            ]
        ).T.copy()
        self._dates.flags.writeable = False
        self.release, self.due, self.weights = self._dates
        self.deterministic = not any(
            each.failures or (each.noise and each.noise.spread) for each in self.machines
        )
        self._check_machines(operations)

    def _check_machines(self, operations: Operations) -> None:
        """Refuse noise that does not suit the times, and more breakdowns than can be run."""
        failures = 0.0
        for index, machine in enumerate(self.machines):
            own, noise = operations.machines == index, machine.noise
            times = operations.times[own]
            if isinstance(machine.failures, MTBF):
                failures += float(times.sum()) / machine.failures.mtbf_hours
            if noise and noise.law == "lognormal" and noise.alpha:
                too_short = np.flatnonzero((times > 0) & (times < 1))
                if len(too_short):
                    at = too_short[0]
                    raise InputError(
                        f"machines {shown(machine.name)} > noise: lognormal with alpha needs times "
                        f"of at least 1, and job {shown(self.jobs[operations.jobs[own][at]])} "
                        f"takes {times[at]:g}; give cv in place of alpha"
                    )
        if failures > MAX_FAILURES:
            raise InputError(
                f"mtbf_hours is so short that the work meets {failures:.3g} breakdowns; the shop's "
                f"limit is {MAX_FAILURES:,}"
            )

    def _offer(self, outputs: Sequence[Output], why_no_due_dates: str) -> None:
        """Set the outputs. Without due dates, those that need them are absent for this reason."""
        self.outputs = outputs if np.isfinite(self.due).any() else outputs[:TARDINESS]
        self.absent_outputs = {each.name: why_no_due_dates for each in outputs[len(self.outputs) :]}

    def affordable_scenarios(self, wanted: int) -> int:
        """`wanted` scenarios, or fewer if so many would not stay in memory between calls."""
        return 1 if self.deterministic else min(wanted, self._draws.batch_size)

    def expected_times(self) -> Floats:
        """About the mean time of each of `operations`, with its share of the repairs."""
        return self._draws.expected_times()

    @abstractmethod
    def dispatched(self) -> Mapping[str, Any]:
        """The solution that each dispatching rule gives, by the rule's name."""

    @abstractmethod
    def trace(self, solution: Any, /, scenario: int = 0, *, seed: int = 1) -> Schedule:
        """Every operation and repair of a solution in one of the validation scenarios."""

    @abstractmethod
    def completions(self, solution: Any, /, scenarios: Scenarios) -> Floats:
        """When each job is finished under a solution, as `[scenario, job]`."""

    @cached_property
    @abstractmethod
    def _draws(self) -> ScenarioDraws:
        """The shop's scenario draws, set up on first use."""

    def __repr__(self) -> str:
        size = f"{len(self.jobs)} jobs, {len(self.machines)} machines"
        return f"<{type(self).__name__} {self.name!r}: {size}>"
