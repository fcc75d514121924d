"""One ESesM connection: framing, login, replay, heartbeats and the GoodBye Packet."""

from collections import deque
from typing import Any, Final, final

from construct import ConstructError

from pearlgate.engine.model.reasons import quoted
from pearlgate.protocols import notes
from pearlgate.protocols.esesm.fields import layout
from pearlgate.protocols.esesm.packets import SEQUENCED_HEADER
from pearlgate.protocols.link import NOT_READ, OUT_OF_HOURS, SECOND, Host, Link, Now
from pearlgate.protocols.meo import legacy, packets, requests
from pearlgate.protocols.meo.encode import OK, UNSEQUENCED_SIZE, unsequenced
from pearlgate.protocols.meo.port import REFUSALS, MeoPort, explain_stream, stream_status
from pearlgate.protocols.meo.session import MeoSession
from pearlgate.protocols.streams import Replay, Stream

_BAD_PACKET: Final = "B"
_NO_LOGIN: Final = "L"
_APPLICATION: Final = "A"
_CLIENT_PACKETS: Final = "lU1XTa"
_FRAMING: Final = (
    "begin each packet with two little-endian bytes that count what follows them, then its type"
)
_SEQUENCED: Final = layout(SEQUENCED_HEADER)
_HEARTBEAT: Final = packets.build_packet({"type": "0"})


@final
class MeoReplay(Replay):
    """Gap Fill by Login Request (ESesM 2.3.3)."""

    def __init__(self, stream: Stream, first: int, legacy: bool, complete: bytes) -> None:
        super().__init__(stream, first, stream.next - 1)
        self.complete = complete  # the packet that follows it
        self._legacy = legacy

    def render(self, messages: list[bytes]) -> bytes:
        self.next += len(messages)
        return b"".join([legacy.downgrade(m) for m in messages] if self._legacy else messages)


