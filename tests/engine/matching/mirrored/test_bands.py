"""LULD price bands: Rule 2622(h)(2)(A)(i)(d) and (e). Paragraph (e)4 is in test_short_sale.py."""

import pytest

from support.mirror import Mirror


@pytest.fixture
def band(market, mirror):
    """Moves the band that holds buys back."""

    async def move(ticks):
        lower, upper = map(mirror.price, mirror.pair(-15, ticks))
        body = {"lower": lower, "upper": upper}
        await market.exchange.call("PUT", f"/market/{mirror.symbol}/bands", body)

    return move


async def test_nothing_shows_or_trades_beyond_a_band(market, band, alpha, bravo):
    """Rule 2622(h)(2)(A)(i)(d), and (e)2: displayed or not, an arrival goes to the band."""
    await band(2)
    await bravo.sell("far", 100, 3)
    assert await alpha.buy("B", 100, 5) == ["accepted B", "works B at 2"]
    assert await alpha.buy("H", 100, 5, displayed=False) == ["accepted H", "works H at 2"]
    assert await alpha.buy("I", 100, 5, iso=True) == ["accepted I", "works I at 2"]
    assert await alpha.replace("B2", "B", 100, 6) == ["replaced B2 leaves 100", "works B2 at 2"]
    assert await market.book() == (["200@2"], ["100@3"])
    assert await bravo.sell("S", 300, 0) == ["accepted S", *["traded S 100@2"] * 3]


async def test_an_order_that_an_offer_held_at_the_band_goes_on_when_both_move(market, band, alpha):
    """The band never repriced it, so it still follows the ABBO toward its limit."""
    await market.quote(-10, 1)
    await alpha.buy("H", 100, 8, displayed=False)
    await band(1)
    await market.quote(-10, 3)
    assert await alpha.reports() == []
    await band(4)
    assert await alpha.reports() == ["works H at 3"]


async def test_post_only_takes_once_a_band_no_longer_hides_its_improvement(
    market, band, alpha, bravo
):
    await market.quote(-10, 1)
    await band(1)
    await bravo.sell("H", 100, 1, displayed=False)
    assert await alpha.buy("B", 100, 14, post_only=True, sliding="M") == [
        "accepted B",
        "works B at 1",
    ]
    await band(14)
    assert await alpha.reports() == ["traded B 100@1"]


async def test_an_order_beyond_the_other_band_rests_and_does_not_trade(market, band, alpha, bravo):
    """Rule 2622(h)(2)(A)(i)(d)."""
    await band(2)
    assert await alpha.buy("B", 100, -16) == ["accepted B"]
    assert await bravo.sell("S", 100, -16, tif="ioc") == ["accepted S", "cancelled S C"]
    assert await market.book() == (["100@-16"], [])


async def test_market_ioc_and_fok_orders_trade_only_within_the_bands(market, band, alpha, bravo):
    """Rule 2622(h)(2)(A)(i)(e)1."""
    await band(2)
    await bravo.sell("far", 100, 3)
    for ticks in (None, 5):
        await bravo.sell("S", 100, 2)
        assert await alpha.buy("F", 200, 5, tif="fok") == ["accepted F", "cancelled F C"]
        assert await alpha.buy("B", 200, ticks, tif="ioc") == [
            "accepted B",
            "traded B 100@2",
            "cancelled B C",
        ]


async def test_sliding_n_is_the_instruction_not_to_reprice(market, band, alpha, bravo):
    """Rule 2622(h)(2)(A)(i)(e)2: on entry and at rest. Ours: it first trades what it can."""
    await band(2)
    await bravo.sell("S", 40, 2)
    assert await alpha.buy("B", 100, 3, sliding="N") == [
        "accepted B",
        "traded B 40@2",
        "cancelled B G",
    ]
    assert await alpha.buy("B", 100, 2, sliding="N") == ["accepted B"]
    await band(1)
    assert await alpha.reports() == ["cancelled B G"]


async def test_only_m_follows_a_band_back_out(market, band, alpha):
    """Rule 2622(h)(2)(A)(i)(e)2: the others stay at their new price until a band crosses it again."""
    for sliding in "DCM":
        await alpha.buy(sliding, 100, 5, sliding=sliding)
    await alpha.buy("H", 100, 5, displayed=False)
    await band(2)
    assert await alpha.reports() == [f"works {name} at 2" for name in "DCMH"]
    await market.restart()
    for ticks, works in [(3, 3), (9, 5)]:
        await band(ticks)
        assert await alpha.reports() == [f"works M at {works}"]
    await market.quote(-5, 8)
    assert await market.book() == (["100@5", "200@2"], [])
    await band(1)
    assert await alpha.reports() == [f"works {name} at 1" for name in "MDCH"]


