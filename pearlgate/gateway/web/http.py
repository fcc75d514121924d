"""Serving the API: uvicorn without its `Server`, which would take over the process's signals."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

import uvicorn
from fastapi import FastAPI
from uvicorn.server import ServerState

from pearlgate.gateway.network.listeners import Listeners
from pearlgate.gateway.network.tokens import Tokens
from pearlgate.gateway.web.guards.gate import MAX_HEAD
from pearlgate.gateway.web.guards.pacing import FewAtOnce
from pearlgate.gateway.web.guards.sites import OwnSiteOnly
from pearlgate.gateway.web.guards.sockets import Acceptor, HttpConnection, most_sockets
from pearlgate.settings.schema import ExchangeSettings

_SHUTDOWN_SECONDS = 1.0


@asynccontextmanager
async def serving_api(
    app: FastAPI, tokens: Tokens, listeners: Listeners, limits: ExchangeSettings
) -> AsyncIterator[None]:
    listener, tls = listeners.sockets["http"], listeners.tls["http"]
    most = most_sockets(limits.max_connections)
    config = uvicorn.Config(
        FewAtOnce(OwnSiteOnly(app, listeners.listen), tokens),
        http="h11",
        limit_concurrency=most + 1,  # it counts the one that is asking
        h11_max_incomplete_event_size=MAX_HEAD,
        proxy_headers=False,  # or a guesser could name a new address each time
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
    )
    config.load()
    state = ServerState()
    connect = partial(HttpConnection, config, state, tokens, limits.login_seconds)
    acceptor = Acceptor(listener, connect, most, tls, limits.login_seconds)
    try:
        yield
    finally:
        await acceptor.close()
        for connection in list(state.connections):
            connection.shutdown()
        if state.tasks:
            _, late = await asyncio.wait(state.tasks, timeout=_SHUTDOWN_SECONDS)
            for task in late:
                task.cancel()
