"""Small order books for tests."""

import numpy as np

from sbo.models import MTBF, Deteriorating, JobShop

DAY = {"days": "Mon-Fri", "from": "06:00", "to": "14:00"}
FAST = {"Saw": ["W1", "W2"], "Mill 1": ["W2"], "Mill 2": ["W1"]}
SAFE = {"Saw": ["W1", "W2"], "Mill 1": ["W1", "W2"]}


def brackets(*, failing=False, **changes):
    """Two made-up orders. One can take a slow mill that fails, or hold the other up."""
    mills = [{"machine": f"Mill {n}", "per_piece": (n + 1) / 60, "step": 20} for n in (1, 2)]
    del mills[1]["step"]
    arguments = {
        "routes": [
            [{"machine": "Saw", "per_piece": 1 / 60, "step": 10}, mills],
            [
                {"machine": "Saw", "per_piece": 2 / 60, "step": 10},
                {"machine": "Mill 1", "per_piece": 5 / 60, "step": 20},
            ],
        ],
        "jobs": ["W1", "W2"],
        "quantities": [120, 60],
        "families": ["steel", "alu"],
        "due": ["2027-01-04 14:00", "2027-01-05 10:00"],
        "start": "2027-01-04 06:00",
        "shifts": [DAY],
        "closures": [{"machine": "Mill 2", "from": "2027-01-06 06:00", "to": "2027-01-06 10:00"}],
        "setups": [
            {"machine": "Saw", "from": "steel", "to": "alu", "time": 0.5},
            {"machine": "Saw", "from": "alu", "to": "steel", "time": 1},
            {"machine": "Mill 1", "from": "steel", "to": "alu", "time": 0.75},
            {"machine": "Mill 1", "from": "alu", "to": "steel", "time": 0.75},
        ],
    }
    if failing:
        arguments["failures"] = {
            "Saw": MTBF(mtbf_hours=40, mttr_hours=1),
            "Mill 2": MTBF(mtbf_hours=20, mttr_hours=2),
        }
    return JobShop(**arguments | changes)


def random_book(seed, *, jobs=5, machines=3, steps=3, random=False, fuzzy=False, **changes):
    """A made-up book that has each feature by chance. All its times are whole quarter hours."""
    rng = np.random.default_rng(seed)
    names = [f"M{number}" for number in range(machines)]

    def quarters(low, high):
        return int(rng.integers(4 * low, 4 * high + 1)) / 4

    def time():
        middle = quarters(0.25, 7) if rng.random() < 0.93 else 0
        return [middle / 2, middle, middle + 1] if fuzzy else middle

    def operation():
        able = rng.choice(names, rng.integers(1, min(3, machines) + 1), replace=False).tolist()
        family = str(rng.choice(["a", "b", "c"])) if rng.random() < 0.9 else None
        return [{"machine": x, "time": time(), "family": family} for x in able]

    shifts = [DAY, {"days": "Sun-Thu", "from": "22:00", "to": "06:00"}]
    shifts += [{"days": "daily", "from": "06:00", "to": "06:00"}, DAY | {"days": "Sat, Tue"}]
    closing = [quarters(-5, 60) for _ in range(rng.integers(3))]
    arguments = {
        "routes": [[operation() for _ in range(rng.integers(1, steps + 1))] for _ in range(jobs)],
        "jobs": [f"J{number}" for number in range(jobs)],
        "machines": names,
        "due": [quarters(5, 20 * jobs) if rng.random() < 0.9 else None for _ in range(jobs)],
        "release": [quarters(0, 12) * int(rng.integers(2)) for _ in range(jobs)],
        "weights": rng.integers(1, 4, jobs).tolist(),
        "start": f"2027-01-{rng.integers(4, 11):02} {rng.integers(24):02}:00",
        "shifts": [x | {"machine": name} for name in names for x in shifts if rng.random() < 0.3],
        "closures": [
            {"machine": str(rng.choice(names)), "from": x, "to": x + quarters(1, 30)}
            for x in closing
        ],
        "setups": [
            {"machine": name, "from": before, "to": after, "time": quarters(0, 2)}
            for name in (None, names[0])
            for before in (None, "a", "b", "c")
            for after in "abc"
            if rng.random() < 0.5
        ],
        "setups_wait": bool(rng.random() < 0.3),
    }
    if random:
        wearing = Deteriorating(
            probability=0.2,
            serious_share=0.3,
            deterioration=0.1,
            serious_repair_hours=5,
            minor_repair_hours=1,
        )
        models = [MTBF(mtbf_hours=10, mttr_hours=2), wearing, None]
        arguments["failures"] = [models[(seed + x) % 3] for x in range(machines)]
        arguments["noise"] = "uniform:0.3" if seed % 2 else None
    return JobShop(**arguments | changes)
