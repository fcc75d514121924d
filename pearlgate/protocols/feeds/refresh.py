"""The Last Value Refresh Service (DoM 3.2.2; ToM 3.2.2)."""

from typing import Final, final

from pearlgate.engine.model.display import DisplayedOrder
from pearlgate.engine.model.reference import Symbol
from pearlgate.protocols.esesm.data import unsequenced
from pearlgate.protocols.feeds import encode, mach
from pearlgate.protocols.feeds.channel import START_OF_HOURS, STATE_NUMBER, Channel
from pearlgate.protocols.feeds.encode import Stamp
from pearlgate.protocols.link import SECOND
from pearlgate.protocols.streams import PAGE, Replay

_HEADER_SIZE: Final[int] = mach.HEADER_SIZE
_SEQUENCE_SIZE: Final = 8  # a MACH packet begins with it


@final
class Refresh(Replay):
    """A refresh copies the state at the moment of the request, and encodes it a page at a time.

    Every message has the engine's latest transaction time. An Order Book Refresh gives them all the
    channel's last number, and the others give each its original one.
    """

    def __init__(self, channel: Channel, kind: str) -> None:
        super().__init__(channel.stream, 1, 0)
        session = channel.states.trading_session(channel.engine)
        self._stamp = Stamp(channel.stream.next - 1, session, channel.time % SECOND)
        self._is_book = kind == "O"
        self._page = [encode.system_time(self._at(channel.time_number), channel.time // SECOND)]
        self._books: list[tuple[Symbol, list[DisplayedOrder]]] = []  # each list's next item is last
        if kind in "sO":
            stamp = self._at(STATE_NUMBER)
            self._page.append(encode.system_state(stamp, channel.version, START_OF_HOURS))
        for display in channel.displays if kind in "SO" else []:
            stamp = self._at(channel.symbol_numbers[display.symbol.id])
            self._page.append(encode.symbol_update(stamp, display.symbol, channel.closes))
        for display in channel.displays if kind in "tO" else []:
            stamp = self._at(channel.status_numbers[display.symbol.id])
            self._page.append(encode.trading_status(stamp, display))
        for display in channel.displays if kind == "Q" else []:
            if number := channel.quote_numbers.get(display.symbol.id, 0):
                self._page.append(encode.quote(self._at(number), display))
        for display in reversed(channel.displays) if self._is_book else []:
            if orders := display.orders():
                self._books.append((display.symbol, orders[::-1]))

    def is_done(self) -> bool:
        return not self._page and not self._books

    def needs_messages(self) -> bool:
        return False

    def take_page(self) -> bytes:
        page, self._page = self._page, []
        while self._books and len(page) < PAGE:
            symbol, orders = self._books[-1]
            page.append(encode.add_order(self._stamp, symbol, orders.pop()))
            if not orders:
                self._books.pop()
        return b"".join([_response(packet) for packet in page])

    def _at(self, original: int) -> Stamp:
        if not self._is_book:
            self._stamp.sequence = original
        return self._stamp


def _response(packet: bytes) -> bytes:
    """A MACH packet's number and message, as a Response Message (DoM 3.2.2.2)."""
    return unsequenced(b"r" + packet[:_SEQUENCE_SIZE] + packet[_HEADER_SIZE:])
