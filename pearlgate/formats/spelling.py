"""The prices, sizes and words that the clients, the test kit and scenarios take."""

import re
from collections.abc import Collection
from decimal import Decimal
from typing import TypeVar

from pearlgate.engine.model.prices import format_price
from pearlgate.formats.numbers import has_two_readings, read_price, read_whole

Price = str | int | float | Decimal
Size = int | str
Word = TypeVar("Word", bound=str)

_MOST_NAMED = 20


def millionths(price: Price) -> int:
    try:
        return read_price(price)
    except ValueError as error:
        raise ValueError(f"{price!r} is not {error}") from None


def dollars(price: int) -> Decimal:
    return Decimal(format_price(price))


def shares(size: object) -> int:
    try:
        return read_whole(size, range(2**32))
    except ValueError as error:
        raise ValueError(f"{size!r} is not a size, which is {error}") from None


def whole(size: object) -> object:
    """Return an int, or else the size as it was given, for the receiver to refuse."""
    try:
        return shares(size)
    except ValueError:
        if isinstance(size, str) and has_two_readings(size):
            raise  # FIX would not refuse "1.000", but take it for one share
        return size


def folded(word: object) -> str:
    text = word if isinstance(word, str) else repr(word)  # str() of a str enum is not its value
    return re.sub(r"[ -]", "_", text.strip().lower())


def choice(word: object, choices: Collection[Word], what: str) -> Word:
    """Return the one of `choices` that `word` is, whatever its case."""
    wanted = folded(word)
    for each in choices:
        if each == word or folded(each) == wanted:
            return each
    raise not_one_of(word, choices, what)


def not_one_of(word: object, choices: Collection[str], what: str) -> ValueError:
    named = ", ".join(list(choices)[:_MOST_NAMED]) + (", ..." * (len(choices) > _MOST_NAMED))
    return ValueError(f"{word!r} is not {what}: the choices are {named}")
