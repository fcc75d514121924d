from decimal import Decimal

import pytest


async def test_an_orders_history_reads_the_same_over_both_protocols(exchange, alpha):
    order = await alpha.order("buy", 300, "AAPL", Decimal("190.00"))
    assert (order.kind, order.price, order.leaves) == ("accepted", Decimal("190"), 300)
    async with exchange.connect("bravo-fix42") as bravo:
        await bravo.order("sell", 100, "AAPL", "189.00")
    new = await alpha.replace(order, 200, "189.50")
    assert (new.kind, new.price, new.leaves) == ("replaced", Decimal("189.5"), 100)
    assert exchange.market.book("AAPL").bids == [(Decimal("189.5"), 100)]
    fill = await alpha.expect("traded", order)
    assert (fill.order_id, fill.price, fill.size, fill.leaves) == (order.order_id, 190, 100, 200)
    assert fill.raw.get(150) == "1" or fill.raw.type == "E1"
    gone = await alpha.cancel(new)
    assert (gone.kind, gone.client_id, gone.code) == ("cancelled", new.client_id, "U")
    assert (await alpha.cancel(new)).kind == "rejected"
    assert (await alpha.order("buy", 100, "NOPE", "1.00")).kind == "rejected"
    assert await alpha.reports() == []


async def test_a_replace_down_to_what_has_filled_is_answered(exchange, alpha):
    order = await alpha.order("buy", 300, "AAPL", "190.00")
    async with exchange.connect("bravo-fix") as bravo:
        await bravo.order("sell", 100, "AAPL", "190.00")
    assert (await alpha.replace(order, 100, "190.00")).leaves == 0


async def test_a_timeout_shows_what_arrived(alpha):
    await alpha.order("buy", 100, "AAPL", "190.00", client_id="B1")
    alpha.timeout = 0.05
    with pytest.raises(TimeoutError, match=r"no traded report for B1 in 0.05 s.*\n  accepted B1 "):
        await alpha.expect("traded", "B1")
    with pytest.raises(ValueError, match="'filled' is not a kind"):
        await alpha.expect("filled")


async def test_reconnecting_brings_unread_and_missed_reports_once(exchange, alpha):
    await alpha.order("buy", 300, "AAPL", "190.00")
    async with exchange.connect("bravo-meo") as bravo:
        await bravo.order("sell", 100, "AAPL", "190.00")
        await alpha.disconnect()
        await bravo.order("sell", 50, "AAPL", "190.00")
    await alpha.reconnect()
    assert [(each.size, each.leaves) for each in await alpha.reports()] == [(100, 200), (50, 150)]


async def test_bands_and_risk_settings_reach_orders(exchange, alpha):
    order = await alpha.order("buy", 100, "AAPL", "190.00")
    exchange.market.bands("AAPL", "170.00", Decimal("189.00"))
    assert (await alpha.expect("repriced", order)).price == 189
    exchange.risk.set("mpid", "ALFA", max_order_size=50)
    assert exchange.risk.get("mpid", "ALFA")["max_order_size"] == 50
    refused = await alpha.order("buy", 100, "AAPL", "180.00")
    assert (refused.kind, refused.code) == ("rejected", "M") and "size" in refused.text
