"""What stock FIX 4.2 defines, as far as this exchange needs to know."""

from typing import Final

from pearlgate.protocols.fix import names

TAGS: Final = set(names.TAGS)
LAST_TAG: Final = 446
MESSAGE_TYPES: Final = set(names.MESSAGES)

# Pearl's dialect lacks these tags of the header, the trailer and the session messages.
ENVELOPE_TAGS: Final = {89, 90, 91, 93, 142, 143, 144, 145, 212, 213, 347, 369, 370}
ADMIN_TAGS: Final = {"A": {383, 384, 385}, "3": {354, 355}, "5": {354, 355}}

# These are the stock values of the tags for which Pearl's dialect has others.
VALUES: Final = {tag: set(names.VALUES[tag]) for tag in (18, 40, 54, 59, 378)}
