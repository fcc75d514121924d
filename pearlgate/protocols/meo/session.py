"""A MEO login: its streams, which outlast connections, and the messages that events become."""

from typing import Final, final

from pearlgate.engine.model.amendments import Cancel, Modify
from pearlgate.engine.model.engines import Engines
from pearlgate.engine.model.events import (
    Accepted,
    Adjusted,
    CancelAccepted,
    Cancelled,
    CancelRefused,
    Event,
    Executed,
    Listener,
    MassCancelled,
    Modified,
    ModifyPending,
    ModifyRefused,
    OrderEvent,
    Priced,
    Rejected,
    Replenished,
    SidePurged,
)
from pearlgate.engine.model.reasons import ENGINE_DOWN, PENDING
from pearlgate.engine.model.reference import Session, Symbol
from pearlgate.engine.model.requests import MassCancel, NewOrder, SidePurge
from pearlgate.protocols.esesm.data import SEQUENCED_SIZE, sequenced, unsequenced
from pearlgate.protocols.guard import Credentials
from pearlgate.protocols.link import Link
from pearlgate.protocols.meo import encode, legacy, packets
from pearlgate.protocols.meo.encode import OK
from pearlgate.protocols.streams import Outbox

_START_OF_HOURS: Final = "S"
_END_OF_HOURS: Final = "C"


