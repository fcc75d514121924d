"""After every step of the seeded mix, the feeds give the engine's displayed book."""

import os
from collections import Counter, defaultdict

import pytest

from pearlgate.engine.model.commands import Advance
from pearlgate.engine.model.faults import FailEngine
from pearlgate.journal.store import records
from support import feed_wire as wire
from support.feed_wire import Book, decode, kind
from support.flow import Flow, displayed_orders, displayed_tops, submit

SEEDS = int(os.environ.get("PEARLGATE_SEEDS", 12))
STEPS = 400


class Subscriber:
    def __init__(self, line):
        self.line, self.book, self.next, self.seen = line, Book(), 1, Counter()
        self.reported = Counter()  # shares, by trade id

    def read(self):
        for packet in self.line.packets():
            if packet.type == wire.START:
                self.next = 1
            elif packet.type == wire.DATA:
                assert packet.sequence == self.next
                self.next += 1
                self.apply(decode(packet.data))

    def apply(self, message):
        self.book.apply(message)
        self.seen[kind(message), getattr(message, "flags", 0)] += 1
        if kind(message) in ("Execution", "Trade") and message.flags & 1:
            self.reported[message.trade] += 0 if getattr(message, "correction", 0) else message.size


async def join(exchange, name, request):
    """A book built from a refresh alone."""
    protocol = "DoM1.3" if name.startswith("dom") else "ToM1.1"
    answer = await wire.ask(
        exchange.ports["feeds"][name], wire.login(protocol), wire.refresh(request)
    )
    book = Book()
    for _, message in wire.refreshed(answer):
        book.apply(message)
    return book


def traded_here(gateway):
    """The shares of each trade, from the executions that the journal has."""
    sizes = defaultdict(list)
    for _, payload, _ in gateway.journal.log.scan(gateway.journal.log.first()):
        for row in records.decode(payload).tables().executions:
            sizes[row.trade_id].append(row.size)
    return {trade: both[0] for trade, both in sizes.items() if len(both) == 2}


@pytest.mark.parametrize("seed", range(SEEDS))
async def test_the_feeds_give_the_displayed_book(lines, config, start, seed):
    hour = 3 + seed % 14 if seed % 2 else 10  # only an odd seed's clock moves
    config["exchange"]["start"] = f"2026-03-02T{hour - seed % 2:02}:45:00"
    config["exchange"]["sync"] = "never"  # so that a turn has sent its packets when it returns
    exchange, flow = await start(), Flow(seed)
    dom, tom = Subscriber(lines["dom-1"]), Subscriber(lines["tom-1"])
    for step in range(1, STEPS + 1):
        gateway = exchange.server.gateway
        gateway.clock.manual_time = gateway.clock.now.market + flow.pause()
        gateway.sequencer.turn(Advance())
        submit(gateway, flow.next(gateway.exchange))
        if step % 97 == 0 and gateway.exchange.hours.takes_logins():
            gateway.sequencer.run(FailEngine(1))
            gateway.sequencer.run(gateway.restoring(1))
        if step % 151 == 0:
            await exchange.stop()
            await exchange.start()
            gateway = exchange.server.gateway
        assert not gateway.sequencer.failed.is_set()
        dom.read()
        tom.read()
        orders, tops = displayed_orders(gateway.exchange), displayed_tops(gateway.exchange)
        assert dom.book.orders() == orders, step
        assert {k: v for k, v in tom.book.tops.items() if any(v)} == tops, step
        assert dom.book.statuses == tom.book.statuses
        if step % 20 == 0 and gateway.exchange.hours.takes_logins():
            late = await join(exchange, "dom-1", "O")
            assert (late.orders(), late.statuses) == (orders, dom.book.statuses)
            assert (await join(exchange, "tom-1", "Q")).tops.items() >= tops.items()
    assert dom.reported == tom.reported == traded_here(gateway)
    assert dom.seen["Add", 0] > 10
