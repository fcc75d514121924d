"""What a client is told of a matching engine's failure, and of its orders there (MEO 1.4)."""

import asyncio
import signal
from contextlib import asynccontextmanager

import pytest

from pearlgate.protocols.esesm.data import SEQUENCED_SIZE
from support.config import session_in


async def fail(exchange):
    await exchange.call("POST", "/faults", {"kind": "fail_engine", "engine": 1})


@asynccontextmanager
async def outage(exchange):
    """Engine 1, which has IBM, is down inside this."""
    failure = asyncio.create_task(fail(exchange))
    async with asyncio.timeout(10):
        while not await exchange.get("/faults"):
            await asyncio.sleep(0.005)
    yield
    await failure


async def leave(exchange, trader, name):
    await trader.client.logout()
    await exchange.until_disconnected(name)


@pytest.mark.parametrize("failures", [1, 2])
async def test_a_client_that_was_away_gets_its_acosf_cancels(start, config, via, failures):
    session_in(config, f"alpha-{via}")["acosf"] = True
    exchange = await start()
    alpha = await exchange.trader(f"alpha-{via}")
    await alpha.buy("B", 100, "IBM", "10.00")
    await alpha.buy("other", 100, "MSFT", "400.00")
    await leave(exchange, alpha, f"alpha-{via}")
    for _ in range(failures):
        await fail(exchange)
    assert await alpha.reconnect() == ["cancelled B F"]


async def test_a_recovery_reads_no_copy_of_the_symbol_list(exchange):
    gateway = exchange.server.gateway
    stream = gateway.members.meo["bravo-meo"].streams[1]  # not the first, which has the original
    bravo = await exchange.trader("bravo-meo")
    await bravo.buy("B", 100, "IBM", "10.00")
    packets = gateway.journal.own_messages(stream.name, 1, stream.next - 1)
    replayed = gateway.journal.messages(stream.name, 1, stream.next - 1)
    assert len(replayed) == stream.next - 1 > len(packets) > 1
    assert packets == [each for each in replayed if each[SEQUENCED_SIZE:][:2] != b"SU"]


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
async def test_a_client_gets_once_what_happened_while_it_was_away(start, how):
    exchange = await start(spawn=True)
    alpha, bravo = await exchange.trader("alpha-meo"), await exchange.trader("bravo-meo")
    await alpha.buy("B", 300, "IBM", "10.00")
    await bravo.sell("S1", 100, "IBM", "10.00")
    assert await alpha.reports() == ["traded B 100@10.00"]
    await leave(exchange, alpha, "alpha-meo")
    await bravo.sell("S2", 50, "IBM", "10.00")
    await exchange.stop(how)
    await exchange.start()
    await fail(exchange)
    assert await alpha.reconnect() == ["traded B 50@10.00"]
    assert await bravo.reconnect() == []


async def test_a_failure_is_announced_by_u_and_not_as_the_end_of_system_hours(exchange):
    """ESesM 2.3.5. What happens to an order meanwhile is told afterwards, once."""
    alpha = await exchange.trader("alpha-meo")
    await alpha.buy("B", 100, "IBM", "10.00")
    async with outage(exchange):
        body = {"scope": "firm", "name": "ALPHA", "action": "cancel"}
        await exchange.call("POST", "/mass-cancel", body)
    assert await alpha.reports() == ["cancelled B H"]
    assert [(m.type, m.get("state")) for m in alpha.messages[:2]] == [("u", None), ("SN", "S")]


async def test_a_mass_cancel_says_which_engine_was_down(exchange, alpha):
    """MEO 4.1.10."""
    purge = await exchange.login("alpha-purge")
    await alpha.buy("down", 100, "IBM", "10.00")
    await alpha.buy("up", 100, "MSFT", "400.00")
    async with outage(exchange):
        purge.mass_cancel("P", "M")
        assert (await purge.receive()).statuses.ljust(2) == "C "
    assert await alpha.reports() == ["cancelled up P"]


async def test_a_drop_copys_acosf_cancels_everything_and_blocks_until_the_failure_ends(
    start, config, via
):
    """Risk guide 6."""
    session_in(config, "alpha-drop")["acosf"] = True
    exchange = await start()
    alpha, bravo = await exchange.trader(f"alpha-{via}"), await exchange.trader("bravo-meo")
    await alpha.buy("A", 100, "MSFT", "400.00")
    async with outage(exchange):
        assert await alpha.buy("B", 100, "MSFT", "400.00") == ["cancelled A 6", "rejected B 9"]
        assert await bravo.buy("B", 100, "MSFT", "400.00") == ["accepted B"]
    assert await alpha.buy("C", 100, "MSFT", "400.00") == ["accepted C"]


async def test_a_report_that_a_fault_held_back_is_not_lost_with_the_engine(exchange):
    alpha, bravo = await exchange.trader("alpha-meo"), await exchange.trader("bravo-meo")
    await alpha.buy("B", 100, "IBM", "10.00")
    await exchange.call(
        "POST", "/faults", {"kind": "silence", "session": "alpha-meo", "seconds": 60}
    )
    await bravo.sell("S", 50, "IBM", "10.00")
    await alpha.client.drop()
    await exchange.until_disconnected("alpha-meo")
    await exchange.call("DELETE", "/faults/alpha-meo")
    await fail(exchange)
    assert await alpha.reconnect() == ["traded B 50@10.00"]
