"""What each message of a conversation meant. The client's ids serve only here, to find its orders."""

from dataclasses import dataclass, field, replace
from typing import Literal

from pearlgate.engine.model.prices import DOLLAR, MAX_PRICE, parse_price
from pearlgate.incidents.conversation import REPORTS, REQUESTS, Conversation, Logged
from pearlgate.incidents.notes import Notes, shown

Kind = Literal[
    "request",
    "accepted",  # This and the next answer a request.
    "rejected",
    "fill",
    "cancelled",  # with no request for it
    "bust",
    "correct",
    "drop",
    "logout",
    "client_logout",
    "logon",
]

MOST_SHARES = 2**32 - 1

_EARLIER = "it concerns an order from before the log begins, and is left out"
_PENDING = "Pearl reports a pending state only for a routed order, so this report is left out"
# These are by ExecType (150).
_LEFT_OUT = {
    **dict.fromkeys("A6E", _PENDING),
    "D": "a restatement follows from the market, which the log does not show",
    "5": "Pearl does not replace an order unasked",
}
_ENDINGS = ("3", "4", "8", "C")  # done for day, cancelled, rejected and expired


@dataclass(eq=False)
class Event:
    """An event is one request of the client, one act of the exchange, or a change of connection."""

    kind: Kind
    message: Logged
    order: "Event | None" = None  # the request that entered the order which it concerns
    answer: "Event | None" = None  # to a request
    fill: "Event | None" = None  # which a bust or a correction changes
    size: int = 0
    price: int = 0
    later: list["Event"] = field(default_factory=list)  # on a new order, all that concerns it
    place: int = 0  # among the events

    @property
    def line(self) -> int:
        return self.message.line

    @property
    def time(self) -> float:
        return self.message.time

    @property
    def type(self) -> str:
        """Say whether a request is a `new_order`, a `replace` or a `cancel`."""
        return REQUESTS.get(self.message[35], "")

    def is_accepted(self) -> bool:
        return self.answer is not None and self.answer.kind == "accepted"

    def is_rejected(self) -> bool:
        return self.answer is not None and self.answer.kind == "rejected"


def events_of(conversation: Conversation, notes: Notes) -> list[Event]:
    reader = _Reader(conversation, notes)
    for message in conversation.messages:
        reader.read(message)
    reader.note_refused_logon()
    events = []
    for event in reader.events:
        # A request about no known order stays only if the exchange did not know the order either.
        if event.kind == "request" and event.order is None and not _is_unknown(event):
            notes.differ(event.line, _EARLIER)
            if event.answer:
                reader.left_out.add(event.answer)
        elif event not in reader.left_out:
            events.append(event)
    _uncross(events, conversation.precision)
    for place, event in enumerate(events):
        event.place = place
        if event.order and event.order is not event:
            event.order.later.append(event)
    return events


def shares(text: str) -> int | None:
    """Read a whole number of shares, which may be written as 100.0."""
    millionths = parse_price(text)
    return None if millionths is None or millionths % DOLLAR else millionths // DOLLAR


def _is_unknown(request: Event) -> bool:
    answer = request.answer
    if answer is None or answer.kind != "rejected":
        return False
    return answer.message[35] != "9" or answer.message[102] == "1" or answer.message[39] == "8"


def _uncross(events: list[Event], precision: float) -> None:
    """In the exchange's own log a slow cancel follows the fill that beat it. Put it where it left."""
    for at, request in enumerate(events):
        while request.kind == "request" and at and (fill := events[at - 1]).kind == "fill":
            lead = fill.message.sent - request.message.sent
            if fill.order is not request.order or lead <= precision + 0.002:
                break
            request.message.time = min(request.time, fill.time - lead)
            events[at - 1 : at + 1] = request, fill
            at -= 1


