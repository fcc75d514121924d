"""DoM and ToM messages as MACH packets, field by field."""

from typing import Final, final

from pearlgate.engine.model.display import Display, DisplayedOrder, Trade
from pearlgate.engine.model.reference import Symbol
from pearlgate.protocols.esesm.fields import Definition
from pearlgate.protocols.esesm.packer import Packer
from pearlgate.protocols.feeds import mach, messages

_SESSION_UNIT: Final = 1 << 24
_CENT: Final = 10_000
_MOST_COMPACT: Final = 0xFFFF
_MOST_WIDE: Final = 0xFFFF_FFFF
_REPORTABLE: Final = 1
_RETAIL: Final = 2
_SPACES: Final = 0x2020_2020


@final
class _Kind:
    def __init__(self, definition: Definition) -> None:
        self.type: int = messages.type_of(definition)
        self.size: int = mach.HEADER_SIZE + definition.sizeof()
        self.length_and_type: int = self.size | mach.DATA << 16  # of the packet, before its session


_SYSTEM_TIME: Final = _Kind(messages.SYSTEM_TIME)
_SYMBOL_UPDATE: Final = _Kind(messages.SYMBOL_UPDATE)
_SYSTEM_STATE: Final = _Kind(messages.SYSTEM_STATE)
_TRADING_STATUS: Final = _Kind(messages.TRADING_STATUS)
_SYMBOL_CLEAR: Final = _Kind(messages.SYMBOL_CLEAR)
_ADD_ORDER: Final = _Kind(messages.ADD_ORDER)
_MODIFY_ORDER: Final = _Kind(messages.MODIFY_ORDER)
_DELETE_ORDER: Final = _Kind(messages.DELETE_ORDER)
_ORDER_EXECUTION: Final = _Kind(messages.ORDER_EXECUTION)
_TRADE: Final = _Kind(messages.TRADE)
_TRADE_CANCEL: Final = _Kind(messages.TRADE_CANCEL)
_COMPACT_QUOTE: Final = _Kind(messages.COMPACT_QUOTE)
_WIDE_QUOTE: Final = _Kind(messages.WIDE_QUOTE)


@final
class Stamp:
    """A stamp is what a packet takes from its channel: its number, its session and its time."""

    def __init__(self, sequence: int, session: int, nanoseconds: int) -> None:
        self.sequence = sequence
        self.session = session
        self.nanoseconds = nanoseconds
        self.packer = Packer()


def system_time(stamp: Stamp, seconds: int) -> bytes:
    """System Time Message (DoM 4.1)."""
    return _begin(_SYSTEM_TIME, stamp).uint32(seconds).finish()


def symbol_update(stamp: Stamp, symbol: Symbol, closes: str) -> bytes:
    """Symbol Update (DoM 4.2)."""
    out = _about(_SYMBOL_UPDATE, stamp, symbol).text(symbol.ticker.ljust(11), 11).uint8(0)
    out.char("Y" if symbol.test else "N").uint8(0).uint16(symbol.lot)
    return out.text("04:00:00", 8).text(closes, 8).char(symbol.primary).finish()


def system_state(stamp: Stamp, version: str, state: str) -> bytes:
    """System State (DoM 4.3)."""
    out = _begin(_SYSTEM_STATE, stamp).uint32(stamp.nanoseconds).text(version.ljust(8), 8)
    return out.uint8(stamp.session).char(state).finish()


def trading_status(stamp: Stamp, display: Display) -> bytes:
    """Security Trading Status Notification (DoM 4.4)."""
    out = _about(_TRADING_STATUS, stamp, display.symbol).uint8(display.trading_status)
    return out.uint8(display.market_state).char("Y" if display.short_period else "N").finish()


def symbol_clear(stamp: Stamp, symbol: Symbol) -> bytes:
    """Symbol Clear Message (DoM 4.5)."""
    return _about(_SYMBOL_CLEAR, stamp, symbol).finish()


