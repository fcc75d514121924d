"""Shares of an order that are at another venue."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, final

from pearlgate.engine.model.reasons import BY_OTHER_SESSION, BY_USER

if TYPE_CHECKING:
    from pearlgate.engine.model.commands import Modify
    from pearlgate.engine.model.order import Order


class Auction:
    NONE: Final = ""  # an IOC against the venue's quote
    OPEN: Final = "open"  # the opening or a re-opening
    CLOSE: Final = "close"


class Ask:
    """What the venue has been asked, and has yet to answer."""

    NOTHING: Final = ""
    NEW: Final = "new"
    CANCEL: Final = "cancel"
    MODIFY: Final = "modify"


class Outcome:
    ACCEPTED: Final = "accepted"  # into the auction, or with its new terms
    RETURNED: Final = "returned"  # what was not filled comes back
    REJECTED: Final = "rejected"
    TIMED_OUT: Final = "timed_out"


@final
class Route:
    asked: str = Ask.NOTHING
    due: int = 0  # when the answer or the timeout comes
    unanswered: bool = False
    accepted: bool = False
    modify: Modify | None = None

    def __init__(
        self, id: int, order: Order, venue: str, price: int, size: int, auction: str
    ) -> None:
        self.id = id
        self.order = order
        self.venue = venue
        self.price = price
        self.size = size
        self.auction = auction

    def is_out(self) -> bool:
        return self.order.journey is not None and self in self.order.journey.routes


@final
class Journey:
    """What an order that has been routed needs beyond any other's."""

    def __init__(self) -> None:
        self.routes: list[Route] = []
        self.failed: list[int] = []  # the stamps of quotes that did not fill it; not retried
        self.cancel_code = ""  # of a cancel that waits for the routes to return
        self.cancel_id = ""  # that cancel's client id, if the order's own session sent it
        self.next_cancel_code = ""  # of one that takes its place, should the user's be refused
        self.cancel_took = False  # whether that cancel has taken any shares yet
        self.canceller = ""  # another session that sent it, and under which client id
        self.canceller_id = ""
        self.route_only = False  # it came in an operational halt, and may not rest

    def cancel_may_lapse(self) -> bool:
        """Only a user's cancel ends when the primary market refuses it (MEO 4.2.4)."""
        return self.cancel_code == BY_USER.code or self.cancel_code == BY_OTHER_SESSION.code

    def has_auction(self) -> bool:
        return any(route.auction != Auction.NONE for route in self.routes)

    def pending_modify(self) -> Modify | None:
        return self.routes[0].modify if self.routes else None
