"""A channel's retransmission port (DoM 3.2).

A login from number 0 may ask for one gap fill or one refresh, and is then disconnected. Pearl
takes no other number. As our own addition, a session with `stream = true` may log in from one, and
is sent the stream from there on, as a MEO login is.
"""

from typing import Any, Final, final

from construct import ConstructError

from pearlgate.engine.model.reasons import quoted
from pearlgate.engine.model.reference import Session
from pearlgate.protocols.esesm.data import sequenced, unsequenced
from pearlgate.protocols.esesm.link import APPLICATION, BAD_PACKET, EsesmLink
from pearlgate.protocols.esesm.packets import OPAQUE
from pearlgate.protocols.esesm.port import OK, Port, stream_answer
from pearlgate.protocols.feeds import mach, messages
from pearlgate.protocols.feeds.channel import Channel
from pearlgate.protocols.feeds.refresh import Refresh
from pearlgate.protocols.link import SECOND, Host, Link, Now
from pearlgate.protocols.notes import LOGOUT, SENT, Problem
from pearlgate.protocols.streams import Replay
from pearlgate.protocols.throttle import LoginThrottle

_HEADER_SIZE: Final[int] = mach.HEADER_SIZE
_SERVED: Final = "the request has been served"
_ONLY_ZERO: Final = (
    "a retransmission port takes only sequence number 0; log in from 0 and then send a request, "
    "or give the session stream = true"
)


@final
class RetransmissionPort(Port):
    def __init__(self, channel: Channel, login_seconds: float, idle_seconds: float) -> None:
        super().__init__([channel.version], 1, login_seconds, idle_seconds)
        self.channel = channel
        self.links: dict[str, RetransmissionLink] = {}  # by session
        self.streamers: set[str] = set()  # the sessions that may log in from a number

    def link_of(self, session: Session) -> Link | None:
        return self.links.get(session.name)

    def announce_session(self) -> None:
        """The engine has failed over. Call before the channel's numbers start again."""
        for link in list(self.links.values()):
            link.announce_session()


@final
class GapFill(Replay):
    """A gap fill sends a range of a channel's messages again, as ESesM packets."""

    def __init__(self, channel: Channel, first: int, last: int) -> None:
        super().__init__(channel.stream, first, min(last, channel.stream.next - 1))
        self._engine = channel.engine

    def render(self, messages: list[bytes]) -> bytes:
        numbered = enumerate(messages, self.next)
        self.next += len(messages)
        return b"".join([sequenced(n, self._engine, each[_HEADER_SIZE:]) for n, each in numbered])


