"""The reasons for refusing a request or cancelling an order, under Pearl's MEO codes."""

from typing import Final, final


@final
class Reason:
    """A reason has a MEO code. Messages give one letter different meanings, so compare by identity."""

    def __init__(self, code: str, messages: str, meaning: str, cure: str = "") -> None:
        self.code = code
        self.messages = messages.split()
        self.meaning = meaning
        self.cure = cure or "correct the request and send it again"  # the inspector shows it
        REASONS.append(self)


@final
class Refusal:
    """A refusal is a reason, with a sentence that names the rule and the numbers."""

    def __init__(self, reason: Reason, text: str) -> None:
        self.reason = reason
        self.text = text

    def with_code(self) -> str:
        """Return the one string in which the journal stores both. `code_in` reads it back."""
        return f"{self.reason.code}: {self.text}"


def code_in(stored: str) -> str:
    return stored.partition(": ")[0]


def quoted(value: str) -> str:
    """Make a client's value printable and bounded in length, so that it fits a FIX field or a log."""
    return ascii(value[:40])


REASONS: Final[list[Reason]] = []

_ANY: Final = "NR MR CR CQ XR SR"  # every response
# These cures serve several reasons each.
_AWAIT_TRADING: Final = "wait until the symbol trades, or have the operator open or resume it"
_SLOW_DOWN: Final = "slow down, and wait for the block to end or reset it"
_LOG_DROP_IN: Final = "log the drop copy in"
_USE_OWN_MPID: Final = "send an MPID of this session"
_NAME_OPEN_ORDER: Final = "name an open order by its latest id"
_AWAIT_ROUTE: Final = "wait for the other market's answer"
_PRICE_NEARER: Final = "price it nearer the market, or widen the protection in the risk settings"
_SEND_LESS: Final = "send less, or raise the limit in the risk settings"
_ALLOW_IT: Final = "change the order, or allow it in the risk settings"

DUPLICATE_ID: Final = Reason(
    "A", "NR MR CR CQ", "duplicate client id", "use an id that no open order has"
)
CLOSED: Final = Reason(
    "B",
    "NR MR CR CQ",
    "outside the hours when orders are taken",
    "wait for the hours that take it, or have the operator move the clock",
)
ENGINE_DOWN: Final = Reason(
    "C", _ANY, "matching engine unavailable", "send it again once the engine is restored"
)
STP_GROUP: Final = Reason("G", "NR", "invalid self-trade protection group")
PURGE_BLOCK: Final = Reason(
    "H",
    "NR MR",
    "blocked from a purge port",
    "lift the block with a mass cancel's reset, from a purge port",
)
INVALID_MPID: Final = Reason("I", _ANY, "invalid MPID", _USE_OWN_MPID)
PRICE: Final = Reason("J", "NR MR SR", "invalid price")
SIZE: Final = Reason("K", "NR MR", "invalid size")
MAX_SIZE: Final = Reason("M", "NR MR", "over the maximum order size", _SEND_LESS)
CLIENT_ID: Final = Reason("O", _ANY, "invalid client id")
NOT_PERMITTED: Final = Reason(
    "P", _ANY, "request not permitted on this session", "send it on a session that may"
)
SYMBOL: Final = Reason(
    "S",
    "NR MR CR CQ SR",
    "invalid symbol, or not the order's",
    "name a listed symbol, and for a modify or a cancel the order's own",
)
ORDER_TYPE: Final = Reason("T", "NR", "invalid order type")
LOCATE_REQUIRED: Final = Reason("U", "NR MR", "locate required")
MARKING: Final = Reason("V", "NR MR", "invalid short sale marking")
MPID_NOT_PERMITTED: Final = Reason("X", _ANY, "MPID not permitted on this session", _USE_OWN_MPID)
ISO: Final = Reason("Y", "NR", "ISO does not go with this order")
OTHER: Final = Reason("Z", _ANY, "other")
CAPACITY: Final = Reason("a", "NR", "invalid capacity")
TIF: Final = Reason("b", "NR", "invalid time in force")
ROUTING: Final = Reason("c", "NR", "invalid routing instruction")
STP_LEVEL: Final = Reason("d", "NR", "invalid self-trade protection level")
STP_ACTION: Final = Reason("e", "NR", "invalid self-trade protection action")
ATTRIBUTION: Final = Reason("f", "NR", "invalid attribution")
SLIDING: Final = Reason("g", "NR", "invalid price sliding instruction")
POST_ONLY: Final = Reason("h", "NR", "invalid use of post only")
DISPLAY: Final = Reason("i", "NR", "invalid use of display")
STRATEGY: Final = Reason("l", "NR", "invalid routing strategy")
ACCOUNT: Final = Reason("m", "NR", "invalid account")
CLEARING_ACCOUNT: Final = Reason("n", "NR", "invalid clearing account")
COLLAR: Final = Reason("o", "NR", "invalid trading collar value")
STATUS: Final = Reason("p", "NR MR", "not in this trading status or session", _AWAIT_TRADING)
IPO: Final = Reason("q", "NR", "IPO not complete", _AWAIT_TRADING)
MIN_QTY: Final = Reason("r", "NR", "invalid use of min qty")
ORDER_TYPE_USE: Final = Reason("s", "NR", "invalid use of the order type")
MAX_FLOOR: Final = Reason("t", "NR MR", "invalid max floor")
DISPLAY_RANGE: Final = Reason("u", "NR", "invalid display range")
PRIMARY: Final = Reason("w", "NR", "PAC routing does not reach this primary market")
PAC_DISABLED: Final = Reason("y", "NR MR", "PAC routing is switched off")
PEG_OFFSET: Final = Reason("5", "NR", "invalid peg offset")
PURGE_GROUP: Final = Reason("6", "NR XR", "invalid purge group")
LOCATE_ACCOUNT: Final = Reason("7", "NR MR", "invalid locate account")
NBBO_SETTER: Final = Reason("!", "NR", "invalid use of cancel unless NBBO setter")
EXPIRY: Final = Reason("@", "NR MR", "invalid expiry time")

