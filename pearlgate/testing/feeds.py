"""The market data feeds, from a test."""

import asyncio
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from pearlgate.clients import FeedBook, FeedClient
from pearlgate.formats.spelling import choice, folded
from pearlgate.gateway.node.server import Endpoint
from pearlgate.protocols.feeds.messages import VERSIONS
from pearlgate.settings.feeds import host_and_port
from pearlgate.settings.types import suggestion
from pearlgate.testing.configuration import HOST, Reserved


@dataclass(frozen=True)
class Channel:
    """A channel says where a test's feed handler should listen, and where it can recover."""

    name: str
    kind: str
    a: tuple[str, int]
    b: tuple[str, int] | None
    retransmission_port: int


def release_channel(server: Endpoint, name: str, reserved: Reserved) -> Channel:
    feeds = {each.name(): each for each in server.configuration.settings.feeds}
    if name not in feeds:
        raise ValueError(f"{name!r} is not a feed; {suggestion(name, feeds)}")
    feed = feeds[name]
    for address in feed.lines().values():
        if address in reserved:
            reserved.pop(address).close()
    b = None if feed.b is None else host_and_port(feed.b)
    return Channel(name, feed.kind, host_and_port(feed.a), b, server.feed_ports[name])


def book_of(server: Endpoint, symbol: str, kind: str) -> FeedBook:
    """Read a book over TCP as the kit's own session, which leaves the others to the test."""
    engines = {each.ticker: each.engine for each in server.configuration.directory.symbols}
    if symbol not in engines:
        raise ValueError(f"{symbol!r} is not a symbol; {suggestion(symbol, engines)}")
    kind = choice(folded(kind), VERSIONS, "a kind of feed")
    name = f"{kind}-{engines[symbol]}"
    if name not in server.feed_ports:
        raise ValueError(f"{symbol} would be on {name}, which the configuration's feeds lack")
    port, own = server.feed_ports[name], server.configuration.settings.sessions[-1]

    async def read() -> FeedBook:
        client = FeedClient(HOST, port, own.username, own.computer_id, kind=kind, replay=math.inf)
        await client.catch_up()
        return client.books[symbol]

    with ThreadPoolExecutor(1) as thread:  # the test's own thread may be running a loop
        return thread.submit(asyncio.run, read()).result()
