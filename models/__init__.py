"""The built-in models, and the failure models and laws that they share."""

from .failures import MTBF, Deteriorating, Markov
from .laws import Empirical, Exponential, Fixed, Gamma, Lognormal, Triangular, Uniform, Weibull
from .plant import Event, Line, Plan, Plant, Product, Resource, Slot, Trace

__all__ = [
    "MTBF",
    "Deteriorating",
    "Empirical",
    "Event",
    "Exponential",
    "Fixed",
    "Gamma",
    "Line",
    "Lognormal",
    "Markov",
    "Plan",
    "Plant",
    "Product",
    "Resource",
    "Slot",
    "Trace",
    "Triangular",
    "Uniform",
    "Weibull",
]
