"""Min qty applies on entry and at rest."""


def single(size):
    return {"displayed": False, "min_qty": size, "min_qty_type": 1}


def multiple(size):
    return {"displayed": False, "min_qty": size, "min_qty_type": 2}


def unfilled(client_id):
    return [f"accepted {client_id}", f"cancelled {client_id} C"]


async def test_multiple_contra_orders_add_up(alpha, bravo):
    for limit in (1, None):
        await bravo.sell("S0", 100, 0)
        await bravo.sell("S1", 100, 1)
        assert await alpha.buy("B", 300, limit, tif="ioc", **multiple(201)) == unfilled("B")
        assert await alpha.buy("B", 300, limit, tif="ioc", **multiple(200)) == [
            "accepted B",
            "traded B 100@0",
            "traded B 100@1",
            "cancelled B C",
        ]


async def test_single_contra_stops_at_the_first_order_that_is_too_small(alpha, bravo):
    for client_id, size in [("big", 200), ("small", 100), ("behind", 200)]:
        await bravo.sell(client_id, size, 0)
    assert await alpha.buy("B", 600, 0, tif="ioc", **single(200)) == [
        "accepted B",
        "traded B 200@0",
        "cancelled B C",
    ]


async def test_it_shrinks_to_the_leaves(market, alpha, bravo):
    await bravo.sell("S1", 200, 0)
    await bravo.sell("S2", 100, 0)
    assert await alpha.buy("A", 300, 0, **single(200)) == [
        "accepted A",
        "traded A 200@0",
        "traded A 100@0",
    ]
    await alpha.buy("B", 300, 0, **single(200))
    await bravo.sell("S", 200, 0)
    await market.restart()
    assert await bravo.sell("S", 99, 0, tif="ioc") == unfilled("S")
    assert await bravo.sell("S", 100, 0) == ["accepted S", "traded S 100@0"]


async def test_an_arrival_that_is_too_small_passes_it_by(alpha, bravo):
    await alpha.buy("min", 300, 1, **multiple(200))
    await alpha.buy("plain", 100, 0)
    await bravo.sell("small", 100, 0)
    await bravo.sell("big", 200, 0)
    assert await alpha.reports() == ["traded plain 100@0", "traded min 200@1"]


async def test_at_rest_small_orders_do_not_add_up(market, alpha, bravo):
    await alpha.buy("B", 200, 0, **multiple(200))
    await bravo.sell("S1", 100, 0, displayed=False)
    await bravo.sell("S2", 100, 0, displayed=False)
    await market.quote(-5, 5)
    assert await alpha.reports() == []


async def test_it_locks_a_displayed_order_and_never_trades_at_its_price(market, alpha, bravo):
    await bravo.sell("small", 100, 1)
    assert await alpha.buy("B", 1000, 3, **single(500)) == ["accepted B", "works B at 1"]
    await market.restart()
    assert await bravo.sell("S", 500, 1, tif="ioc") == unfilled("S")
    inside = 0 if market.sub_dollar else 0.5
    assert await bravo.sell("S", 500, 0) == ["accepted S", f"traded S 500@{inside}"]
    await alpha.reports()
    await bravo.cancel("small")
    assert await alpha.reports() == ["works B at 3"]


async def test_it_never_trades_through_a_displayed_order_that_came_later(alpha, bravo):
    await alpha.buy("B", 500, 3, **single(500))
    assert await bravo.sell("small", 100, 1) == ["accepted small"]
    assert await bravo.sell("S", 500, 2, tif="ioc") == unfilled("S")
    assert await bravo.sell("S", 500, 1, tif="ioc") == unfilled("S")


async def test_it_trades_at_but_not_through_a_non_displayed_order(alpha, bravo):
    await bravo.sell("small", 100, 1, displayed=False)
    assert await alpha.buy("B", 500, 3, **single(500)) == ["accepted B"]
    assert await bravo.sell("S", 500, 2, tif="ioc") == unfilled("S")
    assert await bravo.sell("S", 500, 0) == ["accepted S", "traded S 500@1"]


async def test_a_new_min_qty_loses_time_and_applies(alpha, bravo):
    await alpha.buy("A", 200, 0, **single(200))
    await alpha.buy("B", 200, 0, **single(200))
    assert await alpha.replace("A2", "A", 200, 0, min_qty=100) == ["replaced A2 leaves 200"]
    await bravo.sell("S", 300, 0)
    assert await alpha.reports() == ["traded B 200@0", "traded A2 100@0"]


async def test_an_order_cannot_gain_or_lose_min_qty(alpha):
    await alpha.buy("with", 200, 0, **single(200))
    await alpha.buy("without", 200, 0, displayed=False)
    assert await alpha.replace("M", "with", 200, 0, min_qty=0) == ["rejected M a"]
    assert await alpha.replace("M", "without", 200, 0, min_qty=100) == ["rejected M a"]


async def test_repriced_when_its_holder_leaves_it_has_the_newer_time_and_takes(alpha, bravo):
    await alpha.buy("B", 200, 3, **multiple(200))
    for client_id, price in [("holder", 1), ("S1", 2), ("S2", 2)]:
        await bravo.sell(client_id, 100, price)
    assert await alpha.reports() == ["works B at 1"]
    await bravo.cancel("holder")
    assert await alpha.reports() == ["works B at 3", "traded B 100@2", "traded B 100@2"]


async def test_an_away_quote_beyond_its_working_price_leaves_it_alone(market, alpha, bravo):
    await alpha.buy("B", 200, 3, **multiple(200))
    await bravo.sell("S1", 100, 1)
    await bravo.sell("S2", 100, 1)
    assert await alpha.reports() == ["works B at 1"]
    await market.quote(-5, 2)
    assert await alpha.reports() == []


async def test_held_by_a_displayed_order_it_keeps_its_place_when_the_abbo_moves(
    market, alpha, bravo
):
    await market.quote(-10, 2)
    await bravo.sell("small", 100, 2)
    await alpha.buy("first", 200, 5, **single(200))
    await alpha.buy("second", 200, 2, **single(200))
    await market.quote(-10, 10)
    await bravo.replace("large", "small", 200, 2)
    assert await alpha.filled() == ["first"]
