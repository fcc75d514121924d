"""A non-displayed order may lock the ABBO, but not cross it."""


async def test_it_works_at_the_locking_price_and_follows_it_back(market, alpha):
    await market.quote(-5, 2)
    assert await alpha.buy("B", 100, 4, displayed=False) == ["accepted B", "works B at 2"]
    await market.restart()
    for ask, works in [(1, 1), (3, 3), (9, 4), (0, 0), (None, 4)]:
        await market.quote(-5, ask)
        assert await alpha.reports() == [f"works B at {works}"]
    assert await market.book() == ([], [])


async def test_a_crossed_order_takes_a_new_time_and_a_locked_one_does_not(market, alpha, bravo):
    await alpha.buy("crossed", 100, 3, displayed=False)
    await alpha.buy("locked", 100, 2, displayed=False)
    await market.quote(-5, 2)
    assert await alpha.reports() == ["works crossed at 2"]
    await bravo.sell("S", 200, 0)
    assert await alpha.reports() == ["traded locked 100@2", "traded crossed 100@2"]


async def test_following_back_takes_what_it_meets(market, alpha, bravo):
    await market.quote(-5, 1)
    await alpha.buy("B", 100, 4, displayed=False)
    await bravo.sell("S", 100, 2)
    await market.quote(-5, 3)
    assert await bravo.reports() == ["traded S 100@2"]
    assert await alpha.filled() == ["B"]
    assert [code[0] for code in alpha.told("liquidity") + bravo.told("liquidity")] == ["R", "A"]


async def test_a_modify_is_repriced_and_sets_how_far_it_follows(market, alpha):
    await market.quote(-5, 2)
    await alpha.buy("B", 100, 0, displayed=False)
    assert await alpha.replace("B2", "B", 100, 3) == ["replaced B2 leaves 100", "works B2 at 2"]
    await market.quote(-5, 9)
    assert await alpha.reports() == ["works B2 at 3"]
