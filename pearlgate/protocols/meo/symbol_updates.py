"""The Symbol Updates (MEO 3.1) that every session is told, which are encoded and stored once."""

from typing import Final, final

from pearlgate.engine.model.reference import Symbol
from pearlgate.protocols.esesm.data import renumbered
from pearlgate.protocols.meo import encode
from pearlgate.protocols.meo.encode import Stamp
from pearlgate.protocols.streams import Stream

_NOT_STORED: Final = -1


@final
class SymbolUpdates:
    """These are the updates for some of one engine's symbols, at one time.

    The first stream to take them stores them, and the later streams only refer to that one.
    """

    def __init__(self, time: int, engine: int, symbols: list[Symbol], closes: str) -> None:
        self._stamp = Stamp(0, 0, 0)
        self._stamp.time, self._stamp.engine = time, engine
        self._symbols = symbols
        self._closes = closes
        self._packets: list[bytes] = []
        self._place = _NOT_STORED
        self._joined: dict[int, bytes] = {}  # by the first number

    def add_to(self, stream: Stream) -> None:
        if self._place != _NOT_STORED:
            stream.add_copy(self._place)
        elif self._symbols:
            for number, symbol in enumerate(self._symbols, stream.next):
                self._stamp.sequence = number
                self._packets.append(encode.symbol_update(self._stamp, symbol, self._closes))
            self._place = stream.add_original(self._packets)

    def as_sent(self, first: int) -> bytes:
        """Give the bytes for a client that is logged in. They are the same in both MEO versions."""
        if first not in self._joined:
            self._joined[first] = b"".join(renumbered(self._packets, first))
        return self._joined[first]


@final
class Announcement:
    """An announcement is what streams are told at a start, a new day or an engine's recovery.

    A new stream is told of every symbol, and any other only of those that have changed.
    """

    def __init__(self, time: int, symbols: list[Symbol], changed: set[str], closes: str) -> None:
        self.time = time
        self._symbols = symbols
        self._changed = changed
        self._closes = closes
        self._updates: dict[tuple[int, bool], SymbolUpdates] = {}

    def updates_for(self, engine: int, is_new: bool) -> SymbolUpdates:
        if (engine, is_new) not in self._updates:
            symbols = [
                each
                for each in self._symbols
                if each.engine == engine and (is_new or each.ticker in self._changed)
            ]
            self._updates[engine, is_new] = SymbolUpdates(self.time, engine, symbols, self._closes)
        return self._updates[engine, is_new]
