"""Working price, then displayed before non-displayed, then time."""


async def test_price_then_display_then_time_even_after_a_restart(market, alpha, bravo):
    await alpha.buy("hidden1", 100, 0, displayed=False)
    await alpha.buy("shown1", 100, 0)
    await alpha.buy("hidden2", 100, 0, displayed=False)
    await alpha.buy("better", 100, 1, displayed=False)
    await market.restart()
    await alpha.buy("shown2", 100, 0)
    assert await market.book() == (["200@0"], [])
    assert await market.nbbo() == (0, None)
    await bravo.sell("S", 500, 0)
    assert await alpha.reports() == [
        "traded better 100@1",
        "traded shown1 100@0",
        "traded shown2 100@0",
        "traded hidden1 100@0",
        "traded hidden2 100@0",
    ]


async def test_a_slid_order_ranks_as_displayed_at_its_working_price(market, alpha, bravo):
    await market.quote(-5, 2)
    await alpha.buy("plain", 100, 1)
    await alpha.buy("hidden", 100, 2, displayed=False)
    await alpha.buy("slid", 100, 2)
    await bravo.sell("S", 300, 1)
    assert await alpha.reports() == [
        "traded slid 100@2",
        "traded hidden 100@2",
        "traded plain 100@1",
    ]


async def test_a_modify_loses_time_for_a_new_price_or_more_size(alpha, bravo):
    for client_id, price in [("A", -1), ("B", 0), ("C", 0), ("D", 0)]:
        await alpha.buy(client_id, 200, price, displayed=False)
    assert await alpha.replace("bigger", "B", 300, 0) == ["replaced bigger leaves 300"]
    assert await alpha.replace("moved", "A", 200, 0) == ["replaced moved leaves 200"]
    assert await alpha.replace("smaller", "C", 100, 0) == ["replaced smaller leaves 100"]
    await bravo.sell("S", 800, 0)
    assert await alpha.filled() == ["smaller", "D", "bigger", "moved"]


async def test_orders_repriced_together_keep_their_order(market, alpha, bravo):
    await market.quote(-5, 4)
    await alpha.buy("old", 100, 2, displayed=False)
    await alpha.buy("best", 100, 3, displayed=False)
    await alpha.buy("new", 100, 2, displayed=False)
    await market.quote(-5, 1)
    assert await alpha.reports() == ["works best at 1", "works old at 1", "works new at 1"]
    await bravo.sell("S", 300, 1)
    assert await alpha.filled() == ["best", "old", "new"]
