"""Running the bundled feed client against an exchange in this process."""

import asyncio
import socket

from support.feed_wire import Line
from support.running import HOST


async def until(client, condition):
    async with asyncio.timeout(10):
        while not condition():
            await client.changed()


def free_address():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()


class Network:
    """It stands between a channel's two lines and a client, and carries only when it is told to."""

    def __init__(self, a: Line, b: Line):
        self.lines = a, b
        self.a, self.b = free_address(), free_address()

    def take(self):
        """The datagrams sent since the last call, which are the same on A and B."""
        self.lines[1].datagrams()
        return self.lines[0].datagrams()

    def send(self, on_a, on_b=()):
        for address, datagrams in [(self.a, on_a), (self.b, on_b)]:
            for datagram in datagrams:
                self.lines[0].socket.sendto(datagram, address)


def beat(gateway, name):
    """The heartbeat that would follow a second of silence, without the wait."""
    sender = gateway.senders[name]
    for line in sender.lines:
        line.send(sender.channel.heartbeat())


def queues_of(client, ids):
    """In the shape of `displayed_orders`."""
    queues = {}
    for ticker, book in client.books.items():
        for side, orders in [("B", book.bid_orders), ("S", book.ask_orders)]:
            for order in orders:
                place = (ids[ticker], side, int(order.price * 10**6))
                queues.setdefault(place, []).append((order.id, order.size))
    return queues


def tops_of(client, ids):
    """In the shape of `displayed_tops`."""
    tops = {}
    for ticker, book in client.books.items():
        if book.bid or book.ask:
            (bid, bid_size), (ask, ask_size) = book.bid or (0, 0), book.ask or (0, 0)
            tops[ids[ticker]] = (int(bid * 10**6), bid_size, int(ask * 10**6), ask_size)
    return tops
