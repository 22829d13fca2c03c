"""Your own PuLP model seeds the search on your own simulation.

Thirty made-up projects share a budget, and their costs overrun at random. The ILP knows only the
planned costs; the simulation also charges for every unit spent over the budget.
"""

import numpy as np
import pulp

import sbo
from sbo.ilp import PulpResolve, PulpSeeds

rng = np.random.default_rng(7)
NAMES = [f"project{number}" for number in range(30)]
COSTS = rng.integers(20, 100, 30)
GAINS = (COSTS * rng.uniform(0.8, 1.6, 30)).round()
OVERRUNS = rng.uniform(0, 0.5, 30)
BUDGET = 700


class Portfolio(sbo.Model):
    space = sbo.VectorSpace(
        [sbo.Integer(name, 0, 1) for name in NAMES],
        [sbo.Linear("budget", dict(zip(NAMES, COSTS, strict=True)), at_most=BUDGET)],
    )
    outputs = (sbo.Output("gain", maximize=True),)

    def simulate(self, solutions, scenarios):
        costs = COSTS * (1 - OVERRUNS * np.log(scenarios.uniform("overruns", len(NAMES))))
        overspent = np.maximum(solutions @ costs.T - BUDGET, 0)
        return ((solutions @ GAINS)[:, None] - 2 * overspent)[:, :, None]


planned = pulp.LpProblem("portfolio", pulp.LpMaximize)
take = [planned.add_variable(name, 0, 1, pulp.LpInteger) for name in NAMES]
planned += pulp.lpDot(GAINS.tolist(), take)
planned += pulp.lpDot(COSTS.tolist(), take) <= BUDGET

model = Portfolio()
effort = {"replications": 500, "validation": 2000, "stop": sbo.Generations(40)}
planned.solve(pulp.HiGHS(msg=False))
ilp_plan = {variable.name: round(variable.varValue) for variable in take}
results = {
    "ILP alone": sbo.simulate(model, ilp_plan, replications=2000),
    "EA alone": sbo.solve(model, **effort),
    "ILP plus EA": sbo.solve(
        model, seeding=PulpSeeds(planned, count=10), improve=PulpResolve(planned), **effort
    ),
}
for title, result in results.items():
    low, high = result.suggested.intervals["mean:gain"]
    print(f"{title}: {result.suggested.values['mean:gain']:.1f} ({low:.1f} to {high:.1f})")
