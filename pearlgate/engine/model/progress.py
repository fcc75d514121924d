from mypy_extensions import u8

from pearlgate.engine.model.prices import UNBOUNDED
from pearlgate.engine.model.terms import OrderTerms
from pearlgate.engine.model.values import NbboStanding


class OrderProgress(OrderTerms):
    """This layer of an order records what has become of it since it was accepted."""

    queued: bool = False  # for its session, or for the end of a halt
    sweeps: bool = False  # an ISO, until it rests or queues
    owes_price: bool = False  # no working price has been reported since its entry or last modify
    price_unchecked: bool = False  # price protection applies once it is eligible to trade
    stp_from_session: bool = False  # it came unmarked, and follows its session's default
    displayed_locking: bool = False  # the ABBO already locked or crossed it as it was displayed
    nbbo_standing: u8 = NbboStanding.NONE  # as its displayed shares came to the book
    indexed: bool = False  # it is filed as one that a move of the market may reprice

    # Whether it has changed since the journal last took it.
    changed: bool = False
    terms_changed: bool = False

    id: int = 0
    accepted_at: int = 0
    leaves: int = 0  # the shares still open, here or at away venues
    routed: int = 0  # the part of the leaves that is at away venues
    executed: int = 0
    executed_value: int = 0  # the sum of price times size over its fills
    cancel_code: str = ""

    # The risk protections keep these.
    collar_rank: int = UNBOUNDED  # the trading collar, from its arrival until it first rests
    market_price: int = 0  # what a market order was valued at when it arrived
    open_value: int = 0  # as the risk totals have it

    def local(self) -> int:
        """Return the leaves that are here rather than routed away."""
        return self.leaves - self.routed


def average_price(executed_value: int, executed: int) -> int:
    """Round to the nearest millionth. The average is 0 before the first fill."""
    return (2 * executed_value + executed) // (2 * executed) if executed else 0
