"""Indexes of the open orders, so that no request has to search a book."""

from collections import deque
from typing import Final, final

from pearlgate.engine.model.amendments import Amendment
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reference import Directory, Session, Symbol
from pearlgate.engine.structures.timers import Timers

# Each session's latest closed orders are kept, to tell "too late" from "unknown order".
RECENTLY_CLOSED: Final = 256


@final
class OpenOrders:
    def __init__(self, directory: Directory, most: int) -> None:
        self.most = most  # of one session
        self._counts = [0] * len(directory.sessions)
        self.directory = directory
        self.by_id: dict[int, Order] = {}
        # By session, then engine: that is the scope in which a client id is unique.
        self._by_client_id: list[list[dict[str, Order]]] = [
            [{} for _ in range(directory.engines + 1)] for _ in directory.sessions
        ]
        # By MPID, then one side of one symbol.
        self._by_mpid: dict[str, dict[int, dict[int, Order]]] = {m: {} for m in directory.firms}
        self.expiries: Timers[Order] = Timers()
        self._reserved: set[tuple[int, int, str]] = set()  # the client ids of pending modifies
        self._closed: list[deque[Order]] = [
            deque(maxlen=RECENTLY_CLOSED) for _ in directory.sessions
        ]

    def add(self, order: Order) -> None:
        self.by_id[order.id] = order
        self._counts[order.session.index] = self.count_of(order.session) + 1
        self.index_terms(order)
        sides, side = self._by_mpid[order.mpid], _side_key(order.symbol, order.sell)
        orders = sides.get(side)
        if orders is None:
            orders = sides[side] = {}
        orders[order.id] = order

    def index_terms(self, order: Order) -> None:
        """Those that a modify can change."""
        self._named(order.session, order.symbol)[order.client_id] = order
        if order.rare.expiry:
            self.expiries.set(order.rare.expiry * 1_000_000, order.id, order)

    def unindex_terms(self, order: Order) -> None:
        del self._named(order.session, order.symbol)[order.client_id]
        if order.rare.expiry:
            self.expiries.clear(order.rare.expiry * 1_000_000, order.id)

    def reserve(self, order: Order, client_id: str) -> None:
        self._reserved.add((order.session.index, order.symbol.engine, client_id))

    def unreserve(self, order: Order, client_id: str) -> None:
        self._reserved.remove((order.session.index, order.symbol.engine, client_id))

    def close(self, order: Order) -> None:
        del self.by_id[order.id]
        self._counts[order.session.index] = self.count_of(order.session) - 1
        self.unindex_terms(order)
        del self._by_mpid[order.mpid][_side_key(order.symbol, order.sell)][order.id]
        self.remember(order)

    def remember(self, closed: Order) -> None:
        self._closed[closed.session.index].append(closed)

    def forget_closed(self) -> None:
        for closed in self._closed:
            closed.clear()

    def is_taken(self, session: Session, symbol: Symbol, client_id: str) -> bool:
        """MEO 4.1.1: a Client Order ID is unique across a session's open orders in a Matching
        Engine.
        """
        if len(self._reserved) > 0 and (session.index, symbol.engine, client_id) in self._reserved:
            return True
        return client_id in self._named(session, symbol)

    def namesake_of(self, new: Order) -> Order | None:
        """The session's open order that has this client id or is about to, on any engine."""
        index, client_id = new.session.index, new.client_id
        engines = self._by_client_id[index]
        for named in [self._named(new.session, new.symbol), *engines]:
            if client_id in named:
                return named[client_id]
        for engine, named in enumerate(engines):
            if (index, engine, client_id) in self._reserved:
                for order in named.values():
                    modify = (
                        None
                        if order.routing_state is None
                        else order.routing_state.pending_modify()
                    )
                    if modify is not None and modify.client_id == client_id:
                        return order
        return None

    def find(self, request: Amendment) -> Order | None:
        """The open order that a request names. An engine sees only its own symbols' orders."""
        order: Order | None = None
        if request.original_id is not None:
            order = self._named(request.session, request.symbol).get(request.original_id)
        if order is None and request.order_id is not None:
            order = self.by_id.get(request.order_id)
            if order is not None and (
                order.symbol.engine != request.symbol.engine
                or (request.original_id is not None and request.original_id != order.client_id)
            ):
                return None
        return order

    def find_closed(self, request: Amendment) -> Order | None:
        for order in reversed(self._closed[request.session.index]):
            if order.symbol is request.symbol and (
                order.client_id == request.original_id
                if request.order_id is None
                else order.id == request.order_id
            ):
                return order
        return None

    def of_session(self, session: Session) -> list[Order]:
        return [order for named in self._by_client_id[session.index] for order in named.values()]

    def count_of(self, session: Session) -> int:
        return self._counts[session.index]

    def of_symbol(self, symbol: Symbol) -> list[Order]:
        """Oldest first."""
        found: dict[int, Order] = {}
        if self.by_id:
            for sides in self._by_mpid.values():
                found.update(sides.get(_side_key(symbol, False), {}))
                found.update(sides.get(_side_key(symbol, True), {}))
        return [found[order_id] for order_id in sorted(found)]

    def of_mpid(self, mpid: str) -> list[Order]:
        return [order for orders in self._by_mpid[mpid].values() for order in orders.values()]

    def of_mpid_in(self, mpid: str, symbol: Symbol, sell: bool) -> list[Order]:
        return list(self._by_mpid[mpid].get(_side_key(symbol, sell), {}).values())

    def _named(self, session: Session, symbol: Symbol) -> dict[str, Order]:
        return self._by_client_id[session.index][symbol.engine]


def _side_key(symbol: Symbol, sell: bool) -> int:
    return -symbol.id if sell else symbol.id
