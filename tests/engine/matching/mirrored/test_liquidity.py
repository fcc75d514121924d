"""Liquidity codes, and the retail and attribution marks."""

import pytest


@pytest.fixture
def tape(mirror):
    return {"IBM": "A", "PENNY": "B"}[mirror.symbol]


async def test_added_or_removed_then_the_tape_in_lower_case_if_not_displayed(alpha, bravo, tape):
    await alpha.buy("reserve", 200, 0, max_floor=100)
    await alpha.buy("hidden", 100, 0, displayed=False)
    await bravo.sell("S", 250, 0)
    assert bravo.told("liquidity") == [f"R{tape}"] * 3
    await bravo.sell("H", 50, 0, displayed=False)
    assert bravo.told("liquidity") == [f"R{tape.lower()}"]
    await alpha.reports()
    assert alpha.told("liquidity") == [f"A{tape}", *[f"A{tape.lower()}"] * 3]


async def test_a_midpoint_peg_is_p_only_at_the_midpoint(market, alpha, bravo, tape):
    await market.quote(-2, 2)
    await alpha.buy("middle", 100, 5, peg="M")
    await alpha.buy("capped", 100, -1, peg="M")
    await bravo.sell("P", 100, -5, peg="M")
    assert bravo.told("liquidity") == ["Rp"]
    await bravo.sell("S", 100, -1)
    await alpha.reports()
    assert alpha.told("liquidity") == ["Ap", f"A{tape.lower()}"]


async def test_retail_and_attribution_are_echoed_and_give_no_priority(alpha, bravo):
    await alpha.buy("plain", 100, 0)
    for attribution in (1, 2):
        await alpha.buy(f"R{attribution}", 100, 0, retail=True, attribution=attribution)
        if alpha.by_fix:
            assert alpha.messages[0][9481] == "Y"  # reports have no tag for attribution
        else:
            echo = alpha.messages[1].instructions
            assert (echo.retail, echo.attribution) == (True, attribution)
    await bravo.sell("S", 300, 0)
    assert await alpha.filled() == ["plain", "R1", "R2"]
