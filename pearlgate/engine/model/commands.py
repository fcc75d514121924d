"""What the engine can be told to do."""

from typing import final

from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reasons import Refusal
from pearlgate.engine.model.reference import Session, Symbol
from pearlgate.engine.model.venues import Quote


class Command:
    def row(self) -> list[object]:
        """What the journal keeps: a kind, then enough to make the command again."""
        raise NotImplementedError


class Request(Command):
    """A command from a client. The engine answers each one, if only with a reject."""

    source: bytes = b""  # the message as it arrived
    fault: Refusal | None = None  # set by a protocol when the fields here cannot hold what was sent

    def __init__(self, kind: str, session: Session, mpid: str | None, client_id: str) -> None:
        self.kind = kind
        self.session = session
        self.mpid = mpid  # None: whichever the order has
        self.client_id = client_id

    def row(self) -> list[object]:
        return [self.kind, self.session.name, self.source]


@final
class NewOrder(Request):
    def __init__(self, order: Order) -> None:
        super().__init__("new", order.session, order.mpid, order.client_id)
        self.order = order


class Amendment(Request):
    """A request about an open order: the session's own by client id, or any by order id."""

    original_id: str | None = None
    order_id: int | None = None
    sell: bool | None = None  # FIX restates the side

    def __init__(
        self, kind: str, session: Session, mpid: str | None, client_id: str, symbol: Symbol
    ) -> None:
        super().__init__(kind, session, mpid, client_id)
        self.symbol = symbol


@final
class Modify(Amendment):
    size: int = 0
    marking: int = 0
    locate_required: bool = False
    # None leaves a term as it is.
    price: int | None = None
    min_qty: int | None = None
    max_floor: int | None = None
    locate_account: str | None = None
    tif: str | None = None
    expiry: int | None = None
    # FIX may restate these, but not change them.
    order_type: str | None = None
    pegged: bool | None = None
    iso: bool | None = None
    capacity: str | None = None
    peg_offset: int | None = None


@final
class Cancel(Amendment):
    pass


@final
class MassCancel(Request):
    def __init__(
        self, session: Session, mpid: str, client_id: str, scope: str, action: str, group: str
    ) -> None:
        super().__init__("mass_cancel", session, mpid, client_id)
        self.scope = scope
        self.action = action
        self.group = group


@final
class SidePurge(Request):
    def __init__(
        self, session: Session, mpid: str, client_id: str, symbol: Symbol, sell: bool, price: int
    ) -> None:
        super().__init__("side_purge", session, mpid, client_id)
        self.symbol = symbol
        self.sell = sell
        self.price = price


@final
class Presence(Command):
    """A session logged in, or lost its connection for any reason."""

    def __init__(self, session: Session, connected: bool) -> None:
        self.session = session
        self.connected = connected

    def row(self) -> list[object]:
        return ["connect" if self.connected else "disconnect", self.session.name]


@final
class SystemFailure(Command):
    """The exchange is back after a crash."""

    def row(self) -> list[object]:
        return ["system_failure"]


class MarketCommand(Command):
    """News of one symbol from the market outside."""

    def __init__(self, symbol: Symbol) -> None:
        self.symbol = symbol


@final
class SetQuote(MarketCommand):
    def __init__(self, symbol: Symbol, quote: Quote) -> None:
        super().__init__(symbol)
        self.quote = quote

    def row(self) -> list[object]:
        return ["quote", self.symbol.ticker, *self.quote.row()]


@final
class LastSale(MarketCommand):
    def __init__(self, symbol: Symbol, price: int, size: int) -> None:
        super().__init__(symbol)
        self.price = price
        self.size = size

    def row(self) -> list[object]:
        return ["last_sale", self.symbol.ticker, self.price, self.size]
