"""What a subscription is sent: a `W` with a whole book, and an `X` with its changes.

Usually a command's changes are sent within that command. When the turn has no allowance left for
them, the view falls behind: it keeps only the trades, and catches up later with a `W`. So a busy
market costs a subscriber some of the states in between, but no trade, and each message is true.
"""

from collections import deque
from collections.abc import Iterator
from typing import Final, final

from pearlgate.protocols.fix import market_request as r
from pearlgate.protocols.fix.market_book import NEW, Book, Print, Watcher
from pearlgate.protocols.fix.market_entries import (
    Changes,
    Window,
    trade_in_snapshot,
    trade_in_update,
)
from pearlgate.protocols.fix.market_pace import (
    MESSAGE_COST,
    REFRESH_ALLOWANCE,
    SLICE,
    UPDATE_ALLOWANCE,
    TaskQueue,
)
from pearlgate.protocols.fix.market_request import Instrument, MarketRequest
from pearlgate.protocols.fix.session import FixSession
from pearlgate.protocols.fix.writer import Fields

MAX_UPDATE_ENTRIES: Final = 100  # in one `X`, or one `W` of trades
MAX_REFRESH_ENTRIES: Final = 1000  # of a book that is sent whole at every change
_MAX_UNSENT_TRADES: Final = 1_000_000
_SHARED_FORMS: Final = 16  # of one book's `W`, that are kept for the next subscription
_COPIES_PER_ENTRY: Final = 20  # so many entries are copied in the time that one is written

BANDWIDTH: Final = "2"  # MDReqRejReason (281)
TOO_DEEP: Final = f"the book has over {MAX_REFRESH_ENTRIES} entries; send 265=1, or a lower 264"
_TOO_SLOW: Final = f"over {_MAX_UNSENT_TRADES} of its trades were waiting; subscribe to less"


@final
class Subscription:
    """A subscription is one accepted `V`. Once it has ended, its only task is to leave its books."""

    def __init__(self, request: MarketRequest, fix: FixSession, tasks: TaskQueue) -> None:
        self.id = request.id
        self.lasts = request.kind == r.SUBSCRIBE
        self.incremental = request.incremental
        self.has_trades = r.TRADE in request.types
        self.tickers = {named.ticker for named in request.instruments}
        self.fix = fix
        self.tasks = tasks
        self.views: list[View] = []
        self.ended = False
        self.last_number = 0  # of its latest message

    def send(self, msg_type: str, symbol: str, entries: Fields) -> int:
        """Send one message, and return what it cost of the turn's allowance."""
        if not self.ended:
            self.last_number = self.fix.stream.next
            out = self.fix.begin(msg_type)
            out.text(262, self.id)
            out.fields(symbol.encode("latin1"))
            out.number(268, entries.count)
            self.fix.send_market_data(out.finish_with(entries))
        return MESSAGE_COST + entries.count // _COPIES_PER_ENTRY

    def reject(self, why: str) -> None:
        self.fix.say("Y", {262: self.id, 281: BANDWIDTH, 58: why})
        self.close()

    def close(self) -> None:
        if not self.ended:
            self.ended = True
            self.tasks.add(self._leave_books())

    def _leave_books(self) -> Iterator[int]:
        while self.views:
            view = self.views.pop()
            self.fix.port.books.unwatch(view.book, view)
            yield MESSAGE_COST