DUPLICATE_ORDER: Final = Reason("D", "NR", "duplicate order check", _SLOW_DOWN)
TEST_SYMBOL: Final = Reason(
    "E",
    "NR MR CR CQ SR",
    "test symbol throttled or not allowed",
    "send fewer in test symbols, or allow those in the risk settings",
)
ISO_NOT_ALLOWED: Final = Reason("F", "NR", "ISOs not allowed", _ALLOW_IT)
PORTAL_BLOCK: Final = Reason(
    "L", "NR MR", "blocked from the portal or the API", "lift the block in the portal or the API"
)
MAX_NOTIONAL: Final = Reason("N", "NR MR", "over the maximum notional value", _SEND_LESS)
SHORT_NOT_ALLOWED: Final = Reason("Q", "NR", "short sales not allowed", _ALLOW_IT)
SHORT_NOT_ALLOWED_MODIFY: Final = Reason("G", "MR", "short sales not allowed", _ALLOW_IT)
CUMULATIVE_RISK: Final = Reason(
    "R", "NR MR", "blocked by a cumulative risk metric", "reset the risk group, or raise its limit"
)
PRICE_PROTECTION: Final = Reason("W", "NR MR", "limit order price protection", _PRICE_NEARER)
MARKET_PROTECTION: Final = Reason("k", "NR", "market order price protection", _PRICE_NEARER)
EXEMPT_NOT_ALLOWED: Final = Reason("z", "NR MR", "short exempt sales not allowed", _ALLOW_IT)
IMPACT_COLLAR: Final = Reason("0", "NR MR", "beyond the market impact collar", _PRICE_NEARER)
MARKET_NOT_ALLOWED: Final = Reason("1", "NR MR", "market orders not allowed", _ALLOW_IT)
RESTRICTED: Final = Reason("2", "NR MR", "on the restricted or Regulation SHO list", _ALLOW_IT)
ORDER_RATE: Final = Reason("3", "NR MR", "blocked by the order rate check", _SLOW_DOWN)
ADV: Final = Reason("4", "NR MR", "over the allowed part of average daily volume", _SEND_LESS)
DROP_BLOCK: Final = Reason("8", "NR MR", "blocked until its drop copy reconnects", _LOG_DROP_IN)
DROP_FAILURE_BLOCK: Final = Reason(
    "9", "NR MR", "blocked by a failure that affects its drop copy", _LOG_DROP_IN
)
EARLY_RESTRICTION: Final = Reason("#", "NR", "early session restriction", _ALLOW_IT)
EARLY_RESTRICTION_MODIFY: Final = Reason("$", "MR", "early session restriction", _ALLOW_IT)
LATE_RESTRICTION: Final = Reason("$", "NR", "late session restriction", _ALLOW_IT)

NOT_FOUND: Final = Reason("D", "MR CR CQ", "no such open order", _NAME_OPEN_ORDER)
MPID_DIFFERS: Final = Reason(
    "Q", "MR CR CQ", "MPID is not the order's", "send the order's own MPID"
)
ORIGINAL_ID: Final = Reason("T", "MR CR", "invalid original client id", _NAME_OPEN_ORDER)
MIN_QTY_CHANGE: Final = Reason("a", "MR", "invalid change of min qty")
MAX_FLOOR_CHANGE: Final = Reason("b", "MR", "invalid change of max floor")
TIF_CHANGE: Final = Reason("#", "MR", "invalid time in force")
ROUTED: Final = Reason("F", "MR", "the order is routed", _AWAIT_ROUTE)
PENDING_CANCEL: Final = Reason(
    "F", "CR CQ", "a cancel of the routed order is already pending", _AWAIT_ROUTE
)
PENDING_MODIFY: Final = Reason("d", "MR", "a modify is already pending", _AWAIT_ROUTE)
PENDING: Final = Reason("c", "MR CR CQ", "not a reject: sent to another market, and pending")
FIX_ORDER: Final = Reason("G", "CQ", "the order came by FIX", "cancel it by its client id")
ORDER_ID: Final = Reason("H", "CQ", "invalid order id", _NAME_OPEN_ORDER)
PURGE_ACTION: Final = Reason("A", "XR", "invalid action")
PURGE_SCOPE: Final = Reason("R", "XR", "invalid scope")

