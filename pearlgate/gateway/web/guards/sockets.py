"""The API's sockets: how many there may be, and what each may make us hold, for how long."""

import asyncio
import resource
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import cast

import h11
import uvicorn
from starlette.types import Scope
from uvicorn.protocols.http.h11_impl import H11Protocol
from uvicorn.server import ServerState

from pearlgate.gateway.network.tokens import Tokens
from pearlgate.gateway.web.guards.gate import MAX_HEAD, hanging_up

MOST_STRANGERS = 256  # sockets that have yet to show a valid token
MOST_PIPELINED = 64 * 1024  # bytes behind a request that is still to be answered
_STRANGERS_RATE = 200 * 2**20  # bytes in a second, of the bodies that they all send to be discarded
_SHARE_OF_FILES = 4  # the rest are for the members and the journal
_ACCEPTS_AT_ONCE = 8
_RETRY_SECONDS = 0.1


def most_sockets(max_connections: int) -> int:
    files, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if files == resource.RLIM_INFINITY:
        return max_connections
    return min(max_connections, files // _SHARE_OF_FILES)


class HttpConnection(H11Protocol):
    """It is uvicorn's connection with deadlines for a request, its body and a slow reader."""

    def __init__(
        self,
        config: uvicorn.Config,
        state: ServerState,
        tokens: Tokens,
        seconds: float,
        acceptor: "Acceptor",
    ) -> None:
        super().__init__(config, state, {})
        self._acceptor = acceptor
        self._tokens = tokens
        self._seconds = seconds
        self._deadline: asyncio.TimerHandle | None = None
        self._between_requests = False
        self._was_stuck = False
        self._trusted_for: bytes | None = None  # the digest of the last valid token

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._watch(self._seconds)

    def data_received(self, data: bytes) -> None:
        if self._between_requests:
            self._between_requests = False
            self._watch(self._seconds)
        super().data_received(data)
        if self.conn.their_state is h11.DONE and len(self.conn.trailing_data[0]) > MOST_PIPELINED:
            self.transport.abort()
        elif self._trusted_for is None and len(data) > MAX_HEAD:
            # The loop would otherwise empty every such socket before trading had its next turn.
            self.flow.pause_reading()
            self.loop.call_later(self._acceptor.wait_after(len(data)), self._read_on)

    def handle_events(self) -> None:
        super().handle_events()
        if self.cycle is None:
            return
        if (digest := self._tokens.presented(self.cycle.scope)) in self._tokens.firms:
            self._trusted_for = digest
            self._acceptor.trust(self)
            return
        self.cycle.body = bytearray()  # no route that is open to a stranger takes one
        if self._trusted_for and self._trusted_for not in self._tokens.firms:
            self.cycle.keep_alive = False  # A revoked token must not keep a trusted socket.

    def on_response_complete(self) -> None:
        answered = self.cycle
        super().on_response_complete()
        if self.cycle is not answered:  # the next request was already here
            self._watch(self._seconds)
        elif not answered.more_body:  # Otherwise the time for its body is still running.
            self._between_requests = True
            self._watch(self._seconds + self.timeout_keep_alive)

    def resume_writing(self) -> None:
        self._was_stuck = False
        super().resume_writing()

    def connection_lost(self, exc: Exception | None) -> None:
        if self._deadline:
            self._deadline.cancel()
        self._seconds = 0
        self._acceptor.forget(self)
        if self.scope:  # Otherwise paused guesses would use up the limit on requests.
            hanging_up(cast(Scope, self.scope)).set()
        super().connection_lost(exc)

    def _read_on(self) -> None:
        if not self.transport.is_closing():
            self.flow.resume_reading()

    def _watch(self, seconds: float) -> None:
        if self._deadline:
            self._deadline.cancel()
        if self._seconds:
            self._deadline = self.loop.call_later(seconds, self._give_up)

    def _give_up(self) -> None:
        answering = self.cycle and not (self.cycle.more_body or self.cycle.response_complete)
        if answering and not self._was_stuck:
            self._was_stuck = self.flow.write_paused
            self._watch(self._seconds)
        else:
            self.transport.abort()  # a close would wait for the client to read


@dataclass(eq=False)
class Acceptor:
    """It accepts the API's sockets. asyncio would hide those whose TLS handshake is unfinished.

    A stranger is a socket that has shown no valid token. At a limit the oldest makes way, so idle
    sockets cannot keep a token's holder out.
    """

    listener: socket.socket
    connect: Callable[["Acceptor"], HttpConnection]
    most: int
    tls: ssl.SSLContext | None
    handshake_seconds: float

    def __post_init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._open: set[HttpConnection] = set()
        self._strangers: dict[HttpConnection, socket.socket] = {}  # oldest first
        self._openings: set[asyncio.Task[None]] = set()
        self._retry: asyncio.TimerHandle | None = None
        self._strangers_turn = 0.0
        self.listener.setblocking(False)
        self._listen()

    async def close(self) -> None:
        self._loop.remove_reader(self.listener.fileno())
        if self._retry:
            self._retry.cancel()
        for connection in [each for each in self._strangers if each.transport is None]:
            self._evict(connection)
        if self._openings:
            await asyncio.wait(self._openings)

    def trust(self, connection: HttpConnection) -> None:
        """The connection has shown a valid token, so it no longer makes way for others."""
        self._strangers.pop(connection, None)

    def wait_after(self, size: int) -> float:
        """Say how long a stranger that has sent so many bytes waits to be read again."""
        now = self._loop.time()
        self._strangers_turn = max(self._strangers_turn, now) + size / _STRANGERS_RATE
        return self._strangers_turn - now

    def forget(self, connection: HttpConnection) -> None:
        self._open.discard(connection)
        self._strangers.pop(connection, None)

    def _listen(self) -> None:
        self._loop.add_reader(self.listener.fileno(), self._accept)

    def _accept(self) -> None:
        for _ in range(_ACCEPTS_AT_ONCE):
            try:
                sock = self.listener.accept()[0]
            except (BlockingIOError, ConnectionAbortedError):
                return
            except OSError:  # out of files, and the listener would stay readable
                self._loop.remove_reader(self.listener.fileno())
                self._retry = self._loop.call_later(_RETRY_SECONDS, self._listen)
                return
            self._add(sock)

    def _add(self, sock: socket.socket) -> None:
        is_full = len(self._open) >= self.most or len(self._strangers) >= MOST_STRANGERS
        if is_full and self._strangers:
            self._evict(next(iter(self._strangers)))
        connection = self.connect(self)
        self._open.add(connection)
        self._strangers[connection] = sock
        opening = self._loop.create_task(self._begin(connection, sock))
        self._openings.add(opening)
        opening.add_done_callback(self._openings.discard)

    async def _begin(self, connection: HttpConnection, sock: socket.socket) -> None:
        try:
            await self._loop.connect_accepted_socket(
                lambda: connection,
                sock,
                ssl=self.tls,
                ssl_handshake_timeout=self.handshake_seconds if self.tls else None,
            )
        except OSError:  # the handshake failed, and the transport has closed the socket
            self.forget(connection)

    def _evict(self, connection: HttpConnection) -> None:
        if connection.transport is not None:
            connection.transport.abort()
        else:
            with suppress(OSError):
                self._strangers[connection].shutdown(socket.SHUT_RDWR)
        self.forget(connection)
