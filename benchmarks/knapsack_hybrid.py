"""The ILP alone, the EA alone and their hybrid on OR-Library's multidimensional knapsacks.

Usage: SBO_BENCHMARKS=folder python benchmarks/knapsack_hybrid.py [SECONDS]
"""

import os
import re
import sys
import time
from pathlib import Path

import numpy as np
import pulp

import sbo
from sbo.ilp import PulpResolve, PulpSeeds


class Knapsack(sbo.Model):
    deterministic = True
    outputs = (sbo.Output("value", maximize=True),)

    def __init__(self, values, weights, capacities, best):
        self.values, self.weights, self.capacities, self.best = values, weights, capacities, best
        names = [f"x{item}" for item in range(len(values))]
        self.space = sbo.VectorSpace(
            [sbo.Integer(name, 0, 1) for name in names],
            [
                sbo.Linear(f"row {row}", dict(zip(names, weights[row], strict=True)), at_most=limit)
                for row, limit in enumerate(capacities)
            ],
        )

    def simulate(self, solutions, scenarios):
        return (solutions @ self.values)[:, None, None]

    def as_pulp(self):
        problem = pulp.LpProblem("knapsack", pulp.LpMaximize)
        take = [problem.add_variable(name, 0, 1, pulp.LpInteger) for name in self.space.names]
        problem += pulp.lpDot(self.values.tolist(), take)
        for weights, capacity in zip(self.weights.tolist(), self.capacities.tolist(), strict=True):
            problem += pulp.lpDot(weights, take) <= capacity
        return problem


def read(folder, name):
    """mknap1 states its optima; mknapcb1's best known values open mkcbres.txt."""
    folder = Path(folder, "orlib_mknap")
    tokens = iter(map(float, (folder / f"{name}.txt").read_text().split()))
    known = re.findall(r"^\s*(\d+)\s*$", (folder / "mkcbres.txt").read_text(), re.MULTILINE)
    for number in range(int(next(tokens))):
        items, rows, best = int(next(tokens)), int(next(tokens)), next(tokens)
        values, weights, limits = (
            np.fromiter(tokens, float, n) for n in (items, rows * items, rows)
        )
        yield Knapsack(values, weights.reshape(rows, items), limits, best or float(known[number]))


def ilp_alone(model, seconds):
    problem = model.as_pulp()
    problem.solve(pulp.HiGHS(msg=False, timeLimit=seconds, gapRel=0))
    return {variable.name: round(variable.varValue) for variable in problem.variables()}


def ea_alone(model, seconds):
    return sbo.solve(model, seconds=seconds).suggested.solution


def hybrid(model, seconds):
    problem = model.as_pulp()
    parts = {"seeding": PulpSeeds(problem, nodes=1), "improve": PulpResolve(problem)}
    return sbo.solve(model, seconds=seconds, **parts).suggested.solution


def main():
    seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 3
    print("| Set | Method | Best known reached | Mean gap, % | Worst gap, % | Mean seconds |")
    print("|---|---|--:|--:|--:|--:|")
    for name in ("mknap1", "mknapcb1"):
        models = list(read(os.environ["SBO_BENCHMARKS"], name))
        ea_alone(models[0], 0.1)  # loads the kernels
        for title, method in (("ILP", ilp_alone), ("EA", ea_alone), ("Hybrid", hybrid)):
            gaps, started = [], time.perf_counter()
            for model in models:
                taken = model.space.encode(method(model, seconds))
                assert (model.weights @ taken <= model.capacities + 1e-6).all()
                gaps.append(100 * (1 - taken @ model.values / model.best))
            reached = f"{sum(gap < 1e-7 for gap in gaps)} of {len(gaps)}"
            figures = f"{max(0, np.mean(gaps)):.3f} | {max(0, *gaps):.3f}"
            taken = (time.perf_counter() - started) / len(models)
            print(f"| {name} | {title} | {reached} | {figures} | {taken:.1f} |", flush=True)


if __name__ == "__main__":
    main()
