"""What stock FIX 4.2 defines, as far as this exchange needs to know."""

from typing import Final

LAST_TAG: Final = 446
TAGS: Final = set(range(1, LAST_TAG + 1)) - {101} - (set(range(220, 262)) - {223, 231})
MESSAGE_TYPES: Final = set("0123456789ABCDEFGHJKLMNPQRSTVWXYZabcdefghijklm")

# The header's, the trailer's and the session messages' tags that the venue's dialect lacks.
ENVELOPE_TAGS: Final = {89, 90, 91, 93, 142, 143, 144, 145, 212, 213, 347, 369, 370}
ADMIN_TAGS: Final = {"A": {383, 384, 385}, "3": {354, 355}, "5": {354, 355}}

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
