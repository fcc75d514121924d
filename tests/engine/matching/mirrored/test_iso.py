"""An intermarket sweep order pays no heed to away quotes."""


async def test_it_trades_through_the_abbo(market, alpha, bravo):
    await market.quote(-5, 1)
    await bravo.sell("S", 200, 3)
    assert await alpha.buy("I", 100, 3, iso=True, tif="ioc") == ["accepted I", "traded I 100@3"]
    assert await alpha.buy("F", 100, 3, iso=True, tif="fok") == ["accepted F", "traded F 100@3"]


async def test_it_rests_at_its_limit_without_sliding(market, alpha, bravo):
    await market.quote(-5, 1)
    for sliding in "DMN":
        assert await alpha.buy(sliding, 100, 3, iso=True, sliding=sliding) == [
            f"accepted {sliding}"
        ]
    await market.restart()
    await market.quote(-5, 0)
    assert await alpha.reports() == []
    assert await market.book() == (["300@3"], [])
    assert await bravo.sell("S", 100, 3) == ["accepted S", "traded S 100@3"]


async def test_a_post_only_iso_locks_the_abbo_but_not_this_book(market, alpha, bravo):
    await market.quote(-5, 1)
    await bravo.sell("S", 100, 2)
    assert await alpha.buy("B", 100, 2, iso=True, post_only=True) == ["accepted B", "cancelled B E"]
    assert await alpha.buy("B", 100, 1, iso=True, post_only=True) == ["accepted B"]
    assert await market.book() == (["100@1"], ["100@2"])


async def test_less_size_leaves_it_at_its_limit(market, alpha):
    await market.quote(-5, 1)
    await alpha.buy("B", 200, 3, iso=True)
    assert await alpha.replace("B2", "B", 100, 3) == ["replaced B2 leaves 100"]
    assert await market.book() == (["100@3"], [])
