"""The client's side of a retransmission port (DoM 3.2). Each request takes a connection."""

import asyncio
import ssl
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from construct import ConstructError

from pearlgate.clients.base import Disconnected, LoginRefused
from pearlgate.errors import plain
from pearlgate.protocols.esesm.data import (
    SEQUENCED_SIZE,
    UNSEQUENCED_SIZE,
    split_packets,
    unsequenced,
)
from pearlgate.protocols.esesm.fields import layout
from pearlgate.protocols.esesm.packets import OPAQUE, SEQUENCED_HEADER
from pearlgate.protocols.esesm.port import ESESM_VERSION, OK, REFUSALS
from pearlgate.protocols.feeds import messages

TO_THE_END = 2**64 - 1  # an end beyond the last packet means the last (ESesM 3.2.4)

_SEQUENCED = layout(SEQUENCED_HEADER)
_REFRESHED = layout(messages.REFRESH_HEADER)
_HEARTBEAT = OPAQUE.build({"type": "1"})
_LOGOUT = OPAQUE.build({"type": "X", "reason": " ", "text": ""})
_HEARTBEAT_SECONDS = 0.5
_READ_SIZE = 2**18


class Unavailable(Disconnected):
    """The exchange answers, but the channel has no session now, or has just begun another."""


class LoginInUse(LoginRefused):
    """The session is logged in to this port on another connection."""


class NoStream(LoginRefused):
    """The session may log in only from number 0, as at Pearl (DoM 3.2)."""


@dataclass(frozen=True)
class Login:
    host: str
    port: int
    username: str
    computer_id: str
    protocol: str
    tls: ssl.SSLContext | None
    timeout: float


class Connection:
    """A connection makes one request of a retransmission port, or follows its stream."""

    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, timeout: float
    ) -> None:
        self.session = 0
        self.highest = 0  # at the login
        self._reader = reader
        self._writer = writer
        self._timeout = timeout
        self._packets: deque[bytes] = deque()
        self._rest = b""

    async def gap_fill(self, first: int, last: int) -> list[bytes]:
        """`first` must have been sent. Only the goodbye shows that the answer is whole."""
        self._writer.write(OPAQUE.build({"type": "a", "first": first, "last": last}))
        found: list[bytes] = []
        while (packet := await self._next_of_session())[2:3] != b"G":
            if packet[2:3] == b"s":
                found.append(_message(packet, first + len(found)))
        if first + len(found) <= min(last, self.highest):
            raise _goodbye(packet)
        return found

    async def refresh(self, kind: str) -> list[tuple[int, bytes]]:
        """Ask for a refresh, and return each of its messages with its number."""
        self._writer.write(unsequenced(messages.REFRESH_REQUEST.build({"refresh": kind})))
        found: list[tuple[int, bytes]] = []
        while (packet := await self._next_of_session())[2:4] != b"UE":
            if packet[2:3] == b"G":
                raise _goodbye(packet)
            if packet[2:4] == b"Ur":
                number = _REFRESHED.unpack_from(packet, UNSEQUENCED_SIZE)[1]
                found.append((number, packet[UNSEQUENCED_SIZE + _REFRESHED.size :]))
        return found

    async def follow(self, sequence: int) -> bytes | None:
        """Wait for the stream's message of that number. None means that a new session has begun."""
        while (kind := (packet := await self._next())[2:3]) not in (b"s", b"u"):
            if kind == b"G":
                raise _goodbye(packet)
        return _message(packet, sequence) if kind == b"s" else None

    async def keep_alive(self) -> None:
        while not self._writer.is_closing():
            self._writer.write(_HEARTBEAT)
            await asyncio.sleep(_HEARTBEAT_SECONDS)

    async def log_in(self, login: Login, session: int, sequence: int) -> None:
        names = {"username": login.username, "computer_id": login.computer_id}
        engines = [{"trading_session": session, "sequence": sequence}]
        terms = {"version": ESESM_VERSION, "protocol": login.protocol, "engines": engines}
        self._writer.write(OPAQUE.build({"type": "l", **names, **terms}))
        packet = await self._next()
        try:
            if packet[2:3] == b"G":
                raise _goodbye(packet)
            answer = OPAQUE.by_type["r"].parse(packet).engines[0]
        except (ConstructError, IndexError):
            raise LoginRefused("the port does not answer as a retransmission port") from None
        if answer.status in REFUSALS:
            raise (LoginInUse if answer.status == "L" else LoginRefused)(REFUSALS[answer.status])
        if answer.status == "N" and sequence <= answer.highest + 1:
            raise NoStream("the session does not have stream = true")
        if answer.status != OK:
            why = "is down" if answer.status == "U" else "has begun another session"
            raise Unavailable(f"the matching engine {why}")
        self.session, self.highest = answer.trading_session, answer.highest

    async def _next_of_session(self) -> bytes:
        """After a Trading Session Update, the numbers are another session's (ESesM 3.2.7)."""
        packet = await self._next()
        if packet[2:3] == b"u":
            raise Unavailable("the matching engine has begun another session")
        return packet

    async def _next(self) -> bytes:
        while not self._packets:
            try:
                async with asyncio.timeout(self._timeout):
                    chunk = await self._reader.read(_READ_SIZE)
            except TimeoutError:
                raise TimeoutError(f"the exchange sent nothing for {self._timeout:g} s") from None
            if not chunk:
                raise Disconnected("the exchange closed the connection")
            packets, self._rest = split_packets(self._rest + chunk)
            self._packets += packets
        return self._packets.popleft()


@asynccontextmanager
async def logged_in(login: Login, session: int, sequence: int = 0) -> AsyncIterator[Connection]:
    """Session 0 is whichever is current. Any other is refused once it is over."""
    async with asyncio.timeout(login.timeout):
        reader, writer = await asyncio.open_connection(login.host, login.port, ssl=login.tls)
    try:
        connection = Connection(reader, writer, login.timeout)
        await connection.log_in(login, session, sequence)
        yield connection
    finally:
        if not writer.is_closing():
            writer.write(_LOGOUT)
        writer.transport.abort()


def _message(packet: bytes, expected: int) -> bytes:
    if len(packet) <= SEQUENCED_SIZE or _SEQUENCED.unpack_from(packet)[2] != expected:
        raise Disconnected(f"the retransmission port did not send message {expected} in its turn")
    return packet[SEQUENCED_SIZE:]


def _goodbye(packet: bytes) -> Unavailable:
    return Unavailable(plain(packet[4:].decode("latin1")))
