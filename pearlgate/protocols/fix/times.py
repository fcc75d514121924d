"""UTCTimestamp: YYYYMMDD-HH:MM:SS, with an optional fraction."""

from datetime import date
from functools import lru_cache
from typing import Final

from mypy_extensions import i64

_EPOCH: Final = date(1970, 1, 1).toordinal()


def parse_time(text: str) -> int | None:
    """Milliseconds since the epoch. Up to nine decimals are read, and cut to three."""
    length = len(text)
    if length < 17 or length == 18 or length > 27:
        return None
    if text[8] != "-" or text[11] != ":" or text[14] != ":" or (length > 17 and text[17] != "."):
        return None
    day = _day(_digits(text, 0, 8))
    hour, minute, second = _digits(text, 9, 11), _digits(text, 12, 14), _digits(text, 15, 17)
    fraction = _digits(text, 18, length)
    if day is None or not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= second <= 60):
        return None
    if fraction < 0:
        return None
    for _ in range(max(length, 18), 27):
        fraction *= 10
    return (((day * 24 + hour) * 60 + minute) * 60 + second) * 1000 + fraction // 1_000_000


@lru_cache(maxsize=8)
def format_time(milliseconds: int) -> str:
    seconds = milliseconds // 1000
    day = date.fromordinal(_EPOCH + seconds // 86_400)
    clock = f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return f"{day.year:04}{day.month:02}{day.day:02}-{clock}.{milliseconds % 1000:03}"


@lru_cache(maxsize=8)
def _day(yyyymmdd: int) -> int | None:
    try:
        return date(yyyymmdd // 10_000, yyyymmdd // 100 % 100, yyyymmdd % 100).toordinal() - _EPOCH
    except ValueError:
        return None


def _digits(text: str, start: i64, end: i64) -> int:
    """The number that the digits spell, or -1."""
    value: i64 = 0
    for index in range(start, end):
        digit: i64 = ord(text[index]) - ord("0")
        if not 0 <= digit <= 9:
            return -1
        value = value * 10 + digit
    return value
