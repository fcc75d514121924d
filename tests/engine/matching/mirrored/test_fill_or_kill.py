"""FOK looks only at what this book could really give it."""

KILLED = ["accepted B", "cancelled B C"]


async def test_all_or_nothing_counting_hidden_and_reserve_size(alpha, bravo):
    await bravo.sell("hidden", 100, 0, displayed=False)
    await bravo.sell("reserve", 300, 1, max_floor=100)
    await bravo.sell("beyond", 100, 2)
    assert await alpha.buy("B", 401, 1, tif="fok") == KILLED
    assert await bravo.reports() == []
    assert await alpha.buy("B", 400, 1, tif="fok") == [
        "accepted B",
        "traded B 100@0",
        "traded B 100@1",
        "traded B 200@1",
    ]


async def test_size_beyond_the_abbo_or_away_does_not_count(market, alpha, bravo):
    await market.quote(-5, 1, size=1000)
    await bravo.sell("S1", 100, 1)
    await bravo.sell("S2", 100, 2)
    assert await alpha.buy("B", 200, 2, tif="fok") == KILLED
    assert await alpha.buy("B", 200, None, tif="fok") == KILLED
    assert await alpha.buy("B", 100, None, tif="fok") == ["accepted B", "traded B 100@1"]


async def test_an_order_whose_min_qty_it_cannot_meet_does_not_count(alpha, bravo):
    await bravo.sell("S1", 100, 0)
    await bravo.sell("S2", 300, 1, displayed=False, min_qty=300)
    assert await alpha.buy("B", 300, 1, tif="fok") == KILLED
    assert await bravo.reports() == []


async def test_its_own_orders_do_not_count_and_a_failure_cancels_none(market, alpha, bravo):
    await alpha.sell("own", 100, 0, stp="FO")
    await bravo.sell("S", 100, 1)
    assert await alpha.buy("B", 200, 1, tif="fok", stp="FO") == KILLED
    for action in "NB":
        assert await alpha.buy("B", 100, 1, tif="fok", stp=f"F{action}") == KILLED
    assert await market.book() == ([], ["100@0", "100@1"])
    assert await alpha.buy("B", 100, 1, tif="fok", stp="FO") == [
        "accepted B",
        "cancelled own 2",
        "traded B 100@1",
    ]
