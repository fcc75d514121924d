"""The one way to make an order that no client sent: the house's, a replay's or the simulator's."""

from dataclasses import dataclass

from pearlgate.engine.model.commands import Request
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import MAX_PRICE
from pearlgate.engine.model.reference import Session, Symbol
from pearlgate.engine.model.requests import NewOrder
from pearlgate.engine.model.values import NO_GROUP, Capacity, Marking, OrderType, Routing, Sliding
from pearlgate.gateway.parts import Gateway
from pearlgate.protocols.esesm.fields import layout
from pearlgate.protocols.meo import messages
from pearlgate.protocols.meo.requests import decode

# They are packed, since building a message with construct takes longer than running it.
_N1, _M1, _CO = layout(messages.NEW_ORDER), layout(messages.MODIFY), layout(messages.CANCEL)


@dataclass(frozen=True)
class OrderWriter:
    """It writes a session's requests as MEO messages, since the journal keeps and reruns those."""

    gateway: Gateway
    session: Session
    prefix: str = "HOUSE"  # of its client ids
    collar: int = MAX_PRICE
    self_trade: int = 0  # MEO's byte, with the level and the action

    def new(
        self,
        symbol: Symbol,
        sell: bool,
        size: int,
        price: int,
        tif: str,
        *,
        kind: str = OrderType.LIMIT,
        sell_marking: int = Marking.LONG,
        displayed: bool = True,
        iso: bool = False,
        routing: int = Routing.NEVER,
        client_id: str = "",
    ) -> NewOrder:
        marking = 1 | sell_marking << 1 if sell else 0
        instructions = marking | displayed << 3 | iso << 6  # MEO 4.1.1
        sliding = Sliding.ONCE if displayed else Sliding.NOT_APPLICABLE
        ids = min(self.session.mpids).encode(), client_id.encode() or self._next_id(), symbol.id
        # fmt: off
        request = self._decode(_N1.pack(
            b"N1", *ids, price, size, instructions, ord(tif), ord(kind), ord(sliding),
            self.self_trade, ord(NO_GROUP), routing, self.collar, ord(Capacity.PRINCIPAL),
            b"", b"", 0, 0, 0, 0, b"", ord(NO_GROUP), 0,
        ))
        # fmt: on
        assert isinstance(request, NewOrder)
        return request

    def cancel(self, order: Order) -> Request:
        ids = order.mpid.encode(), self._next_id(), order.client_id.encode(), order.symbol.id
        return self._decode(_CO.pack(b"CO", *ids))

    def resize(self, order: Order, client_id: str, size: int) -> Request:
        ids = order.mpid.encode(), client_id.encode(), order.client_id.encode(), order.symbol.id
        terms = order.price, size, order.marking, 0, 0, b"", ord(order.tif), 0
        return self._decode(_M1.pack(b"M1", *ids, *terms))

    def _next_id(self) -> bytes:
        """Every request makes an event, and the events' numbers outlast a restart."""
        return f"{self.prefix}{self.gateway.exchange.bus.last_event + 1}".encode()

    def _decode(self, message: bytes) -> Request:
        return decode(message[:2].decode(), message, self.session, self.gateway.directory, False)
