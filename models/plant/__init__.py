"""The batch plant: its data, its plans and its two engines."""

from .data import Line, Product, Resource
from .plans import Plan, Slot
from .plant import Plant
from .simpy_engine import Event, Trace

__all__ = [
    "Event",
    "Line",
    "Plan",
    "Plant",
    "Product",
    "Resource",
    "Slot",
    "Trace",
]
