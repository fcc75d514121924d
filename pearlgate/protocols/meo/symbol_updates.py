"""The Symbol Updates (MEO 3.1) that every session is told, which are encoded and stored once."""

from typing import final

from pearlgate.engine.model.reference import Symbol
from pearlgate.protocols.esesm.data import renumbered
from pearlgate.protocols.meo import encode
from pearlgate.protocols.meo.encode import Stamp
from pearlgate.protocols.streams import Stream


@final
class Announcement:
    """An announcement is what streams are told at a start, a new day or an engine's recovery.

    A new stream is told of every symbol, and any other only of those that have changed. The first
    stream to take a list of updates stores it, and the later streams only refer to that one.
    """

    def __init__(self, time: int, symbols: list[Symbol], changed: set[str], closes: str) -> None:
        self.time = time
        self._symbols = symbols
        self._changed = changed
        self._closes = closes
        self._packets: dict[tuple[int, bool], list[bytes]] = {}  # by `engine` and `is_new`
        self._places: dict[tuple[int, bool], int] = {}  # where the outbox has them
        self._joined: dict[tuple[int, bool, int], bytes] = {}  # also by the first number

    def add_to(self, stream: Stream, engine: int, is_new: bool) -> None:
        key = engine, is_new
        if key in self._places:
            stream.add_copy(self._places[key])
        elif key not in self._packets:
            stamp = Stamp(self.time, engine, stream.next)
            packets = self._packets[key] = []
            for symbol in self._symbols:
                if symbol.engine == engine and (is_new or symbol.ticker in self._changed):
                    packets.append(encode.symbol_update(stamp, symbol, self._closes))
                    stamp.sequence += 1
            if packets:
                self._places[key] = stream.add_original(packets)

    def as_sent(self, engine: int, is_new: bool, first: int) -> bytes:
        """Give the bytes for a client that is logged in. They are the same in both MEO versions."""
        key = engine, is_new, first
        if key not in self._joined:
            self._joined[key] = b"".join(renumbered(self._packets[engine, is_new], first))
        return self._joined[key]