class _Reader:
    """A reader follows the orders and the connection through the messages."""

    def __init__(self, conversation: Conversation, notes: Notes) -> None:
        self.events: list[Event] = []
        self.left_out: set[Event] = set()
        self._notes = notes
        self._answered_ids = {each[11] for each in conversation.messages if not each.from_client}
        self._unanswered: list[Event] = []
        self._by_client_id: dict[str, list[Event]] = {}  # each order that has had the id
        self._by_order_id: dict[str, Event] = {}
        self._fills: dict[tuple[Event, str], Event] = {}  # by order, and ExecID or TradeID
        self._executed: dict[Event, int] = {}
        self._last_heard: Logged | None = None  # on this connection, if there is one
        self._logon: Logged | None = None  # of the client, until it is answered
        self._is_logged_out = False

    def read(self, message: Logged) -> None:
        kind = message[35]
        if kind in ("A", "5"):
            return self._connection(message)
        if message.is_request():
            self._request(message)
        elif not message.from_client and kind in REPORTS:
            self._report(message)
        elif not message.from_client and kind in ("3", "j"):
            self._refusal(message)
        elif kind not in ("0", "1", "2", "3", "4", "j", "H", "V", "W", "X", "Y"):
            self._notes.differ(message.line, f"Pearl has no MsgType {shown(kind)}")
        if not message.is_resent() and not self._is_logged_out and self._logon is None:
            self._last_heard = message
        return None

    def note_refused_logon(self) -> None:
        if self._logon:
            self._notes.differ(self._logon.line, "this logon failed, but the exchange will take it")

    def _connection(self, message: Logged) -> None:
        if message[35] == "A" and message.from_client:
            self.note_refused_logon()
            self._logon = message
            if self._last_heard:  # With no logout before this logon, the line had dropped.
                self.events.append(Event("drop", replace(message, time=self._last_heard.time)))
                self._last_heard = None
        elif message[35] == "A":
            self.events.append(Event("logon", message))
            self._last_heard, self._logon, self._is_logged_out = message, None, False
        elif not self._is_logged_out and self._logon is None:  # or else it is an answer
            self.events.append(Event("client_logout" if message.from_client else "logout", message))
            self._last_heard, self._is_logged_out = None, True

    def _request(self, message: Logged) -> None:
        request = Event("request", message)
        request.order = request if request.type == "new_order" else self._order_of(message, 41)
        if request.order:
            self._by_client_id.setdefault(message[11], []).append(request.order)
        self.events.append(request)
        self._unanswered.append(request)

    def _order_of(self, message: Logged, *client_id_tags: int) -> Event | None:
        if order := self._by_order_id.get(message[37]):
            return order
        named = [
            each
            for tag in client_id_tags
            for each in reversed(self._by_client_id.get(message[tag], []))
        ]
        return min(named, key=Event.is_rejected, default=None)

    def _answer(self, request: Event, kind: Kind, message: Logged) -> None:
        self._unanswered.remove(request)
        request.answer = Event(kind, message, request.order)
        self.events.append(request.answer)
        if kind == "accepted" and request.order and message[37] not in ("", "NONE"):
            self._by_order_id[message[37]] = request.order

    def _waiting(self, message: Logged, *types: str) -> Event | None:
        """Find the request that a report answers. Some brokers answer under the order's own id."""
        waiting = [each for each in self._unanswered if each.type in types]
        order = self._order_of(message, 11, 41)
        named = [each for each in waiting if each.message[11] == message[11]]
        unnamed = [each for each in waiting if each.message[11] not in self._answered_ids]
        return next(iter(named + [each for each in unnamed if order and each.order is order]), None)

    def _refusal(self, message: Logged) -> None:
        for request in self._unanswered:
            if (
                message[45] == request.message[34] != ""
                or message[379] == request.message[11] != ""
            ):
                return self._answer(request, "rejected", message)
        return self._notes.differ(message.line, "it rejects no order, replace or cancel of the log")

    def _report(self, message: Logged) -> None:
        what = message[150] or message[39]  # FIX 4.0 has no ExecType
        if message[20] == "3" or what == "I":
            return None  # A status report changes nothing, and the exchange sends its own.
        is_adjustment = message[20] in ("1", "2") or what in ("G", "H")
        if message[35] == "9":
            request, what = self._waiting(message, "replace", "cancel"), "8"
        else:
            types = {"0": ["new_order"], "4": ["cancel"], "5": ["replace"], "8": REQUESTS.values()}
            request = None if is_adjustment else self._waiting(message, *types.get(what, ()))
        if request:
            return self._answer(request, "rejected" if what == "8" else "accepted", message)
        order = self._order_of(message, 11, 41)
        if order is None:
            self._notes.differ(message.line, _EARLIER)
        elif is_adjustment:
            self._adjustment(order, message, message[20] == "1" or what == "H")
        elif message[35] == "8" and what in ("1", "2", "F", *_ENDINGS):
            if order.answer is None:
                text = "the log has no acknowledgement before this report, but Pearl sends one"
                self._notes.differ(message.line, text)
                self._answer(order, "accepted", message)
            if what in _ENDINGS:
                self.events.append(Event("cancelled", message, order))
            else:
                self._fill(order, message)
        else:
            text = "no request in the log calls for this report, and it is left out"
            self._notes.differ(message.line, _LEFT_OUT.get(what, text))
        return None

    def _fill(self, order: Event, message: Logged) -> None:
        size, price = shares(message[32]) or 0, parse_price(message[31]) or 0
        if not (0 < size <= MOST_SHARES and 0 < price <= MAX_PRICE):
            text = "a fill needs whole shares (32) and a price (31) of up to six decimals"
            return self._notes.differ(message.line, text)
        if message[17] and (order, message[17]) in self._fills:
            return self._notes.differ(message.line, "it repeats an ExecID, and is counted once")
        fill = Event("fill", message, order, size=size, price=price)
        self.events.append(fill)
        self._fills[order, message[17]] = self._fills[order, f"trade {message[1003]}"] = fill
        executed = self._executed.get(order, 0) + size
        self._executed[order] = stated = shares(message[14]) or executed
        if stated > executed:
            text = "CumQty (14) counts earlier fills that the log lacks, and they are left out"
            self._notes.differ(message.line, text)
        return None

    def _adjustment(self, order: Event, message: Logged, is_bust: bool) -> None:
        names = [message[19], message[1003] and f"trade {message[1003]}"]
        fill = next((self._fills[order, n] for n in names if n and (order, n) in self._fills), None)
        if fill is None:
            return self._notes.differ(message.line, "it changes a fill that is not in the log")
        size, price = shares(message[32]) or 0, parse_price(message[31]) or 0
        kind: Kind = "bust" if is_bust or shares(message[32]) == 0 else "correct"
        self.events.append(Event(kind, message, order, fill=fill, size=size, price=price))
        self._fills[order, message[17]] = fill  # The next change may name this one.
        return None
