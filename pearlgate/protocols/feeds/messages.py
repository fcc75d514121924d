"""Every message of DoM 1.3.d and ToM 1.1.c. A type has the same layout in both feeds."""

from typing import Any

from construct import BitsInteger, Default, Flag, Int8ul, Int16ul, Int32ul, Int64ul, Padding, Struct

from pearlgate.protocols.esesm.fields import Char, Definition, alpha, bits

MESSAGES: dict[int, Definition] = {}
NAMES: dict[int, str] = {}

# By kind of feed: the version that System State gives, which is also a login's protocol.
VERSIONS = {"dom": "DoM1.3", "tom": "ToM1.1"}


def _message(kind: int, name: str, *fields: Definition) -> Definition:
    MESSAGES[kind] = Struct("type" / Default(Int8ul, kind), *fields)
    NAMES[kind] = name
    return MESSAGES[kind]


def type_of(definition: Definition) -> int:
    return next(kind for kind, each in MESSAGES.items() if each is definition)


def parse_message(data: bytes) -> Any:
    """Bytes beyond the known fields are ignored (MACH 2.4). An unknown type is a `KeyError`."""
    return MESSAGES[data[0]].parse(data)


ABOUT = ("nanoseconds" / Int32ul, "symbol" / Int32ul)  # past the second of the last System Time
ORDER_ID = "order_id" / Int64ul
TRADE_ID = "trade_id" / Int64ul
CORRECTION = "correction" / Int8ul
PRICE = "price" / Int64ul  # millionths of a dollar
SIZE = "size" / Int32ul
# ToM leaves `retail` undefined, and we leave it clear.
TRADE_FLAGS = "flags" / bits("reportable" / Flag, "retail" / Flag, "reserved" / BitsInteger(6))

# fmt: off
# Both feeds
SYSTEM_TIME = _message(49, "system_time", "seconds" / Int32ul)
SYMBOL_UPDATE = _message(
    1, "symbol_update", *ABOUT, "ticker" / alpha(11), Padding(1), "test" / Char, Padding(1),
    "lot" / Int16ul, "opens" / alpha(8), "closes" / alpha(8), "primary" / Char)
SYSTEM_STATE = _message(
    83, "system_state", ABOUT[0], "version" / alpha(8), "trading_session" / Int8ul, "state" / Char)
TRADING_STATUS = _message(
    4, "trading_status", *ABOUT, "trading_status" / Int8ul, "market_state" / Int8ul,
    "short_sale_restriction" / Char)
TRADE = _message(10, "trade", *ABOUT, TRADE_ID, CORRECTION, PRICE, SIZE, TRADE_FLAGS)
TRADE_CANCEL = _message(11, "trade_cancel", *ABOUT, TRADE_ID, CORRECTION, PRICE, SIZE)

# DoM
SYMBOL_CLEAR = _message(5, "symbol_clear", *ABOUT)
ADD_ORDER = _message(
    20, "add_order", *ABOUT, ORDER_ID, "side" / Char, PRICE, SIZE, "attribution" / alpha(4))
MODIFY_ORDER = _message(
    21, "modify_order", *ABOUT, ORDER_ID, PRICE, SIZE,
    "flags" / bits("lost_position" / Flag, "reserved" / BitsInteger(7)))
DELETE_ORDER = _message(23, "delete_order", *ABOUT, ORDER_ID)
ORDER_EXECUTION = _message(
    24, "order_execution", *ABOUT, ORDER_ID, TRADE_ID, PRICE, SIZE, TRADE_FLAGS)

# ToM. The compact format's prices are in cents.
COMPACT_QUOTE = _message(
    2, "compact_quote", *ABOUT, "bid" / Int16ul, "bid_size" / Int16ul, "ask" / Int16ul,
    "ask_size" / Int16ul)
WIDE_QUOTE = _message(
    3, "wide_quote", *ABOUT, "bid" / Int64ul, "bid_size" / Int32ul, "ask" / Int64ul,
    "ask_size" / Int32ul)

# The retransmission port's Last Value Refresh Service (DoM 3.2.2), in unsequenced packets.
REFRESH_REQUEST = Struct("type" / Default(Char, "R"), "refresh" / Char)
REFRESH_HEADER = Struct("type" / Default(Char, "r"), "sequence" / Int64ul)  # a message follows
REFRESH_END = Struct("type" / Default(Char, "E"), "refresh" / Char)
# fmt: on

# By kind of feed, what a refresh may ask for: symbols, statuses, system state, and the book.
REFRESHES = {"dom": "StsO", "tom": "StsQ"}
