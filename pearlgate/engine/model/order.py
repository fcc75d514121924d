"""The one order struct, whichever protocol it came by."""

from __future__ import annotations

from typing import final

from pearlgate.engine.model.prices import UNBOUNDED, rank_of
from pearlgate.engine.model.reference import Session, Symbol
from pearlgate.engine.model.routes import Journey
from pearlgate.engine.model.values import (
    NO_GROUP,
    Attribution,
    Capacity,
    Marking,
    MinQtyType,
    NbboRole,
    NbboStanding,
    OrderType,
    Routing,
    Sliding,
    StpAction,
    StpLevel,
    Strategy,
    Tif,
)


@final
class Order:
    """Its terms hold whatever the client sent, valid or not: acceptance is what judges them."""

    # Terms. The defaults are a plain displayed day order.
    mpid: str = ""
    client_id: str = ""
    price: int = 0
    size: int = 0
    marking: int = Marking.BUY
    tif: str = Tif.DAY
    expiry: int = 0  # milliseconds since the epoch
    sliding: str = Sliding.ONCE
    attribution: int = Attribution.NONE
    min_qty: int = 0
    min_qty_type: int = MinQtyType.NONE
    max_floor: int = 0
    display_range: int = 0
    peg_offset: int = 0
    stp_level: int = StpLevel.NONE
    stp_action: int = StpAction.NONE
    stp_group: str = NO_GROUP
    routing: int = Routing.NEVER
    strategy: int = Strategy.NONE
    collar: int = 0
    capacity: str = Capacity.AGENCY
    original_capacity: str = Capacity.AGENCY
    account: str = ""
    clearing_account: str = ""
    locate_account: str = ""
    purge_group: str = NO_GROUP
    sell: bool = False
    displayed: bool = True
    post_only: bool = False
    locate_required: bool = False
    iso: bool = False
    retail: bool = False
    must_set_nbbo: bool = False
    must_set_nbbo_with_size: bool = False
    # The order type, and what it means: that is asked many times for each time it is set.
    _market: bool = False
    _midpoint_peg: bool = False
    _primary_peg: bool = False
    _order_type: str = OrderType.LIMIT

    # Progress, from acceptance on.
    id: int = 0
    accepted_at: int = 0
    leaves: int = 0
    executed: int = 0
    executed_value: int = 0  # the sum of price times size over its fills
    cancel_code: str = ""
    routed: int = 0  # the part of the leaves that is at other venues
    journey: Journey | None = None
    queued: bool = False  # for its session, or for the end of a halt
    unvetted: bool = False  # its price is still to be checked, once it is eligible to trade
    collar_rank: int = UNBOUNDED  # the trading collar, from its arrival until it first rests
    market_price: int = 0  # a market order's, for its open value: the far side when it arrived
    open_value: int = 0  # as the risk totals have it
    sweeps: bool = False  # an ISO, until it rests or queues
    owes_price: bool = False  # no working price has been reported since its entry or last modify
    stp_from_session: bool = False  # it came unmarked, and follows its session's default
    changed: bool = False  # since the journal last took it
    terms_changed: bool = False

    # Its standing in the book. A price of 0 is none.
    ceiling: int = 0  # the limit, or the lesser price that a one-time slide has left it
    reach: int = 0  # the working price that the market outside allows
    working_price: int = 0  # its reach, unless an order here that it cannot take holds it back
    shown_price: int = 0
    shown_size: int = 0
    stamp: int = 0  # time priority: a lower stamp is older
    shown_stamp: int = 0  # the same, except that a reserve order's is that of its last refill
    secondary_id: int = 0
    nbbo_role: str = NbboRole.NONE  # as of its last pricing
    nbbo_standing: int = NbboStanding.NONE  # as its shown shares came to the book
    shown_locking: bool = False  # the ABBO already locked or crossed its price as it was shown
    watched: bool = False
    shown: Place | None = None
    hidden: Place | None = None

    def __init__(self, session: Session, symbol: Symbol) -> None:
        self.session = session
        self.symbol = symbol

    @property
    def order_type(self) -> str:
        return self._order_type

    @order_type.setter
    def order_type(self, kind: str) -> None:
        self._order_type = kind
        self._market = kind == OrderType.MARKET
        self._midpoint_peg = kind == OrderType.MIDPOINT or kind == OrderType.MIDPOINT_IDLE_LOCKED
        self._primary_peg = kind == OrderType.PRIMARY or kind == OrderType.PRIMARY_IDLE_LOCKED

    def is_market(self) -> bool:
        return self._market

    def is_midpoint_peg(self) -> bool:
        return self._midpoint_peg

    def is_primary_peg(self) -> bool:
        return self._primary_peg

    def is_pegged(self) -> bool:
        return self.is_midpoint_peg() or self.is_primary_peg()

    def can_rest(self) -> bool:
        return self.tif != Tif.IOC and self.tif != Tif.FOK and not self.is_market()

    def local(self) -> int:
        """The leaves that are here."""
        return self.leaves - self.routed

    def leave_book(self) -> None:
        self.reach = self.working_price = self.shown_price = self.shown_size = 0
        self.queued = False

    def is_at_auction(self) -> bool:
        return self.journey is not None and self.journey.has_auction()

    def is_sure_to_be_cancelled(self) -> bool:
        """Its shares are away, and whatever the venue says, those that return are cancelled."""
        journey = self.journey
        if journey is None or not journey.cancel_code:
            return False
        return journey.next_cancel_code != "" or not journey.cancel_may_lapse()

    def is_pending_cancel(self) -> bool:
        return self.leaves > 0 and self.journey is not None and self.journey.cancel_code != ""

    def is_resting(self) -> bool:
        return self.shown is not None or self.hidden is not None

    def rank(self, price: int) -> int:
        return rank_of(self.sell, price)


@final
class Place:
    """Shares of an order in a queue of the book. The links make leaving the queue O(1)."""

    def __init__(self, order: Order, size: int, stamp: int, displayed: bool) -> None:
        self.order = order
        self.size = size
        self.stamp = stamp
        self.displayed = displayed
        self.ahead: Place | None = None
        self.behind: Place | None = None


def average_price(executed_value: int, executed: int) -> int:
    """Rounded to the nearest millionth; 0 before the first fill."""
    return (2 * executed_value + executed) // (2 * executed) if executed else 0
