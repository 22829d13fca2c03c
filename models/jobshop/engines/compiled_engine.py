"""The calls that run the job shop's kernels, on all cores."""

import numpy as np

from sbo.base.arrays import Floats, Ints
from sbo.native.threads import in_shares
from sbo.problem.scenarios import Scenarios

from ...shops.draws import Drawn, ScenarioDraws
from ..orders import MachineOrders
from .kernels import Floor, floor_of, run_fixed, run_sampled

#: A guess at the time for one operation, in four lanes and in a block of scenarios.
_SECONDS_FIXED, _SECONDS_SAMPLED, _SECONDS_FAILING = 2.5e-9, 4e-9, 1.5e-8


class CompiledEngine:
    """Runs encoded solutions, `orders[order, position]`, on fixed times or in scenarios.

    Fixed times are `[operation, 4]`, with a fuzzy number's values laid out as `FUZZY_LANES`.
    """

    def __init__(
        self, space: MachineOrders, machines: Ints, dates: Floats, draws: ScenarioDraws
    ) -> None:
        self._space, self._machines, self._dates, self._draws = space, machines, dates, draws

    def on_fixed(self, orders: Ints, times: Floats, outputs: int | None) -> Floats:
        """Run the orders on fixed times.

        Returns:
            The first `outputs` outputs as `[order, 1, output]`; or, if that is None, the jobs'
            completions as `[order, lane, job]`.
        """
        shape = (1, outputs) if outputs else (4, self._dates.shape[1])
        results = np.empty((len(orders), *shape))

        def work(start: int, stop: int) -> None:
            run_fixed(self.floor(times), orders[start:stop], not outputs, results[start:stop])

        in_shares(work, len(orders), len(orders) * self.seconds_each(times))
        return results

    def on_scenarios(self, orders: Ints, scenarios: Scenarios, outputs: int | None) -> Floats:
        """Run the orders on drawn times and breakdowns.

        Returns:
            The first `outputs` outputs as `[order, scenario, output]`; or, if that is None, the
            jobs' completions as `[order, scenario, job]`.
        """

        def run(drawn: Drawn, count: int) -> Floats:
            results = np.empty((len(orders), count, outputs or self._dates.shape[1]))

            def work(start: int, stop: int) -> None:
                run_sampled(self.floor(drawn), orders, start, stop, not outputs, results)

            in_shares(work, len(orders) * len(drawn.times), len(orders) * self.seconds_each(drawn))
            return results

        return self._draws.in_batches(run, scenarios)

    def seconds_each(self, times: Floats | Drawn) -> float:
        """A guess at the seconds that one order takes on these times."""
        steps = len(self._machines) + 2 * len(self._space.items) + 20
        if not isinstance(times, Drawn):
            return _SECONDS_FIXED * steps
        each = _SECONDS_FAILING if self._draws.fails else _SECONDS_SAMPLED
        return each * steps * len(times.times)

    def floor(self, times: Floats | Drawn, *, dated: bool = True) -> Floor:
        """One thread's tables. Unless `dated`, the kernels skip agreement and late jobs."""
        routes = self._space.firsts, self._machines, self._space.queue_starts
        floor = floor_of(*routes, self._dates, self._draws, times)
        return floor if dated else floor._replace(dated_jobs=floor.dated_jobs[:0])