@final
class MeoSession(Listener):
    def __init__(
        self,
        session: Session,
        credentials: Credentials,
        notifications: list[str],
        engines: int,
        states: Engines,
        outbox: Outbox,
        unjournaled: dict[str, list[int]],
    ) -> None:
        self.session = session
        self.credentials = credentials  # its secret is the computer id, in capitals
        self.purge = session.protocol == "purge"
        self.engines = engines
        self.states = states
        # One stream an engine. Stream 0 is for unsequenced messages: journaled, never replayed.
        self.streams = [outbox.stream(f"{session.name}/{n}") for n in range(engines + 1)]
        # For each stream, the first number that the client had not been sent when it last left, or
        # when the engine failed. A change goes into `unjournaled`, under the session's name.
        self.first_unsent = [1] * (engines + 1)
        self._unjournaled = unjournaled
        self.link: Link | None = None
        self.legacy = False
        self.barred_until = 0
        self._notifications = set(notifications)

    def announce(self, time: int, symbols: list[Symbol], changed: set[str], closes: str) -> None:
        """Send Symbol Updates (MEO 3.1): all on a new stream, and the changed ones otherwise."""
        fresh = [stream.next == 1 for stream in self.streams]
        for engine in range(1, self.engines + 1):
            if fresh[engine]:
                self._send_state(time, engine, _START_OF_HOURS)
        for symbol in symbols:
            if fresh[symbol.engine] or symbol.ticker in changed:
                self._send(symbol.engine, encode.symbol_update(time, symbol, closes))

    def announce_end(self, time: int, engine: int) -> None:
        self._send_state(time, engine, _END_OF_HOURS)

    def start_day(self) -> None:
        self.first_unsent = [1] * (self.engines + 1)

    def mark_sent(self, engine: int, next_number: int) -> None:
        self.first_unsent[engine] = next_number
        self._unjournaled[self.session.name] = self.first_unsent

    def lose_engine(self, engine: int) -> None:
        """No packet announces a failure; only the recovery is announced (ESesM 2.3.5)."""
        if self.link is not None:
            self.mark_sent(engine, self.streams[engine].next)

    def send_again(self, engine: int, reports: list[bytes]) -> None:
        for report in reports:
            self._send(engine, report)

    def begin_trading_session(self, engine: int) -> None:
        """Restart at 1 (ESesM 2.2), and send a Trading Session Update (ESesM 3.2.7)."""
        self.streams[engine].restart()
        self.mark_sent(engine, 1)
        if self.link is not None:
            number = self.states.trading_session(engine)
            update = {"type": "u", "engine": engine, "trading_session": number}
            self.link.say(packets.build_packet(update))

    def on(self, event: Event) -> None:
        """Responses are always sent, and notifications if the port has them enabled (MEO 1.6)."""
        time, wanted = event.time, self._notifications
        if isinstance(event, Accepted):
            order = event.order
            self._send(order.symbol.engine, encode.new_order_response(time, order, OK))
            if "O1" in wanted:
                self._send(order.symbol.engine, encode.accepted(time, order))
        elif isinstance(event, Priced):
            if "P1" in wanted or event.first:  # MEO 4.2.5
                self._send(event.order.symbol.engine, encode.priced(event))
        elif isinstance(event, CancelAccepted):
            order = event.order
            status = PENDING.code if order.is_at_auction() else OK
            response = encode.cancel_response(time, event.request, order.id, order.routed, status)
            self._send(order.symbol.engine if status == OK else 0, response)
        elif isinstance(event, Cancelled):
            if "XN" in wanted:
                self._send(event.order.symbol.engine, encode.cancelled(event))
        elif isinstance(event, Executed):
            if "E1" in wanted:
                self._send(event.order.symbol.engine, encode.executed(event))
        elif isinstance(event, Modified):
            order = event.order
            if not event.was_pending:
                response = encode.modify_response(time, event.request, order.id, order.leaves, OK)
                self._send(order.symbol.engine, response)
            if "MN" in wanted:
                self._send(order.symbol.engine, encode.modified(event))
        elif isinstance(event, Replenished):
            if "RA" in wanted:
                self._send(event.order.symbol.engine, encode.replenished(time, event.order))
        elif isinstance(event, Rejected):
            if self.link is not None:
                self.link.note_refusal(event)
            self._send(0, self._reject(event))
        elif isinstance(event, MassCancelled):
            down, engines = self.states.down, range(1, self.engines + 1)
            statuses = "".join([ENGINE_DOWN.code if each in down else OK for each in engines])
            self._send(0, encode.mass_cancel_response(time, event.request, statuses))
        elif isinstance(event, SidePurged):
            self._send(
                0, encode.side_purge_response(time, event.request, OK, event.count, event.complete)
            )
        elif isinstance(event, OrderEvent):
            self._on_pending_or_adjusted(event)

    def _on_pending_or_adjusted(self, event: OrderEvent) -> None:
        """A pending request's reject is always sent (MEO 4.2.3; MEO 4.2.4)."""
        time, order, engine = event.time, event.order, event.order.symbol.engine
        if isinstance(event, ModifyPending):
            request = event.request
            self._send(
                0, encode.modify_response(time, request, order.id, order.leaves, PENDING.code)
            )
            if "MN" in self._notifications:
                self._send(engine, encode.modify_pending(time, order, request))
        elif isinstance(event, ModifyRefused):
            self._send(engine, encode.modify_refused(time, order, event.request, event.by_primary))
        elif isinstance(event, CancelRefused):
            self._send(engine, encode.cancel_refused(event))
        elif isinstance(event, Adjusted) and "E1" in self._notifications:
            self._send(engine, encode.adjusted(event))

    def _reject(self, event: Rejected) -> bytes:
        time, request, code = event.time, event.request, event.refusal.reason.code
        if isinstance(request, NewOrder):
            return encode.new_order_response(time, request.order, code)
        if isinstance(request, Modify):
            return encode.modify_response(time, request, 0, 0, code)
        if isinstance(request, Cancel):
            return encode.cancel_response(time, request, 0, 0, code)
        if isinstance(request, MassCancel):
            return encode.mass_cancel_response(time, request, code * self.engines)
        assert isinstance(request, SidePurge)
        return encode.side_purge_response(time, request, code, 0, False)

    def _send_state(self, time: int, engine: int, state: str) -> None:
        if "SN" in self._notifications:
            number = self.states.trading_session(engine)
            self._send(engine, encode.system_state(time, number, state))

    def _send(self, engine: int, message: bytes) -> None:
        stream = self.streams[engine]
        packet = sequenced(stream.next, engine, message) if engine else unsequenced(message)
        stream.add(packet)
        down = self.states.down
        if self.link is not None and (len(down) == 0 or engine not in down):
            self.link.write(legacy.downgrade(packet) if self.legacy else packet)


def order_reports(packets: list[bytes]) -> list[bytes]:
    """The messages of sequenced packets, less those that every trading session opens with."""
    messages = [packet[SEQUENCED_SIZE:] for packet in packets]
    return [message for message in messages if message[:2] not in (b"SN", b"SU")]
