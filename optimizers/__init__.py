"""Optimizers and their operators. None of them knows a model."""

from .crossover import SBX, LaplaceCrossover, TwoPointCrossover
from .mi_lxpm import MILXPM
from .mutation import PolynomialMutation, PowerMutation, ShiftMutation
from .nsga2 import NSGA2

__all__ = [
    "MILXPM",
    "NSGA2",
    "SBX",
    "LaplaceCrossover",
    "PolynomialMutation",
    "PowerMutation",
    "ShiftMutation",
    "TwoPointCrossover",
]
