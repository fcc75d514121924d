"""Each test gets its own exchange. Run `pytest examples/test_trading.py`."""

from decimal import Decimal

import pytest

from pearlgate.testing import Exchange

pytest_plugins = ["pearlgate.testing"]  # in a project, this goes in the top conftest.py
pytestmark = pytest.mark.asyncio


async def test_a_halt_rejects_an_ioc(exchange: Exchange):
    async with exchange.connect("alpha-fix") as alpha:
        exchange.market.halt("AAPL")
        report = await alpha.order("buy", 100, "AAPL", "190.00", tif="ioc")
        assert (report.kind, report.code) == ("rejected", "p")


async def test_fix_trades_with_meo(exchange: Exchange):
    async with exchange.connect("alpha-fix") as alpha, exchange.connect("bravo-meo") as bravo:
        order = await alpha.order("buy", 300, "AAPL", "190.00")
        await bravo.order("sell", 100, "AAPL", "189.99")
        fill = await alpha.expect("traded", order)
        assert (fill.size, fill.price, fill.leaves) == (100, Decimal("190.00"), 200)


async def test_an_order_ends_with_regular_hours(exchange: Exchange):
    async with exchange.connect("alpha-meo") as alpha:
        order = await alpha.order("buy", 100, "AAPL", "190.00", tif="rho")
        exchange.clock.advance_to("16:00")
        assert (await alpha.expect("cancelled", order)).leaves == 0
