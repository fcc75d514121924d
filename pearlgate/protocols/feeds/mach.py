"""MACH 1.2.e: numbered packets, several to a datagram."""

from collections.abc import Iterator
from typing import Final

from construct import Int8ul, Int16ul, Int64ul, Struct

from pearlgate.protocols.esesm.fields import layout

# MACH 2.4. The length counts the header too.
HEADER = Struct("sequence" / Int64ul, "length" / Int16ul, "type" / Int8ul, "session" / Int8ul)
HEADER_SIZE: Final = 12

HEARTBEAT: Final = 0
START_OF_SESSION: Final = 1
END_OF_SESSION: Final = 2
DATA: Final = 3
NAMES: Final = ["heartbeat", "start_of_session", "end_of_session", "data"]

_HEADER = layout(HEADER)


def session_packet(kind: int, sequence: int, session: int) -> bytes:
    """A Start of Session, a Heartbeat or an End of Session (MACH 3.1)."""
    return _HEADER.pack(sequence, HEADER_SIZE, kind, session)


def packets_in(datagram: bytes) -> Iterator[tuple[int, int, int, bytes]]:
    """Each packet's sequence number, type, session and message. A bad length is a `ValueError`."""
    start = 0
    while start < len(datagram):
        left = len(datagram) - start
        if left < HEADER_SIZE:
            raise ValueError(f"{left} bytes are too few for a MACH header")
        sequence, length, kind, session = _HEADER.unpack_from(datagram, start)
        if not HEADER_SIZE <= length <= left:
            raise ValueError(f"a MACH packet's length is {length}, with {left} bytes left")
        yield sequence, kind, session, datagram[start + HEADER_SIZE : start + length]
        start += length
