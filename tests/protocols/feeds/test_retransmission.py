"""The retransmission ports (DoM 3.2; ToM 3.2; ESesM 3.2)."""

import asyncio
import socket
import struct

import pytest

from pearlgate.engine.model.faults import FailEngine
from support import feed_wire as wire
from support.config import START_NS
from support.feed_wire import Recovery, ask, decode, gap_fill, kind, login, packet, refresh, text
from support.running import HOST

OPENED = 11  # a time, a state, and for each of three symbols an update, a clear and a status


@pytest.fixture
def port(exchange):
    return exchange.ports["feeds"]["dom-1"]


@pytest.fixture
def stream(lines, config):
    """Ask for it before the exchange."""
    config["sessions"][-1]["stream"] = True


def answer(status, session=1, highest=OPENED):
    return "r", b"\x01" + status.encode() + struct.pack("<BQ", session, highest)


@pytest.mark.parametrize(
    ("first", "last", "numbers"), [(12, 12, [12]), (11, 2**64 - 1, [11, 12, 13]), (14, 20, [])]
)
async def test_a_gap_fill_repeats_the_live_bytes_and_then_disconnects(
    alpha, dom, port, first, last, numbers
):
    await alpha.buy("A", 100, "IBM", "10.00")
    await alpha.cancel("B", "A", "IBM")
    live = {p.sequence: p.data for p in dom.packets()}
    response, *filled, goodbye = await ask(port, login(), gap_fill(first, last), until=None)
    assert response == answer(" ", highest=13)
    assert [each[:2] for each in wire.sequenced(filled)] == [(n, 1) for n in numbers]
    assert all(data == live[n] for n, _, data in wire.sequenced(filled) if n > OPENED)
    assert goodbye[0] == "G" and goodbye[1][:1] == b"A"
    assert dom.packets() == []


async def test_a_long_gap_fill_and_refresh_come_whole(exchange, port):
    alpha = await exchange.trader("alpha-meo")
    for number in range(2500):
        alpha.send_order(str(number), "buy", 1, "IBM" if number % 2 else "AAPL", "9.99", "day", {})
    await alpha.reports()
    filled = wire.sequenced(await ask(port, login(), gap_fill(1, 10**6)))
    assert [each[0] for each in filled] == list(range(1, OPENED + 2501))
    adds = [
        m for _, m in wire.refreshed(await ask(port, login(), refresh("O"))) if kind(m) == "Add"
    ]
    assert [each.id for each in adds] == [*range(1, 2501, 2), *range(2, 2501, 2)]


async def test_an_order_book_refresh_has_one_number_and_one_time(exchange, alpha, port):
    await alpha.buy("A", 100, "IBM", "10.00", attribution=1, mpid="ALFA")
    await alpha.buy("B", 900, "IBM", "10.00", displayed=False)
    await exchange.call("POST", "/clock", {"by": 1.5})
    await alpha.sell("C", 200, "IBM", "10.05")
    got = await ask(port, login(), refresh("O"))
    numbers, messages = zip(*wire.refreshed(got), strict=True)
    assert set(numbers) == {OPENED + 3}
    assert [kind(m) for m in messages[1:8]] == ["State", *["Symbol"] * 3, *["Status"] * 3]
    assert [text(m) for m in messages[8:]] == ["Add 1 B 10 100 ALFA", "Add 3 S 10.05 200"]
    assert messages[0].seconds == START_NS // 10**9 + 1
    assert {m.nanos for m in messages[1:]} == {500_000_000}
    assert got[-2] == ("U", b"EO")


@pytest.mark.parametrize(
    ("name", "letter", "kinds"),
    [
        *[(name, "S", ["Symbol"] * 3) for name in ("dom-1", "tom-1")],
        *[(name, "t", ["Status"] * 3) for name in ("dom-1", "tom-1")],
        *[(name, "s", ["State"]) for name in ("dom-1", "tom-1")],
        ("tom-1", "Q", ["Compact", "Wide"]),
    ],
)
async def test_the_other_refreshes_have_the_latest_with_its_own_number(
    lines, start, name, letter, kinds
):
    exchange = await start()
    alpha = await exchange.trader("alpha-meo")
    await alpha.buy("A", 100, "IBM", "10.00")
    await alpha.buy("B", 100, "IBM", "10.01")
    await alpha.buy("C", 100, "PENNY", "0.4999")
    await exchange.call("POST", "/clock", {"by": 0.25})
    await exchange.call("POST", "/market/AAPL/halt", {"kind": "regulatory"})
    latest = {}
    for each in lines[name].packets()[1:]:
        message = decode(each.data)
        if kind(message) in kinds:
            stamped = message._replace(nanos=250_000_000)
            latest[getattr(message, "symbol", 0)] = (each.sequence, stamped)
    protocol = "DoM1.3" if name == "dom-1" else "ToM1.1"
    got = await ask(exchange.ports["feeds"][name], login(protocol), refresh(letter))
    time, *rest = wire.refreshed(got)
    assert text(time[1]) == f"Time {START_NS // 10**9}"
    assert [kind(m) for _, m in rest] == kinds and sorted(rest) == sorted(latest.values())
    assert got[-2] == ("U", b"E" + letter.encode())


