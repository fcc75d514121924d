"""The ABBO and the NBBO, and what may trade through them."""


async def test_the_nbbo_adds_round_lots_here_to_the_best_away_quotes(market, alpha):
    await market.quote(-3, 5, venue="Q")
    await market.quote(-2, 6, venue="P")
    await alpha.buy("B1", 60, 2)
    await alpha.buy("B2", 30, 1)
    assert await market.nbbo() == (-2, 5)
    await alpha.buy("B3", 10, 0)  # odd lots add up across prices
    assert await market.nbbo() == (0, 5)
    assert await market.abbo() == (-2, 5)
    await alpha.cancel("B1")
    await market.quote(None, None, venue="P")
    assert await market.nbbo() == (-3, 5)


async def test_limit_and_market_orders_stop_at_the_away_ask(market, alpha, bravo):
    await market.quote(-5, 1)
    await bravo.sell("beyond", 100, 2)
    for limit in (3, None):
        await bravo.sell("at", 100, 1)
        await bravo.sell("inside", 100, 0)
        assert await alpha.buy("B", 300, limit, tif="ioc") == [
            "accepted B",
            "traded B 100@0",
            "traded B 100@1",
            "cancelled B C",
        ]
    await market.quote(-5, None)
    assert await alpha.buy("B", 100, None, tif="ioc") == ["accepted B", "traded B 100@2"]


async def test_only_a_limit_order_trades_through_a_crossed_market(market, alpha, bravo):
    await bravo.sell("S", 100, 3)
    await market.quote(-5, 1, venue="Q")
    await market.quote(1, 6, venue="P")
    assert await alpha.buy("locked", 100, 3, tif="ioc") == ["accepted locked", "cancelled locked C"]
    await market.quote(2, 6, venue="P")
    assert await alpha.buy("M", 100, None, tif="ioc") == ["accepted M", "cancelled M C"]
    assert await alpha.buy("L", 100, 3, tif="ioc") == ["accepted L", "traded L 100@3"]


async def test_a_round_lot_that_an_away_quote_has_crossed_still_trades(market, alpha, bravo):
    await alpha.buy("B", 100, 2)
    await market.quote(-5, 1)
    assert await market.nbbo() == (2, 1)
    assert await bravo.sell("S", 100, 2) == ["accepted S", "traded S 100@2"]


async def test_a_crossed_odd_lot_does_not_buy_above_the_away_ask(market, alpha, bravo):
    await alpha.buy("B", 50, 2)
    await market.quote(-5, 1)
    assert await market.nbbo() == (-5, 1)  # not crossed
    assert await bravo.sell("S", 50, 2, tif="ioc") == ["accepted S", "cancelled S C"]
    assert await alpha.reports() == ["works B at 1"]
    assert await market.book() == (["50@0"], [])  # Rule 610(d): it slides


async def test_a_modify_does_not_trade_through(market, alpha, bravo):
    await market.quote(-5, 1)
    await bravo.sell("S1", 100, 1)
    await bravo.sell("S2", 100, 2)
    await alpha.buy("B", 200, 0)
    assert await alpha.replace("B2", "B", 200, 2) == [
        "replaced B2 leaves 200",
        "traded B2 100@1",
        "works B2 at 1",
    ]
    assert await market.book() == (["100@0"], ["100@2"])
