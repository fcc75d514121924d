"""The rules and steps that bring a log's events about.

A scenario reads the client's requests one at a time, as its steps expect them. So steps give the
order of events, and a rule is needed only for what happens as a request arrives: a reject, a late
answer, a fill that beats a cancel, or a fill that takes liquidity.
"""

from collections import Counter
from itertools import takewhile

from pearlgate.engine.model import reasons
from pearlgate.engine.model.amendments import Modify
from pearlgate.engine.model.prices import MAX_PRICE, format_price, parse_price
from pearlgate.engine.model.requests import NewOrder
from pearlgate.engine.model.values import SIDES, TIFS, Tif
from pearlgate.incidents.book import Book, ClientOrder
from pearlgate.incidents.conversation import MOMENT
from pearlgate.incidents.events import MOST_SHARES, Event, shares
from pearlgate.incidents.fills import MOST_AT_ONCE, Fills, Keys
from pearlgate.incidents.notes import Notes, shown
from pearlgate.incidents.reasons import nearest_reason, own_code
from pearlgate.incidents.target import Target
from pearlgate.incidents.timeline import LONGEST_SILENCE, PATIENCE, Entry, Timeline
from pearlgate.protocols.fix import values

_ENDS = ("drop", "logout", "client_logout")  # of a connection
_RECOVERY_SECONDS = 0.5


