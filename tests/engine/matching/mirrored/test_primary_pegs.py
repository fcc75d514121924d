"""A primary peg works at its own side of the NBBO plus an offset, up to its limit."""


async def test_it_follows_the_bid_up_to_its_limit(market, alpha):
    await market.quote(0, 9)
    assert await alpha.buy("P", 100, 3, peg="R", displayed=True) == ["accepted P", "works P at 0"]
    await market.restart()
    for bid, works in [(1, 1), (5, 3), (-2, -2)]:  # down too: it does not peg to itself
        await market.quote(bid, 9)
        assert await alpha.reports() == [f"works P at {works}"]
        assert await market.book() == ([f"100@{works}"], [])


async def test_it_follows_orders_here_but_not_other_pegs(market, alpha, bravo):
    await market.quote(0, 9)
    await alpha.buy("P", 100, 5, peg="R", displayed=True)
    await alpha.buy("Q", 100, 5, peg="R", displayed=True)
    await bravo.buy("B", 100, 2)
    assert await alpha.reports() == ["works P at 2", "works Q at 2"]
    await bravo.cancel("B")
    assert await alpha.reports() == ["works P at 0", "works Q at 0"]


async def test_the_offset_is_signed_and_rounded_passively(market, alpha):
    await market.quote(0, 9)
    fractions = [] if market.sub_dollar else [(1.5, 1), (-1.5, -2)]  # four decimals at most
    for n, (offset, works) in enumerate([(2, 2), (-2, -2), *fractions]):
        assert await alpha.buy(f"P{n}", 100, 8, peg="R", peg_offset=offset) == [
            f"accepted P{n}",
            f"works P{n} at {works}",
        ]
    assert await alpha.buy("B", 100, 8, peg="R", peg_offset=0.5) == ["rejected B 5"]
    assert await alpha.buy("B", 100, 8, peg="R", peg_offset=1, displayed=True) == ["rejected B 5"]


async def test_an_aggressive_offset_stops_at_the_away_ask(market, alpha, bravo):
    await market.quote(0, 2)
    await bravo.sell("S", 100, 3)
    assert await alpha.buy("P", 100, 8, peg="R", peg_offset=4) == ["accepted P", "works P at 2"]
    await market.quote(0, 5)
    assert await bravo.reports() == ["traded S 100@3"]


async def test_it_shows_nothing_while_its_reference_is_missing_or_crossed(market, alpha, bravo):
    assert await alpha.buy("P", 100, 5, peg="R", displayed=True) == ["accepted P"]
    await market.quote(0, None)
    assert await alpha.reports() == ["works P at 0"]
    await market.quote(None, -1, venue="P")
    assert await market.book() == ([], [])
    assert await bravo.sell("S", 100, -3, tif="ioc") == ["accepted S", "cancelled S C"]
    await market.restart()
    await market.quote(None, None, venue="P")
    assert await market.book() == (["100@0"], [])
    await market.quote(None, 5)
    assert await market.book() == ([], [])
    assert await alpha.cancel("P") == ["works P at 0", "cancelled P U"]


async def test_only_the_lower_case_form_is_idle_while_the_nbbo_is_locked(market, alpha, bravo):
    await market.quote(0, 5)
    await alpha.buy("idle", 100, 5, peg="r")
    await alpha.buy("live", 100, 5, peg="R")
    await alpha.buy("shown", 100, 5, peg="R", displayed=True)
    await market.quote(None, 0, venue="P")
    await bravo.sell("S", 300, 0, tif="ioc")
    assert await alpha.filled() == ["shown", "live"]


async def test_a_displayed_peg_slides_in_a_locked_market(market, alpha):
    await market.quote(0, 5)
    await market.quote(None, 0, venue="P")
    assert await alpha.buy("P", 100, 5, peg="R", displayed=True) == ["accepted P", "works P at 0"]
    assert await market.book() == (["100@-1"], [])


async def test_each_move_gives_a_new_time(market, alpha, bravo):
    await market.quote(0, 9)
    await alpha.buy("P", 100, 5, peg="R", displayed=True)
    await alpha.buy("B", 100, 1)
    await bravo.sell("S", 200, 1)
    assert await alpha.reports() == ["traded B 100@1", "traded P 100@1"]


async def test_a_slid_peg_that_follows_the_bid_down_takes_a_new_time(market, alpha, bravo):
    await market.quote(0, 5)
    await market.quote(None, 0, venue="P")
    await alpha.buy("P", 100, 5, peg="R", displayed=True)
    await alpha.buy("B", 100, -1)
    await market.quote(-1, 5)
    await bravo.sell("S", 200, -1)
    assert await alpha.filled() == ["B", "P"]


async def test_a_pegged_price_of_zero_or_less_cancels_it(exchange, via):
    alpha = await exchange.trader(f"alpha-{via}")
    await exchange.quote("PENNY", "0.5000", "0.5010")
    assert await alpha.buy("A", 100, "PENNY", "0.50", peg="R", peg_offset="-0.50") == [
        "accepted A",
        "cancelled A V",
    ]
    await alpha.buy("B", 100, "PENNY", "0.50", peg="R", peg_offset="-0.4999")
    await exchange.quote("PENNY", "0.4998", "0.5010")
    assert await alpha.reports() == ["cancelled B V"]


async def test_a_modify_keeps_the_offset(market, alpha):
    await market.quote(3, 9)
    await alpha.buy("P", 100, 0, peg="R", peg_offset=-1, displayed=True)
    assert await alpha.replace("P2", "P", 200, 5) == ["replaced P2 leaves 200", "works P2 at 2"]
    assert await market.book() == (["200@2"], [])
