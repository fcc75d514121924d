"""Logging on and out, and the numbers from one connection to the next."""

import asyncio
import re
import time

import pytest

from pearlgate.clients.base import LoginRefused
from pearlgate.clients.fix import timestamp
from support.config import session_in
from support.fix_wire import (
    LOGON,
    answer,
    body_of,
    content,
    framed,
    order,
    pick,
    replies,
    take,
    with_bad_checksum,
)


async def test_the_answer_to_a_logon(exchange):
    reply = await exchange.client("alpha-fix").logon(heartbeat=45)
    assert list(reply)[:3] == [8, 9, 35] and list(reply)[-1] == 10
    assert pick(reply, 8, 34, 49, 50, 56) == ("FIX.4.2", "1", "EPRL", "TEST", "ALPHA1")
    assert content(reply) == {35: "A", 98: "0", 108: "45"}


async def test_the_comp_id_and_environment_are_configured(config, start):
    config["exchange"] |= {"comp_id": "VENUE", "environment": "PROD"}
    client = (await start()).client("alpha-fix", target="VENUE")
    assert pick(await client.logon(), 49, 50) == ("VENUE", "PROD")
    assert (await answer(client, "D", order("O1", {57: "PROD"})))[150] == "0"
    assert pick(await answer(client, "D", order("O2", {57: "TEST"})), 35, 371) == ("3", "57")


def logon_with(changes):
    return lambda client: client.encode("A", {34: 1} | LOGON | changes)


def logon_off_by(seconds):
    return lambda client: logon_with({52: timestamp(int(time.time() + seconds) * 1000)})(client)


GOOD = logon_with({})
INVALID_FIRST_MESSAGES = {
    "heartbeat": lambda client: client.encode("0", {34: 1}),
    "order": lambda client: client.encode("D", {34: 1} | order()),
    "not FIX": lambda client: b"GET / HTTP/1.1\r\n\r\n",
    "checksum": lambda client: with_bad_checksum(GOOD(client)),
    "unknown sender": logon_with({49: "NOBODY"}),
    "MEO username": logon_with({49: "ALPH1"}),
    "no sender": logon_with({49: None}),
}
# Each with what its Logout must say: the fault, and the cure.
REFUSED_LOGONS = {
    "version": (lambda c: framed(body_of(GOOD(c)), begin="FIX.4.4"), "FIX.4.4.*set it to FIX.4.2"),
    "FIXT": (lambda c: framed(body_of(GOOD(c)), begin="FIXT.1.1"), "FIXT.1.1.*set it to FIX.4.2"),
    "target": (logon_with({56: "OTHER"}), "TargetCompID.*send 56=EPRL"),
    "no target": (logon_with({56: None}), "missing.*send 56=EPRL"),
    "environment": (logon_with({57: "PROD"}), "PROD.*send 57=TEST"),
    "no number": (logon_with({34: None}), r"\(34\) is missing; add it"),
    "no time": (logon_with({52: None}), r"\(52\) is missing; add it"),
    "odd time": (logon_with({52: "10:00"}), "52.*YYYYMMDD-HH:MM:SS"),
    "stale": (logon_off_by(-3600), r"SendingTime.*set your clock: it is \d{8}-"),
    "early": (logon_off_by(130), "SendingTime.*set your clock"),
    "encrypted": (logon_with({98: 1}), "98.*not one of 0"),
    "no interval": (logon_with({108: None}), r"\(108\) is missing; add it"),
    "negative interval": (logon_with({108: -1}), "negative; send the seconds"),
    "endless interval": (logon_with({108: 10**30}), "108.*correct its value"),
    "stray tag": (logon_with({9999: "X"}), "9999.*leave it out"),
    "reset not at 1": (logon_with({141: "Y", 34: 5}), "send 34=1"),
}
BOTH_DIALECTS = pytest.mark.parametrize("name", ["bravo-fix", "bravo-fix42"])


@BOTH_DIALECTS
async def test_a_refused_logon_is_told_why_and_how_to_cure_it(exchange, name):
    client = exchange.client(name, manual=True)
    for number, (logon, text) in enumerate(REFUSED_LOGONS.values(), 1):
        await client.open()
        client.send_bytes(logon(client) + GOOD(client))
        (logout,) = await client.until_closed()
        assert pick(logout, 35, 34, 56) == ("5", str(number), client.comp_id)
        assert re.search(text, logout[58]), logout[58]
    assert (await client.logon())[34] == str(len(REFUSED_LOGONS) + 1)
    assert await replies(client) == []  # none of them took the client's number


@BOTH_DIALECTS
@pytest.mark.parametrize("credentials", [{"password": "secret-word"}, {"networks": ["10.0.0.0/8"]}])
async def test_a_stranger_is_told_nothing(config, start, name, credentials):
    session_in(config, name).update(credentials)
    client = (await start()).client(name, manual=True)
    for logon, _ in REFUSED_LOGONS.values():
        await client.open()
        client.send_bytes(logon(client))
        assert await client.until_closed() == []


@pytest.mark.parametrize("changes", [{789: 1}, {464: "N"}, {383: 4096}])
async def test_other_engines_logon_tags(exchange, changes):
    stock, pearl = (exchange.client(name, manual=True) for name in ("bravo-fix42", "bravo-fix"))
    await stock.open()
    assert (await answer(stock, "A", LOGON | changes))[35] == "A"
    await pearl.open()
    pearl.send("A", LOGON | changes)
    (logout,) = await pearl.until_closed()
    assert re.search(f"tag {next(iter(changes))} .*leave it out", logout[58])


