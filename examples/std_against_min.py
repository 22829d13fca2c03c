"""Two ways to ask for a robust plan, both judged on the same fresh scenarios.

Writes std_against_min.png into the current folder.
"""

from matplotlib.figure import Figure

import sbo
from sbo import plots

plant = sbo.demo_plant()
figure = Figure(figsize=(11, 4.5), layout="constrained")

for ax, risk in zip(figure.subplots(1, 2), ("std:profit", "min:profit"), strict=True):
    result = sbo.solve(plant, ["mean:profit", risk], replications=30, bound=False)
    plots.front(result, ax=ax)
    profits = [point.samples["profit"] for point in result.front]
    print(
        f"mean against {risk}: {len(profits)} plans; "
        f"best mean {max(sample.mean() for sample in profits):,.0f}, "
        f"least std {min(sample.std() for sample in profits):,.0f}, "
        f"best minimum {max(sample.min() for sample in profits):,.0f}"
    )

print("Each minimum is of 1,000 scenarios; more scenarios would give a lower one.")
figure.savefig("std_against_min.png")
