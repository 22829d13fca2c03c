"""The job shop with crisp, fuzzy or random times: its data, its space and its two engines."""

from .fuzzy import agreement_index
from .jobshop import JobShop
from .recording import Booking

__all__ = ["Booking", "JobShop", "agreement_index"]
