"""Each test gets its own exchange. Run `pytest examples/test_trading.py`."""

import socket
from decimal import Decimal

import pytest

from pearlgate.testing import Exchange

pytest_plugins = ["pearlgate.testing"]  # in a project, this goes in the top conftest.py


def test_a_partial_fill(exchange: Exchange):
    alpha = exchange.trader("alpha-fix")  # your own client goes here, at exchange.fix_port
    alpha.send("buy", 300, "AAPL", 190, client_id="B1")
    exchange.inspector.expect("alpha-fix", "new_order", side="buy", size=300, price=190)
    exchange.house.fill("B1", 100, session="alpha-fix")
    assert alpha.expect("traded", "B1").leaves == 200


def test_a_failed_logon_has_a_cause(exchange: Exchange):
    with socket.create_connection((exchange.host, exchange.fix_port)) as client:
        client.sendall(b"8=FIX.4.2|9=28|35=A|34=1|49=ALPHA1|56=EPRL|10=000|")
        assert "SOH" in exchange.inspector.expect_problem()


def test_a_halt_rejects_an_ioc(exchange: Exchange):
    exchange.market.halt("AAPL")
    report = exchange.trader("alpha-fix").order("buy", 100, "AAPL", 190, tif="ioc")
    assert (report.kind, report.code) == ("rejected", "p")


def test_an_order_ends_with_regular_hours(exchange: Exchange):
    alpha = exchange.trader("alpha-meo")
    order = alpha.order("buy", 100, "AAPL", 190, tif="rho")
    exchange.clock.advance_to("16:00")
    assert alpha.expect("cancelled", order).leaves == 0


@pytest.mark.asyncio
async def test_fix_trades_with_meo(exchange: Exchange):
    async with exchange.connect("alpha-fix") as alpha, exchange.connect("bravo-meo") as bravo:
        order = await alpha.order("buy", 300, "AAPL", "190.00")
        await bravo.order("sell", 100, "AAPL", "189.99")
        fill = await alpha.expect("traded", order)
        assert (fill.size, fill.price, fill.leaves) == (100, Decimal("190.00"), 200)
