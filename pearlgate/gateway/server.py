"""The listening sockets, from start-up to a clean stop."""

import asyncio
import errno
import os
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import cast

from pearlgate.errors import UserError
from pearlgate.gateway.alerts.destination import Destination
from pearlgate.gateway.alerts.sender import sending_alerts
from pearlgate.gateway.api.app import create_app
from pearlgate.gateway.api.http import serving_api
from pearlgate.gateway.network.connection import Connection
from pearlgate.gateway.network.feed_sockets import open_lines
from pearlgate.gateway.network.tls import server_context
from pearlgate.gateway.runtime.audience import Audience
from pearlgate.gateway.settings.load import Configuration
from pearlgate.gateway.simulator.live_market import simulating
from pearlgate.gateway.venue import Venue
from pearlgate.protocols.throttle import LoginThrottle

_BACKLOG = 1024
_SHUTDOWN_SECONDS = 1.0


@dataclass(frozen=True)
class Server:
    venue: Venue
    ports: dict[str, int]
    feed_ports: dict[str, int]  # the retransmission ports, by channel
    throttle: LoginThrottle


@asynccontextmanager
async def serving(configuration: Configuration, data_dir: Path) -> AsyncIterator[Server]:
    """An exchange that runs on the current loop for as long as the block does."""
    listen, limits = configuration.settings.listen, configuration.settings.exchange
    context = server_context(listen, configuration.path)
    tls = {name: context if listen.has_tls(name) else None for name in listen.ports()}
    feeds = configuration.settings.feeds
    tls |= {feed.name(): context if listen.has_tls("feeds") else None for feed in feeds}
    smtp, alerts = configuration.settings.smtp, configuration.settings.alerts
    destinations = [Destination(each, smtp, configuration.path) for each in alerts]
    async with AsyncExitStack() as stack:
        # Ports first: a start that cannot listen must not touch the journal.
        sockets = {
            name: stack.enter_context(_listen(configuration, f"listen.{name}", port))
            for name, port in listen.ports().items()
        }
        ports = {name: each.getsockname()[1] for name, each in sockets.items()}
        feed_ports: dict[str, int] = {}
        for number, feed in enumerate(feeds, 1):
            if feed.retransmission is not None:
                key = f"feeds[{number}].retransmission"
                listener = stack.enter_context(_listen(configuration, key, feed.retransmission))
                sockets[feed.name()], feed_ports[feed.name()] = listener, listener.getsockname()[1]
        lines = open_lines(feeds, configuration.path, stack.enter_context(ExitStack()))
        venue = Venue(configuration, data_dir, lines)
        stack.callback(venue.close)
        if destinations:  # it ends after the last turn, to send that turn's alerts too
            await stack.enter_async_context(sending_alerts(venue, destinations))
        stack.push_async_callback(_disconnect_all, venue)
        throttle, audience = LoginThrottle(), Audience()
        if venue.settings.simulator is not None:
            await stack.enter_async_context(simulating(venue, venue.settings.simulator, audience))
        loop = asyncio.get_running_loop()
        for name in ("fix", "meo", "purge", *feed_ports):
            server = await loop.create_server(
                cast(Callable[[], asyncio.Protocol], partial(_connect, venue, name, throttle)),
                sock=sockets[name],
                backlog=_BACKLOG,
                ssl=tls[name],
                ssl_handshake_timeout=limits.login_seconds if tls[name] else None,
            )
            stack.callback(server.close)
        app = create_app(venue, destinations, throttle, audience)
        await stack.enter_async_context(serving_api(app, sockets["http"], tls["http"]))
        yield Server(venue, ports, feed_ports, throttle)


def _connect(venue: Venue, port: str, throttle: LoginThrottle) -> Connection:
    connection = venue.connect(port)
    connection.link.throttle = throttle
    return connection


def open_listener(host: str, port: int) -> socket.socket:
    family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
    return socket.create_server(address[:2], family=family, backlog=_BACKLOG)


def _listen(configuration: Configuration, key: str, port: int) -> socket.socket:
    host = configuration.settings.listen.host
    try:
        listener = open_listener(host, port)
    except (socket.gaierror, ValueError):
        problem = f"listen.host: {host!r} is not an address or a known name"
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            problem = f"{key}: port {port} on {host} is already in use; "
            problem += "stop what holds it, or choose another (0 picks a free one)"
        elif error.errno == errno.EADDRNOTAVAIL:
            problem = f"listen.host: {host} is not an address of this machine"
        else:
            problem = f"{key}: cannot listen on {host} port {port}: "
            problem += os.strerror(error.errno or 0)  # its own text repeats the address
    else:
        # Accepted sockets inherit this. Plain asyncio would not set it on a socket made this way.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return listener
    raise UserError(f"{configuration.path}: {problem}")


async def _disconnect_all(venue: Venue) -> None:
    venue.sequencer.stop()
    connections = list(venue.sequencer.connections.values())
    loop = asyncio.get_running_loop()
    deadline = loop.time() + _SHUTDOWN_SECONDS
    while loop.time() < deadline and not all(each.lost for each in connections):
        await asyncio.sleep(0.005)
    for connection in connections:
        connection.abort()