# Only a reject fault gives these.
AVAILABLE_WHEN_LOCKED: Final = Reason("j", "NR", "invalid available when locked instruction")
NO_FEATURE: Final = Reason("v", "NR", "feature not available")
TOO_LATE: Final = Reason("x", "NR", "too late for the primary market")
UNKNOWN_STATE: Final = Reason("U", "XR", "the request's state on this engine is unknown")
DOWNGRADED: Final = Reason("*", _ANY, "a code that this MEO version lacks")

BY_TIF: Final = Reason("C", "XN", "its time in force does not let the rest stay on the book")
BY_ACOD: Final = Reason("D", "XN", "cancelled because its session disconnected (ACOD)")
BY_ACOSF: Final = Reason("F", "XN", "cancelled after a system failure (ACOSF)")
BY_PURGE: Final = Reason("P", "XN", "cancelled by a mass cancel from a purge port")
BY_USER: Final = Reason("U", "XN", "cancelled by the user")
BY_OTHER_SESSION: Final = Reason("8", "XN", "cancelled by the user from another session")
BY_SIDE_PURGE: Final = Reason("9", "XN", "cancelled by an aggressive side purge")
BY_POST_ONLY: Final = Reason("E", "XN", "post only would lock or cross an order displayed here")
BY_SLIDING: Final = Reason("G", "XN", "it cannot be shown at its price, and may not slide")
BY_PEG_PRICE: Final = Reason("V", "XN", "its pegged price is not a valid price")
BY_STP_NEWEST: Final = Reason("1", "XN", "self-trade protection: cancel newest")
BY_STP_OLDEST: Final = Reason("2", "XN", "self-trade protection: cancel oldest")
BY_STP_BOTH: Final = Reason("3", "XN", "self-trade protection: cancel both")
BY_STP_DECREMENT: Final = Reason("4", "XN", "self-trade protection: decrement and cancel")
BY_NOT_SETTER: Final = Reason("7", "XN", "it would not set the NBBO")
BY_NOT_SIZE_SETTER: Final = Reason("$", "XN", "it would not set the NBBO with size")
BY_EXPIRY: Final = Reason("I", "XN", "expired")
BY_PAC_MARKET: Final = Reason(
    "J", "XN", "a PAC market order trades only in an opening or re-opening"
)
BY_SHORT_ISO: Final = Reason("L", "XN", "a short ISO at or under the bid in a short sale period")
BY_HALT: Final = Reason("M", "XN", "the symbol is not trading")
BY_PRIMARY_REJECT: Final = Reason("O", "XN", "rejected by the primary market")
BY_PRIMARY_CANCEL: Final = Reason("Q", "XN", "cancelled by the primary market")
BY_FAILED_ROUTE: Final = Reason("R", "XN", "its price improvement route failed")
BY_AUCTION_TIMEOUT: Final = Reason("S", "XN", "its route to the primary auction timed out")
BY_NO_CLOSE: Final = Reason("W", "XN", "the symbol is halted, and has no closing auction")
NOT_CANCELLED: Final = Reason("X", "XN", "not a cancel: the pending cancel was rejected")
BY_MODIFY_REJECT: Final = Reason("Y", "XN", "the primary market rejected its modify")
BY_CUMULATIVE_RISK: Final = Reason("A", "XN", "a cumulative risk metric passed its limit")
BY_PORTAL: Final = Reason("H", "XN", "cancelled from the portal or the API")
BY_COLLAR: Final = Reason("K", "XN", "the rest would trade beyond the trading collar")
BY_PRICE_PROTECTION: Final = Reason(
    "N", "XN", "limit order price protection, as it became eligible"
)
BY_ORDER_RATE: Final = Reason("T", "XN", "the order rate check passed its limit")
BY_IMPACT_COLLAR: Final = Reason("0", "XN", "the market impact collar, as it became eligible")
BY_DROP_ACOD: Final = Reason("5", "XN", "cancelled because its drop copy disconnected")
BY_DROP_ACOSF: Final = Reason("6", "XN", "cancelled after a system failure, for its drop copy")
BY_EARLY_RESTRICTION: Final = Reason("@", "XN", "early session restriction")
BY_LATE_RESTRICTION: Final = Reason("#", "XN", "late session restriction")


def cancel_reason(code: str) -> Reason:
    return next(each for each in REASONS if each.code == code and "XN" in each.messages)


def reason_for(message: str, code: str) -> Reason | None:
    return next((each for each in REASONS if each.code == code and message in each.messages), None)


def meaning_of(message: str, code: str) -> str:
    reason = reason_for(message, code)
    return "unknown reason" if reason is None else reason.meaning
