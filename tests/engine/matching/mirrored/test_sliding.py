"""A displayed order that would lock or cross the ABBO."""

import pytest


@pytest.fixture(autouse=True)
async def _away_ask_at_2(market):
    await market.quote(-5, 2)


async def test_it_works_at_the_locking_price_and_shows_a_tick_behind(market, alpha, bravo):
    for sliding in "DCM":
        assert await alpha.buy(sliding, 100, 2, sliding=sliding) == [f"accepted {sliding}"]
    for sliding in "DM":
        assert await alpha.buy(f"{sliding}4", 100, 4, sliding=sliding) == [
            f"accepted {sliding}4",
            f"works {sliding}4 at 2",
        ]
    assert await market.book() == (["500@1"], [])
    assert await market.nbbo() == (1, 2)
    assert await bravo.sell("S", 500, 2) == ["accepted S", *["traded S 100@2"] * 5]


async def test_n_cancels_on_a_lock_and_c_on_a_cross(market, alpha, bravo):
    assert await alpha.buy("B", 100, 2, sliding="N") == ["accepted B", "cancelled B G"]
    assert await alpha.buy("B", 100, 3, sliding="C") == ["accepted B", "cancelled B G"]
    await bravo.sell("S", 40, 2)
    assert await alpha.buy("B", 100, 3, sliding="N") == [
        "accepted B",
        "traded B 40@2",
        "cancelled B G",
    ]
    assert await market.book() == ([], [])


async def test_d_and_c_are_shown_once_at_the_price_they_worked_at(market, alpha, bravo):
    await alpha.buy("D", 100, 5, sliding="D")
    await alpha.buy("C", 100, 2, sliding="C")
    await market.restart()
    await market.quote(-5, 3)
    assert await market.book() == (["200@2"], [])
    await market.restart()
    await market.quote(-5, 9)
    assert await market.book() == (["200@2"], [])
    await bravo.sell("S", 200, 0)
    assert await alpha.reports() == ["traded D 100@2", "traded C 100@2"]


async def test_being_shown_gives_a_new_time(market, alpha, bravo):
    await alpha.buy("slid", 100, 2)
    await alpha.buy("iso", 100, 2, iso=True)
    await market.quote(-5, 3)
    await bravo.sell("S", 200, 2)
    assert await alpha.filled() == ["iso", "slid"]


async def test_m_follows_up_to_its_limit(market, alpha):
    await alpha.buy("B", 100, 5, sliding="M")
    for ask, works, shows in [(3, 3, 2), (4, 4, 3), (9, 5, 5)]:
        await market.quote(-5, ask)
        assert await alpha.reports() == [f"works B at {works}"]
        assert await market.book() == ([f"100@{shows}"], [])
        if ask == 3:
            await market.restart()


async def test_following_trades_with_what_it_meets(market, alpha, bravo):
    await alpha.buy("B", 100, 5, sliding="M")
    await bravo.sell("S", 40, 3)
    await market.quote(-5, 4)
    assert await bravo.reports() == ["traded S 40@3"]
    assert await market.book() == (["60@3"], [])


async def test_a_slid_order_falls_back_to_its_shown_price_and_keeps_its_time(market, alpha, bravo):
    await alpha.buy("older", 100, 1, sliding="N")
    await alpha.buy("slid", 100, 4, sliding="M")
    await alpha.buy("newer", 100, 1)
    await market.quote(-5, 1)
    assert await alpha.reports() == ["works slid at 1"]
    await market.quote(-5, 0)
    assert await alpha.reports() == []
    assert await market.book() == (["300@1"], [])
    await bravo.sell("S", 300, 1)
    assert await alpha.filled() == ["older", "slid", "newer"]


async def test_a_once_slid_order_returns_to_its_first_locking_price(market, alpha):
    await alpha.buy("B", 100, 5)
    await market.quote(-5, 0)
    assert await alpha.reports() == ["works B at 1"]
    await market.restart()
    await market.quote(-5, 4)
    assert await alpha.reports() == ["works B at 2"]
    assert await market.book() == (["100@2"], [])


async def test_an_order_shown_at_its_limit_stays_put(market, alpha):
    for sliding in "DCMN":
        await alpha.buy(sliding, 100, 1, sliding=sliding)
    for ask in (1, 0, 5):
        await market.quote(-5, ask)
        assert await alpha.reports() == []
        assert await market.book() == (["400@1"], [])


async def test_a_new_price_slides_afresh(market, alpha):
    for sliding in "DCN":
        await alpha.buy(sliding, 100, 0, sliding=sliding)
    assert await alpha.replace("N2", "N", 100, 2) == ["replaced N2 leaves 100", "cancelled N2 G"]
    assert await alpha.replace("C2", "C", 100, 3) == ["replaced C2 leaves 100", "cancelled C2 G"]
    assert await alpha.replace("D2", "D", 100, 5) == ["replaced D2 leaves 100", "works D2 at 2"]
    await market.quote(-5, 4)
    await alpha.reports()
    assert await alpha.replace("D3", "D2", 100, 6) == ["replaced D3 leaves 100", "works D3 at 4"]
    assert await market.book() == (["100@3"], [])


async def test_less_size_leaves_a_slid_order_where_it_is(market, alpha, bravo):
    await alpha.buy("A", 200, 5)
    await alpha.buy("B", 100, 5)
    await market.quote(-5, 9)
    await alpha.replace("A2", "A", 100, 5)
    await bravo.sell("S", 200, 0)
    assert await alpha.reports() == ["traded A2 100@2", "traded B 100@2"]
