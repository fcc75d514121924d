"""The sequencer's timers on the market clock."""

import asyncio
from time import sleep

from pearlgate.engine.model.controls import PortalCancel

SECOND = 10**9


async def test_one_move_runs_them_in_order_and_each_at_its_own_time(exchange):
    gateway, ran = exchange.server.gateway, []
    sequencer, now = gateway.sequencer, gateway.clock.now
    start = now.market

    def at(nanoseconds, name, then=lambda: None):
        def run():
            then()
            ran.append((name, now.market - start))

        return sequencer.call_at(start + nanoseconds, run)

    at(3 * SECOND, "beyond")
    at(SECOND, "second", lambda: sibling.cancel())
    sibling = at(SECOND, "cancelled by the one before")
    at(SECOND, "third", sequencer.turn)
    at(250_000, "first", lambda: at(2 * SECOND, "set on the way"))
    at(500, "cancelled").cancel()
    await exchange.call("POST", "/clock", {"by": 0.000249})
    assert ran == []
    await exchange.call("POST", "/clock", {"by": 1.999751})
    assert ran == [
        ("first", 250_000),
        ("second", SECOND),
        ("third", SECOND),
        ("set on the way", 2 * SECOND),
    ]


async def test_they_take_their_place_among_the_engines_events(exchange):
    gateway, steps = exchange.server.gateway, []
    close = gateway.clock.now.market + 6 * 3600 * SECOND
    assert gateway.exchange.next_due() <= close
    for time in (close, close - 1):
        gateway.sequencer.call_at(time, lambda: steps.append(gateway.exchange.hours.step))
    await exchange.call("POST", "/clock", {"to": "16:00:01"})
    assert steps[0] < steps[1] == gateway.exchange.hours.step


async def test_one_that_is_past_runs_with_no_move_and_its_reports_are_sent(exchange, alpha):
    await alpha.buy("B", 100, "IBM", "10.00")
    sequencer, ran = exchange.server.gateway.sequencer, asyncio.Event()

    def cancel_all():
        sequencer.submit(PortalCancel("mpid", "ALFA", "M", " "))
        ran.set()

    sequencer.call_at(0, cancel_all)
    await asyncio.wait_for(ran.wait(), 10)
    assert [each.split()[:2] for each in await alpha.reports()] == [["cancelled", "B"]]


async def test_the_wall_clock_needs_no_tick_to_run_them(start, config):
    config["exchange"]["clock"] = "open"
    del config["exchange"]["start"]
    gateway, ran = (await start()).server.gateway, asyncio.Queue()
    gateway.sequencer._timer.cancel()
    gateway.sequencer.turn()
    times = [gateway.clock.now.market + each for each in (1_500_000, 7_000_000)]
    for time in reversed(times):
        gateway.sequencer.call_at(time, lambda: ran.put_nowait(gateway.clock.now.market))
    assert [await asyncio.wait_for(ran.get(), 10) for _ in times] == times


async def test_clients_get_heartbeats_while_many_timers_run(exchange):
    await exchange.login("alpha-meo")
    gateway, sent = exchange.server.gateway, set()
    (link,) = gateway.sequencer.connections

    def work():
        sent.add(link.last_sent_at)
        sleep(0.06)

    for _ in range(20):
        gateway.sequencer.call_at(gateway.clock.now.market + SECOND, work)
    await exchange.call("POST", "/clock", {"by": 1})
    assert len(sent) > 1
