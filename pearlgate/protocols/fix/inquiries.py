"""Requests that change nothing: one that is sent again (FIX 4.2, D31), and a status request."""

from typing import Final

from pearlgate.engine.model import reasons
from pearlgate.protocols.fix import archive
from pearlgate.protocols.fix import status as s
from pearlgate.protocols.fix.message import Message
from pearlgate.protocols.fix.recall import OrderState, ReportLookup
from pearlgate.protocols.fix.requests import ticker_of
from pearlgate.protocols.fix.session import FixSession
from pearlgate.protocols.fix.writer import Writer
from pearlgate.protocols.masking import quoted

_TERMS: Final = [
    *(55, 54, 1, 40, 44, 528, 9528, 5700, 7699, 76, 110, 111, 8020, 126, 211),
    *(9303, 9400, 9479, 9481, 9483, 9485),
]
_UNKNOWN_ORDER: Final = 5  # OrdRejReason (103)
_DUPLICATE: Final = "6"


def answer_resent(fix: FixSession, request: Message) -> bool:
    """Answer a PossResend with the order's status (FIX 4.2, D31).

    False if the exchange has not seen the request today, which makes it a new one.
    """
    lookup, is_order = ReportLookup(fix), request.type == "D"
    ticker = ticker_of(request, fix.port.directory)
    if is_order:
        answer = _answer_to_order(lookup, request, ticker)
    else:
        answer = _answer_to_amendment(lookup, request, ticker)
    if answer is None:
        return False
    order = lookup.order_state(answer.text(37))
    if answer.type == "9":
        _repeat_cancel_reject(fix, answer, order)
    elif order is None:
        _repeat_order_reject(fix, answer)
    else:
        _report(fix, request, answer, order)
    return True


def answer_status_request(fix: FixSession, request: Message) -> None:
    """Report an order as it is now (FIX 4.2, Order Status Request)."""
    lookup, client_id = ReportLookup(fix), request.text(11)
    answer = _answer_to_order(lookup, request, ticker_of(request, fix.port.directory))
    for letter in (archive.REPLACE, archive.CANCEL):
        for each in lookup.answers(letter, client_id) if answer is None else []:
            if answer is None and each.text(37) != s.NO_ID:
                answer = each
    # OrderID tells apart two orders that have had one ClOrdID. It may also be a placeholder.
    order = lookup.order_state(request.text(37))
    if order is None and answer is not None:
        order = lookup.order_state(answer.text(37))
    if order is not None:
        _report(fix, request, answer, order)
    elif answer is not None and answer.text(150) == s.REJECTED:
        _repeat_order_reject(fix, answer)
    else:
        out = _begin_rejected(fix, request.text(115), request.text(116), request)
        out.number(38, 0)
        out.number(103, _UNKNOWN_ORDER)
        text = f"this session has had no order with ClOrdID {quoted(client_id)} today"
        out.text(58, f"{reasons.NOT_FOUND.code}: {text}")
        fix.send(out)


def _answer_to_order(lookup: ReportLookup, request: Message, ticker: str) -> Message | None:
    """The answer that gave this ClOrdID to an order, or refused to. The closest match wins."""
    client_id = request.text(11)
    replaces = [each for each in lookup.answers(archive.REPLACE, client_id) if each.type == "8"]
    best: Message | None = None
    best_fit = (False, False, False, 0)
    for each in lookup.answers(archive.NEW_ORDER, client_id) + replaces:
        fit = (
            each.text(103) != _DUPLICATE,
            each.text(55) == ticker,
            each.text(54) == request.text(54),
            each.number(17),
        )
        if best is None or fit > best_fit:
            best, best_fit = each, fit
    return best


def _answer_to_amendment(lookup: ReportLookup, request: Message, ticker: str) -> Message | None:
    """The same ClOrdID about another order is another request."""
    letter = archive.CANCEL if request.type == "F" else archive.REPLACE
    for each in lookup.answers(letter, request.text(11)):
        if request.has(41):
            same = each.text(41) == request.text(41)
        else:
            same = each.text(37) == request.text(37) or each.text(41) == s.NO_ID
        if same and each.text(55, ticker) == ticker:
            return each
    return None


def _report(fix: FixSession, request: Message, answer: Message | None, order: OrderState) -> None:
    report, asked = order.report, request.text(11)
    out = _begin(fix, report.text(128), report.text(129), order.status)
    if asked == order.client_id:
        out.text(11, asked)
        out.text(41, request.text(41))
    elif answer is not None and answer.text(150) in (s.NEW, s.REPLACED, s.REJECTED):
        out.text(11, order.client_id)  # it has been replaced since
        out.text(41, asked)
    else:
        out.text(11, asked)
        out.text(41, order.client_id)
    out.text(37, report.text(37))
    out.number(38, max(report.number(38), order.executed))
    out.number(14, order.executed)
    out.number(151, order.leaves)
    if out.stock:
        out.text(6, order.average)
    _copy_terms(out, report)
    if report.text(150) == s.CANCELLED:
        out.text(58, report.text(58))
    fix.send(out)


def _repeat_order_reject(fix: FixSession, reject: Message) -> None:
    out = _begin_rejected(fix, reject.text(128), reject.text(129), reject)
    for tag in (38, 103, 58):
        out.text(tag, reject.text(tag))
    fix.send(out)


def _repeat_cancel_reject(fix: FixSession, reject: Message, order: OrderState | None) -> None:
    out = fix.begin("9")
    out.text(97, "Y")
    for tag in (128, 129, 11, 41, 37, 102, 434, 58):
        out.text(tag, reject.text(tag))
    out.text(39, reject.text(39) if order is None else order.status)
    fix.send(out)


def _begin(fix: FixSession, mpid: str, clearing_account: str, status: str) -> Writer:
    out = fix.begin("8")
    out.text(128, mpid)
    out.text(129, clearing_account)
    out.number(17, 0)  # it is no execution
    out.text(20, "3")
    out.text(150, status)
    out.text(39, status)
    out.time(60, fix.now.market)
    return out


def _begin_rejected(fix: FixSession, mpid: str, clearing_account: str, about: Message) -> Writer:
    out = _begin(fix, mpid, clearing_account, s.REJECTED)
    out.text(11, about.text(11))
    out.text(37, s.NO_ID)
    out.number(14, 0)
    out.number(151, 0)
    if out.stock:
        out.number(6, 0)
    _copy_terms(out, about)
    return out


def _copy_terms(out: Writer, message: Message) -> None:
    for tag in _TERMS:
        out.text(tag, message.text(tag))
    out.choice(18, message.text(18))
    out.choice(59, message.text(59))
