"""The bundled client's place in the streams."""

import pytest

from pearlgate.clients.base import LoginRefused


async def test_a_login_replays_what_arrived_but_was_never_received(exchange):
    client = await exchange.login("alpha-meo")
    client.new_order("B", "buy", 100, "IBM", "10.00")
    assert (await client.receive()).type == "NR"
    await client.drop()
    await exchange.until_disconnected("alpha-meo")
    assert [message.type for message in await client.login()] == ["O1", "P1"]


async def test_after_a_login_for_new_messages_only_nothing_later_is_missed(exchange):
    client = await exchange.login("alpha-meo")
    client.new_order("B", "buy", 100, "IBM", "10.00")
    await client.logout()
    client.next_sequences = [0, 0]
    assert await client.login() == []
    await client.logout()
    await (await exchange.trader("bravo-meo")).sell("S", 100, "IBM", "10.00")
    assert [message.type for message in await client.login()] == ["E1"]


async def test_a_login_that_cannot_replay_leaves_the_session_free(exchange):
    client = exchange.client("alpha-meo")
    client.next_sequences = [99, 1]
    with pytest.raises(LoginRefused, match="status N"):
        await client.login()
    assert len(await exchange.client("alpha-meo").login()) == 8


async def test_a_refusal_is_explained(exchange):
    with pytest.raises(LoginRefused, match="status C: the engine count"):
        await exchange.login("alpha-meo", engines=3)
