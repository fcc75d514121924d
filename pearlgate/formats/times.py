"""Times in nanoseconds, as people read them."""

from datetime import UTC, datetime

from pearlgate.engine.market.calendar import EASTERN


def time_text(nanoseconds: int) -> str:
    seconds, fraction = divmod(nanoseconds, 10**9)
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%S}.{fraction // 1000:06}Z"


def exact_time_text(nanoseconds: int) -> str:
    return f"{time_text(nanoseconds)[:-1]}{nanoseconds % 1000:03}Z"


def eastern(nanoseconds: int) -> datetime:
    seconds, fraction = divmod(nanoseconds, 10**9)
    return datetime.fromtimestamp(seconds, EASTERN).replace(microsecond=fraction // 1000)
