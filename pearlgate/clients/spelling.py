"""Prices, sizes and words as people write them."""

import re
from collections.abc import Collection
from decimal import Decimal
from typing import TypeVar

Price = str | int | float | Decimal
Size = int | str
Word = TypeVar("Word", bound=str)

# A comma counts only between thousands, so that "1,50" is never taken for 150.
_NUMBER = re.compile(r"([1-9][0-9]{0,2}(,[0-9]{3})+|[0-9]*)(\.[0-9]*)?")
_MOST_NAMED = 20


def price_text(price: object) -> str:
    """As a plain decimal. What is no price stays as written, for the receiver to refuse."""
    if isinstance(price, float):
        price = Decimal(repr(float(price)))  # a subclass, such as NumPy's, has another repr
    if isinstance(price, Decimal):
        return f"{price:f}"
    bare = str(price).strip().removeprefix("$").lstrip()
    return bare.replace(",", "") if bare and _NUMBER.fullmatch(bare) else str(price)


def whole(size: object) -> object:
    """As an int. What is no whole number stays as given, for the receiver to refuse."""
    found = re.fullmatch(r"([0-9]+)(\.0*)?", price_text(size))
    return int(found[1]) if found and "$" not in str(size) else size


def shares(size: object) -> int:
    number = whole(size)
    if type(number) is not int or not 0 <= number < 2**32:
        raise ValueError(f"{size!r} is not a size: give whole shares, such as 100 or '1,000'")
    return number


def folded(word: object) -> str:
    text = word if isinstance(word, str) else repr(word)  # str() of a str enum is not its value
    return re.sub(r"[ -]", "_", text.strip().lower())


def choice(word: object, choices: Collection[Word], what: str) -> Word:
    """The one of `choices` that `word` is, in any case."""
    wanted = folded(word)
    for each in choices:
        if each == word or folded(each) == wanted:
            return each
    raise not_one_of(word, choices, what)


def not_one_of(word: object, choices: Collection[str], what: str) -> ValueError:
    named = ", ".join(list(choices)[:_MOST_NAMED]) + (", ..." * (len(choices) > _MOST_NAMED))
    return ValueError(f"{word!r} is not {what}: the choices are {named}")
