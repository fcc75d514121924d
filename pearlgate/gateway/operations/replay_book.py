"""Another market's orders and trades, played on one book as the house.

The house's client ids say which orders are a replay's, so the engine's own list of them is right
after a fill, a cancel or a restart. Each request is a MEO message, which the journal keeps.
"""

from collections import Counter
from collections.abc import Iterator

from pearlgate.engine.day.listing import Listing
from pearlgate.engine.model.amendments import Cancel
from pearlgate.engine.model.news import EndSweep, HaltTrading, LastSale, Resume
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import MAX_PRICE, rank_of, round_back
from pearlgate.engine.model.reference import HOUSE_MPID
from pearlgate.engine.model.requests import NewOrder
from pearlgate.engine.model.values import (
    NO_GROUP,
    Capacity,
    Halt,
    Marking,
    OrderType,
    Routing,
    Sliding,
    Tif,
)
from pearlgate.gateway.operations.leftovers import (
    is_resumption_owed,
    owe_resumption,
    settle_resumption,
)
from pearlgate.gateway.parts import Gateway
from pearlgate.protocols.esesm.fields import layout
from pearlgate.protocols.meo import messages
from pearlgate.protocols.meo.requests import decode

# Packed, since building a message with construct takes longer than running it.
_N1, _M1, _CO = layout(messages.NEW_ORDER), layout(messages.MODIFY), layout(messages.CANCEL)
_MPID = HOUSE_MPID.encode()
_SELL, _DISPLAYED = 1 | Marking.LONG << 1, 1 << 3  # the instructions' bits (MEO 4.1.1)