async def test_an_order_repriced_on_entry_stays_when_the_bands_go(market, mirror, band, alpha):
    """Rule 2622(h)(2)(A)(i)(e)2."""
    await band(2)
    await alpha.buy("D", 100, 5)
    await alpha.buy("H", 100, 5, displayed=False)
    await alpha.buy("M", 100, 5, sliding="M")
    await market.exchange.call("DELETE", f"/market/{mirror.symbol}/bands")
    assert await alpha.reports() == ["works M at 5"]


async def test_repriced_orders_keep_ahead_of_less_aggressive_ones(market, band, alpha, bravo):
    """Rule 2622(h)(2)(A)(i)(e): new timestamps for all at the band, in their earlier price order."""
    for name, ticks in [("at", 2), ("near", 3), ("far", 5), ("far2", 5)]:
        await alpha.buy(f"h-{name}", 100, ticks, displayed=False)
        await alpha.buy(name, 100, ticks)
    await band(2)
    await market.restart()
    await alpha.buy("later", 100, 6)
    await bravo.sell("S", 900, 2)
    names = ["far", "far2", "near", "at"]
    assert await alpha.filled() == [*names, "later", *(f"h-{name}" for name in names)]


async def test_following_a_band_trades_with_what_it_meets(market, band, alpha, bravo):
    """Rule 2622(h)(2)(A)(i)(e)2: to the most aggressive permissible price."""
    await market.quote(-5, 4)
    await band(2)
    await alpha.buy("B", 100, 6, sliding="M")
    await bravo.sell("S", 40, 3)
    await band(9)
    assert await bravo.reports() == ["traded S 40@3"]
    assert await market.book() == (["60@3"], [])


async def test_a_band_holds_an_order_that_has_slid(market, band, alpha):
    """Rule 2622(h)(2)(A)(i)(d)."""
    await market.quote(-5, 3)
    await alpha.buy("D", 100, 5)
    await alpha.buy("M", 100, 5, sliding="M")
    await band(2)
    assert await alpha.reports() == ["works D at 2", "works M at 2"]
    await market.quote(-5, 9)
    assert await alpha.reports() == []
    assert await market.book() == (["200@2"], [])


async def test_pegs_stop_at_a_band_and_repeg_when_it_moves_out(market, band, alpha):
    await market.quote(1, 9)
    await band(2)
    assert await alpha.buy("mid", 100, 9, peg="M") == ["accepted mid", "works mid at 2"]
    offset = {"peg": "R", "peg_offset": 2}
    assert await alpha.buy("pri", 100, 9, **offset) == ["accepted pri", "works pri at 2"]
    await band(9)
    assert sorted(await alpha.reports()) == ["works mid at 5", "works pri at 3"]


async def test_nothing_routes_beyond_a_band(market, band, alpha):
    """Rule 2622(h)(2)(A)(i)(e)3."""
    await market.quote(-5, 2)
    await market.quote(-5, 3, venue="N")
    await band(2)
    reports = await alpha.buy("B", 200, 5, routing="O")
    assert [line for line in reports if "traded" in line] == ["traded B 100@2"]
    assert await market.abbo() == (-5, 3)
    assert await market.book() == (["100@2"], [])


@pytest.mark.parametrize(
    "mirror", [Mirror("buy", "IBM"), Mirror("sell", "IBM")], ids=["buy", "sell"]
)
async def test_bands_hold_in_regular_hours_only(market, band, alpha, via):
    await band(2)
    await alpha.buy("M", 100, 5, sliding="M", tif="gtx")
    await market.exchange.call("POST", "/clock", {"to": "16:00:00"})
    assert await alpha.reports() == ["works M at 5"]
    await market.exchange.call("POST", "/clock", {"to": "2026-03-03T09:00:00"})
    await band(2)
    alpha = await market.trader(f"alpha-{via}")
    assert await alpha.buy("B", 100, 5) == ["accepted B"]
    await market.exchange.call("POST", "/clock", {"to": "09:30:00"})
    assert await alpha.reports() == ["works B at 2"]
