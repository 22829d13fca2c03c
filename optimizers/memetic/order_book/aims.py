"""From weights on a problem's statistics to the costs that annealing minimises."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from sbo.base.arrays import Floats
from sbo.problem.abilities import OrderBook
from sbo.problem.problem import Problem
from sbo.stats import measure_kernel

from .timing import SLOPE
from .walk import Aim

# A unit of the makespan in mean operations, and of a count of late jobs in jobs.
_MAKESPAN_UNIT, _LATE_UNIT = 0.3, 0.25
# Among schedules that score alike, these prefer less machine time and earlier ends. In units for
# each mean operation.
_FIXED_LOAD, _SAMPLED_LOAD, _OF_ENDS = 0.1, 0.02, 0.002
# A count gives a search nothing to go by. So in scenarios a late job's step is a slope over this
# many mean operations, and it always has a tail: first of this length and height, then without end.
_STEP_WIDTH, _TAIL_LENGTH, _TAIL_HEIGHT, _LAST_SLOPE = 2.4, 10, 0.2, 0.001
# Jobs that end within this many mean operations of the makespan cost this share of its weight.
_NEAR_THE_END, _NEAR_SHARE = 2, 0.1
_PRICE_REACH = 2
_LEAST_TAIL, _OTHER_TAIL = 0.1, 0.3
_FOR_EVER = 1e30
# A limit that is broken gains this factor on its weight in a round, and one that is kept loses it.
_FIRST_PRESSURE, _PRESSURE_STEP = 0.3, 1.25


class Aims:
    """Turns weights on statistics into ramps for the jobs, and an `Aim`.

    Costs are in *units*: about what it costs to delay one job by one operation. So one range of
    temperatures suits every shop.

    Attributes:
        outputs: The name of each statistic's output.
        units: `[statistic]`: one unit, in that output.
        pressures: `[limit]`: the weight of each limit's statistic, if the objectives' is 1.
    """

    def __init__(self, shop: OrderBook, problem: Problem) -> None:
        self._shop, self._statistics = shop, problem.rows
        self.outputs = [problem.model.outputs[each.column].name for each in problem.rows]
        quickest = np.minimum.reduceat(shop.times.mean(axis=1), shop.routing.first_options[:-1])
        self._work = float(quickest.mean()) or 1.0
        #: The mean time of an operation on the wall clock.
        self._step = self._work / shop.share_open
        self._dated = np.isfinite(shop.due)
        self._objectives = len(problem.objectives)
        self.pressures = np.full(len(problem.limits), _FIRST_PRESSURE)
        units = {
            "makespan": _MAKESPAN_UNIT * self._step,
            "weighted_tardiness": self._step * (float(shop.weights.mean()) or 1.0),
            "late_jobs": _LATE_UNIT,
            "agreement": _LATE_UNIT / max(1, int(self._dated.sum())),
        }
        self.units = np.array([units.get(name, self._step) for name in self.outputs])

    def heed_limits(self, excess: Floats) -> None:
        """Press harder on the limits that most of these `[solution, limit]` break."""
        if len(excess):
            factors = np.where((excess > 0).mean(axis=0) >= 0.5, _PRESSURE_STEP, 1 / _PRESSURE_STEP)
            self.pressures = (self.pressures * factors).clip(0.01, 100)

    def of(self, weights: Floats, makespan: float, *, sampled: bool) -> tuple[Floats, Aim]:
        """The ramps `[job, ramp, column]` and the aim, for `weights[objective]`.

        `makespan` is about that of the schedule. The aim has no temperature and no work yet.
        """
        own, limits = np.split(self.units, [self._objectives])
        weights = np.r_[weights / (weights @ own), self.pressures / limits]
        weights /= 1 + self.pressures.sum()
        by_output: defaultdict[str, float] = defaultdict(float)
        for name, weight in zip(self.outputs, weights.tolist(), strict=True):
            by_output[name] += weight
        routing = self._shop.routing
        aim = Aim(
            makespan=by_output["makespan"],
            load=(_SAMPLED_LOAD if sampled else _FIXED_LOAD) / self._work,
            job_tail=self._tail(weights, makespan=False) if sampled else 1.0,
            makespan_tail=self._tail(weights, makespan=True) if sampled else 1.0,
            last_share=0.7 * by_output["makespan"] * _MAKESPAN_UNIT * self._step,
            first=len(routing.frozen),
            stop=len(routing.jobs),
            window=len(routing.jobs),
            reach=_PRICE_REACH * self._step,
        )
        return self._ramps(by_output, makespan, sampled), aim

    def _ramps(self, weights: Mapping[str, float], makespan: float, sampled: bool) -> Floats:
        """Only those that rise for some job. A job is critical once it has reached the first."""
        shop, step = self._shop, self._step
        due = np.where(self._dated, shop.due, _FOR_EVER)
        flexible = np.where(self._dated, shop.latest, _FOR_EVER) - due
        agreement = weights["agreement"] / max(1, self._dated.sum())
        count = weights["late_jobs"] + agreement * (flexible == 0)
        tardiness = weights["tardiness"] + weights["weighted_tardiness"] * shop.weights
        width, tail = (_STEP_WIDTH if sampled else 1e-7) * step, _TAIL_LENGTH * step
        ramps: list[tuple[Floats | float, ...]] = [
            (0.0, _FOR_EVER, weights["flowtime"]),
            (due - width / 2 if sampled else due + width, width, count / width),
            (due, _FOR_EVER, tardiness + count * _LAST_SLOPE / step),
            (due, flexible, agreement / np.where(flexible > 0, flexible, np.inf)),
            (due, tail, count * _TAIL_HEIGHT / tail),
            (makespan - _NEAR_THE_END * step, _FOR_EVER, weights["makespan"] * _NEAR_SHARE),
            (0.0, _FOR_EVER, _OF_ENDS / step),
        ]
        rising = [ramp for ramp in ramps if np.count_nonzero(ramp[SLOPE])]
        table = np.empty((len(due), len(rising), 3))
        for number, ramp in enumerate(rising):
            for column, values in enumerate(ramp):
                table[:, number, column] = values
        return table

    def _tail(self, weights: Floats, *, makespan: bool) -> float:
        """The share of bad scenarios that matters most to the makespan, or to the other outputs."""
        own = (np.array(self.outputs) == "makespan") == makespan
        measure = self._statistics[int((weights * self.units * own).argmax())].measure
        code, number = measure.packed() or (measure_kernel.MEAN_PLUS_SIGMAS, 0)
        if code == measure_kernel.MEAN_PLUS_SIGMAS and not number:
            return 1.0
        if code in (measure_kernel.UPPER_TAIL, measure_kernel.LOWER_TAIL):
            return float(max(number, _LEAST_TAIL))
        if code == measure_kernel.QUANTILE:
            return float(max(2 * min(number, 1 - number), _LEAST_TAIL))
        return _OTHER_TAIL
