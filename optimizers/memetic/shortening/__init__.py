"""The search for the least makespan on fixed times, with alternative machines and set-ups."""

from .search import Shortening

__all__ = ["Shortening"]
