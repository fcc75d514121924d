"""Times, in nanoseconds. A number with two likely readings is refused."""

import re
from datetime import date, datetime
from functools import lru_cache

from pearlgate.engine.market.calendar import EASTERN

SECOND = 10**9
UNITS = {"seconds": SECOND, "milliseconds": 10**6, "microseconds": 10**3, "nanoseconds": 1}
CHOICES = "add --time hhmmss, or --time seconds, milliseconds, microseconds or nanoseconds"

_CLOCK = re.compile(
    r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9])(?:[.,]([0-9]+))?)?(?:\s?([AP])M)?", re.I
)
_NUMBER = re.compile(r"([0-9]{1,19})(?:[.,]([0-9]+))?")
_UNIX_UNITS = {13: "milliseconds", 16: "microseconds", 19: "nanoseconds"}  # by digits, since 2001
_LATEST = 2**63 - 1


def _fraction(digits: str | None) -> int:
    return int((digits or "")[:9].ljust(9, "0"))


def read_clock(text: str) -> int:
    """Since midnight."""
    clock = _CLOCK.fullmatch(text)
    if not clock or (clock[5] and not 1 <= int(clock[1]) <= 12):
        raise ValueError("a time of day, such as 09:30:00.250")
    hour = int(clock[1]) % 12 + 12 * (clock[5] in "Pp") if clock[5] else int(clock[1])
    return (hour * 3600 + int(clock[2]) * 60 + int(clock[3] or 0)) * SECOND + _fraction(clock[4])


def read_hhmmss(text: str) -> int:
    """Three, six or nine decimals may follow with no point. A leading zero may be lost."""
    if (number := _NUMBER.fullmatch(text)) and len(number[1]) in (5, 6, 8, 9, 11, 12, 14, 15):
        digits = number[1].zfill(len(number[1]) + len(number[1]) % 3 // 2) + (number[2] or "")
        clock = f"{digits[:2]}:{digits[2:4]}:{digits[4:6]}.{digits[6:]}0"
        if _CLOCK.fullmatch(clock):
            return read_clock(clock)
    raise ValueError("a time as HHMMSS, such as 093000 or 093000.250")


def read_count(text: str, unit: str) -> int:
    number = _NUMBER.fullmatch(text)
    time = (
        (int(number[1]) * SECOND + _fraction(number[2])) * UNITS[unit] // SECOND if number else -1
    )
    if not 0 <= time <= _LATEST:
        raise ValueError(f"a time in {unit}")
    return time


def read_moment(text: str) -> int:
    """ISO 8601, in Eastern time unless it says otherwise."""
    try:
        if _NUMBER.fullmatch(text):  # Python would take most long numbers for dates
            raise ValueError
        moment = datetime.fromisoformat(text.replace("/", "-"))
        seconds = int(moment.replace(tzinfo=moment.tzinfo or EASTERN, microsecond=0).timestamp())
        if not 0 <= seconds < _LATEST // SECOND:
            raise ValueError
    except (ValueError, OverflowError):
        raise ValueError("a time such as 09:30:00.250, 2026-03-02T09:30:00 or 1.5") from None
    fraction = re.search(r"[.,]([0-9]+)", text)
    return seconds * SECOND + _fraction(fraction[1] if fraction else None)


def read_unix(text: str) -> int:
    """A vendor's nanoseconds since 1970, or the same as ISO 8601."""
    if re.fullmatch("[0-9]{19}", text):
        return read_count(text, "nanoseconds")
    try:
        return read_moment(text)
    except ValueError:
        raise ValueError("19 digits of nanoseconds since 1970, or an ISO date and time") from None


@lru_cache(64)
def read_date(text: str) -> int:
    """What to add to a time of day. Noon's offset serves, as clocks change on Sundays."""
    for form in ("%Y-%m-%d", "%Y/%m/%d", "%d%b%Y"):
        try:
            eight = re.fullmatch("[0-9]{8}", text)
            day = date.fromisoformat(text) if eight else datetime.strptime(text, form).date()
            return read_moment(f"{day}T12:00") - 12 * 3600 * SECOND
        except ValueError:
            continue
    raise ValueError("a date with its year first, such as 2026-03-02 or 20260302")


class TimeColumn:
    """Times in whichever form the first has."""

    def __init__(self, numbers: str | None) -> None:
        self.numbers = numbers  # a unit, or hhmmss
        self.form = ""
        self.note = ""
        # How far the two readings of each number differ, while every one could be HHMMSS.
        self._differences: set[int] | None = None
        # The first number, while it and the rest could be a spreadsheet's days since 1900.
        self._serial: int | None = None

    def read(self, text: str) -> int:
        number = _NUMBER.fullmatch(text)
        if number:
            form, time = "a number", self._number(text, number[1])
        elif _CLOCK.fullmatch(text):
            form, time = "a time of day", read_clock(text)
        else:
            form, time = "a date and time", read_moment(text)
        self.form = self.form or form
        if form != self.form:
            raise ValueError(f"{self.form}, as the first is")
        return time

    def doubt(self) -> str:
        """What else the whole column could be, that would space its rows differently."""
        if self._serial is not None:
            return "a spreadsheet's dates; save them as 2026-03-02 09:30:00, or add --time seconds"
        return f"HHMMSS; {CHOICES}" if len(self._differences or ()) > 1 else ""

    def _number(self, text: str, whole: str) -> int:
        if not self.numbers and re.fullmatch(r"4[0-9]{4}[.,][0-9]{4,}", text):
            self._serial = int(whole)
        if self._serial is not None and int(whole) > self._serial + 7:
            self._serial = None
        self.numbers = self.numbers or self._unit_of(whole)
        if self.numbers == "hhmmss":
            return read_hhmmss(text)
        time = read_count(text, self.numbers)
        if self._differences is not None:
            try:
                difference = time - read_hhmmss(text)
            except ValueError:
                self._differences = None
            else:
                if len(self._differences) < 2:
                    self._differences.add(difference)
        return time

    def _unit_of(self, whole: str) -> str:
        if len(whole) in _UNIX_UNITS and whole[0] in "12":
            self.note = f"times are read as {_UNIX_UNITS[len(whole)]} since 1970"
            return _UNIX_UNITS[len(whole)]
        if (len(whole) > 3 and whole[0] == "0") or (len(whole) > 6 and len(whole) != 10):
            raise ValueError(f"clear: a time like that is ambiguous; {CHOICES}")
        if 40_000 <= int(whole) < 240_000:  # as HHMMSS, from the early session on
            self._differences = set()
        return "seconds"
