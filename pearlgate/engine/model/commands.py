"""What the engine can be told to do."""

from typing import final

from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reasons import Refusal
from pearlgate.engine.model.reference import Session, Symbol
from pearlgate.engine.model.routes import Route
from pearlgate.engine.model.venues import Behaviour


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
    post_only: bool | None = None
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

    def __init__(self, session: Session, connected: bool, version: str = "") -> None:
        self.session = session
        self.connected = connected
        self.version = version  # of its protocol, which says how its requests are read

    def row(self) -> list[object]:
        return ["connect" if self.connected else "disconnect", self.session.name, self.version]


@final
class SystemFailure(Command):
    """The exchange is back after a crash."""

    def row(self) -> list[object]:
        return ["system_failure"]


@final
class Advance(Command):
    """The clock has reached something that was scheduled."""

    def row(self) -> list[object]:
        return ["advance"]


@final
class BeginDay(Command):
    """The first start, or the open clock's next day."""

    def row(self) -> list[object]:
        return ["begin_day"]


@final
class EndDay(Command):
    """For the open clock, whose day has no end of its own."""

    def row(self) -> list[object]:
        return ["end_day"]


@final
class VenueAnswer(Command):
    price: int = 0
    size: int = 0  # filled

    def __init__(self, route: Route, outcome: str) -> None:
        self.route = route
        self.outcome = outcome

    def row(self) -> list[object]:
        return ["venue_answer", self.route.id, self.outcome, self.price, self.size]


@final
class SetBehaviour(Command):
    def __init__(self, venue: str, behaviour: Behaviour) -> None:
        self.venue = venue
        self.behaviour = behaviour

    def row(self) -> list[object]:
        return ["behaviour", self.venue, *self.behaviour.row()]


@final
class Fill:
    """One side of a trade, as it stands. The engine keeps no trades, so it is told."""

    secondary_id: int = 0
    nbbo_standing: int = 0

    def __init__(
        self, order: Order, execution_id: int, liquidity: str, venue: str, time: int
    ) -> None:
        self.order = order
        self.execution_id = execution_id  # of the fill, or of its latest correction
        self.liquidity = liquidity
        self.venue = venue
        self.time = time

    def row(self) -> list[object]:
        own = [self.order.id, self.execution_id, self.liquidity, self.venue, self.time]
        return [*own, self.secondary_id, self.nbbo_standing]


@final
class AdjustTrade(Command):
    """A bust or a correction. It reaches both sides, and reopens neither order."""

    def __init__(
        self,
        trade_id: int,
        bust: bool,
        number: int,
        old_price: int,
        old_size: int,
        fills: list[Fill],
    ) -> None:
        self.trade_id = trade_id
        self.bust = bust
        self.number = (
            number  # a correction's, from 1; a bust has that of the version that it cancels
        )
        self.old_price = old_price
        self.old_size = old_size
        self.price = old_price  # a correction changes these two
        self.size = old_size
        self.fills = fills
        # For a bust: the price, size and id of the symbol's latest other trade that stands, and of
        # the latest in regular hours. Empty if there is none.
        self.last_sale: list[int] = []
        self.closing_sale: list[int] = []

    def size_change(self) -> int:
        return (0 if self.bust else self.size) - self.old_size

    def value_change(self) -> int:
        return (0 if self.bust else self.size * self.price) - self.old_size * self.old_price

    def row(self) -> list[object]:
        kind = "bust" if self.bust else "correct"
        was = [self.number, self.old_price, self.old_size]
        fills, standing = [f.row() for f in self.fills], [self.last_sale, self.closing_sale]
        return [kind, self.trade_id, self.price, self.size, *was, fills, *standing]
