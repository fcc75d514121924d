"""What the engine reports.

Events point at the live order, not at a copy, so a listener reads one as it is emitted.
"""

from typing import final

from mypy_extensions import mypyc_attr

from pearlgate.engine.model.commands import Cancel, MassCancel, Modify, Request, SidePurge
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reasons import Reason, Refusal
from pearlgate.engine.model.reference import Session


class Event:
    id: int = 0  # unique; it serves as the execution id
    time: int = 0

    def __init__(self, session: Session) -> None:
        self.session = session  # who is told


@mypyc_attr(allow_interpreted_subclasses=True)
class Listener:
    def on(self, event: Event) -> None:
        raise NotImplementedError


class OrderEvent(Event):
    """A change to an order, told to the order's own session."""

    def __init__(self, order: Order) -> None:
        super().__init__(order.session)
        self.order = order


@final
class Accepted(OrderEvent):
    pass


@final
class Modified(OrderEvent):
    def __init__(self, order: Order, request: Modify) -> None:
        super().__init__(order)
        self.request = request


@final
class Priced(OrderEvent):
    """The order has come to rest, or has been repriced."""

    def __init__(self, order: Order, repriced: bool = False, moved: bool = False) -> None:
        super().__init__(order)
        self.repriced = repriced  # by the exchange, not on the client's request
        self.moved = moved  # a reprice may change only the shown price or the time


@final
class Shifted(OrderEvent):
    """A change that neither protocol has a message for, such as a peg going idle."""


@final
class Replenished(OrderEvent):
    pass


@final
class Executed(OrderEvent):
    secondary_id: int = 0

    def __init__(self, order: Order, trade_id: int, price: int, size: int, liquidity: str) -> None:
        super().__init__(order)
        self.trade_id = trade_id
        self.price = price
        self.size = size
        self.liquidity = liquidity


@final
class Cancelled(OrderEvent):
    """All of the order, or with leaves left, a part."""

    # The match that self-trade protection prevented.
    last_price: int = 0
    last_size: int = 0

    def __init__(self, order: Order, reason: Reason, request: Cancel | None = None) -> None:
        super().__init__(order)
        self.reason = reason
        self.request = request


@final
class CancelAccepted(Event):
    """The answer to a cancel, which may have come from another session than the order's."""

    def __init__(self, request: Cancel, order: Order) -> None:
        super().__init__(request.session)
        self.request = request
        self.order = order


@final
class Rejected(Event):
    def __init__(self, request: Request, refusal: Refusal, order: Order | None = None) -> None:
        super().__init__(request.session)
        self.request = request
        self.refusal = refusal
        self.order = order  # the one it was about, where the session may know of it


@final
class MassCancelled(Event):
    def __init__(self, request: MassCancel) -> None:
        super().__init__(request.session)
        self.request = request


@final
class SidePurged(Event):
    def __init__(self, request: SidePurge, count: int, complete: bool) -> None:
        super().__init__(request.session)
        self.request = request
        self.count = count
        self.complete = complete
