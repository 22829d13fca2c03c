"""Random, made-up plants for tests and benchmarks."""

import numpy as np

from sbo.models import Plant


def made_up_plant(seed, *, lines=5, products=16, horizon=480, mixed=False, lot_order="margin"):
    """Two lines in three fail, by either form. `mixed` gives each product its own lot time."""
    rng = np.random.default_rng(seed)
    names = [f"L{number + 1}" for number in range(lines)]
    hours = dict(zip(names, rng.choice([6, 8, 10, 12], lines).tolist(), strict=True))
    lots = sum(horizon / each for each in hours.values())
    catalogue = []
    for number in range(products):
        on = sorted({names[number % lines], *rng.choice(names, 1 - mixed * (number % 2)).tolist()})
        product = {
            "name": f"P{number + 1:02}",
            "margin": 10 * int(rng.integers(50, 320)),
            "demand": max(1, int(rng.uniform(0.7, 2.1) * lots / products)),
            "lines": on,
        }
        catalogue.append(product | {"lot_hours": int(rng.integers(5, 15))} if mixed else product)
    labour = {product["name"]: int(rng.integers(10, 32)) for product in catalogue}
    resources = [{"name": "labour", "capacity": int(17 * lots), "use": labour}]
    for number in range(lines // 2):
        supplier, *users = rng.choice(list(labour), 3, replace=False).tolist()
        use = {supplier: -1, **dict.fromkeys(users, 0.5)}
        resources.append({"name": f"material {number + 1}", "capacity": 3, "use": use})
    return Plant(
        name=f"Made-up plant {seed}",
        horizon_hours=horizon,
        lot_order=lot_order,
        lines=[
            {"name": name, "lot_hours": hours[name], "failures": _failures(number, rng)}
            for number, name in enumerate(names)
        ],
        products=catalogue,
        resources=resources,
    )


def _failures(number, rng):
    if number % 3 == 2:
        return None
    if number % 3 == 1:
        return {
            "model": "mtbf",
            "mtbf_hours": rng.uniform(30, 120),
            "mttr_hours": rng.uniform(5, 20),
        }
    return {
        "model": "deteriorating",
        "probability": rng.uniform(0.04, 0.2),
        "serious_share": rng.uniform(0.02, 0.1),
        "deterioration": rng.uniform(0.5, 0.9),
        "wear_levels": int(rng.integers(2, 7)),
        "serious_repair_hours": rng.uniform(18, 40),
        "minor_repair_hours": rng.uniform(5, 14),
    }
