import socket
from decimal import Decimal

import pytest

from pearlgate.clients import FeedClient
from pearlgate.testing import Disconnected, Refused, run_exchange
from pearlgate.testing.configuration import set_up
from support import feed_wire as wire
from support.config import base_config, write_config


@pytest.fixture
def line_a(exchange):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as line:
        line.bind(exchange.channel("dom-1").a)
        line.settimeout(10)
        yield line


def next_add(line):
    while True:
        for packet in wire.packets_of(line.recv(2000)):
            if packet.type == wire.DATA and wire.kind(message := wire.decode(packet.data)) == "Add":
                return message.size


@pytest.mark.parametrize("kind", ["dom", "ToM"])
def test_the_feed_is_current_on_return(exchange, kind):
    exchange.faults.lose_packets(f"{kind.lower()}-2", 100)
    exchange.house.order("buy", 300, "MSFT", "419.00")
    before = exchange.feed("MSFT", kind)
    exchange.house.order("sell", 100, "MSFT", "419.00")
    exchange.market.short_sale_period("MSFT", True)
    exchange.market.halt("MSFT", "operational")
    book = exchange.feed("MSFT", kind)
    assert (before.bids, before.status) == ([(Decimal(419), 300)], "trading")
    assert (book.bids, book.asks, [x.size for x in book.trades]) == (
        [(Decimal(419), 200)],
        [],
        [100],
    )
    assert (book.status, book.short_sale_period) == ("operational_halt", True)
    assert exchange.inspector.summary() == ""


async def test_the_inspector_explains_a_handlers_login_from_a_number(exchange):
    await wire.ask(exchange.channel("dom-1").retransmission_port, wire.login(sequence=1), until="r")
    assert "log in from 0" in exchange.inspector.expect_problem("alpha-data")
    assert "log in from 0" in exchange.inspector.summary()


async def test_the_kit_reads_beside_the_tests_own_handlers(exchange, line_a):
    login = exchange.host, exchange.channel("dom-1").retransmission_port
    async with FeedClient(*login, "ALPHM", "HOST1"), FeedClient(*login, "BRAVM", "HOST1"):
        exchange.house.order("buy", 100, "AAPL", "189.00")
        assert exchange.feed("AAPL").bid == (Decimal(189), 100)
    assert next_add(line_a) == 100
    assert exchange.inspector.summary() == ""


@pytest.mark.parametrize(
    ("fault", "heard"), [("lose", [2, 3]), ("repeat", [1, 1, 2, 3]), ("reorder", [2, 1, 3])]
)
def test_a_feed_fault(exchange, line_a, fault, heard):
    getattr(exchange.faults, f"{fault}_packets")("dom-1", line="A")
    for size in (1, 2, 3):
        exchange.house.order("buy", size, "AAPL", "189.00")
    assert [next_add(line_a) for _ in heard] == heard


def test_clearing_a_feed_fault(exchange, line_a):
    exchange.faults.lose_packets("dom-1", "1,000", every=2)
    assert [(x["count"], x["every"]) for x in exchange.api("GET", "faults")] == [(1000, 2)] * 2
    exchange.faults.clear_feed("dom-1")
    assert exchange.api("GET", "faults") == []
    with pytest.raises(Refused, match="not a feed"):
        exchange.faults.clear_feed("dom-9")


def test_a_bound_socket_hears_the_next_start_of_day(exchange, line_a):
    exchange.clock.advance_to("23:00")
    with pytest.raises(Disconnected):
        exchange.feed("AAPL")
    exchange.clock.advance_to("2026-03-03T10:00:00")
    while (packet := next(wire.packets_of(line_a.recv(2000)))).type != wire.START:
        pass
    assert packet.session == 1


def test_a_files_own_addresses_are_never_used(tmp_path):
    own = wire.Line()
    with own.socket, socket.create_server(("127.0.0.1", 0)) as taken:
        feed = {"kind": "dom", "engine": 1, "a": own.address}
        feed["retransmission"] = taken.getsockname()[1]
        with run_exchange(write_config(tmp_path, base_config() | {"feeds": [feed]})) as exchange:
            exchange.house.order("buy", 100, "AAPL", "189.00")
            assert exchange.feed("AAPL").bid == (Decimal(189), 100)
            assert exchange.channel("dom-1").b is None
            with pytest.raises(ValueError, match="MSFT would be on dom-2"):
                exchange.feed("MSFT")
            with pytest.raises(ValueError, match="did you mean 'AAPL'"):
                exchange.feed("APPL")
            with pytest.raises(ValueError, match="is not a feed"):
                exchange.channel("tom-1")
        assert own.datagrams() == []


def test_a_group_becomes_a_loopback_port(tmp_path):
    """No exchange is started, so that nothing could be sent to the group if this failed."""
    feed = {"kind": "dom", "engine": 1, "a": "239.1.2.3:9101", "interface": "127.0.0.1", "ttl": 0}
    path = write_config(tmp_path, base_config() | {"feeds": [feed]})
    with set_up(path) as (_, configuration, _):
        [moved] = configuration.settings.feeds
    assert moved.a.startswith("127.0.0.1:")
