"""One connection's market data subscriptions: `V` in, and `W`, `X` and `Y` out.

They are no part of the engine's state, so they end with the connection and no restart knows them.
"""

from typing import Final, final

from pearlgate.engine.model.reasons import quoted
from pearlgate.engine.model.reference import UNLISTED
from pearlgate.protocols.fix import market_request as r
from pearlgate.protocols.fix.market_book import NEW, Book, Watcher
from pearlgate.protocols.fix.market_entries import (
    Changes,
    Window,
    trade_in_snapshot,
    trade_in_update,
)
from pearlgate.protocols.fix.market_request import Instrument, MarketRequest
from pearlgate.protocols.fix.message import Message
from pearlgate.protocols.fix.session import FixSession

MAX_SUBSCRIPTIONS: Final = 100
MAX_PER_SYMBOL: Final = 8  # each adds to the cost of every order in the symbol
MAX_ID_LENGTH: Final = 64
MAX_UPDATE_ENTRIES: Final = 100  # in one `X`
MAX_REFRESH_ENTRIES: Final = 1000  # of a book that is sent whole at every change

# MDReqRejReason (281)
_NO_REASON: Final = ""
_UNKNOWN_SYMBOL: Final = "0"
_DUPLICATE_ID: Final = "1"
_BANDWIDTH: Final = "2"
_REQUEST_TYPE: Final = "4"
_DEPTH: Final = "5"
_UPDATE_TYPE: Final = "6"
_AGGREGATION: Final = "7"
_ENTRY_TYPE: Final = "8"

_TOO_DEEP: Final = f"the book has over {MAX_REFRESH_ENTRIES} entries; send 265=1, or a lower 264"


def is_market_request(fix: FixSession, message: Message) -> bool:
    return message.type == "V" and fix.dialect.stock and fix.session.protocol == "fix"


@final
class Subscription:
    def __init__(self, request: MarketRequest, fix: FixSession) -> None:
        self.id = request.id
        self.incremental = request.incremental
        self.has_trades = r.TRADE in request.types
        self.views: list[View] = []
        self.ended = False
        self.last_number = 0  # of its latest message
        self._fix = fix

    def send(self, msg_type: str, symbol: str, entries: list[str]) -> None:
        self.last_number = self._fix.stream.next
        out = self._fix.begin(msg_type)
        out.text(262, self.id)
        out.fields(symbol.encode("latin1"))
        out.number(268, len(entries))
        out.fields("".join(entries).encode("latin1"))
        self._fix.send(out)

    def send_updates(self, entries: list[str]) -> None:
        for start in range(0, len(entries), MAX_UPDATE_ENTRIES):
            self.send("X", "", entries[start : start + MAX_UPDATE_ENTRIES])

    def end(self, why: str) -> None:
        """Within a command it can only fall silent. `Subscriptions.sweep` does the rest."""
        self.ended = True
        _reject(self._fix, self.id, _BANDWIDTH, f"the subscription has ended: {why}")


@final
class View(Watcher):
    """One symbol of a subscription."""

    def __init__(
        self, subscription: Subscription, request: MarketRequest, named: Instrument, book: Book
    ) -> None:
        self.book = book
        self._subscription = subscription
        self._symbol = named.written
        self._windows: list[Window] = []
        for kind, side in [(r.BID, book.bids), (r.OFFER, book.offers)]:
            if kind in request.types:
                self._windows.append(Window(side, request.depth, request.by_order, named.written))

    def is_too_deep(self) -> bool:
        return sum([window.count() for window in self._windows]) > MAX_REFRESH_ENTRIES

    def send_snapshot(self, trades: list[str]) -> None:
        """However large, it is one message, since a second would replace the first."""
        entries: list[str] = []
        for window in self._windows:
            entries += window.snapshot()
        self._subscription.send("W", self._symbol, entries + trades)

    def on_change(self) -> None:
        subscription, symbol = self._subscription, self._symbol
        if subscription.ended:
            return
        changes = Changes()
        for window in self._windows:
            window.collect(changes)
        entries = changes.in_order()
        prints = self.book.prints if subscription.has_trades else []
        if subscription.incremental:
            subscription.send_updates([trade_in_update(each, symbol) for each in prints] + entries)
            return
        trades = [trade_in_snapshot(each) for each in prints if each.action == NEW]
        if entries and self.is_too_deep():
            subscription.end(_TOO_DEEP)
            return
        if entries or trades:
            self.send_snapshot(trades)
        # A `W` has no way to bust or correct a trade.
        subscription.send_updates(
            [trade_in_update(each, symbol) for each in prints if each.action != NEW]
        )


