"""A peg that only follows a setter does not stand in its way when it is modified (our reading)."""

import pytest

from support.mirror import Mirror


@pytest.fixture(params=["buy", "sell"])
def mirror(request):
    return Mirror(request.param, "IBM")


async def test_a_modified_setter_is_judged_without_the_peg_that_followed_it(market, alpha, bravo):
    await market.quote(0, 9)
    await bravo.buy("peg", 100, 8, peg="R", displayed=True)
    for flag, size, role, code in [
        ("must_set_nbbo", 100, "Y", "7"),
        ("must_set_nbbo_with_size", 500, "S", "$"),
    ]:
        await alpha.buy("A", size, 3, **{flag: True})
        assert await market.book() == ([f"{size + 100}@3"], [])
        assert await alpha.replace("B", "A", size, 2) == [f"replaced B leaves {size}"]
        assert alpha.told("nbbo") == [role]
        assert await market.book() == ([f"{size + 100}@2"], [])
        more = size + 100
        assert await alpha.replace("C", "B", more, 2) == [f"replaced C leaves {more}"]
        assert alpha.told("nbbo") == [role]
        # At the away bid it sets nothing, whatever the peg does.
        assert (await alpha.replace("D", "C", more, 0))[-1] == f"cancelled D {code}"
        assert await market.book() == (["100@0"], [])
