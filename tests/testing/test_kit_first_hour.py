"""From a failed logon to its cause, and from an order to a partial fill, with others' clients."""

import asyncio
import socket
from datetime import UTC, datetime
from importlib.util import find_spec

import pytest

from support.quickfix_engine import STOCK_DICTIONARY, quickfix_engine

needs_quickfix = pytest.mark.skipif(not find_spec("quickfix"), reason="QuickFIX has no wheel here")


def framed(msg_type, number, body, checksum_error=0):
    now = f"{datetime.now(UTC):%Y%m%d-%H:%M:%S}"
    body = f"35={msg_type}|34={number}|49=ALPHA1|52={now}|56=EPRL|{body.format(now=now)}|"
    data = f"8=FIX.4.2|9={len(body)}|{body}".replace("|", "\x01").encode()
    return data + b"10=%03d\x01" % ((sum(data) + checksum_error) % 256)


def read_until(own, wanted):
    data = b""
    while wanted not in data:
        data += (more := own.recv(4096))
        assert more, data
    return data


@pytest.fixture
def own(exchange):
    with socket.create_connection((exchange.host, exchange.fix_port), timeout=5) as connection:
        yield connection


def test_a_socket_goes_from_a_failed_logon_to_its_cause(exchange, own):
    logon = framed("A", 1, "98=0|108=30", checksum_error=1)
    own.sendall(logon)
    cause = exchange.inspector.expect_problem("alpha-fix")
    assert "checksum" in cause.lower() and f"{sum(logon[:-7]) % 256:03d}" in cause
    exchange.inspector.timeout = 0.05
    with pytest.raises(AssertionError) as failure:
        exchange.inspector.expect("alpha-fix", "new_order")
    assert cause in str(failure.value)


def test_a_meo_socket_goes_from_a_failed_login_to_its_cause(exchange):
    login = b"l1.0  ALPH1HOST1   MEO9.9  \x02" + (b"\x00" + (1).to_bytes(8, "little")) * 2
    with socket.create_connection((exchange.host, exchange.meo_port), timeout=5) as own:
        own.sendall(len(login).to_bytes(2, "little") + login)
        cause = exchange.inspector.expect_problem("alpha-meo")
    assert "MEO2.7" in cause and exchange.inspector.last_problem("alpha-meo") == cause
    assert b"HOST1" not in exchange.inspector.expect("alpha-meo", "logon").raw


def test_a_socket_goes_from_an_order_to_a_partial_fill(exchange, own):
    own.sendall(framed("A", 1, "98=0|108=30"))
    read_until(own, b"\x0135=A\x01")
    own.sendall(framed("D", 2, "11=B1|55=AAPL|54=1|38=300|40=2|44=190|59=0|60={now}|528=A"))
    exchange.inspector.expect("alpha-fix", "D", side="buy", size=300, symbol="AAPL", price=190)
    assert exchange.house.fill("B1", 100, session="alpha-fix").leaves == 200
    reports = read_until(own, b"\x01151=200\x01")
    assert b"\x0132=100\x01" in reports or b"\x0132=100\x01" in read_until(own, b"\x0110=")


@needs_quickfix
async def test_quickfix_goes_from_a_failed_logon_to_its_cause(exchange, tmp_path):
    exchange.inspector.timeout = 20
    async with quickfix_engine(exchange.fix_port, "BRAVO24", STOCK_DICTIONARY, tmp_path):
        # Its relay runs on this loop, which the wait must not block.
        cause = await asyncio.to_thread(exchange.inspector.expect_problem, "bravo-fix42")
    assert "BRAVO24" in cause and "CompID" in cause


@needs_quickfix
async def test_quickfix_goes_from_an_order_to_a_partial_fill(exchange, tmp_path):
    async with quickfix_engine(exchange.fix_port, "BRAVO42", STOCK_DICTIONARY, tmp_path) as engine:
        assert await engine.event() == "logon"
        engine.send("D", {11: "B1", 21: 1, 55: "IBM", 54: 1, 38: 300, 40: 2, 44: "180"})
        assert (await engine.event())[150] == "0"
        exchange.inspector.expect("bravo-fix42", "new_order", {"HandlInst": 1}, size=300, tif="day")
        exchange.house.fill("B1", 100, session="bravo-fix42")
        fill = await engine.event()
    assert [fill[tag] for tag in (150, 32, 31, 151)] == ["1", "100", "180.00", "200"]
