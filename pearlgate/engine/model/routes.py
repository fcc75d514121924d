"""These are the values of a route's fields. `order.Route` is the route itself."""

from typing import Final


class Auction:
    NONE: Final = ""  # an IOC against the venue's quote
    OPEN: Final = "open"  # the opening or a re-opening
    CLOSE: Final = "close"


class Ask:
    """These are the requests that a venue may have been sent, and has yet to answer."""

    NOTHING: Final = ""
    NEW: Final = "new"
    CANCEL: Final = "cancel"
    MODIFY: Final = "modify"


class Outcome:
    ACCEPTED: Final = "accepted"  # into the auction, or with its new terms
    RETURNED: Final = "returned"  # what was not filled comes back
    REJECTED: Final = "rejected"
    TIMED_OUT: Final = "timed_out"
