"""The reason of Pearl's that is nearest to another exchange's."""

import re

from pearlgate.engine.model import reasons as r
from pearlgate.engine.model.reasons import Reason
from pearlgate.engine.orders.faults import REJECT_REASONS
from pearlgate.incidents.conversation import Logged

_RESPONSES = {"new_order": "NR", "replace": "MR", "cancel": "CR"}
# These are FIX 4.4's values of OrdRejReason, CxlRejReason and BusinessRejectReason. Of several
# reasons, the first is taken that the request's response has.
_BY_TAG: dict[int, dict[str, list[Reason]]] = {
    103: {
        "1": [r.SYMBOL],
        "2": [r.CLOSED],
        "4": [r.CLOSED],
        "5": [r.NOT_FOUND],
        "6": [r.DUPLICATE_ID],
        "11": [r.ORDER_TYPE_USE],
        "13": [r.SIZE],
        "15": [r.ACCOUNT],
        "16": [r.PRICE_PROTECTION],
        "18": [r.PRICE],
    },
    102: {
        "0": [r.NOT_FOUND],
        "1": [r.NOT_FOUND],
        "3": [r.PENDING_CANCEL, r.PENDING_MODIFY],
        "6": [r.DUPLICATE_ID],
    },
    380: {"2": [r.SYMBOL], "3": [r.NOT_PERMITTED], "4": [r.ENGINE_DOWN], "6": [r.NOT_PERMITTED]},
}
_BY_WORDS = {
    r"too late|unknown order": [r.NOT_FOUND],
    r"halt|paused|suspended": [r.STATUS],
    r"closed|trading hours": [r.CLOSED],
    r"buying power|credit|margin|exposure": [r.CUMULATIVE_RISK],
    r"notional": [r.MAX_NOTIONAL],
    r"restricted": [r.RESTRICTED],
    r"\blocate|borrow": [r.LOCATE_REQUIRED],
    r"throttl|\brate\b": [r.ORDER_RATE],
    r"collar|\bband|too far|price protection": [r.PRICE_PROTECTION],
    r"\btick\b|increment|invalid price": [r.PRICE],
    r"(unknown|invalid) (symbol|security)": [r.SYMBOL],
    r"max\w* (order )?(size|qty|quantity)": [r.MAX_SIZE],
}


def own_code(report: Logged) -> str:
    """Return the code with which Pearl's Text (58) begins, or nothing for another's."""
    return report[58][0] if report[58][1:3] == ": " else ""


def nearest_reason(request_type: str, reject: Logged) -> Reason:
    choices = REJECT_REASONS[_RESPONSES[request_type]]
    if own_code(reject) in choices:
        return choices[own_code(reject)]
    found = [each for tag, values in _BY_TAG.items() for each in values.get(reject[tag], [])]
    for words, reasons in _BY_WORDS.items():
        found += reasons if re.search(words, reject[58], re.IGNORECASE) else []
    found += [r.MAX_SIZE] if reject[103] == "3" else []  # "exceeds limit" does not say which
    return next((each for each in found if each in choices.values()), r.OTHER)
