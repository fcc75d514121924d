"""Each attribute of Pearl's Order Type Combinations Guide is a bit, so an order is a set of bits."""

from typing import Final

from pearlgate.engine.model.by_letter import ByLetter
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.values import OrderType, Routing, Sliding, Strategy, Tif

MARKET: Final = 1 << 0
LIMIT: Final = 1 << 1
MIDPOINT_PEG: Final = 1 << 2
PRIMARY_PEG: Final = 1 << 3
IOC: Final = 1 << 4
RHO: Final = 1 << 5
DAY: Final = 1 << 6
FOK: Final = 1 << 7
GTT: Final = 1 << 8
GTX: Final = 1 << 9
EXPIRY: Final = 1 << 10
DISPLAYED: Final = 1 << 11
HIDDEN: Final = 1 << 12
SLIDE_ONCE: Final = 1 << 13
SLIDE_MULTIPLE: Final = 1 << 14
SLIDE_OR_CANCEL: Final = 1 << 15
NO_SLIDING: Final = 1 << 16
POST_ONLY: Final = 1 << 17
ISO: Final = 1 << 18
MIN_QTY: Final = 1 << 19
RESERVE: Final = 1 << 20
ROUTE_ONCE: Final = 1 << 21
REROUTABLE: Final = 1 << 22
PROTECTION: Final = 1 << 23
PAC: Final = 1 << 24
PASSIVE_OFFSET: Final = 1 << 25
AGGRESSIVE_OFFSET: Final = 1 << 26
COLLAR: Final = 1 << 27  # Trading Collar Custom Value
SETTER: Final = 1 << 28
SIZE_SETTER: Final = 1 << 29

PEG: Final = MIDPOINT_PEG | PRIMARY_PEG
ANY_SLIDING: Final = SLIDE_ONCE | SLIDE_MULTIPLE | SLIDE_OR_CANCEL | NO_SLIDING
ROUTABLE: Final = ROUTE_ONCE | REROUTABLE

# Available when Locked is part of a peg's order type, so no other order can ask for it.
_TYPES: Final = ByLetter(
    {
        OrderType.MARKET: MARKET,
        OrderType.LIMIT: LIMIT,
        OrderType.MIDPOINT: MIDPOINT_PEG,
        OrderType.MIDPOINT_IDLE_LOCKED: MIDPOINT_PEG,
        OrderType.PRIMARY: PRIMARY_PEG,
        OrderType.PRIMARY_IDLE_LOCKED: PRIMARY_PEG,
    }
)
_TIFS: Final = ByLetter(
    {Tif.IOC: IOC, Tif.RHO: RHO, Tif.DAY: DAY, Tif.FOK: FOK, Tif.GTT: GTT, Tif.GTX: GTX}
)
_SLIDINGS: Final = ByLetter(
    {
        Sliding.ONCE: SLIDE_ONCE,
        Sliding.MULTIPLE: SLIDE_MULTIPLE,
        Sliding.CANCEL_IF_CROSSED: SLIDE_OR_CANCEL,
        Sliding.NONE: NO_SLIDING,
        Sliding.NOT_APPLICABLE: 0,
    }
)


def attributes_of(order: Order, tif: str, expiry: int) -> int:
    """The order's fields must be valid. A modify passes its own time in force and expiry."""
    lean = order.rank(order.rare.peg_offset)
    return (
        _TYPES.at(order.order_type)
        | _TIFS.at(tif)
        | _SLIDINGS.at(order.sliding)
        | (EXPIRY if expiry else 0)
        | (DISPLAYED if order.displayed else HIDDEN)
        | (POST_ONLY if order.post_only else 0)
        | (ISO if order.iso else 0)
        | (MIN_QTY if order.rare.min_qty else 0)
        | (RESERVE if order.rare.max_floor else 0)
        | (ROUTE_ONCE if order.routing == Routing.ONCE else 0)
        | (REROUTABLE if order.routing == Routing.REROUTABLE else 0)
        | (PROTECTION if order.strategy == Strategy.PROTECTION else 0)
        | (PAC if order.strategy == Strategy.PAC else 0)
        | (PASSIVE_OFFSET if lean < 0 else 0)
        | (AGGRESSIVE_OFFSET if lean > 0 else 0)
        | (COLLAR if order.rare.collar > 0 else 0)
        | (SETTER if order.must_set_nbbo else 0)
        | (SIZE_SETTER if order.must_set_nbbo_with_size else 0)
    )
