"""The rarer kinds of report read the same over both protocols."""

from decimal import Decimal

import pytest

FIELDS = {
    "decrement": {"fix": {7928: "FD"}, "meo": {"stp": {"level": 1, "action": 4}}},
    "reserve": {"fix": {111: 100}, "meo": {"max_floor": 100}},
    "routed": {
        "fix": {9303: "R"},
        "meo": {"sliding": "M", "routing": {"instruction": 1, "strategy": 1}},
    },
    "pac": {
        "fix": {9303: "R", 9400: "PAC"},
        "meo": {"sliding": "M", "routing": {"instruction": 1, "strategy": 2}},
    },
}


async def news(trader):
    return [(each.kind, each.client_id, each.leaves) for each in await trader.reports()]


async def to_auction(exchange, alpha, via, **behaviour):
    """B for 300 sits in the re-opening at N, which from now on takes a second to answer."""
    exchange.market.halt("IBM")
    fields = FIELDS["pac"][via]
    await alpha.order("buy", 300, "IBM", "180.00", tif="rho", client_id="B", fields=fields)
    exchange.api("PUT", "venues/N", {"delay_ms": 1000} | behaviour)


async def test_reduced(alpha, via):
    fields = FIELDS["decrement"][via]
    order = await alpha.order("buy", 300, "IBM", "180.00", fields=fields)
    await alpha.order("sell", 100, "IBM", "180.00", fields=fields)
    reduced = await alpha.expect("reduced", order)
    assert (reduced.order_id, reduced.leaves, reduced.code) == (order.order_id, 200, "4")


async def test_replenished(exchange, alpha, via):
    await alpha.order("buy", 300, "IBM", "180.00", client_id="B", fields=FIELDS["reserve"][via])
    async with exchange.connect("bravo-fix") as bravo:
        await bravo.order("sell", 100, "IBM", "180.00")
    assert await news(alpha) == [("traded", "B", 200), ("replenished", "B", 200)]


async def test_a_pending_cancel_leaves_only_the_routed_shares(exchange, alpha, via):
    exchange.market.quote("IBM", None, "180.00")
    exchange.api("PUT", "venues/Q", {"delay_ms": 1000, "fill_percent": 40})
    await alpha.order("buy", 300, "IBM", "180.00", client_id="B", fields=FIELDS["routed"][via])
    pending = await alpha.cancel("B")
    assert (pending.kind, pending.client_id, pending.leaves) == ("pending_cancel", "B", 100)
    exchange.clock.advance(1)
    assert await news(alpha) == [("traded", "B", 60), ("cancelled", "B", 0)]


async def test_a_refused_pending_cancel_names_the_request(exchange, alpha, via):
    await to_auction(exchange, alpha, via, conduct="reject")
    assert (await alpha.cancel("B")).kind == "pending_cancel"
    exchange.clock.advance(1)
    assert (await alpha.expect("rejected")).client_id.startswith("kit-")


async def test_pending_replace(exchange, alpha, via):
    await to_auction(exchange, alpha, via)
    pending = await alpha.replace("B", 200, "180.01")
    assert (pending.kind, pending.leaves) == ("pending_replace", 300)
    exchange.clock.advance(1)
    done = await alpha.expect("replaced", pending)
    assert (done.order_id, done.price, done.leaves) == (pending.order_id, Decimal("180.01"), 200)


@pytest.mark.parametrize("session", ["bravo-fix", "bravo-fix42", "bravo-meo"])
async def test_corrected_and_busted(exchange, session):
    async with exchange.connect("alpha-fix") as alpha, exchange.connect(session) as bravo:
        order = await bravo.order("buy", 300, "IBM", "180.00")
        await alpha.order("sell", 100, "IBM", "180.00")
        await bravo.expect("traded")
        exchange.api("POST", "trades/1/correct", {"price": "180.01", "size": 60})
        exchange.api("POST", "trades/1/bust")
        for kind in ("corrected", "busted"):
            report = await bravo.expect(kind, order)
            assert (report.order_id, report.size, report.leaves) == (order.order_id, 60, None)
            assert report.price == Decimal("180.01")