def add_order(stamp: Stamp, symbol: Symbol, order: DisplayedOrder) -> bytes:
    """Add Order Message (DoM 4.6)."""
    out = _about(_ADD_ORDER, stamp, symbol).int64(order.id).char("S" if order.sell else "B")
    out.int64(order.price).uint32(order.size)
    return (out.text(order.attribution, 4) if order.attribution else out.uint32(_SPACES)).finish()


def modify_order(stamp: Stamp, symbol: Symbol, order: DisplayedOrder, kept: bool) -> bytes:
    """Modify Order Message (DoM 4.7)."""
    out = _about(_MODIFY_ORDER, stamp, symbol).int64(order.id).int64(order.price)
    return out.uint32(order.size).uint8(0 if kept else 1).finish()


def delete_order(stamp: Stamp, symbol: Symbol, order: DisplayedOrder) -> bytes:
    """Delete Order Message (DoM 4.8)."""
    return _about(_DELETE_ORDER, stamp, symbol).int64(order.id).finish()


def order_execution(
    stamp: Stamp, symbol: Symbol, order: DisplayedOrder, trade: Trade, reportable: bool
) -> bytes:
    """Order Execution Message (DoM 4.9). Its retail flag is about the other side."""
    against_retail = trade.retail_buy if order.sell else trade.retail_sell
    out = _about(_ORDER_EXECUTION, stamp, symbol).int64(order.id).int64(trade.id)
    out.int64(trade.price).uint32(trade.size)
    return out.uint8(_flags(reportable, against_retail)).finish()


def trade(stamp: Stamp, symbol: Symbol, trade: Trade, retail: bool) -> bytes:
    """Trade Message (DoM 4.10), or Last Sale Message (ToM 4.7)."""
    return _about_trade(_TRADE, stamp, symbol, trade).uint8(_flags(trade.here, retail)).finish()


def trade_cancel(stamp: Stamp, symbol: Symbol, trade: Trade) -> bytes:
    """Trade Cancel Message (DoM 4.11; ToM 4.8)."""
    return _about_trade(_TRADE_CANCEL, stamp, symbol, trade).finish()


def quote(stamp: Stamp, display: Display) -> bytes:
    """Top of Market Message: compact if it fits (ToM 4.5), or else wide (ToM 4.6)."""
    bid, bid_size, ask, ask_size = display.bid, display.bid_size, display.ask, display.ask_size
    in_cents = bid % _CENT == 0 and ask % _CENT == 0
    if in_cents and max(max(bid, ask) // _CENT, max(bid_size, ask_size)) <= _MOST_COMPACT:
        out = _about(_COMPACT_QUOTE, stamp, display.symbol).uint16(bid // _CENT).uint16(bid_size)
        return out.uint16(ask // _CENT).uint16(ask_size).finish()
    out = _about(_WIDE_QUOTE, stamp, display.symbol).int64(bid).uint32(min(bid_size, _MOST_WIDE))
    return out.int64(ask).uint32(min(ask_size, _MOST_WIDE)).finish()


def _begin(kind: _Kind, stamp: Stamp) -> Packer:
    """Application Data Packet (MACH 3.2)."""
    out = stamp.packer.begin(kind.size).int64(stamp.sequence)
    return out.uint32(kind.length_and_type + stamp.session * _SESSION_UNIT).uint8(kind.type)


def _about(kind: _Kind, stamp: Stamp, symbol: Symbol) -> Packer:
    return _begin(kind, stamp).uint32(stamp.nanoseconds).uint32(symbol.id)


def _about_trade(kind: _Kind, stamp: Stamp, symbol: Symbol, trade: Trade) -> Packer:
    out = _about(kind, stamp, symbol).int64(trade.id).uint8(trade.correction)
    return out.int64(trade.price).uint32(trade.size)


def _flags(reportable: bool, retail: bool) -> int:
    return (_REPORTABLE if reportable else 0) | (_RETAIL if retail else 0)
