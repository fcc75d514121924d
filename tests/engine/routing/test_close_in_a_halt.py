"""An operational halt is this exchange's alone, so the primary market still holds its close.

Rule 2622(h)(3)(C)(ii) accepts an order that will be routed, and Rule 2617(b)(5)(B)(1)(ii)(a) routes
a PAC limit order to the closing process.
"""

import pytest

PAC = {"routing": "R", "strategy": "PAC", "tif": "rho"}


@pytest.fixture(params=["buy", "sell"])
def side(request):
    return request.param


async def test_a_pac_order_goes_to_the_close(market, alpha, bravo):
    await bravo.sell("here", 100, 1)
    await market.offer("Q", 100, 1)
    await market.until("15:55:00")
    await market.halt("operational")
    assert await alpha.buy("B", 200, 1, **PAC) == ["accepted B"]
    assert await alpha.buy("day", 100, 1, **PAC | {"tif": "day"}) == ["accepted day"]
    # An IOC and a market order join no close: (b)(5)(B)(2)(ii) and (1)(ii)(b).
    assert await alpha.buy("I", 200, 1, **PAC | {"tif": "ioc"}) == [
        "accepted I",
        "traded I on Q 100@1",
        "cancelled I M",
    ]
    assert await alpha.buy("M", 100, None, **PAC) == ["accepted M", "cancelled M J"]
    await market.until("16:00:00")
    await market.auction("close", 250)
    assert await alpha.reports() == [
        "traded B on N 200@0",
        "traded day on N 50@0",
        "cancelled day I",
    ]


async def test_it_goes_only_from_the_cut_off_and_stays_when_the_halt_ends(market, alpha):
    await market.until("15:49:58")
    await market.halt("operational")
    assert await alpha.buy("early", 100, 1, **PAC) == ["accepted early", "cancelled early M"]
    await market.behave("Q", conduct="cancel", delay_ms=2000)
    await market.offer("Q", 100, 1)
    assert await alpha.buy("returns", 100, 1, **PAC) == ["accepted returns"]
    await market.until("15:55:00")
    assert await alpha.buy("late", 100, 1, **PAC) == ["accepted late"]
    await market.resume()
    assert await market.book() == ([], [])
    await market.until("16:00:00")
    await market.auction("close", 1000)
    assert await alpha.reports() == ["traded returns on N 100@0", "traded late on N 100@0"]