@final
class Subscriptions:
    """Call these between commands."""

    def __init__(self, fix: FixSession) -> None:
        self._fix = fix
        self._by_id: dict[str, Subscription] = {}

    def answer(self, request: MarketRequest) -> str:
        """Returns why it was refused, or nothing. A refusal is of all its symbols."""
        self.sweep()
        if request.kind == r.UNSUBSCRIBE and request.id in self._by_id:
            self._close(self._by_id.pop(request.id))
            return ""
        reason, why = _unsupported(request)
        if not why:
            reason, why = self._unavailable(request)
        if not why:
            reason, why = _BANDWIDTH, self._open(request)
        if why:
            _reject(self._fix, request.id, reason, why)
        return why

    def refresh(self, first_missed: int) -> None:
        """A resend skips market data, so a subscription that may have lost some starts afresh."""
        for subscription in self._by_id.values():
            if subscription.last_number >= first_missed and not subscription.ended:
                for view in subscription.views:
                    view.send_snapshot([])

    def sweep(self) -> None:
        for ended in [each for each in self._by_id.values() if each.ended]:
            self._close(self._by_id.pop(ended.id))

    def close(self) -> None:
        for subscription in self._by_id.values():
            self._close(subscription)
        self._by_id.clear()

    def _unavailable(self, request: MarketRequest) -> tuple[str, str]:
        if request.id in self._by_id:
            return _DUPLICATE_ID, f"MDReqID (262) {quoted(request.id)} is in use; send another"
        for named in request.instruments:
            if self._fix.port.directory.by_ticker(named.ticker).engine == UNLISTED:
                return (
                    _UNKNOWN_SYMBOL,
                    f"{quoted(named.ticker)} is not listed; name a symbol that is",
                )
            if named.problem():
                return _UNKNOWN_SYMBOL, named.problem()
        if request.kind == r.SNAPSHOT:
            return _NO_REASON, ""
        if len(self._by_id) >= MAX_SUBSCRIPTIONS:
            return _BANDWIDTH, f"a session may have {MAX_SUBSCRIPTIONS} subscriptions; end one"
        counts = {named.ticker: 0 for named in request.instruments}
        for subscription in self._by_id.values():
            for view in subscription.views:
                ticker = view.book.symbol.ticker
                if ticker in counts:
                    counts[ticker] += 1
        for ticker, count in counts.items():
            if count >= MAX_PER_SYMBOL:
                why = f"a session may have {MAX_PER_SYMBOL} subscriptions to {ticker}; end one"
                return _BANDWIDTH, why
        return _NO_REASON, ""

    def _open(self, request: MarketRequest) -> str:
        port, subscription = self._fix.port, Subscription(request, self._fix)
        for named in {each.ticker: each for each in request.instruments}.values():
            book = port.books.open(port.directory.by_ticker(named.ticker))
            view = View(subscription, request, named, book)
            book.watchers.append(view)
            subscription.views.append(view)
        lasts = request.kind == r.SUBSCRIBE
        for view in subscription.views:
            if lasts and not request.incremental and view.is_too_deep():
                self._close(subscription)
                return _TOO_DEEP
        self._by_id[request.id] = subscription
        for view in subscription.views:
            view.send_snapshot([])
        if not lasts:
            self._close(self._by_id.pop(request.id))
        return ""

    def _close(self, subscription: Subscription) -> None:
        for view in subscription.views:
            view.book.watchers.remove(view)
            self._fix.port.books.close_if_unwatched(view.book)
        subscription.views.clear()


def _unsupported(request: MarketRequest) -> tuple[str, str]:
    if request.kind == r.UNSUBSCRIBE:
        return _NO_REASON, f"no subscription has MDReqID (262) {quoted(request.id)}"
    if request.kind != r.SNAPSHOT and request.kind != r.SUBSCRIBE:
        return _REQUEST_TYPE, "SubscriptionRequestType (263) must be 0, 1 or 2"
    if len(request.id) > MAX_ID_LENGTH:
        return _NO_REASON, f"MDReqID (262) must be at most {MAX_ID_LENGTH} characters"
    if request.depth < 0:
        return _DEPTH, "MarketDepth (264) must be a number of levels, or 0 for all"
    if request.kind == r.SUBSCRIBE and request.text(265) not in ("0", "1"):
        return _UPDATE_TYPE, "a subscription needs MDUpdateType (265) 0 or 1"
    if request.text(266) not in ("", "Y", "N"):
        return _AGGREGATION, "AggregatedBook (266) must be Y or N"
    types = set(request.types)
    if not types or not types <= {r.BID, r.OFFER, r.TRADE}:
        return _ENTRY_TYPE, "ask for one or more of MDEntryType (269) 0, 1 and 2, and no other"
    if request.kind == r.SNAPSHOT and types == {r.TRADE}:
        return _ENTRY_TYPE, "a snapshot has no trades; subscribe to them with 263=1"
    if not request.instruments:
        return _UNKNOWN_SYMBOL, "NoRelatedSym (146) is 0; name a symbol"
    return _NO_REASON, ""


def _reject(fix: FixSession, request_id: str, reason: str, why: str) -> None:
    out = fix.begin("Y")
    out.text(262, request_id)
    out.text(281, reason)
    out.text(58, why)
    fix.send(out)
