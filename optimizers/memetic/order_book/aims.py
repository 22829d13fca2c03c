"""From weights on a problem's statistics to the costs that annealing minimises."""

import numpy as np

from sbo.base.arrays import Floats
from sbo.problem.abilities import OrderBook
from sbo.problem.problem import Problem
from sbo.stats import measure_kernel

from .annealing import Aim

TUNE = dict(
    job=0.12,
    reassign=0.3,
    alone=0.7,
    family=0.25,
    stop=0.5,
    resample=2,
    anywhere=0.15,
    z=0.7,
    path=48,
    margin=0.4,
    window=300,
    reach=2,
    load=0.02,
    flow=0.002,
    makespan_unit=0.3,
    late_unit=0.25,
    smooth=1.2,
    wide=0.2,
    wide_for=10,
    tardy=0.01,
    near=0.02,
    near_w=0.1,
    hot=8,
    heat=0.5,
    sheat=0.2,
    nhot=1,
    ncold=0.05,
    cold=0.3,
    blocks=8,
    nominal=0,
    cycle=2e-5,
    pad=1.0,
    rehot=0.6,
    shot=0.1,
    scold=0.005,
    child=0.5e-7,
    chot=1.2,
    ccold=0.15,
    kids=100,
    pop=1.0,
)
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
        pressures: `[limit]`: how much a unit of each limit's statistic weighs, if the objectives' is 1.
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
            "makespan": TUNE["makespan_unit"] * self._step,
            "weighted_tardiness": self._step * (float(shop.weights.mean()) or 1.0),
            "late_jobs": TUNE["late_unit"],
            "agreement": TUNE["late_unit"] / max(1, int(self._dated.sum())),
        }
        self.units = np.array([units.get(name, self._step) for name in self.outputs])

    def heed_limits(self, excess: Floats) -> None:
        """Press harder on the limits that most of these `[solution, limit]` break."""
        if len(excess):
            factors = np.where((excess > 0).mean(axis=0) >= 0.5, _PRESSURE_STEP, 1 / _PRESSURE_STEP)
            self.pressures = (self.pressures * factors).clip(0.01, 100)

    def of(self, weights: Floats, makespan: float, *, sampled: bool) -> tuple[Floats, Aim]:
        """The ramps `[job, ramp, column]` and the aim, for `weights[objective]`.

        `makespan` is about that of the schedule. A job counts as critical once its first ramp rises.
        """
        shop, step = self._shop, self._step
        own, limits = np.split(self.units, [self._objectives])
        weights = np.r_[weights / (weights @ own), self.pressures / limits] / (
            1 + self.pressures.sum()
        )
        known = (
            "makespan",
            "flowtime",
            "tardiness",
            "weighted_tardiness",
            "late_jobs",
            "agreement",
        )
        of = {name: float(weights[np.array(self.outputs) == name].sum()) for name in known}
        due = np.where(self._dated, shop.due, _FOR_EVER)
        flexible = np.where(self._dated, shop.latest, _FOR_EVER) - due
        agreement = of["agreement"] / max(1, self._dated.sum())
        # A count gives a search nothing to go by, so its step is made a slope with a long tail.
        count = of["late_jobs"] + agreement * (flexible == 0)
        half = TUNE["smooth"] * step if sampled else 1e-7 * step
        tail = TUNE["wide_for"] * step
        tardiness = of["tardiness"] + of["weighted_tardiness"] * shop.weights
        near = of["makespan"] * TUNE["near_w"]
        ramps = [
            (0.0, _FOR_EVER, of["flowtime"]),
            (due - half if sampled else due + half, 2 * half, count / (2 * half)),
            (due, _FOR_EVER, tardiness + count * TUNE["tardy"] / step / 10),
            (due, flexible, agreement / np.where(flexible > 0, flexible, np.inf)),
            (due, tail, count * TUNE["wide"] / tail),
            (makespan - TUNE["near"] * 100 * step, _FOR_EVER, near),
            (0.0, _FOR_EVER, TUNE["flow"] / step),
        ]
        table = np.empty((len(due), len(ramps), 3))
        for number, ramp in enumerate(ramps):
            for column, values in enumerate(ramp):
                table[:, number, column] = values
        used = table[:, :, 2].any(axis=0)
        used[-1] = True
        tails = [self._tail(weights, makespan=each) if sampled else 1.0 for each in (False, True)]
        last_share = of["makespan"] * TUNE["makespan_unit"] * step
        tune = np.array([float(x) for x in TUNE.values()])
        aim = Aim(
            of["makespan"],
            TUNE["load"] / self._work,
            tails[0],
            tails[1],
            0.7 * last_share,
            0.0,
            0.0,
            0.0,
            len(shop.routing.frozen),
            len(shop.routing.jobs),
            len(shop.routing.jobs),
            TUNE["reach"] * step,
            tune,
        )
        return np.ascontiguousarray(table[:, used]), aim

    def _tail(self, weights: Floats, *, makespan: bool) -> float:
        """The share of bad scenarios that the weightiest statistic of the makespan, or the rest, sees."""
        own = (np.array(self.outputs) == "makespan") == makespan
        measure = self._statistics[int((weights * self.units * own).argmax())].measure
        code, number = measure.packed() or (measure_kernel.MEAN_PLUS_SIGMAS, 0)
        if code == measure_kernel.MEAN_PLUS_SIGMAS and not number:
            return 1.0
        if code in (measure_kernel.UPPER_TAIL, measure_kernel.LOWER_TAIL):
            return max(number, 0.1)
        if code == measure_kernel.QUANTILE:
            return max(2 * min(number, 1 - number), 0.1)
        return 0.3
