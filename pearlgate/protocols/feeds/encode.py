"""DoM and ToM messages as MACH packets, with their fields in the order of their definitions."""

from typing import Final, final

from pearlgate.engine.model.display import Display, DisplayedOrder, Trade
from pearlgate.engine.model.reference import Symbol
from pearlgate.protocols.esesm.fields import Definition
from pearlgate.protocols.esesm.packer import Packer, Shape
from pearlgate.protocols.feeds import mach, messages

_DATA: Final[int] = mach.DATA
_CENT: Final = 10_000
_MOST_COMPACT: Final = 0xFFFF
_MOST_WIDE: Final = 0xFFFF_FFFF
_REPORTABLE: Final = 1
_RETAIL: Final = 2


@final
class _Kind:
    def __init__(self, definition: Definition) -> None:
        self.type: int = messages.type_of(definition)
        self.shape = Shape(mach.with_header(definition))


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
    """What a packet takes from its channel: its number, its session and its time."""

    def __init__(self, sequence: int, session: int, nanoseconds: int) -> None:
        self.sequence = sequence
        self.session = session
        self.nanoseconds = nanoseconds


def system_time(stamp: Stamp, seconds: int) -> bytes:
    """System Time Message (DoM 4.1)."""
    return _begin(_SYSTEM_TIME, stamp).number(seconds).finish()


def symbol_update(stamp: Stamp, symbol: Symbol, closes: str) -> bytes:
    """Symbol Update (DoM 4.2)."""
    out = _about(_SYMBOL_UPDATE, stamp, symbol).text(symbol.ticker.ljust(11))
    out.text("Y" if symbol.test else "N").number(symbol.lot).text("04:00:00").text(closes)
    return out.text(symbol.primary).finish()


def system_state(stamp: Stamp, version: str, state: str) -> bytes:
    """System State (DoM 4.3)."""
    out = _begin(_SYSTEM_STATE, stamp).number(stamp.nanoseconds).text(version.ljust(8))
    return out.number(stamp.session).text(state).finish()


def trading_status(stamp: Stamp, display: Display) -> bytes:
    """Security Trading Status Notification (DoM 4.4)."""
    out = _about(_TRADING_STATUS, stamp, display.symbol).number(display.trading_status)
    return out.number(display.market_state).text("Y" if display.short_period else "N").finish()


def symbol_clear(stamp: Stamp, symbol: Symbol) -> bytes:
    """Symbol Clear Message (DoM 4.5)."""
    return _about(_SYMBOL_CLEAR, stamp, symbol).finish()


def add_order(stamp: Stamp, symbol: Symbol, order: DisplayedOrder) -> bytes:
    """Add Order Message (DoM 4.6)."""
    out = _about(_ADD_ORDER, stamp, symbol).number(order.id).text("S" if order.sell else "B")
    return out.number(order.price).number(order.size).text(order.attribution or "    ").finish()


def modify_order(stamp: Stamp, symbol: Symbol, order: DisplayedOrder, kept: bool) -> bytes:
    """Modify Order Message (DoM 4.7)."""
    out = _about(_MODIFY_ORDER, stamp, symbol).number(order.id).number(order.price)
    return out.number(order.size).number(0 if kept else 1).finish()


def delete_order(stamp: Stamp, symbol: Symbol, order: DisplayedOrder) -> bytes:
    """Delete Order Message (DoM 4.8)."""
    return _about(_DELETE_ORDER, stamp, symbol).number(order.id).finish()


def order_execution(
    stamp: Stamp, symbol: Symbol, order: DisplayedOrder, trade: Trade, reportable: bool
) -> bytes:
    """Order Execution Message (DoM 4.9). Its retail flag is about the other side."""
    against_retail = trade.retail_buy if order.sell else trade.retail_sell
    out = _about(_ORDER_EXECUTION, stamp, symbol).number(order.id).number(trade.id)
    out.number(trade.price).number(trade.size)
    return out.number(_flags(reportable, against_retail)).finish()


def trade(stamp: Stamp, symbol: Symbol, trade: Trade, retail: bool) -> bytes:
    """Trade Message (DoM 4.10), or Last Sale Message (ToM 4.7)."""
    return _about_trade(_TRADE, stamp, symbol, trade).number(_flags(trade.here, retail)).finish()


def trade_cancel(stamp: Stamp, symbol: Symbol, trade: Trade) -> bytes:
    """Trade Cancel Message (DoM 4.11; ToM 4.8)."""
    return _about_trade(_TRADE_CANCEL, stamp, symbol, trade).finish()


def quote(stamp: Stamp, display: Display) -> bytes:
    """Top of Market Message: compact if it fits (ToM 4.5), or else wide (ToM 4.6)."""
    bid, bid_size, ask, ask_size = display.bid, display.bid_size, display.ask, display.ask_size
    in_cents = bid % _CENT == 0 and ask % _CENT == 0
    if in_cents and max(max(bid, ask) // _CENT, max(bid_size, ask_size)) <= _MOST_COMPACT:
        out = _about(_COMPACT_QUOTE, stamp, display.symbol).number(bid // _CENT).number(bid_size)
        return out.number(ask // _CENT).number(ask_size).finish()
    out = _about(_WIDE_QUOTE, stamp, display.symbol).number(bid).number(min(bid_size, _MOST_WIDE))
    return out.number(ask).number(min(ask_size, _MOST_WIDE)).finish()


def _begin(kind: _Kind, stamp: Stamp) -> Packer:
    """Application Data Packet (MACH 3.2)."""
    out = Packer(kind.shape).number(stamp.sequence).number(kind.shape.size)
    return out.number(_DATA).number(stamp.session).number(kind.type)


def _about(kind: _Kind, stamp: Stamp, symbol: Symbol) -> Packer:
    return _begin(kind, stamp).number(stamp.nanoseconds).number(symbol.id)


def _about_trade(kind: _Kind, stamp: Stamp, symbol: Symbol, trade: Trade) -> Packer:
    out = _about(kind, stamp, symbol).number(trade.id).number(trade.correction)
    return out.number(trade.price).number(trade.size)


def _flags(reportable: bool, retail: bool) -> int:
    return (_REPORTABLE if reportable else 0) | (_RETAIL if retail else 0)
