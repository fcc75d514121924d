"""The market data feeds, from a test."""

import asyncio
import math
import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from pearlgate.clients import FeedBook, FeedClient
from pearlgate.clients.spelling import choice, folded
from pearlgate.gateway.node.server import Endpoint
from pearlgate.protocols.feeds.messages import VERSIONS
from pearlgate.settings.feeds import host_and_port
from pearlgate.settings.types import suggestion
from pearlgate.testing.configuration import HOST


@dataclass(frozen=True)
class Channel:
    """A channel says where a test's feed handler should listen, and where it can recover."""

    name: str
    kind: str
    a: tuple[str, int]
    b: tuple[str, int] | None
    retransmission_port: int


class Feeds:
    """This gives a test the feeds' addresses, and the book that a handler should arrive at."""

    def __init__(self, server: Endpoint, reserved: dict[str, socket.socket]) -> None:
        settings = server.configuration.settings
        self._feeds = {each.name(): each for each in settings.feeds}
        self._ports = server.feed_ports
        self._engines = {
            each.ticker: each.engine for each in server.configuration.directory.symbols
        }
        self._sessions = settings.sessions
        self._reserved = reserved

    def channel(self, name: str) -> Channel:
        if name not in self._feeds:
            raise ValueError(f"{name!r} is not a feed; {suggestion(name, self._feeds)}")
        feed = self._feeds[name]
        for address in feed.lines().values():
            if address in self._reserved:
                self._reserved.pop(address).close()
        b = None if feed.b is None else host_and_port(feed.b)
        return Channel(name, feed.kind, host_and_port(feed.a), b, self._ports[name])

    def name_for(self, symbol: str, kind: str) -> str:
        if symbol not in self._engines:
            raise ValueError(f"{symbol!r} is not a symbol; {suggestion(symbol, self._engines)}")
        name = f"{choice(folded(kind), VERSIONS, 'a kind of feed')}-{self._engines[symbol]}"
        if name not in self._feeds:
            raise ValueError(f"{symbol} would be on {name}, which the configuration's feeds lack")
        return name

    def book(self, symbol: str, kind: str) -> FeedBook:
        """Read a book over TCP as the kit's own session, which leaves the others to the test."""
        name, own = self.name_for(symbol, kind), self._sessions[-1]
        login, kind = (own.username, own.computer_id), self._feeds[name].kind

        async def read() -> FeedBook:
            client = FeedClient(HOST, self._ports[name], *login, kind=kind, replay=math.inf)
            await client.catch_up()
            return client.books[symbol]

        with ThreadPoolExecutor(1) as thread:  # the test's own thread may be running a loop
            return thread.submit(asyncio.run, read()).result()
