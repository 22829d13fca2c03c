"""From weights on a problem's statistics to the costs that annealing minimises."""

from collections.abc import Sequence

import numpy as np

from sbo.base.arrays import Floats
from sbo.models import JobShop
from sbo.problem.problem import Statistic
from sbo.stats import measure_kernel

from .annealing import Aim

TUNE = dict(
    job=0.15,
    reassign=0.3,
    alone=0.7,
    family=0.25,
    stop=0.5,
    resample=2,
    anywhere=0.15,
    z=0.7,
    path=48,
    load=0.02,
    flow=0.002,
    makespan_unit=0.3,
    late_unit=0.25,
    smooth=0.5,
    wide=0.2,
    wide_for=10,
    tardy=0.01,
    near=0.02,
    near_w=0.1,
    hot=8,
    cold=0.3,
    blocks=4,
    nominal=0.3,
    cycle=2e-5,
    pad=1.0,
    rehot=0.6,
    shot=0.1,
    scold=0.005,
)
_FOR_EVER = 1e30


class Aims:
    """Turns weights on statistics into ramps for the jobs, and an `Aim`.

    Costs are in *units*: about what it costs to delay one job by one operation. So one range of
    temperatures suits every shop.

    Attributes:
        outputs: The name of each statistic's output.
        units: `[statistic]`: one unit, in that output.
    """

    def __init__(self, shop: JobShop, statistics: Sequence[Statistic], times: Floats) -> None:
        self._shop, self._statistics = shop, statistics
        self.outputs = [shop.outputs[each.column].name for each in statistics]
        routing = shop.routing
        starts, shares = routing.first_options[:-1], [x.share_open for x in shop.calendars]
        self._work = float(np.minimum.reduceat(times, starts).mean()) or 1.0
        #: The mean time of an operation on the wall clock.
        self._step = self._work / float(np.mean(shares))
        self._dated = np.isfinite(shop.due)
        units = {
            "makespan": TUNE["makespan_unit"] * self._step,
            "weighted_tardiness": self._step * (float(shop.weights.mean()) or 1.0),
            "late_jobs": TUNE["late_unit"],
            "agreement": TUNE["late_unit"] / max(1, int(self._dated.sum())),
        }
        self.units = np.array([units.get(name, self._step) for name in self.outputs])

    def of(self, weights: Floats, makespan: float, *, sampled: bool) -> tuple[Floats, Aim]:
        """The ramps `[job, ramp, column]` and the aim, for `weights[statistic]`.

        `makespan` is about that of the schedule. A job counts as critical once its first ramp rises.
        """
        shop, step = self._shop, self._step
        weights = weights / (weights @ self.units)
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
