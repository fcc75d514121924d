"""Messages split, run together, garbled or too long."""

import asyncio

import pytest

from support.fix_wire import (
    LOGON,
    body_of,
    framed,
    order,
    pick,
    replies,
    take,
    with_bad_checksum,
)


async def send_apart(client, *pieces):
    for piece in pieces:
        client.send_bytes(piece)
        for _ in range(4):  # turns of the loop, in which the exchange reads it
            await asyncio.sleep(0)


async def test_one_byte_at_a_time(exchange):
    client = exchange.client("alpha-fix", manual=True)
    await client.open()
    data = client.encode("A", LOGON) + client.encode("D", order())
    await send_apart(client, *(bytes([byte]) for byte in data))
    assert [m[35] for m in await replies(client)] == ["A", "8"]


async def test_a_split_at_every_byte(peer):
    cuts = range(1, len(peer.encode("1", {34: 100, 112: 100})))
    for cut in cuts:
        data = peer.encode("1", {112: cut})
        await send_apart(peer, data[:cut], data[cut:])
    assert [m[112] for m in await replies(peer)] == [str(cut) for cut in cuts]


async def test_many_messages_in_one_write(exchange):
    client = exchange.client("alpha-fix", manual=True)
    await client.open()
    logon = client.encode("A", LOGON)
    orders = b"".join(client.encode("D", order(n)) for n in range(600))
    client.send_bytes(logon + orders + client.encode("5"))
    messages = await client.until_closed()
    assert [m.get(11, m[35]) for m in messages] == ["A", *map(str, range(600)), "5"]


def with_length_off_by(error):
    return lambda good: framed(body_of(good), length=len(body_of(good)) + error)


GARBLED = {
    "checksum": with_bad_checksum,
    "short checksum": lambda good: good[:-2] + b"\x01",
    "length short": with_length_off_by(-5),
    "length long": with_length_off_by(5),
    "length far too long": with_length_off_by(5000),
    "length not a number": lambda good: framed(body_of(good), length="x"),
    "length negative": lambda good: framed(body_of(good), length=-5),
    "no body": lambda good: framed(""),
    "type not third": lambda good: framed(body_of(good).replace("35=D|34=2|", "34=2|35=D|")),
    "no type": lambda good: framed(body_of(good).replace("35=D", "35=")),
    "no head": lambda good: good[3:],
    "no tail": lambda good: good[:-20],
    "false starts": lambda good: b"8=8=F8=FI8=FIX8=FIX.4.2\x01",
    "noise": lambda good: bytes(range(256)) * 20,
    "newline": lambda good: b"\r\n",
}


@pytest.mark.parametrize("case", GARBLED)
async def test_garbled_input_is_skipped_and_takes_no_number(peer, case):
    peer.send_bytes(GARBLED[case](peer.encode("D", order("BAD", {34: 2}))))
    peer.send("D", order("GOOD"))
    assert [pick(m, 11, 150) for m in await replies(peer)] == [("GOOD", "0")]


async def test_the_next_number_shows_the_gap_that_a_garbled_message_left(peer):
    peer.send_bytes(with_bad_checksum(peer.encode("D", order())))
    peer.send("0")
    assert pick(await peer.receive(), 35, 7, 16) == ("2", "2", "0")


async def test_a_length_may_have_leading_zeros(peer):
    body = body_of(peer.encode("1", {112: "X"}))
    peer.send_bytes(framed(body, length=f"{len(body):06}"))
    assert [m[112] for m in await replies(peer)] == ["X"]


async def test_another_version_ends_in_a_logout(peer):
    peer.send_bytes(framed(body_of(peer.encode("0")), begin="FIX.4.4"))
    assert [pick(m, 8, 35) for m in await peer.until_closed()] == [("FIX.4.2", "5")]


async def test_the_longest_body_is_16384_bytes(exchange, peer):
    other = await exchange.login("bravo-fix")
    room = 16_384 - len(body_of(peer.encode("1", {34: 2, 112: "x"}))) + 1
    peer.send("1", {112: "x" * room})
    peer.send("1", {112: "x" * (room + 1)})
    heartbeat, logout = await take(peer, 2)
    assert len(heartbeat[112]) == room
    assert logout[35] == "5" and "16384" in logout[58]
    assert await peer.until_closed() == await replies(other) == []
