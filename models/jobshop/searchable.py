"""What a job shop offers beside its simulation: dispatching rules, and aids to the search."""

from collections.abc import Hashable, Sequence
from functools import cached_property, partial

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.base.errors import InputError, unknown
from sbo.native.scans import FastMoves, OperationGraph
from sbo.problem.abilities import OrderBook
from sbo.problem.problem import Statistic
from sbo.problem.scenarios import Scenarios

from .bounds import least_makespan, whole_if
from .calendars import open_hours
from .engines.dispatching import Dispatcher, starting_sequences
from .engines.rules import RULES
from .engines.scans import job_shop_moves
from .orders import MachineOrders
from .recording import (
    outputs_by_scenario,
)
from .simulated import ALL_OUTPUTS, SimulatedShop


class SearchableShop(SimulatedShop):
    """The part of `JobShop` that gives searches their starts, bounds and tables."""

    def lower_bound(self) -> float:
        """A lower bound on the makespan with fixed times: the longest job or busiest machines."""
        routing, times = self.routing, self._fixed_times.mean(axis=1)
        bound = least_makespan(routing, times, self.release)
        if self.fuzzy or not all(calendar.always_open for calendar in self.calendars):
            return bound
        return whole_if(bound, times, routing.setups, self.release, np.array([routing.now]))

    def dispatched(self) -> dict[str, list[list[Hashable]]]:
        return {rule: self.space.decode(row) for rule, row in self._dispatched_rows.items()}

    def dispatch(self, rule: str) -> list[list[Hashable]]:
        """Schedule by a dispatching rule on the expected times. No machine idles while a job waits.

        Args:
            rule: Which waiting operation a machine takes next:

                - "fifo": the one that has waited longest.
                - "shortest": the shortest.
                - "most-work": that of the job with the most work left.
                - "least-work": that of the job with the least work left over its weight.
                - "due": that of the job with the earliest due date.
                - "slack": that of the job with the earliest due date less its work left.
                - "modified-due": by the time to the job's due date, or its work left if that is
                  more, over its weight.
                - "modified-operation-due": the same for the operation, which is due when its share
                  of the job's work should be done.
                - "atcs": by the apparent tardiness cost with set-ups, which favours the heavy, the
                  short and the urgent, and those with a short set-up.
                - "least-setup": the one with the shortest set-up.

                A machine leaves an operation to another that should end it sooner.

        Returns:
            A solution: one list of jobs for each machine.

        Raises:
            InputError: If there is no such rule.
        """
        return self.space.decode(self._dispatched_row(rule))

    def dispatch_live(self, rule: str, scenarios: Scenarios) -> dict[str, Floats]:
        """Run the shop with no schedule: in each scenario, a rule picks whenever a machine is free.

        The rule knows the expected times and what has happened so far. A set-up begins once its
        job is picked. The draws are those that a schedule meets in the same scenarios.

        Args:
            rule: One of those of `dispatch`.
            scenarios: The scenarios to run.

        Returns:
            Each output by its name, as an array `[scenario]`.

        Raises:
            InputError: If there is no such rule, or the shop's outputs are fuzzy.
        """
        if self.fuzzy:
            raise InputError("a rule needs times that are drawn; give the shop noise triangular")
        values = outputs_by_scenario(self.dispatcher.live(_known(rule), scenarios), self._dates).T
        return {output.name: x for output, x in zip(self.outputs, values, strict=False)}

    def priority_order(self, output: str) -> Ints:
        """The row of the dispatching rule that does best in `output`, on the expected times."""
        rows, names = np.array(list(self._dispatched_rows.values())), [x.name for x in ALL_OUTPUTS]
        if output not in names:
            return np.asarray(rows[0])
        column = names.index(output)
        engine, prepared = self._prepared(rows)
        values = engine.on_fixed(prepared, self._stand_in(), len(names))[:, 0, column]
        best = values.argmax() if ALL_OUTPUTS[column].maximize else values.argmin()
        return np.asarray(rows[best])

    def fast_moves(
        self, statistics: Sequence[Statistic], scenarios: Scenarios | None
    ) -> FastMoves | None:
        """Compiled scoring of moves for local searches, or None if they must call `simulate`.

        It is None with the SimPy engine, in a subclass that overrides `simulate`, for a measure
        that is a user's function, for more scenarios than stay in memory, and in a shop with
        alternatives, set-ups or calendars.

        Args:
            statistics: What to score each move by.
            scenarios: The scenarios to score on, or None for the expected times.
        """
        if self.engine != "compiled" or type(self).simulate is not SimulatedShop.simulate:
            return None
        if not isinstance(self.space, MachineOrders):
            return None
        if self.deterministic or scenarios is None:
            if not all(each.measure.keeps_constants for each in statistics):
                return None
            return job_shop_moves(self._compiled, self.space, statistics, self._stand_in(), 1)
        if len(scenarios) > self._draws.batch_size:
            return None
        drawn = self._draws.drawn(scenarios)
        return job_shop_moves(self._compiled, self.space, statistics, drawn, len(scenarios))

    def operation_graph(self) -> OperationGraph:
        """The routes and dates for tabu search, with the fixed times or else the expected ones."""
        routes = (self.routing.firsts, self.operations.machines)
        first = self.release.min()
        return OperationGraph(*routes, self._stand_in(), self.release - first, self.due - first)

    def order_book(self) -> OrderBook:
        """What the search on sequences of options needs of the shop."""
        times, engine = self._stand_in(), self.book_engine
        return OrderBook(
            routing=self.routing,
            plain=self.plain,
            exact=type(self).simulate is SimulatedShop.simulate,
            times=times,
            release=self.release.copy(),
            due=self.due,
            latest=self.latest,
            weights=self.weights,
            share_open=float(np.mean([calendar.share_open for calendar in self.calendars])),
            hours_until=partial(open_hours, self.calendars),
            durations=engine.durations,
            by_rule=partial(starting_sequences, engine, self.expected_times(), self.deterministic),
            makespans=lambda sequences: engine.on_fixed(sequences, times, 1)[:, 0, 0],
            sequences=self.space.sequences,
            row_of=self.space.row_of,
        )

    @cached_property
    def dispatcher(self) -> Dispatcher:
        """What applies the dispatching rules."""
        return Dispatcher(self.book_engine, self.expected_times())

    @cached_property
    def _dispatched_rows(self) -> dict[str, Ints]:
        return {rule: self._dispatched_row(rule) for rule in self.dispatcher.rules}

    def _dispatched_row(self, rule: str) -> Ints:
        return self.space.row_of(self.dispatcher.sequence(_known(rule)))


def _known(rule: str) -> str:
    if rule not in RULES:
        raise InputError(unknown("rule", rule, RULES))
    return rule
