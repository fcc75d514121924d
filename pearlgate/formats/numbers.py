"""The one grammar of the prices, sizes and other numbers that people write.

The command line, the clients, the test kit, the API, the configuration and CSV files all read with
it. The wire protocols do not, since they have stricter rules of their own.

A number is digits, with an optional sign and decimals. Thousands may be separated, in groups of
exactly three. The decimal mark is a point, unless a file has shown that its own is a comma. What
could mean two things is refused. Each `ValueError` completes the sentence "That is not ...".
"""

import re
from decimal import Decimal

from pearlgate.engine.model.prices import is_decimal, parse_price

LONGEST_NUMBER = 64  # characters

# By decimal mark. Whichever of the point and the comma is not the mark may separate thousands.
_NUMBER = {
    mark: re.compile(
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{other}_'\u2019\s])[0-9]{{3}}"
        rf"((?P=gap)[0-9]{{3}})*)([{mark}](?P<decimals>[0-9]*))?"
    )
    for mark, other in (".,", ",.")
}
_TWO_READINGS = re.compile(r"\+?[1-9][0-9]{0,2}[.,][0-9]{3}")


def number_in(value: object, mark: str = ".") -> Decimal | None:
    """Return the number that `value` is or spells, or None. A float is taken as it prints."""
    if isinstance(value, (float, Decimal)):
        # A subclass of float, such as NumPy's, has another repr.
        number = Decimal(repr(float(value))) if isinstance(value, float) else value
        return number if number.is_finite() else None
    text = str(value).strip()
    sign = text[0] if text.startswith(("+", "-")) else ""
    found = len(text) <= LONGEST_NUMBER and _NUMBER[mark].fullmatch(text.removeprefix(sign))
    if not found or not (found["whole"] or found["decimals"]):
        return None
    whole = found["whole"].replace(found["gap"], "") if found["gap"] else found["whole"]
    return Decimal(f"{sign}{whole}.{found['decimals'] or ''}")


def dollars_in(value: object, mark: str = ".") -> Decimal | None:
    """This is `number_in`, but it allows a dollar sign at either end."""
    if isinstance(value, str):
        text = value.strip()
        value = text[1:] if text.startswith("$") else text.removesuffix("$")
    return number_in(value, mark)


def plain_price(value: object) -> str:
    """Spell a price as the wire does. What is no price stays as it is, for the receiver to refuse."""
    number = None if isinstance(value, str) and is_decimal(value) else dollars_in(value)
    return str(value) if number is None else f"{number:f}"


def has_two_readings(text: str) -> bool:
    """Tell whether it is like 1.234 or 1,234, which depend on where the writer lives."""
    return bool(_TWO_READINGS.fullmatch(text.strip().strip("$").strip()))


def read_number(value: object) -> float:
    if (number := number_in(value)) is None:
        raise ValueError(f"a number, such as 1.5{about_commas(value)}")
    return float(number)


def read_price(value: object) -> int:
    """Return millionths of a dollar. Nothing is rounded, and the caller checks the range."""
    if (number := dollars_in(value)) is None:
        raise ValueError(f"a price in dollars, such as 190.25{about_commas(value)}")
    if number < 0 or (price := parse_price(f"{number:f}")) is None:
        raise ValueError("a price in dollars with at most six decimals, such as 190.25")
    return price


def read_whole(value: object, within: range | None = None, mark: str = ".") -> int:
    """Read a size or a count. 100.0 is 100, but 1.000 may be one or a thousand."""
    number = number_in(value, mark)
    is_doubtful = isinstance(value, str) and (
        (mark in value and has_two_readings(value))
        or (number is None and number_in(value, "," if mark == "." else ".") is not None)
    )
    if number is not None and not is_doubtful:
        whole = int(number)
        if whole == number and (within is None or whole in within):
            return whole
    bounds = "" if within is None else f" from {within[0]} to {within[-1]}"
    cause = "; it is ambiguous, so write digits alone, such as 1500" if is_doubtful else ""
    raise ValueError(f"a whole number{bounds}{cause}")


def about_commas(value: object) -> str:
    """Return the end of a refusal, which names the comma if the value has one."""
    return "; a comma may only separate thousands" if "," in str(value) else ""