@final
class View(Watcher):
    """A view is one symbol of a subscription. Its task is to send what the subscriber lacks."""

    def __init__(
        self, subscription: Subscription, request: MarketRequest, named: Instrument, book: Book
    ) -> None:
        self.book = book
        self._subscription = subscription
        self._pacer = subscription.fix.port.books.pacer
        self._symbol = named.written
        self._form = f"{request.depth} {request.by_order}"  # all that its `W`'s entries depend on
        self._windows: list[Window] = []
        for kind, side in [(r.BID, book.bids), (r.OFFER, book.offers)]:
            if kind in request.types:
                self._form += f" {kind}"
                self._windows.append(Window(side, request.depth, request.by_order, named))
        self._needs_book = True
        self._entries: list[str] = []  # changes that are still to send, unless it needs the book
        self._prints: list[list[Print]] = []  # likewise, by command
        self._print_count = 0
        self._is_queued = True  # the request's own task sends the first `W`
        self._is_sending = False

    def is_too_deep(self) -> bool:
        if self._subscription.incremental or not self._subscription.lasts:
            return False
        most = MAX_REFRESH_ENTRIES
        return sum([window.count(most) for window in self._windows]) > most

    def start_afresh(self) -> None:
        self._needs_book = True
        self._queue()

    def on_change(self) -> None:
        subscription, pacer, prints = self._subscription, self._pacer, self.book.prints
        if subscription.ended or not subscription.lasts:
            return
        allowance = UPDATE_ALLOWANCE if subscription.incremental else REFRESH_ALLOWANCE
        if not self._needs_book:
            self._note_changes(allowance - pacer.spent_in_commands)
        if prints and subscription.has_trades:
            self._prints.append(prints)
            self._print_count += len(prints)
        if not (self._needs_book or self._entries or self._prints):
            return
        is_behind = self._is_queued or self._is_sending
        is_costly = pacer.spent_in_commands + self._print_count >= allowance
        if self._print_count > _MAX_UNSENT_TRADES:
            subscription.reject(f"the subscription has ended: {_TOO_SLOW}")
        elif is_behind or is_costly or (self._needs_book and subscription.incremental):
            self._queue()
        else:
            cost = sum(self.steps())
            pacer.spent_in_commands += cost

    def steps(self) -> Iterator[int]:
        self._is_queued, self._is_sending = False, True
        updates: deque[Print] = deque()
        for prints in self._prints:
            updates.extend(prints)
        entries, self._entries, self._prints, self._print_count = self._entries, [], [], 0
        trades: list[Print] = []
        if not self._subscription.incremental:  # a `W` has no way to bust or correct a trade
            trades = [each for each in updates if each.action == NEW]
            updates = deque([each for each in updates if each.action != NEW])
        if self._needs_book or trades:
            entries = []
            yield from self._send_book(trades)
        if updates or entries:
            yield from self._send_updates(updates, entries)
        self._is_sending = False

    def _queue(self) -> None:
        if not self._is_queued:
            self._is_queued = True
            self._subscription.tasks.add(self.steps())

    def _note_changes(self, room: int) -> None:
        """Keep the command's changes if there is room. Otherwise the whole book must be sent."""
        windows, pacer = self._windows, self._pacer
        touched = sum([window.touched() for window in windows])
        if touched == 0:
            return
        if touched > room:
            self._needs_book = True
            return
        pacer.spent_in_commands += touched
        count = sum([window.count_changes() for window in windows])
        if count and (not self._subscription.incremental or len(self._entries) + count > room):
            self._needs_book = True
            return
        changes = Changes()
        for window in windows:
            if count:
                window.collect(changes)
            window.restart()
        self._entries += changes.deleted + changes.changed + changes.added
        pacer.spent_in_commands += count

    def _send_trades(self, trades: list[Print]) -> Iterator[int]:
        """A `W` with bids or offers cannot have trades (FIX 4.2, Snapshot / Full Refresh)."""
        for start in range(0, len(trades), MAX_UPDATE_ENTRIES):
            if self._subscription.ended:
                return
            fields, some = Fields(), trades[start : start + MAX_UPDATE_ENTRIES]
            fields.add([trade_in_snapshot(each) for each in some])
            yield 2 * fields.count + self._subscription.send("W", self._symbol, fields)

    def _send_book(self, trades: list[Print]) -> Iterator[int]:
        """The trades, and then the book as they left it.

        However large the book, it is one message, since a second would replace the first.
        """
        subscription, shared = self._subscription, self.book.refreshes
        if not subscription.ended and self.is_too_deep():
            subscription.reject(f"the subscription has ended: {TOO_DEEP}")
        if subscription.ended:
            return
        self._needs_book = False
        for window in self._windows:
            window.restart()
        book = shared.get(self._form)
        if book is None:
            book, sides = Fields(), [window.copy() for window in self._windows]
            yield sum([len(side.levels) + len(side.orders) // _COPIES_PER_ENTRY for side in sides])
            for side in sides:
                for start in range(0, side.count(), SLICE):
                    written = side.entries(start, start + SLICE)
                    book.add(written)
                    yield len(written)
                    if subscription.ended:
                        return
            if book.count <= MAX_REFRESH_ENTRIES and len(shared) < _SHARED_FORMS:
                shared[self._form] = book
        yield from self._send_trades(trades)
        if self._windows or not trades:
            yield subscription.send("W", self._symbol, book)

    def _send_updates(self, prints: deque[Print], entries: list[str]) -> Iterator[int]:
        start = 0
        while (prints or start < len(entries)) and not self._subscription.ended:
            count = min(len(prints), MAX_UPDATE_ENTRIES)
            trades = [trade_in_update(prints.popleft(), self._symbol) for _ in range(count)]
            end = start + MAX_UPDATE_ENTRIES - count
            fields = Fields()
            fields.add(trades + entries[start:end])
            start = end
            yield 2 * count + self._subscription.send("X", "", fields)