@pytest.mark.parametrize(
    ("keys", "status"),
    [
        ({"computer": "WRONG"}, "X"),
        ({"username": "ALPH1"}, "X"),
        ({"protocol": "ToM1.1"}, "A"),
        ({"protocol": "MEO2.7"}, "A"),
        ({"engines": 2}, "C"),
    ],
)
async def test_a_refused_login(port, keys, status):
    ((packet_type, body),) = await ask(port, login(**keys))
    assert (packet_type, chr(body[1])) == ("r", status)


async def test_a_market_data_login_cannot_trade(exchange):
    ((_, body),) = await ask(exchange.ports["meo"], login("MEO2.7", engines=2))
    assert chr(body[1]) == "X"


async def test_one_login_on_each_port_at_a_time(exchange, port):
    first = await Recovery().open(port, login())
    assert await first.read() == answer(" ")
    assert (await exchange.get("/sessions", name="alpha-data"))["items"][0]["connected"]
    assert await ask(port, login()) == [answer("L", 0, 0)]
    assert await ask(exchange.ports["feeds"]["dom-2"], login(), until="r") == [answer(" ")]
    first.close()
    await exchange.until_disconnected("alpha-data")


@pytest.mark.parametrize(("keys", "status"), [({"session": 2}, "S"), ({"sequence": 13}, "N")])
async def test_a_recoverable_error(port, keys, status):
    assert await ask(port, login(**keys), until="r") == [answer(status)]


@pytest.mark.parametrize(
    "packets",
    [
        [gap_fill(1, 2)],
        [login(), gap_fill(0, 2)],
        [login(), gap_fill(3, 2)],
        [login(), packet("a", b"\x01")],
        [login(), refresh("Q")],
        [login(), refresh("")],
        [login(), refresh("OO")],
        [login(), packet("U", b"N1" + bytes(100))],
        [login(), packet("U")],
        [login(), packet("z")],
        [login(), login()],
        [login(sequence=12), refresh("O")],
    ],
)
async def test_a_bad_request_gets_a_goodbye_with_a_reason(stream, exchange, port, packets):
    packet_type, body = (await ask(port, *packets, until=None))[-1]
    assert (packet_type, body[:1]) == ("G", b"B") and len(body) > 10
    problems = (await exchange.get("/messages", problems=True))["items"]
    assert problems[0]["problem"].startswith(body[1:].decode())


@pytest.mark.parametrize("name", ["dom-1", "tom-1"])
@pytest.mark.parametrize("number", [1, 2, 2**64 - 1])
async def test_only_a_login_from_zero_is_taken(exchange, alpha, name, number):
    """DoM 3.2 and ToM 3.2. The status is Recoverable, so the connection stays (ESesM 3.2.2)."""
    protocol = "DoM1.3" if name == "dom-1" else "ToM1.1"
    client = await Recovery().open(exchange.ports["feeds"][name], login(protocol, number))
    packet_type, body = await client.read()
    assert (packet_type, chr(body[1])) == ("r", "N")
    (session,) = (await exchange.get("/sessions", name="alpha-data"))["items"]
    assert "log in from 0" in str(session["last_problem"])
    await alpha.buy("A", 100, "IBM", "10.00")
    client.writer.write(gap_fill(1, 2))
    assert await client.until(None) == [("G", b"Ba request needs a login from sequence number 0")]
    client.close()


