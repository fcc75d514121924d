"""Routing in a short sale period, with Q bidding 10.00."""

import pytest

PAC = {"routing": "R", "strategy": "PAC", "tif": "rho"}


@pytest.fixture(autouse=True)
async def _period(market):
    await market.quote(0, 9)
    await market.exchange.call("PUT", "/market/IBM/short-sale-period", {"active": True})


def short(alpha, side="short", **terms):
    return alpha.trader.order("S", side, 100, "IBM", "10.00", **terms)


@pytest.mark.parametrize("terms", [{"routing": "O"}, {"routing": "R"}, PAC])
async def test_a_short_order_posts_above_the_bid_and_does_not_route(market, alpha, terms):
    """Rule 2617(b)(2), first and third sentences. Price improvement is no exception."""
    assert await short(alpha, **terms) == ["accepted S", "works S at 10.01"]
    assert await market.book() == ([], ["100@1"])
    await market.quote(1, 9, venue="K")
    assert await market.shares() == (0, 100, 0)


async def test_a_short_ioc_trades_here_and_the_rest_is_cancelled(alpha, bravo):
    """Rule 2617(b)(2), second sentence."""
    await bravo.buy("B", 40, 1, displayed=False)
    assert await short(alpha, routing="O", tif="ioc") == [
        "accepted S",
        "traded S 40@10.01",
        "cancelled S C",
    ]


async def test_the_user_may_elect_a_cancel(alpha):
    """Rule 2617(b)(2), third sentence."""
    assert await short(alpha, sliding="N") == ["accepted S", "cancelled S G"]


@pytest.mark.parametrize("marking", ["sell", "short_exempt"])
async def test_other_sales_route(alpha, marking):
    """Rule 2617(b)(2) covers only orders marked short."""
    assert await short(alpha, marking, routing="O") == ["accepted S", "traded S on Q 100@10.00"]


async def test_a_short_order_goes_to_an_auction_and_returns_under_the_price_test(market, alpha):
    """Rule 2617(b)(2): "unless an order is routed pursuant to the PAC routing option"."""
    await market.halt()
    assert await short(alpha, **PAC) == ["accepted S"]
    assert await market.shares() == (0, 100, 100)
    await market.auction("reopen", 40, 2)
    assert await alpha.reports() == ["traded S on N 40@2", "works S at 1"]


async def test_an_auction_at_the_bid_does_not_fill_a_short_order(market, alpha):
    """Note 29 of the filing: only "if the process price is above the national best bid"."""
    await market.halt()
    await short(alpha, **PAC)
    await market.auction("reopen", 100, 0)
    assert await market.shares() == (0, 100, 0)


async def test_a_re_routable_short_order_routes_once_the_period_ends(market, alpha):
    await short(alpha, routing="R")
    await market.exchange.call("PUT", "/market/IBM/short-sale-period", {"active": False})
    assert (await alpha.reports())[-1] == "traded S on Q 100@0"
