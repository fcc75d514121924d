"""The bundled client's own side of the session layer."""

import asyncio

import pytest

from pearlgate.clients.fix import OutOfStep
from support.fix_wire import answer, order


async def test_it_recovers_when_both_sides_have_a_gap(exchange):
    contra = await exchange.trader("bravo-meo")
    trader = await exchange.trader("alpha-fix")
    await trader.buy("B", 100, "IBM", "10.00")
    await trader.client.drop()
    await exchange.until_disconnected("alpha-fix")
    await contra.sell("S", 100, "IBM", "10.00")
    trader.client.next_out += 3
    assert await trader.reconnect() == ["traded B 100@10.00"]


async def test_its_gap_fill_spares_an_order_sent_since_the_logon(exchange):
    client = exchange.client("alpha-fix")
    client.next_out = 5
    logon = asyncio.create_task(client.logon())
    while client.next_out == 5 and not logon.done():
        await asyncio.sleep(0)
    client.send("D", order())
    await logon
    assert (await client.receive())[150] == "0"


async def test_it_fills_a_gap_within_a_session(exchange):
    client = await exchange.login("alpha-fix")
    client.next_out += 2
    client.send("2", {7: 1, 16: 0})
    client.send("0")
    while client.next_in < 3:  # the exchange's ResendRequest is number 2
        await exchange.book("IBM")
    assert (await answer(client, "D", order()))[150] == "0"


async def test_it_says_so_when_the_exchange_is_behind_it(exchange):
    client = exchange.client("alpha-fix")
    client.next_in = 9
    with pytest.raises(OutOfStep, match="expected MsgSeqNum 9, got 1"):
        await client.logon()