@pytest.mark.parametrize(
    ("name", "letter"), [*[("tom-1", each) for each in "QSts"], *[("dom-1", e) for e in "OSts"]]
)
@pytest.mark.parametrize("terms", [{}, {"displayed": False}])
async def test_a_refresh_has_the_engines_latest_transaction_time(
    exchange, alpha, name, letter, terms
):
    """ToM 3.2.2.2 and DoM 3.2.2.2, though the feed said nothing of that transaction."""
    await alpha.buy("A", 100, "IBM", "10.00")
    await exchange.call("POST", "/clock", {"by": 5.25})
    await alpha.buy("B", 100, "IBM", "9.99", **terms)
    await exchange.call("POST", "/clock", {"by": 2})
    await alpha.buy("C", 100, "MSFT", "419.00")  # on the other engine
    protocol = "DoM1.3" if name == "dom-1" else "ToM1.1"
    got = await ask(exchange.ports["feeds"][name], login(protocol), refresh(letter))
    time, *rest = [message for _, message in wire.refreshed(got)]
    assert (time.seconds, {each.nanos for each in rest}) == (START_NS // 10**9 + 5, {250_000_000})


async def test_a_login_from_a_number_streams_on_through_a_failure(stream, exchange, alpha, port):
    follower = await Recovery().open(port, login(sequence=OPENED))
    response, replayed, complete = await follower.until("c")
    assert (response, complete) == (answer(" "), ("c", b"\x01"))
    assert wire.sequenced([replayed])[0][0] == OPENED
    await alpha.buy("A", 100, "IBM", "10.00")
    ((number, _, data),) = wire.sequenced([await follower.read()])
    assert (number, text(decode(data))) == (OPENED + 1, "Add 1 B 10 100")
    await exchange.call("POST", "/faults", {"kind": "fail_engine", "engine": 1})
    assert await follower.read() == ("u", b"\x01\x02")
    assert wire.sequenced([await follower.read()])[0][0] == 1
    follower.close()


async def test_a_client_that_has_yet_to_ask_is_told_of_a_new_session(exchange, port):
    """ESesM 3.2.7. Or it would take the new session's packets for the old one's."""
    client = await Recovery().open(port, login())
    assert await client.read() == answer(" ")
    fail_over(exchange)
    client.writer.write(gap_fill(1, 1))
    assert await client.read() == ("u", b"\x01\x02")
    client.close()


def fail_over(exchange):
    gateway = exchange.server.gateway
    gateway.sequencer.run(FailEngine(1))
    gateway.sequencer.run(gateway.restoring(1))


async def stalled(exchange, port, *packets):
    """A client whose answer cannot go out yet, as when it has stopped reading."""
    connections = exchange.server.gateway.sequencer.connections
    client = await Recovery().open(port)
    async with asyncio.timeout(10):
        while not connections:
            await asyncio.sleep(0.01)
    (connection,) = connections.values()
    connection.pause_writing()
    client.writer.write(b"".join(packets))
    assert await client.read() == answer(" ")
    return client, connection


async def test_a_gap_fill_that_a_new_session_cuts_short_is_not_called_served(exchange, port):
    client, _ = await stalled(exchange, port, login(), gap_fill(1, OPENED))
    fail_over(exchange)
    assert await client.until(None) == [("G", b"Amatching engine 1 has begun a new session")]
    client.close()
    sent = (await exchange.get("/messages", session="alpha-data"))["items"]
    assert "new session" in str(sent) and "served" not in str(sent)


@pytest.mark.parametrize(
    "packets", [[login(), gap_fill(1, OPENED)], [login(), refresh("O")], [login(sequence=1)]]
)
async def test_an_answer_that_the_days_end_cuts_short_says_so(stream, exchange, port, packets):
    client, _ = await stalled(exchange, port, *packets)
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    assert await client.until(None) == [("G", b"Athe trading day has ended")]
    client.close()


async def test_a_follower_whose_replay_is_cut_short_is_not_called_current(stream, exchange, port):
    """ESesM 3.2.3. Nor is it sent the old session's later packets, across a gap."""
    client, connection = await stalled(exchange, port, login(sequence=1))
    order = {"side": "buy", "size": 100, "symbol": "AAPL", "price": "189.00"}
    await exchange.call("POST", "/orders", order)
    fail_over(exchange)
    connection.resume_writing()
    assert await client.read() == ("u", b"\x01\x02")
    assert wire.sequenced([await client.read()])[0][0] == 1
    client.close()


async def test_the_inspector_shows_the_end_of_an_answer_once(exchange, port):
    await ask(port, login(), refresh("s"), until=None)
    sent = (await exchange.get("/messages", session="alpha-data"))["items"]
    assert len([each for each in sent if "served" in str(each["fields"])]) == 1


async def test_a_served_link_stays_open_until_its_socket_has_taken_the_answer(exchange, port):
    alpha = await exchange.trader("alpha-meo")
    for number in range(900):
        alpha.send_order(str(number), "buy", 1, "IBM", "9.99", "day", {})
    await alpha.reports()
    loop, sequencer = asyncio.get_running_loop(), exchange.server.gateway.sequencer
    with socket.socket() as slow:
        slow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
        slow.connect((HOST, port))
        slow.setblocking(False)
        await loop.sock_sendall(slow, login())
        assert (await loop.sock_recv(slow, 14))[2:3] == b"r"
        [(link, connection)] = [e for e in sequencer.connections.items() if e[0].protocol != "meo"]
        ours = connection._transport.get_extra_info("socket")
        ours.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2048)
        await loop.sock_sendall(slow, gap_fill(1, 10**6))
        await asyncio.sleep(0.3)  # several ticks, any of which could close it
        assert not link.closed
        data = b""
        while more := await loop.sock_recv(slow, 65536):
            data += more
    assert data.endswith(b"the request has been served")
