"""Requests that change nothing: one that is sent again (FIX 4.2, D31), and a status request.

They are answered from the reports that the session has been sent today.
"""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Final, final

from pearlgate.engine.model import reasons
from pearlgate.engine.model.prices import format_price, parse_price
from pearlgate.engine.model.progress import average_price
from pearlgate.protocols.fix import archive
from pearlgate.protocols.fix import status as s
from pearlgate.protocols.fix.message import Message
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
# FIX wants a ClOrdID used once a day. If one is reused, only this many uses are compared.
_LATEST_USES: Final = 64
_UNJOURNALED: Final = 1 << 60  # the place of this turn's first message
_NOT_FOUND: Final = (0, b"")


@final
class _OrderState:
    """An order stands as its latest report left it, and any later reject, bust or correction."""

    def __init__(self, report: Message) -> None:
        self.report = report
        # The report of a cancel, or of a replace that is pending, has the request's ClOrdID in 11.
        renamed = report.text(150) == s.REPLACED
        self.client_id = report.text(11) if renamed else report.text(41, report.text(11))
        self.status = report.text(39)
        self.executed = report.number(14)
        self.leaves = report.number(151)
        self.average = report.other_text(6)


def answer_resent(fix: FixSession, request: Message) -> bool:
    """Answer a PossResend with the order's status (FIX 4.2, D31).

    False if the exchange has not seen the request today, which makes it a new one.
    """
    answer = (_answer_to_order if request.type == "D" else _answer_to_amendment)(fix, request)
    if answer is None:
        return False
    order = _order_state(fix, answer.text(37))
    if answer.type == "9":
        _repeat_cancel_reject(fix, answer, order)
    elif order is None:
        _repeat_order_reject(fix, answer)
    else:
        _report(fix, request, answer, order)
    return True


def answer_status_request(fix: FixSession, request: Message) -> None:
    """Report an order as it is now (FIX 4.2, Order Status Request)."""
    client_id, answer = request.text(11), _answer_to_order(fix, request)
    for letter in (archive.REPLACE, archive.CANCEL):
        if answer is None:
            named = [each for each in _answers(fix, letter, client_id) if each.text(37) != s.NO_ID]
            answer = named[0] if named else None
    # OrderID tells apart two orders that have had one ClOrdID. It may also be a placeholder.
    order = _order_state(fix, request.text(37))
    if order is None and answer is not None:
        order = _order_state(fix, answer.text(37))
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


def _answer_to_order(fix: FixSession, request: Message) -> Message | None:
    """The answer that gave this ClOrdID to an order, or refused to. The closest match wins."""
    client_id, ticker = request.text(11), ticker_of(request, fix.port.directory)
    replaces = [each for each in _answers(fix, archive.REPLACE, client_id) if each.type == "8"]

    def fit(answer: Message) -> tuple[bool, bool, bool, int]:
        same_symbol, same_side = answer.text(55) == ticker, answer.text(54) == request.text(54)
        return answer.text(103) != _DUPLICATE, same_symbol, same_side, answer.number(17)

    return max(_answers(fix, archive.NEW_ORDER, client_id) + replaces, key=fit, default=None)


def _answer_to_amendment(fix: FixSession, request: Message) -> Message | None:
    """The same ClOrdID about another order is another request."""
    letter = archive.CANCEL if request.type == "F" else archive.REPLACE
    ticker = ticker_of(request, fix.port.directory)
    for each in _answers(fix, letter, request.text(11)):
        if request.has(41):
            same = each.text(41) == request.text(41)
        else:
            same = each.text(37) == request.text(37) or each.text(41) == s.NO_ID
        if same and each.text(55, ticker) == ticker:
            return each
    return None


def _answers(fix: FixSession, letter: bytes, client_id: str) -> list[Message]:
    """The answers to the requests of one type that had this ClOrdID, newest first."""
    return [Message(raw) for _, raw in islice(_find(fix, letter, client_id), _LATEST_USES)]


def _order_state(fix: FixSession, order_id: str) -> _OrderState | None:
    place, raw = next(_find(fix, archive.REPORT, order_id), _NOT_FOUND)
    if not raw:
        return None
    order = _OrderState(Message(raw))
    refused_at, refusal = next(_find(fix, archive.CANCEL_REJECT, order_id), _NOT_FOUND)
    if refused_at > place:  # it may have ended a pending state
        order.status = Message(refusal).text(39)
    adjusted = next(_find(fix, archive.ADJUSTMENT, order_id), _NOT_FOUND)[0] > place
    # A report lacks AvgPx in `fix42` if a restart has changed the session's dialect.
    if adjusted or (fix.dialect.stock and not order.average):
        _count_trades(fix, order, order_id)
    if order.status in (s.NEW, s.PARTIAL, s.REPLACED):
        order.status = s.PARTIAL if order.executed else s.NEW
    return order


def _count_trades(fix: FixSession, order: _OrderState, order_id: str) -> None:
    """Add up the fills again, because a `UCC` has no CumQty."""
    reports = [*_find(fix, archive.REPORT, order_id), *_find(fix, archive.ADJUSTMENT, order_id)]
    trades: dict[str, tuple[int, int]] = {}
    for _, raw in sorted(reports):
        message = Message(raw)
        if message.has(32):
            trades.pop(message.other_text(19), None)
            size = 0 if message.text(20) == "1" else message.number(32)
            price = parse_price(message.text(31)) or 0
            trades[message.text(1003, message.text(17))] = (size, price)
    order.executed = sum([size for size, _ in trades.values()])
    value = sum([size * price for size, price in trades.values()])
    order.average = format_price(average_price(value, order.executed))


def _find(fix: FixSession, letter: bytes, name: str) -> Iterator[tuple[int, bytes]]:
    """Search this turn's output, and then the journal. The newest report comes first."""
    key = archive.key_of(fix.session.login, letter, name)
    field = f"={name}\x01".encode("latin1")  # a message without these bytes need not be read
    recent = [
        (_UNJOURNALED + place, raw)
        for place, raw in enumerate(fix.stream.unjournaled())
        if raw.find(field) >= 0 and key in archive.keys_of(raw)
    ]
    return chain(recent[::-1], fix.port.archive.find(key))


def _report(fix: FixSession, request: Message, answer: Message | None, order: _OrderState) -> None:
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


def _repeat_cancel_reject(fix: FixSession, reject: Message, order: _OrderState | None) -> None:
    fields = {tag: reject.text(tag) for tag in (128, 129, 11, 41, 37, 102, 434, 58)}
    fix.say("9", {97: "Y"} | fields | {39: reject.text(39) if order is None else order.status})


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
