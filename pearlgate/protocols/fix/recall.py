"""Looking up the reports that a session has been sent today, by request or by order."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Final, final

from pearlgate.engine.model.prices import format_price, parse_price
from pearlgate.engine.model.progress import average_price
from pearlgate.protocols.fix import archive
from pearlgate.protocols.fix import status as s
from pearlgate.protocols.fix.message import Message
from pearlgate.protocols.fix.session import FixSession

# FIX wants a ClOrdID used once a day. If one is reused, only this many uses are compared.
_LATEST_USES: Final = 64
_UNJOURNALED: Final = 1 << 60  # the place of this turn's first message


@final
class OrderState:
    """This is an order as its latest report left it, and any later reject, bust or correction."""

    def __init__(self, report: Message) -> None:
        self.report = report
        # The report of a cancel, or of a replace that is pending, has the request's ClOrdID in 11.
        renamed = report.text(150) == s.REPLACED
        self.client_id = report.text(11) if renamed else report.text(41, report.text(11))
        self.status = report.text(39)
        self.executed = report.number(14)
        self.leaves = report.number(151)
        self.average = report.other_text(6)


@final
class ReportLookup:
    """A lookup finds a session's reports of today, in this turn's output and in the journal."""

    def __init__(self, fix: FixSession) -> None:
        self._fix = fix

    def answers(self, letter: bytes, client_id: str) -> list[Message]:
        """The answers to the requests of one type that had this ClOrdID, newest first."""
        return [Message(raw) for _, raw in islice(self._find(letter, client_id), _LATEST_USES)]

    def order_state(self, order_id: str) -> OrderState | None:
        place, raw = self._latest(archive.REPORT, order_id)
        if not raw:
            return None
        order = OrderState(Message(raw))
        refused_at, refusal = self._latest(archive.CANCEL_REJECT, order_id)
        if refused_at > place:  # it may have ended a pending state
            order.status = Message(refusal).text(39)
        adjusted = self._latest(archive.ADJUSTMENT, order_id)[0] > place
        # A report lacks AvgPx in `fix42` if a restart has changed the session's dialect.
        if adjusted or (self._fix.dialect.stock and not order.average):
            self._count_trades(order, order_id)
        if order.status in (s.NEW, s.PARTIAL, s.REPLACED):
            order.status = s.PARTIAL if order.executed else s.NEW
        return order

    def _count_trades(self, order: OrderState, order_id: str) -> None:
        """Add up the fills again, because a `UCC` has no CumQty."""
        reports = chain(
            self._find(archive.REPORT, order_id), self._find(archive.ADJUSTMENT, order_id)
        )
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

    def _latest(self, letter: bytes, name: str) -> tuple[int, bytes]:
        for found in self._find(letter, name):
            return found
        return 0, b""

    def _find(self, letter: bytes, name: str) -> Iterator[tuple[int, bytes]]:
        fix = self._fix
        key = archive.key_of(fix.session.login, letter, name)
        field = f"={name}\x01".encode("latin1")  # a message without these bytes need not be read
        recent = [
            (_UNJOURNALED + place, raw)
            for place, raw in enumerate(fix.stream.unjournaled())
            if raw.find(field) >= 0 and key in archive.keys_of(raw)
        ]
        return chain(recent[::-1], fix.port.archive.find(key))
