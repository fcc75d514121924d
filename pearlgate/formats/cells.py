"""The values in a CSV file's cells, as people and programs write them."""

import re
import struct
from collections.abc import Callable
from decimal import Decimal

from pearlgate.engine.model.prices import DOLLAR, MAX_PRICE
from pearlgate.engine.model.venues import MICS, VENUES

TICKER = re.compile(r"[A-Z][A-Z0-9.+=^#*!$%&@~_-]{0,10}")

_FLAGS = dict.fromkeys(["y", "yes", "true", "1"], True) | dict.fromkeys(
    ["n", "no", "false", "0"], False
)
_OTHER_NAMES = {
    "A": "AMEX NYSEMKT",
    "B": "NASDAQBX",
    "M": "NYSECHICAGO",
    "P": "ARCA",
    "Q": "T XNGS XNMS XNCM NASDAQGS NASDAQGM NASDAQCM",  # T is Nasdaq's letter on tapes A and B
    "Y": "BYX",
    "Z": "BZX",
}


def _squeezed(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.upper())


_LETTERS = {
    _squeezed(name): letter
    for letter in VENUES
    for name in [letter, VENUES[letter], MICS[letter], *_OTHER_NAMES.get(letter, "").split()]
}


def read_ticker(text: str) -> str:
    if not TICKER.fullmatch(text):
        raise ValueError("a ticker of up to 11 characters in capitals, such as BRK.B or JPM-C")
    return text


def read_venue(text: str) -> str:
    if (letter := _LETTERS.get(_squeezed(text))) is None:
        raise ValueError(f"a venue's name, MIC or letter, one of {' '.join(VENUES)}")
    return letter


def read_price(text: str) -> int:
    price = _millionths(text)
    if price is None or not 0 < price <= MAX_PRICE:
        raise ValueError("a price in dollars, such as 190.25")
    return price


def read_price_or_zero(text: str) -> int:
    return 0 if re.fullmatch(r"\$?0+([.,]0*)?", text) else read_price(text)


def _millionths(text: str) -> int | None:
    text = _with_point(text.removeprefix("$").removesuffix("$").strip())
    if re.fullmatch(r"[0-9](\.[0-9]{1,20})?[eE][+-]?0?[0-9]", text):
        text = f"{Decimal(text):f}"
    if not re.fullmatch(r"[0-9]{1,12}(\.[0-9]{0,40})?|\.[0-9]{1,40}", text):
        return None
    if len(text.partition(".")[2].rstrip("0")) > 6:
        text = _without_float_noise(text)
    return round(Decimal(text) * DOLLAR)


def _with_point(text: str) -> str:
    """190,25 and 1,234.50 have one reading. 1,234 has two, so it is left to fail."""
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", text):
        return text
    if grouped := re.fullmatch(r"([1-9][0-9]{0,2}([,.\s'])[0-9]{3})(?!\2)[.,]([0-9]+)", text):
        return f"{grouped[1].replace(grouped[2], '')}.{grouped[3]}"
    return text.replace(",", ".")


def _without_float_noise(text: str) -> str:
    """190.25999450683594 is how a 32-bit float holds 190.26."""
    single = struct.pack("f", float(text))
    if abs(struct.unpack("f", single)[0] - float(text)) <= float(text) * 1e-14:
        for places in range(7):
            if struct.pack("f", float(short := f"{float(text):.{places}f}")) == single:
                return short
    return text


def read_flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise ValueError("true or false")
    return _FLAGS[text.lower()]


def whole_reader(low: int, high: int, comma_groups: bool = False) -> Callable[[str], int]:
    """With `comma_groups`, the file's decimal mark is known not to be a comma."""

    def read(text: str) -> int:
        # pandas writes 100.0 in a column with gaps. 1.000 could be a thousand, so it fails.
        match = re.fullmatch(r"([0-9]{1,18})(\.00?)?", _ungrouped(text, comma_groups))
        if not match or not low <= int(match[1]) <= high:
            raise ValueError(f"a whole number from {low} to {high}, with no separators")
        return int(match[1])

    return read


def _ungrouped(text: str, comma_groups: bool) -> str:
    """55.000.000 and 1 000 can only be thousands."""
    if re.fullmatch(r"[1-9][0-9]{0,2}(([,.])[0-9]{3}(\2[0-9]{3})+|([\s'][0-9]{3})+)", text):
        return re.sub(r"[^0-9]", "", text)
    if comma_groups and re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", text):
        return text.replace(",", "")
    return text
