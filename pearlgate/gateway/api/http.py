"""Serving the API: uvicorn without its `Server`, which would take over the process's signals."""

import asyncio
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol
from uvicorn.server import ServerState

from pearlgate.gateway.alerts.destination import Destination
from pearlgate.gateway.api.app import create_app
from pearlgate.gateway.venue import Venue

_SHUTDOWN_SECONDS = 1.0


@asynccontextmanager
async def serving_api(
    venue: Venue,
    destinations: list[Destination],
    listener: socket.socket,
    backlog: int,
    tls: ssl.SSLContext | None,
) -> AsyncIterator[None]:
    limits = venue.settings.exchange
    config = uvicorn.Config(
        create_app(venue, destinations),
        http="h11",
        limit_concurrency=limits.max_connections + 1,  # it counts the one that is asking
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
    )
    config.load()
    state = ServerState()
    server = await asyncio.get_running_loop().create_server(
        partial(_ProtocolWithTimeout, config, state, limits.login_seconds),
        sock=listener,
        backlog=backlog,
        ssl=tls,
        ssl_handshake_timeout=limits.login_seconds if tls else None,
    )
    try:
        yield
    finally:
        venue.closing = True
        server.close()
        for connection in list(state.connections):
            connection.shutdown()
        if state.tasks:
            _, late = await asyncio.wait(state.tasks, timeout=_SHUTDOWN_SECONDS)
            for task in late:
                task.cancel()


class _ProtocolWithTimeout(H11Protocol):
    """uvicorn would wait for ever for a first request, and for the rest of any that has begun."""

    def __init__(self, config: uvicorn.Config, state: ServerState, seconds: float) -> None:
        super().__init__(config, state, {})
        self._seconds = seconds
        self._deadline: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._watch()

    def data_received(self, data: bytes) -> None:
        self._watch()
        super().data_received(data)

    def on_response_complete(self) -> None:
        self._unwatch()
        super().on_response_complete()
        if not self.cycle.response_complete:  # the next request was already here
            self._watch()

    def connection_lost(self, exc: Exception | None) -> None:
        self._unwatch()
        super().connection_lost(exc)

    def _watch(self) -> None:
        self._deadline = self._deadline or self.loop.call_later(self._seconds, self._give_up)

    def _unwatch(self) -> None:
        if self._deadline:
            self._deadline.cancel()
            self._deadline = None

    def _give_up(self) -> None:
        answering = self.cycle and not (self.cycle.more_body or self.cycle.response_complete)
        if not answering and not self.transport.is_closing():
            self.transport.close()
