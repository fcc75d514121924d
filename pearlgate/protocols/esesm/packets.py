"""Every ESesM 1.0 packet (ESesM 3). Each is a length, a type, and what the type says."""

from typing import Any

from construct import (
    Default,
    GreedyBytes,
    Int8ul,
    Int16ul,
    Int64ul,
    Prefixed,
    PrefixedArray,
    Struct,
    Terminated,
)

from pearlgate.protocols.esesm.fields import Char, Definition, Text, alpha

NAMES = {
    "l": "login", "r": "login response", "s": "sequenced", "U": "unsequenced", "c": "replay complete",
    "u": "new trading session", "0": "server heartbeat", "1": "client heartbeat", "X": "logout",
    "G": "goodbye", "T": "test", "a": "retransmission",
}  # fmt: skip

ENGINE = "engine" / Int8ul
SEQUENCE = "sequence" / Int64ul
TRADING_SESSION = "trading_session" / Int8ul

# What stands before the message in a data packet, for the hot path.
UNSEQUENCED_HEADER = Struct("length" / Int16ul, "type" / Char)
SEQUENCED_HEADER = Struct(*UNSEQUENCED_HEADER.subcons, SEQUENCE, ENGINE)

_LOGIN = [
    "version" / alpha(5),
    "username" / alpha(5),
    "computer_id" / alpha(8),
    "protocol" / alpha(8),
    "engines" / PrefixedArray(Int8ul, Struct(TRADING_SESSION, SEQUENCE)),
]
_LOGIN_ANSWER = Struct("status" / Char, TRADING_SESSION, "highest" / Int64ul)


class Packets:
    """The packets of one application protocol, whose messages `message` reads and writes."""

    def __init__(self, message: Definition) -> None:
        fields = {
            "l": _LOGIN,
            "r": ["engines" / PrefixedArray(Int8ul, _LOGIN_ANSWER)],
            "s": [SEQUENCE, ENGINE, "message" / message],
            "U": ["message" / message],
            "c": [ENGINE],
            "u": [ENGINE, TRADING_SESSION],
            "0": [],
            "1": [],
            "X": ["reason" / Char, "text" / Text],
            "G": ["reason" / Char, "text" / Text],
            "T": ["text" / Text],
            "a": ["first" / Int64ul, "last" / Int64ul],
        }
        self.by_type: dict[str, Definition] = {
            kind: Prefixed(Int16ul, Struct("type" / Default(Char, kind), *own, Terminated))
            for kind, own in fields.items()
        }

    def parse(self, data: bytes) -> Any:
        """One whole packet, length included."""
        return self.by_type[chr(data[2])].parse(data)

    def build(self, fields: dict[str, Any]) -> bytes:
        return bytes(self.by_type[fields["type"]].build(fields))


OPAQUE = Packets(GreedyBytes)  # for any application protocol: its messages stay bytes