class ReplayBook:
    """It submits commands, and its caller commits them."""

    def __init__(self, gateway: Gateway, listing: Listing) -> None:
        self.counts: Counter[str] = Counter()
        self.reason: str | None = None  # of the first reject
        self._gateway = gateway
        self._listing = listing
        self._market = listing.market
        self._symbol = symbol = listing.market.symbol
        self._house = gateway.directory.house
        self._submit = gateway.sequencer.submit
        # A modify needs a new client id, so an order goes back and forth between two.
        self._prefixes = (f"R{symbol.id:X}-", f"R{symbol.id:X}+")
        self._lookup = Cancel("cancel", self._house, HOUSE_MPID, "", symbol)

    def add(self, number: int, sell: bool, size: int, price: int) -> None:
        order = self._enter(self._new(f"{self._prefixes[0]}{number}", sell, size, price, Tif.GTX))
        self.counts["filled"] += order.executed
        if order.displayed_price not in (0, price):
            self.counts["repriced"] += 1

    def cancel(self, number: int, size: int | None) -> None:
        order = self._find(number)
        if order is None:
            self.counts["gone"] += 1
        else:
            self._reduce(order, order.leaves if size is None else size)

    def execute(self, number: int, sell: bool, size: int, price: int) -> None:
        """The order loses these shares whoever trades them, so that the book follows the file."""
        order = self._find(number)
        self.counts["gone"] += order is None
        before = 0 if order is None else order.executed
        traded = self._take(sell, size, price, order)
        own = 0 if order is None else order.executed - before
        self.counts["filled"] += traded - own
        if order is not None and order.leaves and own < size:
            self._reduce(order, size - own)
        self._report(size - traded, price)

    def execute_hidden(self, sell: bool, size: int, price: int) -> None:
        traded = self._take(sell, size, price, None, hidden=True)
        self.counts["filled"] += traded
        if traded < size and (order := self._rest_hidden(sell, size - traded, price)):
            if order.working_price == price:
                self._take(sell, order.leaves, abs(round_back(order.rank(price))), order)
            traded += order.executed
            if order.leaves:
                self._reduce(order, order.leaves)
        self._report(size - traded, price)

    def sale(self, size: int, price: int) -> None:
        self._submit(LastSale([self._symbol], price, size or self._symbol.lot))

    def halt(self) -> None:
        if Halt.REGULATORY not in self._market.status.halts:
            owe_resumption(self._gateway, self._symbol, Halt.REGULATORY)
            self._submit(HaltTrading([self._symbol], Halt.REGULATORY))

    def resume(self) -> None:
        """Only a halt of the file's. One that the operator has set, before or since, stays."""
        is_own = is_resumption_owed(self._gateway, self._symbol, Halt.REGULATORY)
        if is_own and Halt.REGULATORY in self._market.status.halts:
            self._submit(Resume([self._symbol], [Halt.REGULATORY], 0))
        settle_resumption(self._gateway, self._symbol, Halt.REGULATORY)

    def withdraw(self) -> Iterator[None]:
        """Cancel every replayed order, with a pause after each."""
        for sell in (False, True):
            for order in self._gateway.exchange.orders.of_mpid_in(HOUSE_MPID, self._symbol, sell):
                if order.leaves and self._is_replayed(order):
                    self._reduce(order, order.leaves)
                    self.counts["withdrawn"] += 1
                yield

    def _take(
        self, sell: bool, size: int, price: int, named: Order | None, hidden: bool = False
    ) -> int:
        """Trade with this side in priority, but stop at a replayed order other than `named`.

        Our reading: a real hidden order is older than any that hides here at its price.
        """
        if not self._market.status.is_trading():
            return 0
        if self._listing.repricer.has_swept:  # the preview must see the book as the order would
            self._submit(EndSweep([self._symbol]))
        limit = abs(round_back(rank_of(not sell, price)))
        if not 0 < limit <= MAX_PRICE:
            return 0
        request = self._new(self._request_id(), not sell, size, limit, Tif.IOC)
        taker = request.order
        taker.leaves, taker.effective_limit = size, limit
        reached = 0
        for match in self._listing.matcher.preview(taker):
            maker = match.entry.order
            if maker is not named and self._is_replayed(maker):
                break
            if hidden and match.price == price and not match.entry.displayed:
                break
            reached += match.size
        if reached == 0:
            return 0
        return self._enter(self._new(request.client_id, not sell, reached, limit, Tif.IOC)).executed

    def _rest_hidden(self, sell: bool, size: int, price: int) -> Order | None:
        """Only where it would be alone at its price. Between ticks, only a midpoint peg can rest."""
        market, rank = self._market, rank_of(sell, price)
        alone = market.book.side(sell).best_rank() < rank < -market.book.side(not sell).best_rank()
        if not alone or not market.status.is_trading():
            return None
        limit, kind = abs(round_back(-rank)), OrderType.LIMIT
        if limit != price:
            bid, ask = market.nbbo.best(False), market.nbbo.best(True)
            if not bid or not ask or bid + ask != 2 * price:
                return None
            kind = OrderType.MIDPOINT
        client_id = self._request_id()
        order = self._enter(self._new(client_id, sell, size, limit, Tif.GTX, False, kind))
        return order if order.id else None

    def _report(self, size: int, price: int) -> None:
        """Shares that could not trade here still traded somewhere, unless trading is stopped."""
        if size and self._market.status.is_trading():
            self.counts["reported"] += 1
            self.sale(size, price)
        elif size:
            self.counts["missed"] += 1

    def _is_replayed(self, order: Order) -> bool:
        return order.session is self._house and order.client_id.startswith(self._prefixes)

    def _find(self, number: int) -> Order | None:
        for prefix in self._prefixes:
            self._lookup.original_id = f"{prefix}{number}"
            if order := self._gateway.exchange.orders.find(self._lookup):
                return order
        return None

    def _request_id(self) -> str:
        return f"HOUSE{self._gateway.exchange.bus.last_event + 1}"  # every request makes an event

    def _new(
        self,
        client_id: str,
        sell: bool,
        size: int,
        price: int,
        tif: str,
        displayed: bool = True,
        kind: str = OrderType.LIMIT,
    ) -> NewOrder:
        instructions = (_SELL if sell else 0) | (_DISPLAYED if displayed else 0)
        sliding = Sliding.ONCE if displayed else Sliding.NOT_APPLICABLE
        # fmt: off
        message = _N1.pack(
            b"N1", _MPID, client_id.encode(), self._symbol.id, price, size, instructions, ord(tif),
            ord(kind), ord(sliding), 0, ord(NO_GROUP), Routing.NEVER, MAX_PRICE,
            ord(Capacity.PRINCIPAL), b"", b"", 0, 0, 0, 0, b"", ord(NO_GROUP), 0,
        )
        # fmt: on
        request = decode("N1", message, self._house, self._gateway.directory, False)
        assert isinstance(request, NewOrder)
        return request

    def _enter(self, request: NewOrder) -> Order:
        self._submit(request)
        if request.order.id == 0:
            self._note_reject()
        return request.order

    def _reduce(self, order: Order, by: int) -> None:
        """A modify to a smaller size keeps its priority (MEO 4.1.3)."""
        leaves, original, symbol = order.leaves, order.client_id.encode(), self._symbol.id
        if by >= leaves:
            kind = "CO"
            message = _CO.pack(b"CO", _MPID, self._request_id().encode(), original, symbol)
        else:
            kind = "M1"
            renamed = original.translate(bytes.maketrans(b"-+", b"+-"))
            terms = (order.price, order.size - by, order.marking, 0, 0, b"", ord(order.tif), 0)
            message = _M1.pack(b"M1", _MPID, renamed, original, symbol, *terms)
        self._submit(decode(kind, message, self._house, self._gateway.directory, False))
        if order.leaves == leaves:
            self._note_reject()

    def _note_reject(self) -> None:
        self.counts["rejected"] += 1
        refusal = self._gateway.members.house.refusal
        if self.reason is None and refusal is not None:
            self.reason = f"{refusal.reason.code}: {refusal.text}"