@final
class RetransmissionLink(EsesmLink):
    """This link answers one request and closes, or else follows the live stream."""

    def __init__(
        self, port: RetransmissionPort, host: Host, now: Now, throttle: LoginThrottle | None = None
    ) -> None:
        super().__init__(port, host, now, "market_data", throttle)
        self._port = port
        self._channel = port.channel
        self._is_from_zero = True
        self._serving = False  # a request's answer and the goodbye are on their way
        self._answer: Replay | None = None  # to its request, or to a login from a number
        self._ending: list[bytes] = []  # the packets that follow a request's answer

    def accept_login(self, session: Session, data: bytes, login: Any) -> None:
        channel, asked = self._channel, login.engines[0]
        answer = stream_answer(channel.states, channel.engine, channel.stream, asked)
        first: int = asked.sequence
        self._is_from_zero = first == 0
        is_refused = first > 0 and session.name not in self._port.streamers
        if is_refused and answer["status"] == OK:
            answer["status"] = "N"  # It is Recoverable, so the connection stays (ESesM 3.2.2).
        self._port.links[session.name] = self
        self.answer_login(session, data, [answer], channel.engine)
        if is_refused:
            self.heard.problem = _ONLY_ZERO
        elif first > 0:
            channel.followers.append(self)
            if answer["status"] == OK and first < channel.stream.next:
                self._answer = GapFill(channel, first, channel.stream.next)
                self.replay(self._answer)
                self.say(OPAQUE.build({"type": "c", "engine": channel.engine}))
        self.admit(session, login.protocol)

    def on_retransmission_request(self, data: bytes) -> None:
        """An end beyond the last packet means the last packet (ESesM 3.2.4)."""
        try:
            request = OPAQUE.parse(data)
        except ConstructError:
            problem = "a retransmission request has the wrong length"
            self.end_for(data, BAD_PACKET, problem, "give it length 17")
            return
        if not 0 < request.first <= request.last:
            problem = f"there are no packets from {request.first} to {request.last}"
            self.end_for(data, BAD_PACKET, problem, "ask from 1 or more, to no less than that")
        elif self._may_serve(data):
            self._serve(GapFill(self._channel, request.first, request.last), b"")

    def on_request(self, message: bytes) -> None:
        """A Refresh Request (DoM 3.2.2.1). Anything else is illegal (DoM 3.2.3)."""
        data, text = unsequenced(message), message.decode("latin1")
        kinds = messages.REFRESHES[self._channel.kind]
        if len(text) != 2 or text[0] != "R":
            problem = "the only message here is a refresh request"
            self.end_for(data, BAD_PACKET, problem, "send R and one letter")
        elif text[1] not in kinds:
            problem = f"{self._channel.version} has no refresh of type {quoted(text[1])}"
            self.end_for(data, BAD_PACKET, problem, f"send one of {', '.join(kinds)}")
        elif self._may_serve(data):
            end = messages.REFRESH_END.build({"refresh": text[1]})
            self._serve(Refresh(self._channel, text[1]), unsequenced(end))

    def announce_session(self) -> None:
        """Every client is told, and the old session can be replayed no further (ESesM 3.2.7)."""
        engine = self._channel.engine
        if not self._serving:
            self._abandon_answer()
            number = self._channel.states.trading_session(engine)
            self.say(OPAQUE.build({"type": "u", "engine": engine, "trading_session": number}))
        elif isinstance(self._answer, GapFill) and not self._answer.is_done():
            self.disconnect(Problem(f"matching engine {engine} has begun a new session"))

    def tick(self) -> None:
        """A client sends no heartbeats while it is served (ESesM 3.2.4), but it has to read."""
        if not self._serving:
            super().tick()
        elif not self.output and self.is_drained:
            self.close(LOGOUT)
        elif self.now.steady - self.last_sent_at > int(self._port.login_seconds * SECOND):
            cause = f"it read nothing of its answer for {self._port.login_seconds:g} seconds"
            self.close(Problem(cause))

    def unsequenced_heartbeat(self) -> bytes:
        return b"" if self._serving else super().unsequenced_heartbeat()

    def step(self) -> bool:
        if self._serving:  # nothing may follow the goodbye
            self.position = len(self.buffer)
        return super().step()

    def disconnect(self, why: Problem) -> None:
        self._abandon_answer()
        if self._serving:
            self.close(why)
        else:
            super().disconnect(why)

    def close(self, why: Problem) -> None:
        """A client that hangs up on our goodbye, before our next tick does, was not dropped."""
        is_served = self._serving and not self.output and not self.closed
        for packet in self._ending if is_served else []:
            self.note(SENT, packet)
        super().close(LOGOUT if is_served else why)

    def release(self) -> None:
        if self.session is not None:
            del self._port.links[self.session.name]
        if self in self._channel.followers:
            self._channel.followers.remove(self)

    def report_presence(self, session: Session, connected: bool, version: str) -> None:
        """The engine is not told: this session has no orders, and may be on many ports at once."""

    def note_resent(self, replay: Replay, page: bytes) -> None:
        """The inspector shows what was asked, but not the market data, which is everyone's."""

    def _may_serve(self, data: bytes) -> bool:
        if not self._is_from_zero:
            problem = "a request needs a login from sequence number 0"
            self.end_for(data, BAD_PACKET, problem, "connect again, and log in from 0")
        elif not self._channel.in_session:
            problem = f"matching engine {self._channel.engine} is unavailable"
            self.end_for(data, APPLICATION, problem, "wait for its new session")
        else:
            self.hear(data)
        return not self.closed

    def _serve(self, answer: Replay, end: bytes) -> None:
        """The link stays open until it is all sent, however long that takes (DoM 3.2.3)."""
        goodbye = OPAQUE.build({"type": "G", "reason": APPLICATION, "text": _SERVED})
        self._serving, self._answer = True, answer
        self._ending = [end, goodbye] if end else [goodbye]
        self.replay(answer)
        self.write(b"".join(self._ending))

    def _abandon_answer(self) -> None:
        """What waits behind an unfinished answer goes too, or it would pass for a whole one."""
        answer = self._answer
        if answer is None or answer.is_done():
            return
        ahead = b""
        while self.output[0] is not answer:
            ahead += self.pop_output()
        while self.output:
            self.pop_output()
        self._serving, self._answer = False, None
        self.write(ahead)
