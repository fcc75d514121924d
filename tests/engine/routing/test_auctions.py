"""PAC orders and the primary market's auctions."""

import pytest

PAC = {"routing": "R", "strategy": "PAC", "tif": "rho"}


@pytest.fixture
def config(config):
    config["exchange"]["start"] = "2026-03-02T03:45:00"
    return config


@pytest.fixture
async def opened(market):
    await market.until("09:30:00")
    await market.auction("open")


# What becomes of 200 shares with 140 on offer at Q: the reports, and the shares then away.
AUCTION = (["accepted B"], 200)
POSTS = (["accepted B", "traded B on Q 140@1"], 0)
IMPROVES = (["accepted B", "traded B on Q 140@1", "cancelled B C"], 0)
EXPIRES = (["accepted B", "cancelled B C"], 0)
CANCELLED = (["accepted B", "cancelled B J"], 0)
REJECTED = (["rejected B p"], 0)
CELLS = {  # limit RHO, limit IOC, market RHO, market IOC
    "03:45:00": (AUCTION, REJECTED, AUCTION, REJECTED),
    "09:00:00": (AUCTION, REJECTED, AUCTION, REJECTED),
    "09:31:00": (AUCTION, EXPIRES, AUCTION, CANCELLED),
    "10:00:00": (POSTS, IMPROVES, CANCELLED, CANCELLED),
    "10:00:00 regulatory": (AUCTION, REJECTED, AUCTION, REJECTED),
    "10:00:00 luld_pause": (AUCTION, REJECTED, AUCTION, REJECTED),
    "15:49:58": (POSTS, IMPROVES, CANCELLED, CANCELLED),
    "15:49:59": (AUCTION, IMPROVES, CANCELLED, CANCELLED),
    "15:59:59": (AUCTION, IMPROVES, CANCELLED, CANCELLED),
}


@pytest.mark.parametrize("phase", CELLS)
async def test_every_order_in_every_phase(market, alpha, phase):
    """Rule 2617(b)(5)(B)(1)(i), (1)(ii)(a), (1)(ii)(b), (2)(i), (2)(ii), (2)(ii)(a), (2)(iii)
    and (2)(iv), and (b)(5)(C)(2) for the IOC that does not go to the close."""
    time, _, halt = phase.partition(" ")
    await market.until(time)
    if halt:
        await market.halt(halt)
    outcomes = []
    for ticks, tif in [(1, "rho"), (1, "ioc"), (None, "rho"), (None, "ioc")]:
        await market.offer("Q", 140, 1)
        reports = await alpha.buy("B", 200, ticks, **PAC | {"tif": tif})
        orders = (await market.exchange.get("/orders", status="open"))["items"]
        outcomes.append((reports, sum(order["routed"] for order in orders)))
        if orders:
            assert (await alpha.cancel("B"))[-1] == "cancelled B U"
    assert tuple(outcomes) == CELLS[phase]


async def test_an_rho_order_after_the_close_is_too_late(market, alpha):
    """Rule 2617(b)(5)(B): only "if received before" the closing process."""
    await market.until("16:00:00")
    assert await alpha.buy("B", 100, 1, **PAC) == ["rejected B p"]


@pytest.mark.parametrize("kind", ["open", "reopen"])
async def test_returned_limit_shares_trade_route_and_post(market, alpha, bravo, kind):
    """Rule 2617(b)(5)(B)(1)(i)(a)."""
    await market.until("09:30:00")
    if kind == "reopen":
        await market.auction("open")
        await market.halt()
    await alpha.buy("B", 400, 3, **PAC)
    await bravo.sell("S", 50, 1, tif="rho")
    await market.offer("Q", 100, 2)
    await market.auction(kind, 100, 1)
    assert await alpha.reports() == [
        "traded B on N 100@1",
        "traded B 50@1",
        "traded B on Q 100@2",
    ]
    assert await market.book() == (["150@3"], [])


@pytest.mark.parametrize("kind", ["open", "reopen"])
async def test_returned_market_shares_are_cancelled(market, alpha, bravo, kind):
    """Rule 2617(b)(5)(B)(1)(i)(b)."""
    await market.until("09:30:00")
    if kind == "reopen":
        await market.auction("open")
        await market.halt()
    await market.quote(-1, 3)
    await bravo.sell("S", 50, 1, tif="rho")
    await alpha.buy("B", 400, None, **PAC)
    await market.auction(kind, 100, 1)
    assert await alpha.reports() == ["traded B on N 100@1", "cancelled B J"]


async def test_an_auction_fills_its_size_on_each_side_within_limits(market, alpha, bravo):
    await alpha.buy("low", 100, 0, **PAC)
    await alpha.buy("B1", 100, 1, **PAC)
    await alpha.buy("B2", 100, 1, **PAC)
    await bravo.sell("S", 200, 1, **PAC)
    await market.until("09:30:00")
    await market.auction("open", 150, 1)
    assert await alpha.reports() == [
        "traded B1 on N 100@1",
        "traded B2 on N 50@1",
        "traded B2 50@1",
    ]
    assert await bravo.reports() == ["traded S on N 150@1", "traded S 50@1"]
    assert await market.book() == (["100@0"], [])


async def test_with_no_opening_auction_orders_come_back_at_0945(market, alpha):
    await alpha.buy("B", 100, 1, **PAC)
    await alpha.buy("M", 100, None, **PAC)
    await market.until("09:44:59")
    assert await market.shares() == (0, 100, 100)
    await market.until("09:45:00")
    assert await alpha.reports() == ["cancelled M J"]
    assert await market.book() == (["100@1"], [])


