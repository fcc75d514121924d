"""Every MEO 2.7 message, and 2.6's `PU`. The rest of 2.6 has these layouts with more reserved."""

from typing import Any

from construct import (
    BitsInteger,
    Default,
    ExprAdapter,
    Flag,
    GreedyBytes,
    Int8ul,
    Int32ul,
    Int64sl,
    Int64ul,
    Padding,
    Struct,
)

from pearlgate.protocols.esesm.fields import Char, Definition, alpha, bits, string
from pearlgate.protocols.esesm.packets import Packets

MESSAGES: dict[str, Definition] = {}


def _message(kind: str, *fields: Definition) -> Definition:
    MESSAGES[kind] = Struct("type" / Default(alpha(2), kind), *fields)
    return MESSAGES[kind]


def parse_message(data: bytes) -> Any:
    return MESSAGES[data[:2].decode("latin1")].parse(data)


def build_message(fields: dict[str, Any]) -> bytes:
    return bytes(MESSAGES[fields["type"]].build(fields))


# ESesM's packets, with these messages inside.
_PACKETS = Packets(
    ExprAdapter(GreedyBytes, lambda raw, _: parse_message(raw), lambda msg, _: build_message(msg))
)
PACKETS, parse_packet, build_packet = _PACKETS.by_type, _PACKETS.parse, _PACKETS.build

TIME = "time" / Int64ul  # nanoseconds since the epoch
MPID = "mpid" / alpha(4)
CLIENT_ID = "client_id" / string(20)
ORIGINAL_ID = "original_id" / string(20)
SYMBOL = "symbol" / Int32ul
ORDER_ID = "order_id" / Int64ul
PRICE = "price" / Int64ul  # millionths of a dollar
SIZE = "size" / Int32ul
LEAVES = "leaves" / Int32ul
STATUS = "status" / Char
TIF = "tif" / Char
EXPIRY = "expiry" / Int64ul  # milliseconds since the epoch
MIN_QTY = "min_qty" / Int32ul
MAX_FLOOR = "max_floor" / Int32ul
LOCATE_ACCOUNT = "locate_account" / string(4)
PURGE_GROUP = "purge_group" / Char
ORIGINAL_CAPACITY = "original_capacity" / Char
SECONDARY_ID = "secondary_id" / Int64ul
WORKING_PRICE = "working_price" / Int64ul
NBBO = "nbbo" / Char
PENDING = ("pending" / Char, "pending_reason" / Char)
MODIFY_INSTRUCTIONS = "instructions" / bits(
    "marking" / BitsInteger(2), "locate_required" / Flag, "reserved" / BitsInteger(5)
)

# What `N1` and `O1` have in common.
TERMS = (
    CLIENT_ID,
    SYMBOL,
    PRICE,
    SIZE,
    "instructions"
    / bits(
        "sell" / Flag,
        "marking" / BitsInteger(2),
        "displayed" / Flag,
        "post_only" / Flag,
        "locate_required" / Flag,
        "iso" / Flag,
        "retail" / Flag,
        "attribution" / BitsInteger(2),
        "min_qty_type" / BitsInteger(2),
        "must_set_nbbo" / Flag,
        "must_set_nbbo_with_size" / Flag,
        "reserved" / BitsInteger(2),
    ),
    TIF,
    "order_type" / Char,
    "sliding" / Char,
    "stp" / bits("level" / BitsInteger(3), "action" / BitsInteger(3), "reserved" / BitsInteger(2)),
    "stp_group" / Char,
    "routing" / bits("instruction" / BitsInteger(3), "strategy" / BitsInteger(5)),
    "collar" / Int64sl,
    "capacity" / Char,
    "account" / string(16),
    "clearing_account" / string(4),
    MIN_QTY,
    MAX_FLOOR,
    "display_range" / Int32ul,
    "peg_offset" / Int64sl,
    LOCATE_ACCOUNT,
    PURGE_GROUP,
)

# fmt: off
# Requests, each with its response
NEW_ORDER = _message("N1", Padding(8), MPID, *TERMS, EXPIRY, Padding(11))
NEW_ORDER_RESPONSE = _message(
    "NR", TIME, MPID, CLIENT_ID, SYMBOL, ORDER_ID, PRICE, SIZE, STATUS, Padding(10))

