"""A shop's times as people read them, and its machines' open clocks."""

import math

from sbo.models import JobShop, Shop
from sbo.models.jobshop.open_clock import FAR, OpenClock, clocks_of


def time_text(shop: Shop, time: float, *, day_end: bool = False) -> str:
    """A date to the minute if the shop has a start, else a number. `day_end` has midnight 24:00."""
    if not math.isfinite(time):
        return "-"
    if not (isinstance(shop, JobShop) and shop.start and abs(time) < 10 * FAR):
        return f"{time:,.10g}"
    moment = shop.date_of(time)
    if day_end and f"{moment:%H:%M:%S}" == "00:00:00":
        return f"{shop.date_of(time - 1):%Y-%m-%d} 24:00"
    return f"{moment:%Y-%m-%d %H:%M}"


def open_clocks(shop: JobShop) -> list[OpenClock]:
    """Each machine's clock."""
    return list(clocks_of(shop.calendars))
