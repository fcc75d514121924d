"""Times in nanoseconds: the one grammar in which people write them, and how we show them.

Each `ValueError` completes the sentence "That is not ...".
"""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache

from pearlgate.engine.market.calendar import EASTERN

SECOND = 10**9
LATEST = 2**63 - 1

_TIME_OF_DAY = re.compile(
    r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9])(?:[.,]([0-9]+))?)?(?:\s?([AP])M)?", re.I
)
_ZONES: dict[str, tzinfo] = {
    **dict.fromkeys(["Z", "UTC", "GMT"], UTC),
    **dict.fromkeys(["", "ET"], EASTERN),
    "EST": timezone(timedelta(hours=-5)),
    "EDT": timezone(timedelta(hours=-4)),
}
# ISO 8601 lets a time drop its colons after a T, as in 20260302T093000.
_MOMENT = re.compile(
    r"((?P<date>.{6,20}?)(T|,?\s+|[-_:]))??"
    r"(?P<time>[0-9]{1,2}:[0-9:.,]+(\s?[AP]M)?|(?<=[0-9][T ])[0-9]{6}([.,][0-9]+)?)"
    rf"\s?(?P<zone>{'|'.join(_ZONES)}|[+-][0-9]{{2}}(:?[0-9]{{2}})?)",
    re.I,
)
# Every order is tried, and a date is read only if all the orders that fit it agree.
_DATE_ORDERS = [
    *("%Y %m %d", "%m %d %Y", "%d %m %Y", "%y %m %d", "%m %d %y", "%d %m %y"),
    *("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%Y %b %d", "%d %b %y"),
]


class AmbiguousDate(ValueError):
    """The date could have its day or its month first."""

    def __init__(self, days: Iterable[date]) -> None:
        super().__init__(
            "a date with its year first, and is ambiguous: its day or its month could come first; "
            f"write it as {' or '.join(map(str, sorted(set(days))))}"
        )


def read_time_of_day(text: str) -> int:
    """Return the nanoseconds since midnight of a time such as 9:30, 09:30:00.250 or 4:00 PM."""
    found = _TIME_OF_DAY.fullmatch(text.strip())
    if not found or (found[5] and not 1 <= int(found[1]) <= 12):
        raise ValueError("a time of day, such as 09:30:00.250")
    hour = int(found[1]) % 12 + 12 * (found[5] in "Pp") if found[5] else int(found[1])
    return (hour * 3600 + int(found[2]) * 60 + int(found[3] or 0)) * SECOND + fraction(found[4])


@lru_cache(64)
def date_readings(text: str) -> Mapping[str, date]:
    """Return the date that `text` is in each order of year, month and day that fits it."""
    spaced = re.sub(r"^([0-9]{4})([0-9]{2})([0-9]{2})$", r"\1 \2 \3", text.strip())
    parts = " ".join(re.findall(r"[0-9]+|[^0-9\s,./-]+", spaced))
    readings = {}
    for order in _DATE_ORDERS:
        with suppress(ValueError):
            readings[order] = datetime.strptime(parts, order).date()
    if not readings:
        raise ValueError("a date, such as 2026-03-02")
    return readings


def read_date(text: str) -> date:
    """Read a date such as 2026-03-16, 20260316, 3/16/2026 or 16MAR2026."""
    if len(days := set(date_readings(text).values())) > 1:
        raise AmbiguousDate(days)
    return days.pop()


def read_moment(
    text: str, on: date | None = None, read_day: Callable[[str], date] = read_date
) -> int:
    """Return the nanoseconds since 1970 of a date and time, which is Eastern unless it has a zone.

    A date alone is its midnight. A time alone is on the date `on`, and is refused without one.
    """
    try:
        if found := _MOMENT.fullmatch(text.strip()):
            day = read_day(found["date"]) if found["date"] else on
            clock = re.sub(r"^([0-9]{2})([0-9]{2})", r"\1:\2:", found["time"])
            seconds, rest = divmod(read_time_of_day(clock), SECOND)
            name = found["zone"].upper()
            zone = _ZONES.get(name) or time.fromisoformat(f"00:00{name}").tzinfo
        else:
            day, seconds, rest, zone = read_day(text), 0, 0, EASTERN
        if day is not None:
            moment = datetime.combine(day, time(), zone) + timedelta(seconds=seconds)
            if 0 <= (nanoseconds := int(moment.timestamp()) * SECOND + rest) <= LATEST:
                return nanoseconds
    except AmbiguousDate:
        raise
    except (ValueError, OverflowError):
        pass
    kinds = "a time such as 09:30 or" if on else "a date and time, such as"
    raise ValueError(f"{kinds} 2026-03-02T09:30:00")


def fraction(decimals: str | None) -> int:
    """Return the nanoseconds in the decimals of a second."""
    return int((decimals or "")[:9].ljust(9, "0"))


def time_text(nanoseconds: int) -> str:
    seconds, fraction = divmod(nanoseconds, 10**9)
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%S}.{fraction // 1000:06}Z"


def exact_time_text(nanoseconds: int) -> str:
    return f"{time_text(nanoseconds)[:-1]}{nanoseconds % 1000:03}Z"
