"""After every step of the seeded mix, the bundled client has the engine's displayed book."""

import os
import random
from contextlib import AsyncExitStack

import pytest

from pearlgate.clients import FeedClient
from pearlgate.engine.model.commands import Advance
from pearlgate.engine.model.faults import FailEngine
from support.feed_client import Network, beat, queues_of, tops_of, until
from support.flow import Flow, displayed_orders, displayed_tops, submit
from support.running import HOST

SEEDS = int(os.environ.get("PEARLGATE_SEEDS", 3))
STEPS = 250


@pytest.mark.parametrize("seed", range(SEEDS))
async def test_a_lossy_client_a_tcp_client_and_a_late_joiner(lines, config, start, seed):
    for name in ("LATE", "TCP"):
        config["sessions"].append(config["sessions"][-1] | {"name": name, "username": name})
    config["sessions"][-1]["stream"] = True
    config["exchange"]["sync"] = "never"  # so that a turn has sent its packets when it returns
    exchange, flow, chance = await start(), Flow(seed * 2), random.Random(seed)
    ids = {each.ticker: each.id for each in exchange.server.gateway.directory.symbols}
    networks = {kind: Network(lines[f"{kind}-1"], lines[f"{kind}-1b"]) for kind in ("dom", "tom")}

    def client(kind, username, **options):
        port = exchange.ports["feeds"][f"{kind}-1"]
        return FeedClient(HOST, port, username, "HOST1", kind=kind, **options)

    def lossy(datagrams):
        return [each for each in datagrams if chance.random() >= 0.1]

    async def check(each):
        channel = gateway.senders[f"{each.kind}-1"].channel
        sent = channel.states.trading_session(1), channel.stream.next - 1
        await until(each, lambda: (each.session, each.sequence) == sent)
        assert tops_of(each, ids) == displayed_tops(gateway.exchange), step
        if each.kind == "dom":
            assert queues_of(each, ids) == displayed_orders(gateway.exchange), step

    by_udp = [client(kind, "ALPHM", a=each.a, b=each.b) for kind, each in networks.items()]
    clients, deepest = [*by_udp, *(client(each, "TCP", stream=True) for each in networks)], 0
    async with AsyncExitStack() as stack:
        for each in clients:
            await stack.enter_async_context(each)
        for step in range(1, STEPS + 1):
            gateway = exchange.server.gateway
            gateway.clock.manual_time = gateway.clock.now.market + flow.pause()
            gateway.sequencer.turn(Advance())
            submit(gateway, flow.next(gateway.exchange))
            if step % 97 == 0:
                gateway.sequencer.run(FailEngine(1))
                gateway.sequencer.run(gateway.restoring(1))
            if step % 151 == 0:
                await exchange.stop()
                await exchange.start()
                gateway = exchange.server.gateway
                for each in clients:
                    each.port = exchange.ports["feeds"][f"{each.kind}-1"]
            for kind, network in networks.items():
                arriving = lossy(network.take())  # a tenth is lost on both, and more on each
                network.send(lossy(arriving), lossy(arriving))
                beat(gateway, f"{kind}-1")
                network.send(network.take())
            for each in clients:
                await check(each)
            late = client("dom" if step % 5 else "tom", "LATE")
            await late.catch_up()
            await check(late)
            assert [(s, b.status, b.short_sale_period) for s, b in late.books.items()] == [
                (s, b.status, b.short_sale_period) for s, b in by_udp[0].books.items()
            ]
            deepest = max(deepest, len(displayed_orders(gateway.exchange)))
    assert deepest > 2
    assert all(0 < each.recovered < STEPS for each in by_udp)
    trades = [[trade for book in each.books.values() for trade in book.trades] for each in clients]
    assert trades[0] == trades[2] != []
    assert trades[1] == trades[3] == [each for each in trades[0] if each.reportable]
