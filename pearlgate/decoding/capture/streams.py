"""The FIX messages or ESesM packets in a stream of bytes that may begin anywhere.

Bytes that belong to no message are counted but never shown, since they may be part of a secret.
"""

import re
from collections.abc import Iterator

from pearlgate.decoding.binary import PACKET_START, Esesm, begins_with_packets
from pearlgate.decoding.explained import Explained
from pearlgate.decoding.feeds import Feed
from pearlgate.decoding.fix import explain_whole
from pearlgate.decoding.fix_log import message_end
from pearlgate.protocols.esesm.data import LENGTH_SIZE, packet_end
from pearlgate.protocols.esesm.packets import NAMES
from pearlgate.protocols.masking import is_http

FIX, ESESM, TLS, HTTP = "FIX", "ESesM", "TLS, which is encrypted", "HTTP"

_FIX_START = re.compile(rb"8=FIXT?\.[0-9]\.[0-9]\x01")
_FIX_END = re.compile(rb"\x0110=[0-9]*\x01|.8=FIX", re.S)  # no message ends without one of these
_TLS_RECORD = re.compile(rb"[\x14-\x17]\x03[\x00-\x04]")
_LONGEST_FIX = 2**20
_LONGEST_START = 32  # bytes that it takes to know a message's start


class Stream:
    """A stream is one direction of a connection. It learns its protocol from its bytes."""

    def __init__(self, tickers: dict[int, str]) -> None:
        self.protocol = ""
        self._feed = Feed(tickers)
        self._esesm = Esesm(self._feed)
        self._buffer = b""
        self._is_new = True
        self._in_step = False  # the buffer begins where a message should
        self._after_hole = True  # so the bytes before the next message are nobody's fault
        self._skipped = 0

    def is_ours(self) -> bool:
        return self.protocol in (FIX, ESESM)

    def held_bytes(self) -> int:
        return len(self._buffer) + self._feed.held_bytes()

    def add(self, data: bytes) -> Iterator[Explained]:
        if self._is_new and _TLS_RECORD.match(data):
            self.protocol = TLS
        elif self._is_new and (is_http(data) or data.startswith(b"HTTP/1.")):
            self.protocol = HTTP
        self._is_new = False
        if self.protocol in (TLS, HTTP):
            return
        self._buffer += data
        for start in () if self._in_step or self.protocol == FIX else (self._buffer, data):
            if begins_with_packets(start):
                yield from self._resume(ESESM, len(self._buffer) - len(start))
                break
        yield from self._messages(False)

    def skip(self, missing: int) -> Iterator[Explained]:
        """The capture lacks some bytes here."""
        yield from self.finish()
        if self.is_ours():
            problem = f"{missing} bytes are not in the capture: lost, or beyond its snap length"
            yield Explained(f"{self.protocol} stream", problems=[problem])

    def finish(self) -> Iterator[Explained]:
        yield from self._messages(True)
        if self.is_ours():
            yield from self._resume(self.protocol, len(self._buffer))
        self._skipped += len(self._buffer)
        self._buffer, self._in_step, self._after_hole = b"", False, True

    def _messages(self, is_last: bool) -> Iterator[Explained]:
        while self._buffer:
            if not self._in_step:
                yield from self._search()
                if not self._in_step:
                    return
            end = self._fix_end(is_last) if self.protocol == FIX else self._packet_end(is_last)
            if end is None:
                self._in_step = False
            elif not end:
                return
            else:
                data, self._buffer = self._buffer[:end], self._buffer[end:]
                if self.protocol == FIX:  # half a value would look like a whole one
                    yield explain_whole(data[: data.rindex(b"\x01") + 1].decode("latin1"))
                else:
                    yield self._esesm.explain(data)

    def _search(self) -> Iterator[Explained]:
        starts = [
            (found.start(), protocol)
            for protocol, pattern in ((FIX, _FIX_START), (ESESM, PACKET_START))
            if self.protocol in ("", protocol) and (found := pattern.search(self._buffer))
        ]
        if starts:
            at, protocol = min(starts)
            yield from self._resume(protocol, at)
        else:
            self._skipped += max(len(self._buffer) - _LONGEST_START, 0)
            self._buffer = self._buffer[-_LONGEST_START:]

    def _resume(self, protocol: str, at: int) -> Iterator[Explained]:
        skipped, was_fault = self._skipped + at, not self._after_hole
        self.protocol, self._buffer, self._skipped = protocol, self._buffer[at:], 0
        self._in_step, self._after_hole = True, False
        if skipped and was_fault:
            yield Explained(f"{protocol} stream", problems=[f"{skipped} bytes are no message"])
        elif skipped:
            why = "they follow no start of a message"
            yield Explained(f"{protocol} stream", [("bytes skipped", str(skipped), why)])

    def _packet_end(self, is_last: bool) -> int | None:
        """Give 0 if more bytes are needed, or None if no packet starts here."""
        data = self._buffer
        if len(data) <= LENGTH_SIZE:
            return None if is_last else 0
        end = packet_end(data, 0)
        if end == LENGTH_SIZE or chr(data[LENGTH_SIZE]) not in NAMES:
            return None
        return end if is_last or end <= len(data) else 0

    def _fix_end(self, is_last: bool) -> int | None:
        """Give 0 if more bytes are needed, or None if no message starts here."""
        data = self._buffer
        if not _FIX_START.match(data):
            return None if is_last or len(data) >= _LONGEST_START else 0
        end = message_end(data.decode("latin1")) if _FIX_END.search(data) else 0
        if end == len(data) and not data.endswith(b"\x01"):  # its CheckSum is still coming
            end = 0
        return end or (len(data) if is_last or len(data) > _LONGEST_FIX else 0)
