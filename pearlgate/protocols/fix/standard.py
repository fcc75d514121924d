"""What stock FIX 4.2 defines, as far as this exchange needs to know."""

from typing import Final

LAST_TAG: Final = 446
TAGS: Final = set(range(1, LAST_TAG + 1)) - {101} - (set(range(220, 262)) - {223, 231})
MESSAGE_TYPES: Final = set("0123456789ABCDEFGHJKLMNPQRSTVWXYZabcdefghijklm")

# A length tag, and the data tag after it whose value may hold any byte.
DATA_TAGS: Final = {90: 91, 93: 89, 95: 96, 212: 213, 445: 446} | {
    tag: tag + 1 for tag in range(348, 366, 2)
}

# The stock values of tags for which the venue's dialect has others.
VALUES: Final = {
    18: set("0123456789ABCDEFGILMNOPRSTUVW"),
    40: set("123456789ABCDEFGHIP"),
    54: set("123456789"),
    59: set("0123456"),
    378: set("012345"),
}
