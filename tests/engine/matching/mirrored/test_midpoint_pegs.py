"""A midpoint peg works at the middle of the NBBO, up to its limit."""


async def test_it_follows_the_midpoint_up_to_its_limit(market, alpha, bravo):
    await market.quote(-2, 2)
    assert await alpha.buy("P", 100, 3, peg="M") == ["accepted P", "works P at 0"]
    await market.restart()
    for bid, ask, works in [(0, 2, 1), (2, 8, 3), (0, 1, 0.5)]:
        await market.quote(bid, ask)
        assert await alpha.reports() == [f"works P at {works}"]
    assert await market.book() == ([], [])
    assert await bravo.sell("S", 100, 0) == ["accepted S", "traded S 100@0.5"]


async def test_round_lots_here_move_the_midpoint(market, alpha, bravo):
    await market.quote(-4, 4)
    await alpha.buy("P", 100, 5, peg="M")
    await bravo.buy("odd", 50, 0)
    assert await alpha.reports() == []
    await bravo.buy("more", 50, -2)
    assert await alpha.reports() == ["works P at 1"]
    await bravo.cancel("odd")
    assert await alpha.reports() == ["works P at 0"]


async def test_it_is_idle_while_a_side_is_missing_or_the_nbbo_is_crossed(market, alpha, bravo):
    assert await alpha.buy("P", 100, 5, peg="M") == ["accepted P"]
    await market.restart()
    await market.quote(-2, 2)
    assert await alpha.reports() == ["works P at 0"]
    for bid, ask in [(-2, None), (None, 2), (3, None)]:
        await market.quote(None, 2 if bid == 3 else None, venue="P")
        await market.quote(bid, ask)
        assert await bravo.sell("S", 100, -3, tif="ioc") == ["accepted S", "cancelled S C"]
    await market.quote(0, None)
    assert await alpha.reports() == ["works P at 1"]


async def test_only_the_lower_case_form_is_idle_while_the_nbbo_is_locked(market, alpha, bravo):
    await market.quote(-2, 2)
    await alpha.buy("idle", 100, 5, peg="m")
    await alpha.buy("live", 100, 5, peg="M")
    await market.quote(0, None, venue="P")
    await market.quote(-2, 0)
    await bravo.sell("S", 200, 0, tif="ioc")
    assert await alpha.filled() == ["live"]
    await market.quote(-2, 4)
    assert await alpha.reports() == ["works idle at 2"]


async def test_each_move_gives_a_new_time(market, alpha, bravo):
    await market.quote(-2, 2)
    await alpha.buy("P", 100, 5, peg="M")
    await alpha.buy("capped", 100, 0, peg="M")
    await alpha.buy("hidden", 100, 0, displayed=False)
    await market.quote(-2, 4)
    await market.quote(-2, 2)
    await bravo.sell("S", 300, 0)
    assert await alpha.filled() == ["capped", "hidden", "P"]


async def test_it_takes_only_up_to_the_midpoint(market, alpha, bravo):
    await market.quote(-4, 4)
    await bravo.sell("inside", 100, -1, displayed=False)
    await bravo.sell("beyond", 100, 1, displayed=False)
    assert await alpha.buy("P", 200, 5, peg="M", tif="ioc") == [
        "accepted P",
        "traded P 100@-1",
        "cancelled P C",
    ]


async def test_an_idle_ioc_is_cancelled(alpha, bravo):
    await bravo.sell("S", 100, 0)
    assert await alpha.buy("P", 100, 5, peg="M", tif="ioc") == ["accepted P", "cancelled P C"]


async def test_two_pegs_that_wake_trade_at_the_midpoint(market, alpha, bravo):
    await alpha.buy("B", 100, 5, peg="M")
    await bravo.sell("S", 100, -5, peg="M")
    await market.quote(0, 3)
    assert (await alpha.reports())[-1] == "traded B 100@1.5"
    assert (await bravo.reports())[-1] == "traded S 100@1.5"


async def test_pegs_that_move_together_do_not_trade_at_a_stale_price(market, alpha, bravo):
    await market.quote(-4, 0)
    await alpha.buy("B", 100, 5, peg="M")
    await bravo.sell("S", 100, -1, peg="M")
    await market.quote(-4, 8)
    assert (await alpha.reports())[-1] == "traded B 100@2"


async def test_a_modify_moves_its_limit(market, alpha, bravo):
    await market.quote(-2, 4)
    await alpha.buy("P", 100, 0, peg="M")
    assert await alpha.replace("P2", "P", 100, 5) == ["replaced P2 leaves 100", "works P2 at 1"]
    await market.quote(None, None)
    assert await alpha.replace("P3", "P2", 200, 2) == ["replaced P3 leaves 200"]
    await market.quote(2, 6)
    await bravo.sell("S", 200, 2)
    assert (await alpha.reports())[-1] == "traded P3 200@2"