@pytest.mark.usefixtures("opened")
@pytest.mark.parametrize(("kind", "routed"), [("regulatory", 500), ("operational", 0)])
async def test_a_regulatory_halt_routes_resting_orders(market, alpha, kind, routed):
    """Rule 2617(b)(5)(B)(1)(i), second sentence."""
    await alpha.buy("B", 500, 1, **PAC, max_floor=100)
    await market.halt(kind)
    assert await market.shares() == (0, 500, routed)
    await market.resume()
    assert await market.shares() == (0, 500, 0)
    assert await market.book() == (["100@1"], [])


@pytest.mark.usefixtures("opened")
async def test_resting_orders_go_to_the_close(market, alpha, bravo):
    """Rule 2617(b)(5)(B)(1)(ii)(a), first sentence, and note 20: the rest is cancelled."""
    await alpha.buy("B", 300, 1, **PAC)
    await market.until("15:49:58.999")
    assert await market.book() == (["300@1"], [])
    await market.until("15:49:59")
    assert await bravo.sell("S", 100, 1, tif="ioc") == ["accepted S", "cancelled S C"]
    await market.until("16:00:00")
    assert await market.shares() == (0, 300, 300)
    await market.auction("close", 100, 0)
    assert await alpha.reports() == ["traded B on N 100@0", "cancelled B I"]


async def test_a_late_order_trades_here_before_it_goes_to_the_close(market, alpha, bravo):
    """Rule 2617(b)(5)(B)(1)(ii)(a), second sentence."""
    await market.until("15:55:00")
    await bravo.sell("S", 40, 1)
    assert await alpha.buy("B", 100, 1, **PAC) == ["accepted B", "traded B 40@1"]
    await market.until("16:00:00")
    await market.auction("close", 100, 1)
    assert await alpha.reports() == ["traded B on N 60@1"]


async def test_after_the_close_a_day_order_ends_and_a_gtx_order_returns(market, alpha):
    await market.until("15:55:00")
    for tif in ("day", "gtx"):
        await alpha.buy(tif, 100, 1, **PAC | {"tif": tif})
    await market.until("16:00:00")
    assert await market.book() == ([], [])
    await market.auction("close")
    assert await alpha.reports() == ["cancelled day I"]
    assert await market.book() == (["100@1"], [])


async def test_shares_wait_five_minutes_for_the_close(market, alpha):
    await market.until("15:55:00")
    await alpha.buy("B", 100, 1, **PAC)
    await market.until("16:04:59.999")
    assert await alpha.reports() == []
    await market.until("16:05:00")
    assert await alpha.reports() == ["cancelled B S"]


@pytest.mark.parametrize("halted", ["15:00:00", "15:55:00"])
async def test_a_symbol_still_halted_at_the_close_has_no_auction(market, alpha, halted):
    await market.until("14:00:00")
    await alpha.buy("B", 100, 1, **PAC)
    await market.until(halted)
    await market.halt()
    await market.until("15:59:59")
    assert await alpha.reports() == []
    await market.until("16:00:00")
    assert await alpha.reports() == ["cancelled B W"]


async def test_what_returns_from_a_late_re_opening_goes_to_the_close(market, alpha):
    await market.until("15:45:00")
    await market.halt()
    await alpha.buy("B", 300, 1, **PAC)
    await market.until("15:55:00")
    await market.auction("reopen", 100, 0)
    assert await market.shares() == (100, 200, 200)
    await market.until("16:00:00")
    await market.auction("close", 200, 1)
    assert await alpha.reports() == ["traded B on N 100@0", "traded B on N 200@1"]


@pytest.mark.parametrize(("conduct", "code"), [("reject", "O"), ("cancel", "Q")])
async def test_the_primary_markets_refusal_is_passed_on(market, alpha, conduct, code):
    """Note 9 of the filing."""
    await market.behave("N", conduct=conduct, delay_ms=1000)
    assert await alpha.buy("B", 100, 1, **PAC) == ["accepted B"]
    await market.wait(1)
    assert await alpha.reports() == [f"cancelled B {code}"]


async def test_a_silent_primary_market_times_out(market, alpha):
    await market.behave("N", conduct="silent")
    await alpha.buy("B", 100, 1, **PAC)
    await market.wait(29.999)
    assert await alpha.reports() == []
    await market.wait(0.001)
    assert await alpha.reports() == ["cancelled B S"]


async def test_pac_can_be_switched_off(market, alpha):
    await alpha.buy("B", 100, 1, **PAC)
    await market.behave("N", pac=False)
    assert await alpha.buy("B2", 100, 1, **PAC) == ["rejected B2 y"]
    assert await alpha.replace("B2", "B", 100, 2, tif="rho") == ["rejected B2 y"]
    assert await alpha.buy("B2", 100, 1, routing="R") == ["accepted B2"]


async def test_only_five_primary_markets_are_reached(start, via):
    """Rule 2617(b)(5)(B): Cboe BZX, NYSE, Nasdaq, NYSE American and NYSE Arca."""
    rows = "".join(f"S{venue},{venue},10.00\n" for venue in "ZNQAPV")
    trader = await (await start("symbol,primary,close\n" + rows)).trader(f"alpha-{via}")
    for venue in "ZNQAP":
        assert await trader.buy(venue, 100, f"S{venue}", "10.00", **PAC) == [f"accepted {venue}"]
    assert await trader.buy("V", 100, "SV", "10.00", **PAC) == ["rejected V w"]
