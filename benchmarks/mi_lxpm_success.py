"""MI-LXPM's success rates beside those in Table 1 of its paper.

Usage: SBO_BENCHMARKS=folder python benchmarks/mi_lxpm_success.py [RUNS]
"""

import os
import sys

import numpy as np
from mi_lxpm_problems import SMALL, large

import sbo
from sbo.optimizers import MILXPM, PowerMutation

GENERATIONS = 2000
# Success in %, and mean evaluations of the successful runs.
PUBLISHED = {
    "1": (84, 172), "2": (85, 64), "3": (43, 18608), "4": (95, 10933), "5": (100, 671),
    "6": (100, 84), "7": (59, 7447), "8": (41, 3571), "9": (100, 100), "10": (93, 258),
    "11": (100, 171), "12": (71, 299979), "13": (99, 77), "14": (100, 78), "15": (92, 2437),
    "16a": (100, 1075), "16b": (100, 1073), "17a": (100, 600), "17b": (100, 600), "18": (100, 250),
}  # fmt: skip


def optimizers(variables):
    paper = {"population": (10 if variables < 40 else 3) * variables, "elite": 0, "repair": False}
    return {
        "Paper's settings": MILXPM(**paper, mutation=PowerMutation(as_printed=True)),
        "Mutation corrected": MILXPM(**paper),
        "`MILXPM()`": MILXPM(),
    }


def success(model, optimizer, runs):
    stop = sbo.Target(model.target) | sbo.Generations(GENERATIONS)
    evaluations = []
    for seed in range(runs):
        result = sbo.solve(
            model, ["f"], constraints=model.constraints, optimizer=optimizer, stop=stop, seed=seed
        )
        if result.stopped.startswith("target"):
            assert np.isclose(result.suggested.values["mean:f"], result.history[-1]["best"][0])
            # As in the paper, a solution that comes up again counts again.
            evaluations.append(result.counts["generations"] * optimizer.population)
    return 100 * len(evaluations) / runs, np.mean(evaluations or [0])


def main():
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    problems = SMALL | large(os.environ["SBO_BENCHMARKS"])
    print(f"| Problem | Published | {' | '.join(optimizers(1))} |\n|---|--:|--:|--:|--:|")
    rates = []
    for name, published in PUBLISHED.items():
        model = problems[name]
        ours = [success(model, each, runs) for each in optimizers(len(model.space.low)).values()]
        rates.append([rate for rate, _ in (published, *ours)])
        cells = [
            f"{rate:.0f} ({count:,.0f})" if rate else "0" for rate, count in (published, *ours)
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print(f"| Mean | {' | '.join(f'{rate:.1f}' for rate in np.mean(rates, axis=0))} |")


if __name__ == "__main__":
    main()
