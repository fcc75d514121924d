"""Prices are whole millionths of a dollar.

A rank is a price as one side sees it, higher being more aggressive: a buy's price, or minus a
sell's. In ranks each rule is written once, as for a buy, and serves both sides.
"""

from typing import Final

DOLLAR: Final = 1_000_000
PENNY: Final = 10_000
SUB_PENNY: Final = 100
MIN_PRICE: Final = SUB_PENNY
MAX_PRICE: Final = 999_999 * DOLLAR + 99 * PENNY
UNBOUNDED: Final = 1 << 60  # a rank beyond every price


def rank_of(sell: bool, price: int) -> int:
    return -price if sell else price


def tick_at(price: int) -> int:
    return PENNY if price >= DOLLAR else SUB_PENNY


def step_back(rank: int) -> int:
    """One tick less aggressive: a buy's 1.00 gives 0.9999, and a sell's 0.9999 gives 1.00."""
    return rank - tick_at(rank - 1 if rank > 0 else -rank)


def round_back(rank: int) -> int:
    """Onto a tick, in the less aggressive direction."""
    return rank - rank % tick_at(abs(rank))


def format_price(price: int) -> str:
    """At least two decimals, and as many more as it takes: 190.00, 0.1234."""
    if price < 0:
        return "-" + format_price(-price)
    fraction = price % DOLLAR
    if fraction % PENNY == 0:
        cents = fraction // PENNY
        return f"{price // DOLLAR}.0{cents}" if cents < 10 else f"{price // DOLLAR}.{cents}"
    return f"{price // DOLLAR}.{str(DOLLAR + fraction)[1:].rstrip('0')}"


def is_decimal(text: str) -> bool:
    """Digits with an optional point and leading minus. No exponent, plus sign or space."""
    digits = points = 0
    for index in range(len(text)):
        code = ord(text[index])
        if ord("0") <= code <= ord("9"):
            digits += 1
        elif code == ord("."):
            points += 1
        elif code != ord("-") or index > 0:
            return False
    return digits > 0 and points <= 1


def parse_price(text: str) -> int | None:
    """Millionths of a decimal; None if it is not one, is finer than that, or passes 64 bits."""
    if not is_decimal(text):
        return None
    price = 0
    weight = 0  # of the next decimal place; 0 before the point
    for index in range(len(text)):
        code = ord(text[index])
        digit = code - ord("0")
        if code == ord("."):
            weight = DOLLAR
        elif code == ord("-"):
            continue
        elif weight == 0:
            price = price * 10 + digit * DOLLAR
            if price >= DOLLAR * 10**12:
                return None
        elif weight > 1:
            weight //= 10
            price += digit * weight
        elif digit:
            return None
    return -price if text[0] == "-" else price
