"""Prices are millionths of a dollar. Times are milliseconds from the first day's Eastern midnight."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache

DOLLAR, CENT, LOT = 1_000_000, 10_000, 100
INFINITY = float("inf")
SECOND, MINUTE, HOUR, DAY = 1000, 60_000, 3_600_000, 86_400_000
ROLL, EARLY, OPEN, CLOSE, END = 3 * HOUR, 4 * HOUR, 570 * MINUTE, 16 * HOUR, 20 * HOUR
LATEST_OPEN, GOODBYE = OPEN + 15 * MINUTE, END + 10 * MINUTE
LIVE = ROLL + 30 * MINUTE  # when orders are first taken
CLOSING_ROUTE = CLOSE - 601 * SECOND
START = ROLL + 35 * MINUTE  # when the driver begins each day
_FIRST_DAY = datetime(
    2026, 3, 2, 5, tzinfo=UTC
)  # a Monday, and no half day or clock change follows
EPOCH = int(_FIRST_DAY.timestamp()) * SECOND


def tick(price):
    return CENT if price >= DOLLAR else 100


def behind(price, sell):
    """One tick less aggressive."""
    return price + tick(price) if sell else price - tick(price - 1)


@lru_cache(4096)
def price_of(text):
    return round(float(text) * DOLLAR) if text else None


@lru_cache(4096)
def dollars(price):
    return f"{price / DOLLAR:.6f}".rstrip("0").rstrip(".")


def moment(time):
    return _FIRST_DAY + timedelta(milliseconds=time)


@lru_cache(256)
def time_of(text):
    """From the API's or FIX's form."""
    iso = text if "T" in text else text.replace("-", "T") + "Z"
    return (datetime.fromisoformat(iso) - _FIRST_DAY) // timedelta(milliseconds=1)


def clock_text(time):
    eastern = datetime.min + timedelta(milliseconds=time)
    return f"day {eastern.day} {eastern:%T}.{time % SECOND:03}"
