"""Serving the API: uvicorn without its `serve`, which would take over the process's signals."""

import asyncio
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from pearlgate.gateway.api.app import create_app
from pearlgate.gateway.venue import Venue

_PARTING_SECONDS = 1.0


@asynccontextmanager
async def serving_api(
    venue: Venue, listener: socket.socket, tls: ssl.SSLContext | None
) -> AsyncIterator[None]:
    limits = venue.settings.exchange
    config = uvicorn.Config(
        create_app(venue),
        http=_impatient(limits.login_seconds),
        limit_concurrency=limits.max_connections + 1,  # it counts the one that is asking
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
    )
    config.load()
    config.ssl = tls
    server = uvicorn.Server(config)
    server.lifespan = config.lifespan_class(config)
    await server.startup([listener])
    try:
        yield
    finally:
        venue.closing = True
        # Its own `shutdown` always sleeps for 0.1 s, which every test of every user would pay.
        for each in server.servers:
            each.close()
        for connection in list(server.server_state.connections):
            connection.shutdown()
        if server.server_state.tasks:
            _, late = await asyncio.wait(server.server_state.tasks, timeout=_PARTING_SECONDS)
            for task in late:
                task.cancel()


def _impatient(seconds: float) -> type[H11Protocol]:
    """uvicorn would wait for ever for a connection's first request."""

    class Impatient(H11Protocol):
        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            self._deadline = self.loop.call_later(seconds, self._give_up)

        def connection_lost(self, exc: Exception | None) -> None:
            self._deadline.cancel()
            super().connection_lost(exc)

        def _give_up(self) -> None:
            if not self.cycle:
                self.transport.close()

    return Impatient
