"""What to do about each reject of a request."""

from pearlgate.engine.model import reasons as r

_REJECT_CURES = {
    "use an id that no open order has": [r.DUPLICATE_ID],
    "wait for the hours that take it, or have the operator move the clock": [r.CLOSED],
    "wait until the symbol trades, or have the operator open or resume it": [r.STATUS, r.IPO],
    "send it again once the engine is restored": [r.ENGINE_DOWN],
    "lift the block with a mass cancel's reset, from a purge port": [r.PURGE_BLOCK],
    "lift the block in the portal or the API": [r.PORTAL_BLOCK],
    "reset the risk group, or raise its limit": [r.CUMULATIVE_RISK],
    "slow down, and wait for the block to end or reset it": [r.ORDER_RATE, r.DUPLICATE_ORDER],
    "log the drop copy in": [r.DROP_BLOCK, r.DROP_FAILURE_BLOCK],
    "send an MPID of this session": [r.INVALID_MPID, r.MPID_NOT_PERMITTED],
    "send the order's own MPID": [r.MPID_DIFFERS],
    "name a listed symbol, and for a modify or a cancel the order's own": [r.SYMBOL],
    "name an open order by its latest id": [r.NOT_FOUND, r.ORIGINAL_ID, r.ORDER_ID],
    "wait for the other market's answer": [r.ROUTED, r.PENDING_CANCEL, r.PENDING_MODIFY],
    "cancel it by its client id": [r.FIX_ORDER],
    "send it on a session that may": [r.NOT_PERMITTED],
    "price it nearer the market, or widen the protection in the risk settings": [
        *(r.PRICE_PROTECTION, r.MARKET_PROTECTION, r.IMPACT_COLLAR),
    ],
    "send less, or raise the limit in the risk settings": [r.MAX_SIZE, r.MAX_NOTIONAL, r.ADV],
    "send fewer in test symbols, or allow those in the risk settings": [r.TEST_SYMBOL],
    "change the order, or allow it in the risk settings": [
        *(r.ISO_NOT_ALLOWED, r.SHORT_NOT_ALLOWED, r.SHORT_NOT_ALLOWED_MODIFY),
        *(r.EXEMPT_NOT_ALLOWED, r.MARKET_NOT_ALLOWED, r.RESTRICTED, r.EARLY_RESTRICTION),
        *(r.EARLY_RESTRICTION_MODIFY, r.LATE_RESTRICTION),
    ],
}
_BY_CODE: dict[tuple[str, str], str] = {
    (reason.code, response): cure
    for cure, reasons in _REJECT_CURES.items()
    for reason in reasons
    for response in ("NR", "MR", "CR", "CQ", "XR", "SR")
    if response in reason.messages
}
_RESPONSES = {
    "D": "NR", "N1": "NR", "G": "MR", "M1": "MR", "F": "CR", "CO": "CR", "CX": "CQ", "XQ": "XR",
    "XS": "SR",
}  # fmt: skip


def reject_with_cure(detail: str, request_type: str) -> str:
    """`detail` is a code and a text. One code means different things to different requests."""
    key = detail[:1], _RESPONSES.get(request_type, "")
    return f"{detail}; {_BY_CODE.get(key, 'correct the request and send it again')}"