@final
class MeoLink(Link):
    def __init__(self, port: MeoPort, host: Host, now: Now) -> None:
        super().__init__(host, now, port.login_seconds, "meo")
        self._port = port
        self._meo: MeoSession | None = None
        self._replays: list[MeoReplay] = []
        # The position of each stream whose engine refused the login, and so replayed nothing.
        self._refused_at: dict[int, tuple[int, int]] = {}
        self._purged_at: deque[int] = deque(maxlen=port.purge_rate)

    def step(self) -> bool:
        """Take one packet, by its Packet Length (ESesM 3.1.3)."""
        buffer, start = self.buffer, self.position
        if len(buffer) - start < 2:
            return False
        end = start + 2 + (buffer[start] | buffer[start + 1] << 8)
        if end == start + 2:
            self._end_garbled("a packet has length 0")
            return False
        if len(buffer) - start < 3:
            return False
        kind = chr(buffer[start + 2])
        if kind != "U" and kind not in _CLIENT_PACKETS:
            # Not waiting for the rest: this may be another protocol, and the length nonsense.
            self._end_garbled(f"a client cannot send packet type {quoted(kind)}")
            return False
        if len(buffer) < end:
            return False
        self.position = end
        if kind == "U" and self._meo is not None:
            self._request(self._meo, buffer[start + UNSEQUENCED_SIZE : end])
        else:
            self._session_packet(kind, buffer[start:end])
            if self.waiting:
                self.position = start
                return False
        return True

    def tick(self) -> None:
        """The login timeout (ESesM 3.2.1), and Server and Client Heartbeats (ESesM 2.3.4)."""
        now, port = self.now.steady, self._port
        if self._meo is None:
            if now >= self.login_deadline:
                self._goodbye(_NO_LOGIN, f"no login within {port.login_seconds:g} seconds")
        elif now - self.last_received_at >= int(port.idle_seconds * SECOND):
            self.disconnect(f"no heartbeat for {port.idle_seconds:g} seconds")
        elif now - self.last_sent_at >= SECOND and not self.output:
            self.say(_HEARTBEAT)

    def unsequenced_heartbeat(self) -> bytes:
        return _HEARTBEAT

    def disconnect(self, why: str) -> None:
        self._goodbye(_APPLICATION, why)

    def release(self) -> None:
        """Record how far each stream was sent, in case its engine fails before the next login."""
        meo = self._meo
        if meo is None:
            return
        meo.link = None
        cut_short = {r.stream.name: r.next for r in self._replays if not r.is_done()}
        held = _first_numbers(self.undelivered)
        for engine in range(1, meo.engines + 1):
            stream = meo.streams[engine]
            never_sent = self._refused_at.get(engine) == (stream.restarts, stream.next)
            if engine not in meo.states.down and not never_sent:
                first = cut_short.get(stream.name, stream.next)
                meo.mark_sent(engine, min(first, held.get(engine, first)))

    def next_numbers(self) -> dict[str, int]:
        return {} if self._meo is None else {each.name: each.next for each in self._meo.streams}

    def note_unread(self) -> None:
        data, problem = self.buffer[self.position :], NOT_READ
        size = int.from_bytes(data[:2], "little")
        if len(data) < 2 + size:
            problem = (
                f"the packet's length says {size} bytes, but {max(len(data) - 2, 0)} came; "
                f"{_FRAMING}"
            )
        self.hear(data, problem, notes.UNREAD)
        if self._meo is None and not self.cause and data[2:3] == b"l":
            self._claim(data)
            self.heard.is_last_problem = True

    def note_resent(self, replay: Replay, page: bytes) -> None:
        self.note(notes.RESENT, page)
        if isinstance(replay, MeoReplay) and replay.is_done():
            self.note(notes.SENT, replay.complete)

    def _claim(self, login: bytes) -> None:
        """By its place, since the rest of the packet may be wrong."""
        named = self._port.named(login[8:13].decode("latin1").rstrip(" "))
        self.claimed = "" if named is None else named.session.name

    def _end_garbled(self, text: str) -> None:
        data = self.buffer[self.position :]
        self.position = len(self.buffer)
        self.hear(data, "", notes.UNREAD)
        if data.startswith(b"8=F"):
            self.blame("this is FIX, sent to a MEO port; connect to the fix port")
        else:
            self.blame(notes.foreign(data) or f"{text}; {_FRAMING}")
        self._goodbye(_BAD_PACKET, text)

    def _end_for(self, data: bytes, reason: str, text: str, cure: str) -> None:
        self.hear(data)
        self.blame(f"{text}; {cure}" if cure else text)
        self._goodbye(reason, text)

    def _goodbye(self, reason: str, text: str) -> None:
        """Send a GoodBye Packet and close (ESesM 3.2.6)."""
        self.say(packets.build_packet({"type": "G", "reason": reason, "text": text}))
        self.close(text)

    def _session_packet(self, kind: str, data: bytes) -> None:
        """Any packet but a logged-in client's request.

        A Test Packet is ignored (ESesM 3.2.9), and a Logout Request closes at once (ESesM 3.2.5).
        Refusing a Retransmission Request (ESesM 3.2.4) is our reading of ESesM 2.3.3.
        """
        if kind == "T":
            self.hear(data)
        elif kind == "X" and len(data) == UNSEQUENCED_SIZE:
            self._end_for(data, _BAD_PACKET, "a logout needs a reason", "add the reason's byte")
        elif kind == "X":
            self.hear(data)
            self.close(notes.LOGOUT)
        elif kind == "l":
            self._login(data)
        elif self._meo is None:
            self._end_for(data, _BAD_PACKET, "the first packet must be a login", "send `l` first")
        elif kind == "a":
            self._end_for(
                data, _BAD_PACKET, "no retransmission here: ask for a replay in the login", ""
            )
        elif len(data) != len(_HEARTBEAT):
            self._end_for(data, _BAD_PACKET, "a heartbeat has no content", "give it length 1")
        else:
            self.hear(data)

    def _login(self, data: bytes) -> None:
        """A Login Request (ESesM 3.2.1). A Non-Recoverable error closes (ESesM 3.2.2)."""
        if self._meo is not None:
            self._end_for(data, _BAD_PACKET, "a second login on one connection", "send only one")
            return
        self._claim(data)
        try:
            login = packets.parse_packet(data)
        except ConstructError:
            cure = "its length must be 28, and 9 more for each engine"
            self._end_for(
                data, _BAD_PACKET, "the login's length does not fit its engine count", cure
            )
            return
        meo = self._port.find(login.username, login.computer_id, self.address)
        if meo is not None and self.waits_for(meo.link):
            return
        status = self._port.status_of(meo, login.version, login.protocol, len(login.engines))
        if meo is None or status != OK:
            refused = {"status": status, "trading_session": 0, "highest": 0}
            engines = [refused] * max(len(login.engines), 1)
            self.hear(data)
            self.heard.unknown_login = "" if self.claimed else login.username
            self.blame(self._port.explain(status, login, self.address))
            self.say(packets.build_packet({"type": "r", "engines": engines}))
            self.close(f"login as {quoted(login.username)} refused: {REFUSALS[status]}")
        elif not self.now.takes_logins:
            self._end_for(data, _APPLICATION, OUT_OF_HOURS, "")
        elif self.now.steady < meo.barred_until:
            why = "this purge port is barred for a moment; log in again shortly"
            self._end_for(data, _APPLICATION, why, "")
        else:
            self.session = meo.session
            self.hear(data)
            self._accept_login(meo, login)

    def _accept_login(self, meo: MeoSession, login: Any) -> None:
        """Send the Login Response (ESesM 3.2.2), then replay what the client asked for.

        Only an engine that had something to replay sends Synchronization Complete (ESesM 3.2.3).
        """
        self._meo = meo
        meo.link = self
        meo.legacy = login.protocol == legacy.VERSION
        streams = meo.streams[1:]
        statuses = [
            stream_status(meo, index + 1, asked.trading_session, asked.sequence)
            for index, asked in enumerate(login.engines)
        ]
        engines = [
            {
                "status": statuses[index],
                "trading_session": meo.states.trading_session(index + 1),
                "highest": stream.next - 1,
            }
            for index, stream in enumerate(streams)
        ]
        self.say(packets.build_packet({"type": "r", "engines": engines}))
        refusals = [explain_stream(meo, n + 1, s) for n, s in enumerate(statuses) if s != OK]
        self.heard.problem, self.heard.is_last_problem = ". ".join(refusals), bool(refusals)
        for index, stream in enumerate(streams):
            first: int = login.engines[index].sequence
            if statuses[index] != OK:
                self._refused_at[index + 1] = stream.restarts, stream.next
            elif 0 < first < stream.next:
                complete = packets.build_packet({"type": "c", "engine": index + 1})
                self._replays.append(MeoReplay(stream, first, meo.legacy, complete))
                self.replay(self._replays[-1])
                self.write(complete)
        self.admit(meo.session, login.protocol)

    def _request(self, meo: MeoSession, data: bytes) -> None:
        """An unknown, malformed or illegal message ends the connection (MEO 2)."""
        kind = data[:2].decode("latin1")
        fault = _fault_of(meo, kind, len(data))
        if fault:
            self._force_disconnect(meo, data, _BAD_PACKET, fault)
        elif meo.purge and self._is_flood():
            rate = self._port.purge_rate
            self._force_disconnect(
                meo, data, _APPLICATION, f"more than {rate} mass cancels in one second"
            )
        else:
            directory = self._port.directory
            self.host.submit(requests.decode(kind, data, meo.session, directory, meo.legacy))

    def _is_flood(self) -> bool:
        """Excessive Mass Cancels on a Priority Purge Port (MEO 1.4). The rate is our reading."""
        times, now = self._purged_at, self.now.steady
        flood = len(times) == self._port.purge_rate and now - times[0] < SECOND
        times.append(now)
        return flood

    def _force_disconnect(self, meo: MeoSession, data: bytes, reason: str, text: str) -> None:
        """A Priority Purge Port must also pause before it can reconnect (MEO 1.4)."""
        if meo.purge:
            meo.barred_until = self.now.steady + int(self._port.purge_bar_seconds * SECOND)
        self._end_for(unsequenced(data), reason, text, "")


def _first_numbers(data: bytes) -> dict[int, int]:
    """By engine, the first number of its present trading session in a run of packets."""
    firsts: dict[int, int] = {}
    start = 0
    while start < len(data):
        end = start + 2 + (data[start] | data[start + 1] << 8)
        if data[start + 2] == ord("s"):
            _, _, number, engine = _SEQUENCED.unpack_from(data, start)
            firsts.setdefault(engine, number)
        elif data[start + 2] == ord("u"):
            firsts[data[start + 3]] = 1
        start = end
    return firsts


def _fault_of(meo: MeoSession, kind: str, size: int) -> str:
    """Why a message is illegal, or nothing.

    A Priority Purge Port takes only Mass Cancel Requests, and a Full Service Port takes all the
    others (MEO 1.4).
    """
    expected = requests.SIZES.get(kind, 0)
    if expected == 0:
        return f"message type {quoted(kind)} is not a request"
    if meo.purge != (kind == "XQ"):
        return f"a purge port takes only XQ, not {kind}" if meo.purge else "XQ needs a purge port"
    if meo.legacy and kind == "XS":
        return "MEO 2.6 has no XS"
    return "" if size == expected else f"{kind} is {expected} bytes long, not {size}"