MODIFY = _message(
    "M1", Padding(8), MPID, CLIENT_ID, ORIGINAL_ID, SYMBOL, PRICE, SIZE, MODIFY_INSTRUCTIONS,
    MIN_QTY, MAX_FLOOR, LOCATE_ACCOUNT, TIF, EXPIRY, Padding(19))
MODIFY_RESPONSE = _message(
    "MR", TIME, MPID, CLIENT_ID, ORIGINAL_ID, SYMBOL, ORDER_ID, LEAVES, PRICE, STATUS, Padding(10))

CANCEL = _message("CO", Padding(8), MPID, CLIENT_ID, ORIGINAL_ID, SYMBOL, Padding(10))
CANCEL_RESPONSE = _message(
    "CR", TIME, MPID, CLIENT_ID, ORIGINAL_ID, SYMBOL, ORDER_ID, LEAVES, STATUS, Padding(10))

CANCEL_BY_ID = _message("CX", Padding(8), MPID, CLIENT_ID, ORDER_ID, SYMBOL, Padding(10))
CANCEL_BY_ID_RESPONSE = _message(
    "CQ", TIME, MPID, CLIENT_ID, SYMBOL, ORDER_ID, LEAVES, STATUS, Padding(10))

MASS_CANCEL = _message(
    "XQ", Padding(8), MPID, CLIENT_ID, "scope" / Char, "action" / Char, PURGE_GROUP, Padding(9))
MASS_CANCEL_RESPONSE = _message(
    "XR", TIME, MPID, CLIENT_ID, "engines" / Int8ul, "statuses" / alpha(24), Padding(10))

SIDE_PURGE = _message(
    "XS", Padding(8), MPID, CLIENT_ID, SYMBOL,
    "side" / bits("sell" / Flag, "reserved" / BitsInteger(7)), PRICE, Padding(10))
SIDE_PURGE_RESPONSE = _message(
    "SR", TIME, MPID, CLIENT_ID, SYMBOL, STATUS, "cancelled" / Int8ul, "all_cancelled" / Char,
    Padding(10))

# Notifications
SYSTEM_STATE = _message(
    "SN", TIME, "version" / alpha(8), "trading_session" / Int8ul, "state" / Char, Padding(8))
SYMBOL_UPDATE = _message(
    "SU", TIME, SYMBOL, "ticker" / alpha(11), Padding(1), "test" / Char, Padding(1),
    "lot" / Int32ul, "opens" / alpha(8), "closes" / alpha(8), "primary" / Char, Padding(12))
ACCEPTED = _message("O1", TIME, MPID, ORDER_ID, *TERMS, ORIGINAL_CAPACITY, EXPIRY, Padding(10))
MODIFIED = _message(
    "MN", TIME, MPID, CLIENT_ID, ORIGINAL_ID, SYMBOL, ORDER_ID, PRICE, SIZE, LEAVES,
    MODIFY_INSTRUCTIONS, MIN_QTY, MAX_FLOOR, *PENDING, LOCATE_ACCOUNT, TIF, EXPIRY, Padding(17))
CANCELLED = _message(
    "XN", TIME, MPID, CLIENT_ID, SYMBOL, ORDER_ID, LEAVES, "reason" / Char,
    "last_price" / Int64ul, "last_size" / Int32ul, *PENDING, Padding(8))
PRICED = _message("P1", TIME, SYMBOL, ORDER_ID, CLIENT_ID, WORKING_PRICE, NBBO, Padding(9))
PRICED_2_6 = _message("PU", TIME, SYMBOL, ORDER_ID, WORKING_PRICE, NBBO, Padding(9))
REPLENISHED = _message(
    "RA", TIME, SYMBOL, ORDER_ID, SECONDARY_ID, "display_qty" / Int32ul, Padding(10))
EXECUTED = _message(
    "E1", TIME, MPID, SYMBOL, CLIENT_ID, "trade_id" / Int64ul, "execution_id" / Int64ul,
    "correction" / Int8ul, STATUS, PRICE, SIZE,
    "instructions" / bits("sell" / Flag, "reserved" / BitsInteger(15)), Padding(1),
    "venue" / Char, SECONDARY_ID, "liquidity" / string(3), LOCATE_ACCOUNT, ORIGINAL_CAPACITY,
    "extra_liquidity" / Int8ul, "venue_mpid" / string(4), Padding(12))
# fmt: on
