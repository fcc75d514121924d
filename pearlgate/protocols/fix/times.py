"""UTCTimestamp: YYYYMMDD-HH:MM:SS, with an optional fraction."""

from datetime import date
from typing import Final, final

from mypy_extensions import i64

_EPOCH: Final = date(1970, 1, 1).toordinal()


@final
class _LatestDate:
    """Nearly every time that is read is on the same date as the one before."""

    def __init__(self) -> None:
        self._date = -1
        self._day: int | None = None

    def day_of(self, yyyymmdd: int) -> int | None:
        if yyyymmdd != self._date:
            self._date, self._day = yyyymmdd, _day(yyyymmdd)
        return self._day


_LATEST: Final = _LatestDate()


def parse_time(text: str) -> int | None:
    """Milliseconds since the epoch. Up to nine decimals are read, and cut to three."""
    length: i64 = len(text)
    if length < 17 or length == 18 or length > 27:
        return None
    if ord(text[8]) != ord("-") or ord(text[11]) != ord(":") or ord(text[14]) != ord(":"):
        return None
    if length > 17 and ord(text[17]) != ord("."):
        return None
    day = _LATEST.day_of(_digits(text, 0, 8))
    hour, minute, second = _digits(text, 9, 11), _digits(text, 12, 14), _digits(text, 15, 17)
    fraction = _digits(text, 18, length)
    if day is None or not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= second <= 60):
        return None
    if fraction < 0:
        return None
    for _ in range(max(length, 18), 27):
        fraction *= 10
    return (((i64(day) * 24 + hour) * 60 + minute) * 60 + second) * 1000 + fraction // 1_000_000


def format_time(milliseconds: int) -> str:
    seconds = milliseconds // 1000
    day = date.fromordinal(_EPOCH + seconds // 86_400)
    yyyymmdd: int = day.year * 10_000 + day.month * 100 + day.day
    # A leading 1 that is then cut off pads with zeros.
    text = str(((100 + seconds // 3600 % 24) * 100 + seconds // 60 % 60) * 100 + seconds % 60)
    fraction = str(1000 + milliseconds % 1000)[1:]
    return f"{str(10**8 + yyyymmdd)[1:]}-{text[1:3]}:{text[3:5]}:{text[5:]}.{fraction}"


def _day(yyyymmdd: int) -> int | None:
    try:
        return date(yyyymmdd // 10_000, yyyymmdd // 100 % 100, yyyymmdd % 100).toordinal() - _EPOCH
    except ValueError:
        return None


def _digits(text: str, start: i64, end: i64) -> i64:
    """The number that the digits spell, or -1."""
    value: i64 = 0
    for index in range(start, end):
        digit: i64 = ord(text[index]) - ord("0")
        if not 0 <= digit <= 9:
            return -1
        value = value * 10 + digit
    return value