class Plan:
    """A plan goes through the events in the order in which the exchange dealt with them."""

    def __init__(self, events: list[Event], precision: float, target: Target, notes: Notes) -> None:
        self.rules: list[Entry] = []
        self._events, self._target, self._notes = events, target, notes
        self._timeline = Timeline(events, precision, notes)
        self.steps = self._timeline.steps
        self._book = Book()
        self._done: set[Event] = set()
        self._fills = Fills(self._book, self._done, notes)
        self._racing: dict[Event, list[Event]] = {}  # the fills that beat each request
        self._counts: Counter[str] = Counter()  # of the requests that rules will see, by type
        self._is_silenced = False  # until the line drops
        self._last_reported = -1  # the latest place in the log of all that has been reported
        self._last_logon = max((each.place for each in events if each.kind == "logon"), default=-1)
        # The user must mend these, so they will not keep a request from the rules.
        requests = [each for each in events if each.kind == "request"]
        self._mended = {target.form_fault(each) for each in requests if not _got_no_report(each)}
        self._begin()
        for event in sorted(events, key=_turns(events).__getitem__):
            self._carry_out(event)
        self._end()

    def _begin(self) -> None:
        """The first logon matters only if a later one could be taken for it."""
        first = self._events[0] if self._events else None
        if first and first.kind == "logon":
            self._done.add(first)
        if first and self._last_logon > 0:
            keys = {"expect": "logon", "prompt": "Start the client now."}
            self.steps.append(Entry(first.line, "The client logs on.", keys))

    def _end(self) -> None:
        self._timeline.let_silence_end()
        for order in self._book.orders.values():
            keys = {"expect": "order", "order": order.name, "executed": order.executed}
            comment = f"In the end, {order.name} has traded no more and no less than this."
            self.steps.append(Entry(order.request.line, comment, keys))

    def _carry_out(self, event: Event) -> None:
        if event in self._done or event.kind in ("accepted", "rejected"):
            return
        self._done.add(event)
        order = self._book.orders.get(event.order) if event.order else None
        if event.kind == "request":
            self._request(event, order)
        elif event.kind == "logon":
            self._logon(event)
        elif event.kind in _ENDS:
            self._disconnection(event)
        elif order is None:
            self._notes.differ(
                event.line, "it concerns an order that was rejected, and is left out"
            )
        elif event.kind == "fill":
            self._fill(event, order)
        elif event.kind == "cancelled":
            self._cancel(event, order)
        else:
            self._adjust(event, order)

    # Requests

    def _request(self, request: Event, order: ClientOrder | None) -> None:
        actions, story = [], []
        for fill in self._racing.pop(request, []):
            if order and (keys := self._fills.at_rest(order, fill)):
                early = {"before": True} if request.type == "replace" else {}
                actions.append({"do": "fill", **keys, **early})
                story = ["loses to a fill"]
        self._report(*self._fills.made, request.answer)
        fault = self._target.form_fault(request)
        reaches_rules = not fault or fault in self._mended
        if fault and reaches_rules:
            self._notes.require(request.line, f"change this request, which Pearl refuses: {fault}")
        self._counts[request.type] += reaches_rules
        if request.answer is None:
            self._notes.differ(
                request.line, "the log has no answer, but the exchange will give one"
            )
        # Later steps would fail without a new order, but not always without its cancel or replace.
        outcome = {"rejected": False} if request.is_accepted() and order and order.leaves else {}
        if not request.is_rejected():
            order, fills = self._accept(request, order)
            actions += [{"do": "fill", **keys} for keys in fills]
            story += ["trades on arrival"] * bool(fills)
        elif reaches_rules and (code := self._reject_code(request, order)):
            actions.append({"do": "reject", "code": code.code})
            said = shown(request.answer.message[58]) if request.answer else ""
            story.append(
                f'is rejected as "{code.meaning}"' + f' (the log says "{said}")' * bool(said)
            )
        self._timeline.expect(request, _describe(request), self._terms(request, order) | outcome)
        if reaches_rules and (seconds := self._silence(request)):
            actions.insert(0, {"do": "silence", "seconds": seconds})
            story.insert(
                0, "loses its answer with the line" if self._is_silenced else "is answered late"
            )
        if actions:
            when = {"type": request.type, "nth": self._counts[request.type]}
            comment = f"The {request.type.replace('_', ' ')} {', and '.join(story)}."
            self.rules.append(Entry(request.line, comment, {"when": when, "then": actions}))

    def _terms(self, request: Event, order: ClientOrder | None) -> Keys:
        """A term that is no valid value is left out, as the scenario could not name it."""
        message, keys = request.message, dict[str, object](expect=request.type)
        if request.type == "new_order":
            if order or self._target.is_listed(request):
                keys["symbol"] = self._target.ticker(request)
            if message[54] in values.SIDES:
                keys["side"] = SIDES[values.SIDES[message[54]]]
        elif order:
            keys["order"] = order.name
        if request.type != "cancel":
            if 0 < (size := shares(message[38]) or 0) <= MOST_SHARES:
                keys["size"] = size
            if 0 < (price := parse_price(message[44]) or 0) <= MAX_PRICE:
                keys["price"] = format_price(price)
        if request.type == "new_order" and values.TIFS.get(message[59], Tif.DAY) != Tif.DAY:
            keys["tif"] = TIFS[values.TIFS[message[59]]]
        return keys | ({"name": order.name} if order and request.type == "new_order" else {})

    def _accept(
        self, request: Event, order: ClientOrder | None
    ) -> tuple[ClientOrder | None, list[Keys]]:
        """Change the book as the request will, and return the fills that it gets on arrival."""
        command, answer = self._target.decode(request), request.answer or request
        self._target.check_accepted(request, command)
        if isinstance(command, NewOrder):
            order = self._book.enter(request, command.order)
        elif order is None or not order.leaves:
            if request.answer:
                text = "the order has no shares open by then, so this request will be rejected"
                self._notes.differ(request.line, text)
            return order, []
        elif not isinstance(command, Modify):
            order.leaves = 0
            return order, []
        elif command.order_type not in (None, order.terms.order_type) or command.tif == Tif.IOC:
            text = "change this replace, since Pearl keeps an order's type and never makes it IOC"
            self._notes.require(request.line, text)
            return order, []
        elif not self._book.replace(order, command.size, command.price or order.terms.price):
            return order, []
        fills = self._fills.on_arrival(order, answer)
        self._report(*self._fills.made)
        if order.is_immediate() and order.leaves:
            self._cancel_at_once(order)
        return order, fills

    def _cancel_at_once(self, order: ClientOrder) -> None:
        order.leaves = 0
        cancel = next((each for each in order.request.later if each.kind == "cancelled"), None)
        if cancel:
            self._check_cancel_reason(cancel, reasons.BY_TIF)
            self._report(cancel)
        elif order.request.answer:
            text = "Pearl cancels at once what a market or IOC order cannot trade; the log does not"
            self._notes.differ(order.request.line, text)

    def _reject_code(self, request: Event, order: ClientOrder | None) -> reasons.Reason | None:
        """Return the reason for a rule to give, unless the exchange gives it by itself."""
        assert request.answer is not None
        reject = request.answer.message
        reason = nearest_reason(request.type, reject)
        if _got_no_report(request):
            text = f"the reject comes as an order's or a cancel's, and not as MsgType {reject[35]}"
            self._notes.differ(reject.line, text)
        if (fault := self._target.own_fault(request)) and fault.reason is reason:
            return None
        if fault:
            self._target.note_refusal(request, fault)
        if reason is reasons.NOT_FOUND and not (order and order.leaves):
            return None
        if reason is reasons.NOT_FOUND and reject[102] != "1":
            text = 'the order is still open, so the reject cannot say "too late", and says "other"'
            self._notes.differ(reject.line, text)
            return reasons.OTHER
        return None if reason is reasons.SYMBOL and not self._target.is_listed(request) else reason

    def _silence(self, request: Event) -> float:
        """Return for how long to hold the session's output as the request arrives, if at all."""
        answer = request.answer
        if answer is None or self._is_silenced:
            return 0
        between = self._events[request.place : answer.place]
        if any(each.kind in _ENDS for each in between):
            self._is_silenced = _missed_after(request, self._events) is not None
            return PATIENCE if self._is_silenced else 0
        return self._timeline.hold_back(answer)

    # What the exchange does unasked

    def _fill(self, fill: Event, order: ClientOrder) -> None:
        request = self._on_its_way(order, fill)
        if request and len(self._racing.setdefault(request, [])) < MOST_AT_ONCE:
            self._racing[request].append(fill)
        elif keys := self._fills.at_rest(order, fill):
            self._report(fill)
            comment = f"{order.name} trades, which leaves {order.leaves}."
            self._timeline.do(fill, comment, {"do": "fill", "order": order.name, **keys})

    def _on_its_way(self, order: ClientOrder, event: Event) -> Event | None:
        """Return a request about the order that the client sent before it heard of the event."""
        sent = (each for each in order.request.later if each.place < event.place)
        return next((e for e in sent if e.kind == "request" and e not in self._done), None)

    def _cancel(self, cancel: Event, order: ClientOrder) -> None:
        if not order.leaves:
            text = "the cancel is left out, since the order has no shares open by then"
            return self._notes.differ(cancel.line, text)
        if self._on_its_way(order, cancel):
            text = "this cancel crossed a request, but the client may now hear of it first"
            self._notes.differ(cancel.line, text)
        order.leaves = 0
        self._check_cancel_reason(cancel, reasons.BY_PORTAL)
        self._report(cancel)
        comment = f"The exchange cancels {order.name} unasked."
        return self._timeline.do(cancel, comment, {"do": "cancel", "order": order.name})

    def _check_cancel_reason(self, cancel: Event, given: reasons.Reason) -> None:
        message = cancel.message
        if own_code(message) not in ("", given.code) or message[150] not in ("", "4"):
            text = f'the order ends as a cancel with the reason "{given.code}: {given.meaning}"'
            self._notes.differ(cancel.line, text)

    def _adjust(self, change: Event, order: ClientOrder) -> None:
        fill = change.fill
        if fill is None or fill not in order.sizes:
            return self._notes.differ(change.line, "it changes a fill that is left out or busted")
        keys: Keys = {"do": change.kind, "order": order.name, "fill": order.fills.index(fill) + 1}
        size = 0 if change.kind == "bust" else change.size or order.sizes[fill]
        if size > fill.size or change.price > MAX_PRICE or min(size, change.price) < 0:
            return self._notes.differ(change.line, "a correction cannot add to a trade's size")
        self._book.adjust(fill, size)
        if size:
            keys |= {"size": size, "price": format_price(change.price or fill.price)}
        if (shares(change.message[151]) or 0) > order.leaves:
            self._notes.differ(change.line, "on Pearl a bust or a correction reopens no shares")
        self._report(change)
        if other := self._fills.other_side.get(fill):  # One step changes both sides of a trade.
            self._book.adjust(other, size)
            same = (e for e in self._events[change.place :] if e.fill is other)
            self._report(twin := next((each for each in same if each not in self._done), None))
            if twin is None:
                text = "the client was on both sides of the trade, and so is told twice"
                self._notes.differ(change.line, text)
        done = "busted" if change.kind == "bust" else "corrected"
        comment = f"The fill of {self._notes.unit} {fill.line} is {done}."
        return self._timeline.do(change, comment, keys)

    def _disconnection(self, event: Event) -> None:
        if event.kind == "client_logout":
            if event.place > self._last_logon:
                return  # The scenario is over, whether or not the client stops too.
            self._timeline.expect(event, "The client logs out.", {"expect": "logout"})
        else:
            self._timeline.let_silence_end()
            comment = "What the client got before its connection ended has time to arrive."
            self._timeline.wait(event, comment, {"pause": MOMENT})
            if self._target.session.acod:
                self._fill_unheard(event)
            comment = "The exchange logs the client out."
            if event.kind == "drop":
                comment = "This logon follows no logout, so the line dropped, by either side."
            self._timeline.do(event, comment, {"do": event.kind})
        if self._is_silenced:
            self._is_silenced = False
            comment = "The silence ends. What it held back comes when the client asks for a resend."
            self.steps.append(Entry(event.line, comment, {"do": "clear_faults"}))
        if self._target.session.acod and event.place < self._last_logon:
            self._cancel_on_disconnect(event)

    def _fill_unheard(self, end: Event) -> None:
        """The disconnect cancels every order, so the fills that the client missed come before it."""
        missed = list(takewhile(lambda each: each.kind != "logon", self._events[end.place + 1 :]))
        missed = [e for e in missed if e not in self._done and not e.message.from_client]
        while missed and missed[-1].kind != "fill":
            missed.pop()
        if missed and not self._is_silenced:
            self._is_silenced = True
            keys = {"do": "silence", "seconds": LONGEST_SILENCE}
            self.steps.append(Entry(end.line, "The client hears no more on this line.", keys))
        for each in missed:
            self._carry_out(each)

    def _cancel_on_disconnect(self, event: Event) -> None:
        orders = self._book.open_orders()
        ahead = [
            next(
                (e for e in order.request.later if e.place > event.place and e not in self._done),
                None,
            )
            for order in orders
        ]
        cancels = [each for each in ahead if each and each.kind == "cancelled"]
        if len(cancels) < len(orders):
            text = (
                f"set acod = false for {self._target.session.name}, as orders outlast a disconnect"
            )
            return self._notes.require(event.line, text)
        for order, cancel in zip(orders, cancels, strict=True):
            order.leaves = 0
            self._check_cancel_reason(cancel, reasons.BY_ACOD)
        return self._report(*sorted(cancels, key=lambda each: each.place))

    def _report(self, *events: Event | None) -> None:
        """The client will get these reports now. Say so if that is out of the log's order."""
        for event in filter(None, events):
            if event.place < self._last_reported:
                text = (
                    "the report comes after one that it preceded, as Pearl runs each request whole"
                )
                self._notes.differ(event.line, text)
            self._last_reported = max(self._last_reported, event.place)
            self._done.add(event)
        self._fills.made.clear()

    def _logon(self, logon: Event) -> None:
        """New reports would come in the midst of the client's recovery, if it missed any."""
        self._timeline.expect(logon, "The client logs on again.", {"expect": "logon"})
        following = self._events[logon.place + 1 : logon.place + 2]
        has_missed = self._events[logon.place - 1].kind not in _ENDS
        is_idle = following and following[0].kind not in ("request", "client_logout")
        if has_missed and is_idle and not self._timeline.is_request_on_its_way(logon):
            keys = {"expect_no": "disconnect", "seconds": _RECOVERY_SECONDS}
            self._timeline.wait(logon, "The client recovers what it missed.", keys)


def _turns(events: list[Event]) -> dict[Event, tuple[int, int]]:
    """Say when each event's turn comes. A request's is at its answer, but they keep their order."""
    turns, latest = {}, len(events)
    for event in reversed(events):
        if event.kind == "request":
            latest = min(latest, (_missed_after(event, events) or event.answer or event).place)
        elif event.kind == "client_logout":
            latest = event.place
        turns[event] = (latest if event.kind == "request" else event.place, event.place)
    return turns


def _missed_after(request: Event, events: list[Event]) -> Event | None:
    """Return the end of a connection that kept the request's answer from the client, if any did."""
    if request.answer is None or not request.answer.message.is_resent():
        return None
    between = events[request.place : request.answer.place]
    changes = [each for each in between if each.kind in (*_ENDS, "logon")]
    return changes[0] if len(changes) == 1 else None


def _got_no_report(request: Event) -> bool:
    return request.answer is not None and request.answer.message[35] in ("3", "j")


def _describe(request: Event) -> str:
    """The id helps to find the request in the log. No step depends on it."""
    outcome = ", which is rejected" if request.is_rejected() else ""
    return f'The client sends {request.type.replace("_", " ")} "{shown(request.message[11])}"{outcome}.'
