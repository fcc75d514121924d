"""An order's fields take these values. They are MEO's own, so a FIX order is translated to them."""

from typing import Final

NO_GROUP: Final = " "


class OrderType:
    LIMIT: Final = "1"
    MARKET: Final = "2"
    MIDPOINT: Final = "M"
    MIDPOINT_IDLE_LOCKED: Final = "m"
    PRIMARY: Final = "R"
    PRIMARY_IDLE_LOCKED: Final = "r"


class Tif:
    RHO: Final = "R"
    IOC: Final = "I"
    DAY: Final = "D"
    FOK: Final = "F"
    GTT: Final = "T"
    GTX: Final = "E"


class Sliding:
    ONCE: Final = "D"
    CANCEL_IF_CROSSED: Final = "C"
    MULTIPLE: Final = "M"
    NONE: Final = "N"
    NOT_APPLICABLE: Final = "Q"


class Marking:
    BUY: Final = 0
    LONG: Final = 1
    SHORT: Final = 2
    EXEMPT: Final = 3


class Attribution:
    NONE: Final = 0
    MPID: Final = 1
    RTAL: Final = 2


class MinQtyType:
    NONE: Final = 0
    SINGLE: Final = 1
    MULTIPLE: Final = 2


class StpLevel:
    NONE: Final = 0
    FIRM: Final = 1
    MPID: Final = 2
    PARENT: Final = 3


class StpAction:
    NONE: Final = 0
    NEWEST: Final = 1
    OLDEST: Final = 2
    BOTH: Final = 3
    DECREMENT: Final = 4


class Routing:
    ONCE: Final = 0
    REROUTABLE: Final = 1
    NEVER: Final = 2


class Strategy:
    NONE: Final = 0
    PROTECTION: Final = 1
    PAC: Final = 2


class Capacity:
    AGENCY: Final = "A"
    PRINCIPAL: Final = "P"
    RISKLESS: Final = "R"


class PurgeAction:
    BLOCK: Final = "B"
    CANCEL: Final = "M"
    CANCEL_AND_BLOCK: Final = "X"
    UNBLOCK: Final = "R"


class NbboStanding:
    """The values of `E1`'s additional liquidity indicator."""

    NONE: Final = 0
    SETTER: Final = 1
    JOINER: Final = 2
    FIRST_JOINER: Final = 3
    WITH_SIZE: Final = 3  # added to any of the three


class NbboRole:
    SETTER: Final = "Y"
    SETTER_WITH_SIZE: Final = "S"
    JOINER: Final = "F"
    JOINER_WITH_SIZE: Final = "J"
    NONE: Final = "N"


NBBO_ROLES: Final = [  # by standing. `P1` has no letter for a joiner that is not the first.
    *(NbboRole.NONE, NbboRole.SETTER, NbboRole.NONE, NbboRole.JOINER),
    *(NbboRole.SETTER_WITH_SIZE, NbboRole.NONE, NbboRole.JOINER_WITH_SIZE),
]

ORDER_TYPES: Final = {
    OrderType.LIMIT: "limit",
    OrderType.MARKET: "market",
    OrderType.MIDPOINT: "midpoint_peg",
    OrderType.MIDPOINT_IDLE_LOCKED: "midpoint_peg_idle_when_locked",
    OrderType.PRIMARY: "primary_peg",
    OrderType.PRIMARY_IDLE_LOCKED: "primary_peg_idle_when_locked",
}
TIFS: Final = {
    Tif.RHO: "rho",
    Tif.IOC: "ioc",
    Tif.DAY: "day",
    Tif.FOK: "fok",
    Tif.GTT: "gtt",
    Tif.GTX: "gtx",
}
SIDES: Final = {
    Marking.BUY: "buy",
    Marking.LONG: "sell",
    Marking.SHORT: "short",
    Marking.EXEMPT: "short_exempt",
}
STP_LEVELS: Final = {"firm": StpLevel.FIRM, "mpid": StpLevel.MPID, "parent": StpLevel.PARENT}
STP_ACTIONS: Final = {
    "newest": StpAction.NEWEST,
    "oldest": StpAction.OLDEST,
    "both": StpAction.BOTH,
    "decrement": StpAction.DECREMENT,
}


class Halt:
    REGULATORY: Final = "regulatory"  # declared by the primary market
    LULD_PAUSE: Final = "luld_pause"
    SIP: Final = "sip"
    INDICATIVE_VALUE: Final = "indicative_value"  # an ETP's has been interrupted
    MARKET_WIDE: Final = "market_wide"
    OPERATIONAL: Final = "operational"  # the only one that is not regulatory


HALTS: Final = [
    Halt.REGULATORY,
    Halt.LULD_PAUSE,
    Halt.SIP,
    Halt.INDICATIVE_VALUE,
    Halt.MARKET_WIDE,
    Halt.OPERATIONAL,
]