@BOTH_DIALECTS
@pytest.mark.parametrize("count", [1, 600])
async def test_a_logon_may_overtake_the_last_connections_orders_and_close(exchange, name, count):
    client = await exchange.login(name, manual=True)
    await client.logout()
    _, old = await asyncio.open_connection(client.host, client.port)
    old.write(client.encode("A", LOGON))
    while not (await exchange.get("/sessions", name=name))["items"][0]["connected"]:
        pass
    orders = b"".join(client.encode("D", order(n, {115: None})) for n in range(count))
    await client.open()
    client.send("A", LOGON)
    await exchange.book("IBM")  # the new logon has been read by now
    old.write(orders)
    old.write_eof()
    assert (await client.receive())[35] == "A"
    assert await replies(client) == []
    assert await exchange.book("IBM") == ([f"{count * 100}@10.00"], [])
    old.close()


@pytest.mark.parametrize("case", INVALID_FIRST_MESSAGES)
async def test_an_invalid_first_message_is_dropped_and_takes_no_number(exchange, case):
    client = exchange.client("alpha-fix", manual=True)
    await client.open()
    client.send_bytes(INVALID_FIRST_MESSAGES[case](client) + GOOD(client))
    assert await client.until_closed() == []
    assert (await client.logon())[34] == "1"
    assert await replies(client) == []


@pytest.mark.parametrize("changes", [{57: "TEST"}, {50: "DESK"}, {141: "N"}, {108: 10**17}])
async def test_a_logon_may_have(exchange, changes):
    client = exchange.client("alpha-fix", manual=True)
    await client.open()
    assert (await answer(client, "A", LOGON | changes))[35] == "A"


@pytest.mark.parametrize("reset", [False, True])
async def test_a_second_logon_does_not_harm_the_first(exchange, reset):
    first = await exchange.login("alpha-fix-acod", manual=True)
    await answer(first, "D", order())
    second = exchange.client("alpha-fix-acod", manual=True)
    second.next_out = first.next_out
    with pytest.raises(LoginRefused, match="already logged on; close the other"):
        await second.logon(reset=reset)
    assert [pick(m, 35, 34, 56) for m in second.seen] == [("5", "0", "ALPHA2")]
    assert pick(await answer(first, "1", {112: "X"}), 34, 112) == ("4", "X")
    assert await exchange.book("IBM") == (["100@10.00"], [])


async def test_a_logon_within_a_session_is_rejected(peer):
    assert pick(await answer(peer, "A", LOGON), 35, 45, 372) == ("3", "2", "A")


async def test_a_logout_is_answered_and_nothing_after_it_is_read(exchange, peer):
    peer.send_bytes(peer.encode("5", {58: "bye"}) + peer.encode("D", order()))
    assert [pick(m, 35, 34) for m in await peer.until_closed()] == [("5", "2")]
    assert await exchange.book("IBM") == ([], [])


@pytest.mark.parametrize(("leave", "number"), [("logout", "5"), ("drop", "4")])
async def test_numbers_carry_on_across_connections(exchange, peer, leave, number):
    await answer(peer, "D", order())
    await getattr(peer, leave)()
    await exchange.until_disconnected("alpha-fix")
    assert (await peer.logon())[34] == number
    assert await replies(peer) == []


async def test_a_logon_with_too_low_a_number_gets_a_logout(peer):
    await peer.logout()
    peer.next_out = 1
    with pytest.raises(LoginRefused, match="too low, expecting 3 but received 1; send 34=3"):
        await peer.logon()
    assert await peer.until_closed() == []
    peer.next_out = 3
    assert (await peer.logon())[34] == "4"


async def test_a_logon_with_too_high_a_number_is_answered_and_the_gap_asked_for(exchange):
    client = exchange.client("alpha-fix", manual=True)
    client.next_out = 3
    await client.logon()
    assert content(await client.receive()) == {35: "2", 7: "1", 16: "0"}
    client.send("4", {34: 1, 43: "Y", 123: "Y", 36: 3})
    assert await replies(client) == []


async def test_a_reset_at_logon_starts_both_numbers_again_and_keeps_the_orders(exchange, peer):
    await answer(peer, "D", order("OLD"))
    await peer.logout()
    assert pick(await peer.logon(reset=True), 34, 141) == ("1", "Y")
    assert pick(await answer(peer, "D", order("NEW")), 34, 150) == ("2", "0")
    peer.send("2", {7: 1, 16: 0})
    assert [m[11] for m in await replies(peer) if m[35] == "8"] == ["NEW"]
    assert await exchange.book("IBM") == (["200@10.00"], [])


async def test_a_reset_within_a_session_forgets_the_queue(exchange, peer):
    peer.send("D", order("QUEUED", {34: 3}))
    peer.next_out = 1
    peer.send("A", LOGON | {141: "Y"})
    assert [pick(m, 35, 34, 141) for m in await take(peer, 2)] == [
        ("2", "2", None),
        ("A", "1", "Y"),
    ]
    assert await replies(peer) == await replies(peer) == []
    assert await exchange.book("IBM") == ([], [])
