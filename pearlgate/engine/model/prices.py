"""Prices are whole millionths of a dollar.

A rank is a price as one side sees it, higher being more aggressive: a buy's price, or minus a
sell's. In ranks each rule is written once, as for a buy, and serves both sides.
"""

from typing import Final

from mypy_extensions import i64

DOLLAR: Final = 1_000_000
PENNY: Final = 10_000
SUB_PENNY: Final = 100
MIN_PRICE: Final = SUB_PENNY
MAX_PRICE: Final = 999_999 * DOLLAR + 99 * PENNY
UNBOUNDED: Final = 1 << 60  # a rank beyond every price
NOT_A_PRICE: Final = -(1 << 61)


def rank_of(sell: bool, price: int) -> int:
    return -price if sell else price


def tick_at(price: int) -> int:
    return PENNY if price >= DOLLAR else SUB_PENNY


def step_back(rank: int) -> int:
    """Go one tick less aggressive: a buy's 1.00 gives 0.9999, and a sell's 0.9999 gives 1.00."""
    return rank - tick_at(rank - 1 if rank > 0 else -rank)


def round_back(rank: int) -> int:
    """Round onto a tick, in the less aggressive direction."""
    return rank - rank % tick_at(abs(rank))


def format_price(price: int) -> str:
    """Write at least two decimals, and as many more as it takes: 190.00, 0.1234."""
    if price < 0:
        return "-" + format_price(-price)
    fraction = price % DOLLAR
    if fraction % PENNY == 0:
        cents = fraction // PENNY
        return f"{price // DOLLAR}.0{cents}" if cents < 10 else f"{price // DOLLAR}.{cents}"
    return f"{price // DOLLAR}.{str(DOLLAR + fraction)[1:].rstrip('0')}"


def is_decimal(text: str) -> bool:
    return is_decimal_in(text.encode("ascii", "replace"), 0, len(text))


def is_decimal_in(text: bytes, start: i64, end: i64) -> bool:
    """Accept digits with an optional point and leading minus, but no exponent, plus or space."""
    digits: i64 = 0
    points: i64 = 0
    for index in range(start, end):
        code = i64(text[index])
        if ord("0") <= code <= ord("9"):
            digits += 1
        elif code == ord("."):
            points += 1
        elif code != ord("-") or index > start:
            return False
    return digits > 0 and points <= 1


def parse_price(text: str) -> int | None:
    price = price_in(text.encode("ascii", "replace"), 0, len(text))
    return None if price == NOT_A_PRICE else price


def price_in(text: bytes, start: i64, end: i64) -> i64:
    """Read a decimal as millionths. Other text, or too fine or large a one, gives `NOT_A_PRICE`."""
    if not is_decimal_in(text, start, end):
        return NOT_A_PRICE
    price: i64 = 0
    weight: i64 = 0  # of the next decimal place; 0 before the point
    for index in range(start, end):
        code = i64(text[index])
        digit = code - ord("0")
        if code == ord("."):
            weight = DOLLAR
        elif code == ord("-"):
            continue
        elif weight == 0:
            if price >= DOLLAR * 10**11:
                return NOT_A_PRICE
            price = price * 10 + digit * DOLLAR
        elif weight > 1:
            weight //= 10
            price += digit * weight
        elif digit:
            return NOT_A_PRICE
    return -price if text[start] == ord("-") else price


def price_text(price: int) -> str | None:
    return format_price(price) if price else None
