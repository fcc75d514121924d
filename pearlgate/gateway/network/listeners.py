"""The sockets that a process opens once, and keeps whatever its role."""

import asyncio
import errno
import os
import socket
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import cast

from pearlgate.errors import UserError
from pearlgate.gateway.network.feed_sockets import open_lines
from pearlgate.gateway.network.tls import server_context
from pearlgate.settings.load import Configuration

_BACKLOG = 1024


class Listeners:
    """It opens the listening ports and the feeds' sockets, which close with `stack`."""

    def __init__(self, configuration: Configuration, stack: ExitStack) -> None:
        listen, feeds = configuration.settings.listen, configuration.settings.feeds
        self.listen = listen
        context = server_context(listen, configuration.path)
        self.tls = {name: context if listen.has_tls(name) else None for name in listen.ports()}
        self.tls |= {feed.name(): context if listen.has_tls("feeds") else None for feed in feeds}
        self.sockets = {
            name: stack.enter_context(_listen(configuration, f"listen.{name}", port))
            for name, port in listen.ports().items()
        }
        self.ports = {name: each.getsockname()[1] for name, each in self.sockets.items()}
        self.feed_ports: dict[str, int] = {}  # the retransmission ports, by channel
        for number, feed in enumerate(feeds, 1):
            if feed.retransmission is not None:
                key = f"feeds[{number}].retransmission"
                listener = stack.enter_context(_listen(configuration, key, feed.retransmission))
                self.sockets[feed.name()] = listener
                self.feed_ports[feed.name()] = listener.getsockname()[1]
        self.lines = open_lines(feeds, configuration.path, stack)
        self._login_seconds = configuration.settings.exchange.login_seconds

    async def accept(self, connect: Callable[[str], object], stack: ExitStack) -> None:
        """Accept on every port but the API's until `stack` closes. Later clients wait in the queue."""
        for name in ("fix", "meo", "purge", *self.feed_ports):
            server = await asyncio.get_running_loop().create_server(
                cast(Callable[[], asyncio.Protocol], partial(connect, name)),
                sock=self.sockets[name].dup(),
                backlog=_BACKLOG,
                ssl=self.tls[name],
                ssl_handshake_timeout=self._login_seconds if self.tls[name] else None,
            )
            stack.callback(server.close)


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
