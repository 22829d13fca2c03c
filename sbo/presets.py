"""Optimizers by name, and the set-ups of papers."""

from typing import Any

from .core import Evaluations, Generations, InputError, Optimizer, unknown
from .ilp import TwoPhase
from .optimizers import MILXPM, NSGA2, LaplaceCrossover, PowerMutation

ALGORITHMS: dict[str, Optimizer] = {"nsga2": NSGA2(), "mi-lxpm": MILXPM()}


def _diaz_presets() -> dict[str, dict[str, Any]]:
    """Table 2 of Diaz, Handl and Xu (2016)."""
    nsga2 = NSGA2(
        crossover=LaplaceCrossover(),
        mutation=PowerMutation(),
        rounding="truncation",
        repair=False,
        even=False,
    )
    mi_lxpm = MILXPM(tournament=2, elite=1, repair=False)
    models = {
        "MSBO-1": (nsga2, ["mean:profit", "std:profit"]),
        "MSBO-2": (nsga2, ["mean:profit", "min:profit"]),
        "SSBO-1": (mi_lxpm, ["mean:profit"]),
        "SSBO-2": (mi_lxpm, ["min:profit"]),
    }
    return {
        model + letter: {
            "objectives": objectives,
            "optimizer": optimizer,
            "replications": replications,
            "stop": Generations(generations) | Evaluations(45_000),
            "seeding": [TwoPhase()],
            "common_numbers": False,
            "validation": 100,
            "resample": True,
            "plain_validation": True,
        }
        for model, (optimizer, objectives) in models.items()
        for letter, replications, generations in (("A", 10, 45), ("B", 30, 15))
    }


PRESETS = _diaz_presets()


def algorithm_named(name: str) -> Optimizer:
    if name.lower() not in ALGORITHMS:
        raise InputError(unknown("algorithm", name, ALGORITHMS))
    return ALGORITHMS[name.lower()]


def preset_named(name: str) -> dict[str, Any]:
    if name.upper() not in PRESETS:
        raise InputError(unknown("preset", name, PRESETS))
    return PRESETS[name.upper()]
