"""FIX's values for the order's fields. Reports use the same tables backwards."""

from typing import Final

from pearlgate.engine.model.values import (
    Attribution,
    Capacity,
    Marking,
    MinQtyType,
    OrderType,
    Routing,
    StpAction,
    StpLevel,
    Strategy,
    Tif,
)

MARKET: Final = "1"
LIMIT: Final = "2"
PEGGED: Final = "P"
ISO: Final = "f"
POST_ONLY: Final = "PO"

ORDER_TYPES: Final = {MARKET: OrderType.MARKET, LIMIT: OrderType.LIMIT}
PEGS: Final = {
    "M": OrderType.MIDPOINT,
    "m": OrderType.MIDPOINT_IDLE_LOCKED,
    "R": OrderType.PRIMARY,
    "r": OrderType.PRIMARY_IDLE_LOCKED,
}
SIDES: Final = {"1": Marking.BUY, "2": Marking.LONG, "5": Marking.SHORT, "6": Marking.EXEMPT}
TIFS: Final = {"0": Tif.DAY, "3": Tif.IOC, "4": Tif.FOK, "5": Tif.GTX, "6": Tif.GTT, "R": Tif.RHO}
ROUTINGS: Final = {"N": Routing.NEVER, "O": Routing.ONCE, "R": Routing.REROUTABLE}
STRATEGIES: Final = {"P": Strategy.PROTECTION, "PAC": Strategy.PAC}
ATTRIBUTIONS: Final = {"N": Attribution.NONE, "Y": Attribution.MPID, "R": Attribution.RTAL}
MIN_QTY_TYPES: Final = {"1": MinQtyType.SINGLE, "2": MinQtyType.MULTIPLE}
STP_LEVELS: Final = {"F": StpLevel.FIRM, "M": StpLevel.MPID, "P": StpLevel.PARENT}
STP_ACTIONS: Final = {
    "N": StpAction.NEWEST,
    "O": StpAction.OLDEST,
    "B": StpAction.BOTH,
    "D": StpAction.DECREMENT,
}
# Rule80A (47), of which a stock engine's I, "individual investor", is agency too.
RULE_80A: Final = {
    "A": Capacity.AGENCY,
    "I": Capacity.AGENCY,
    "P": Capacity.PRINCIPAL,
    "R": Capacity.RISKLESS,
}
