"""Every ESesM 1.0 packet. Each is a length, a type, and what the type says."""

from typing import Any

from construct import (
    Default,
    ExprAdapter,
    GreedyBytes,
    Int8ul,
    Int16ul,
    Int64ul,
    Prefixed,
    PrefixedArray,
    Struct,
    Terminated,
)

from pearlgate.protocols.meo.fields import Char, Definition, Text, alpha
from pearlgate.protocols.meo.messages import build_message, parse_message

PACKETS: dict[str, Definition] = {}


def _packet(kind: str, *fields: Definition) -> Definition:
    PACKETS[kind] = Prefixed(Int16ul, Struct("type" / Default(Char, kind), *fields, Terminated))
    return PACKETS[kind]


def parse_packet(data: bytes) -> Any:
    """One whole packet, length included."""
    return PACKETS[chr(data[2])].parse(data)


def build_packet(fields: dict[str, Any]) -> bytes:
    return bytes(PACKETS[fields["type"]].build(fields))


ENGINE = "engine" / Int8ul
SEQUENCE = "sequence" / Int64ul
TRADING_SESSION = "trading_session" / Int8ul
MESSAGE = "message" / ExprAdapter(
    GreedyBytes, lambda raw, _: parse_message(raw), lambda fields, _: build_message(fields)
)

LOGIN = _packet(
    "l",
    "version" / alpha(5),
    "username" / alpha(5),
    "computer_id" / alpha(8),
    "protocol" / alpha(8),
    "engines" / PrefixedArray(Int8ul, Struct(TRADING_SESSION, SEQUENCE)),
)
LOGIN_RESPONSE = _packet(
    "r",
    "engines"
    / PrefixedArray(Int8ul, Struct("status" / Char, TRADING_SESSION, "highest" / Int64ul)),
)
SEQUENCED = _packet("s", SEQUENCE, ENGINE, MESSAGE)
UNSEQUENCED = _packet("U", MESSAGE)
REPLAY_COMPLETE = _packet("c", ENGINE)
NEW_TRADING_SESSION = _packet("u", ENGINE, TRADING_SESSION)
SERVER_HEARTBEAT = _packet("0")
CLIENT_HEARTBEAT = _packet("1")
LOGOUT = _packet("X", "reason" / Char, "text" / Text)
GOODBYE = _packet("G", "reason" / Char, "text" / Text)
TEST = _packet("T", "text" / Text)
RETRANSMISSION = _packet("a", "first" / Int64ul, "last" / Int64ul)

# What stands before the message in a data packet, for the hot path.
UNSEQUENCED_HEADER = Struct("length" / Int16ul, "type" / Char)
SEQUENCED_HEADER = Struct(*UNSEQUENCED_HEADER.subcons, SEQUENCE, ENGINE)
