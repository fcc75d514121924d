import asyncio

import pytest

from pearlgate.testing import Disconnected


async def test_a_reject_and_a_drop(exchange, alpha):
    exchange.faults.reject(alpha.name, "M")
    assert (await alpha.order("buy", 100, "AAPL", "190.00")).code == "M"
    exchange.faults.drop(alpha.name)
    with pytest.raises(Disconnected, match=r"rejected kit-\d+ code=M"):
        await alpha.expect("traded")
    await alpha.reconnect()
    assert (await alpha.order("buy", 100, "AAPL", "190.00")).kind == "accepted"


async def test_trading_goes_on_after_an_engine_fails(exchange):
    async with exchange.connect("alpha-meo") as alpha:
        order = await alpha.order("buy", 100, "AAPL", "190.00")
        exchange.faults.fail_engine(1)
        assert (await alpha.cancel(order)).kind == "cancelled"
        assert "u" in [message.type for message in alpha.raw.seen]


async def test_reports_are_held_until_the_fault_is_cleared(exchange, alpha):
    for hold, length in [(exchange.faults.silence, 60), (exchange.faults.delay, 60_000)]:
        hold(alpha.name, length)
        order = alpha.send("buy", 100, "AAPL", "190.00")
        alpha.timeout = 0.05
        with pytest.raises(TimeoutError):
            await alpha.expect("accepted", order)
        exchange.faults.clear(alpha.name)
        alpha.timeout = 5
        assert (await alpha.expect("accepted", order)).leaves == 100


async def test_gaps_and_duplicates_leave_each_report_once(exchange):
    async with exchange.connect("alpha-fix") as alpha:
        exchange.faults.skip_sequence("alpha-fix", 2)
        alpha.send("buy", 100, "AAPL", "190.00")
        assert [each.kind for each in await alpha.reports()] == ["accepted"]
        exchange.faults.resend("alpha-fix")
        assert await alpha.reports() == []


async def test_a_slow_cancel_loses_the_race_with_no_sleep(exchange, alpha):
    order = await alpha.order("buy", 100, "AAPL", "190.00")
    exchange.faults.delay(alpha.name, 2.5, direction="IN", jitter=1, seed=4)
    cancel = asyncio.create_task(alpha.cancel(order))
    waiting = await asyncio.to_thread(exchange.inspector.expect, alpha.name, "cancel")
    assert waiting.delivery == "delayed"
    exchange.house.fill(order)
    exchange.clock.advance(0.0035)
    assert (await cancel).kind == "rejected"
    [ran] = exchange.inspector.sent(alpha.name, "cancel")
    assert (ran.id, ran.delivery) == (waiting.id, None) and ran.problem
    exchange.faults.clear(alpha.name, "delay", direction="in")
    assert [each.kind for each in await alpha.reports()] == ["traded"]
