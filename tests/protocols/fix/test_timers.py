"""Heartbeats and timeouts, on the real clock."""

import asyncio

from support.fix_wire import answer, content, pick, replies, with_bad_checksum


async def logged_on(exchange, name, heartbeat=1):
    client = exchange.client(name, manual=True)
    await client.logon(heartbeat=heartbeat)
    return client


async def test_a_test_request_is_answered_with_its_id(peer):
    assert content(await answer(peer, "1", {112: "a=b \xe9"})) == {35: "0", 112: "a=b \xe9"}


async def test_a_heartbeat_is_not_answered(peer):
    peer.send("0")
    assert await replies(peer) == []


async def test_silence_brings_a_heartbeat_a_test_request_and_the_end(exchange):
    no_heartbeats = await logged_on(exchange, "bravo-fix", heartbeat=0)
    client = await logged_on(exchange, "alpha-fix")
    messages = await client.until_closed()
    kinds = [message[35] for message in messages]
    # A stalled machine may miss a heartbeat's moment, but not the order of the other two.
    assert [kind for kind in kinds if kind != "0"] == ["1", "5"] and "0" in kinds
    assert messages[kinds.index("1")][112]
    assert await replies(no_heartbeats) == []


async def test_answering_test_requests_keeps_the_session(exchange):
    client = await logged_on(exchange, "alpha-fix")
    for _ in range(3):  # beyond the 2.4 s that silence would last
        while (message := await client.receive())[35] == "0":
            assert 112 not in message
        assert message[35] == "1"
        client.send("0", {112: message[112]})
    assert {message[35] for message in await replies(client)} <= {"0"}


async def test_garbled_input_does_not_count_as_a_heartbeat(exchange):
    client = await logged_on(exchange, "alpha-fix")
    async with asyncio.timeout(10):
        while (message := await client.receive())[35] != "5":
            client.send_bytes(with_bad_checksum(client.encode("0")))
    assert pick(message, 35, 58) == ("5", "no answer to a test request")


async def test_a_connection_that_never_logs_on_is_closed(config, start):
    config["exchange"]["login_seconds"] = 0.1
    client = (await start()).client("alpha-fix")
    await client.open()
    client.send_bytes(b"8=FIX.4.2\x019=60\x0135=A")
    [logout] = await client.until_closed()
    assert pick(logout, 35, 34, 58) == ("5", "0", "no logon within 0.1 seconds")
