"""The opening cross, its fallback, and IPOs. The away market is 9.95 by 10.05."""

import pytest


@pytest.fixture
async def traders(day):
    traders = await day.begin("09:00:00")
    await day.quote()
    return traders


async def open_ibm(day):
    await day.to("09:30:00")
    assert (await day.auction())["status"] == "open"


async def test_queued_orders_cross_in_time_order_at_the_midpoint(day, traders):
    """Ours: the liquidity code is `O`."""
    alpha, bravo = traders
    for name, price in [("low", "9.99"), ("old", "10.00"), ("high", "10.04"), ("new", "10.02")]:
        await alpha.buy(name, 100, "IBM", price, tif="rho")
    await bravo.sell("S", 150, "IBM", "9.96", tif="rho")
    await day.to("09:30:00")
    assert (await day.status(), await alpha.reports()) == ("opening", [])
    await day.auction(price="10.03")
    assert await alpha.reports() == ["traded old 100@10.00", "traded high 50@10.00"]
    assert await bravo.reports() == ["traded S 100@10.00", "traded S 50@10.00"]
    assert day.liquidity(alpha) + day.liquidity(bravo) == ["O"] * 4
    assert await day.book() == (["50@10.04", "100@10.02", "100@9.99"], [])
    assert await day.status("AAPL") == "opening"


async def test_the_midpoint_counts_this_book_and_may_be_half_a_tick(day, traders):
    alpha, bravo = traders
    await alpha.buy("early", 100, "IBM", "9.98")
    await alpha.buy("B", 100, "IBM", "10.03", tif="rho")
    await bravo.sell("S", 100, "IBM", "10.00", tif="rho")
    await open_ibm(day)
    assert await alpha.reports() == ["traded B 100@10.015"]


async def test_hidden_reserve_and_midpoint_orders_cross_in_full(day, traders):
    alpha, bravo = traders
    await alpha.buy("hidden", 100, "IBM", "10.02", tif="rho", displayed=False)
    await alpha.buy("reserve", 500, "IBM", "10.02", tif="rho", max_floor=100)
    await alpha.buy("peg", 100, "IBM", "10.02", tif="rho", peg="M")
    await bravo.sell("S", 700, "IBM", "9.98", tif="rho")
    await open_ibm(day)
    assert await alpha.reports() == [
        "traded hidden 100@10.00",
        "traded reserve 500@10.00",
        "traded peg 100@10.00",
    ]


async def test_a_primary_peg_is_not_carried_beyond_its_pegged_price(day, traders):
    alpha, bravo = traders
    await alpha.buy("peg", 100, "IBM", "10.04", tif="rho", peg="R")
    await bravo.sell("S", 100, "IBM", "9.98", tif="rho")
    await open_ibm(day)
    assert await alpha.reports() == ["works peg at 9.95"]


@pytest.mark.parametrize(
    "terms", [{"post_only": True}, {"iso": True}, {"min_qty": 100, "displayed": False}], ids=str
)
async def test_some_orders_sit_the_cross_out(day, traders, terms):
    alpha, bravo = traders
    assert await alpha.buy("out", 100, "IBM", "10.02", tif="rho", **terms) == ["accepted out"]
    await alpha.buy("in", 100, "IBM", "10.01", tif="rho")
    await bravo.sell("S", 200, "IBM", "9.98", tif="rho")
    await open_ibm(day)
    assert await alpha.reports() == ["traded in 100@10.00", "traded out 100@10.02"]


async def test_a_queued_iso_is_an_iso_no_longer(day, traders):
    alpha, _ = traders
    await alpha.buy("B", 100, "IBM", "10.07", tif="rho", iso=True)
    await open_ibm(day)
    assert await alpha.reports() == ["works B at 10.05"]
    assert await day.book() == (["100@10.04"], [])


async def test_self_trade_protection_holds_in_the_cross(day, traders):
    alpha, _ = traders
    await alpha.buy("B", 100, "IBM", "10.02", tif="rho", stp="FN")
    await alpha.sell("S", 100, "IBM", "9.98", tif="rho", stp="FO")
    await open_ibm(day)
    assert await alpha.reports() == ["cancelled B 2"]
    assert await day.book() == ([], ["100@9.98"])


async def test_with_no_midpoint_orders_enter_the_book_in_time_order(day, traders):
    alpha, bravo = traders
    await day.quote(ask=None)
    await alpha.buy("B", 100, "IBM", "10.02", tif="rho")
    await bravo.sell("S", 100, "IBM", "9.98", tif="rho")
    await open_ibm(day)
    assert await alpha.reports() == ["traded B 100@10.02"]
    assert day.liquidity(alpha) == ["AA"]


async def test_a_midpoint_outside_the_bands_gives_no_cross(day, traders):
    """Rule 2622(h)(2)(A)(i)(d): nothing executes outside the bands."""
    alpha, bravo = traders
    await alpha.buy("B", 100, "IBM", "10.02", tif="rho")
    await bravo.sell("S", 100, "IBM", "9.98", tif="rho")
    await day.to("09:30:00")
    await day.bands("9.90", "9.99")
    await day.auction(price="9.99")
    assert await alpha.reports() == ["works B at 9.99", "traded B 100@9.99"]


async def test_a_short_sale_does_not_cross_at_the_bid_in_a_short_sale_period(day, traders):
    alpha, bravo = traders
    await day.quote("10.00", "10.00")
    await day.exchange.call("PUT", "/market/IBM/short-sale-period", {"active": True})
    await alpha.order("S", "short", 100, "IBM", "9.98", tif="rho")
    await bravo.buy("B", 100, "IBM", "10.00", tif="rho")
    await open_ibm(day)
    assert await alpha.reports() == ["works S at 10.01"]


async def test_early_orders_trade_on_and_keep_their_time(day, traders):
    alpha, bravo = traders
    await alpha.buy("rho", 100, "IBM", "9.97", tif="rho")
    await alpha.buy("day", 200, "IBM", "9.97")
    await day.to("09:31:00")
    await bravo.sell("S", 100, "IBM", "9.97", tif="ioc")
    assert await alpha.reports() == ["traded day 100@9.97"]
    await day.auction()
    await bravo.sell("S", 200, "IBM", "9.97", tif="ioc")
    assert await alpha.reports() == ["traded day 100@9.97", "traded rho 100@9.97"]


async def test_a_modify_in_the_queue_keeps_or_loses_its_place(day, traders):
    alpha, bravo = traders
    for name in "ABCD":
        await alpha.buy(name, 200, "IBM", "10.01", tif="rho")
    await alpha.replace("more", "A", "buy", 300, "IBM", "10.01", tif="rho")
    await alpha.replace("less", "B", "buy", 100, "IBM", "10.01", tif="rho")
    await alpha.cancel("X", "D", "IBM")
    await bravo.sell("S", 600, "IBM", "10.00", tif="rho")
    await open_ibm(day)
    assert await alpha.reports() == [
        "traded less 100@10.00",
        "traded C 200@10.00",
        "traded more 300@10.00",
    ]


async def test_a_symbol_opens_at_09_45_unless_halted_or_an_ipo(day, traders):
    alpha, bravo = traders
    await alpha.buy("B", 100, "IBM", "10.02", tif="rho")
    await bravo.sell("S", 100, "IBM", "9.98", tif="rho")
    await day.halt(symbol="AAPL")
    await day.to("09:44:59")
    assert await alpha.reports() == []
    await day.to("09:45:00")
    assert await alpha.reports() == ["traded B 100@10.00"]
    assert [await day.status(each) for each in ("IBM", "AAPL", "NEWCO")] == [
        "open",
        "halted",
        "ipo",
    ]
    assert (await day.resume("AAPL"))["status"] == "open"


async def test_a_manual_clock_that_starts_in_regular_hours_begins_open(day):
    await day.begin("09:30:00", login=False)
    assert await day.status() == "open"


async def test_an_ipo_is_rejected_until_its_primary_market_opens_it(day, traders):
    alpha, bravo = traders
    for when in ("09:00:00", "09:45:00", "12:00:00"):
        await day.to(when)
        for tif in ("rho", "day", "ioc"):
            assert await alpha.buy("B", 100, "NEWCO", "20.00", tif=tif) == ["rejected B q"]
    await day.halt(symbol="NEWCO")
    assert (await day.resume("NEWCO"))["status"] == "ipo"
    await day.auction(symbol="NEWCO", price="20.00")
    await day.restart()
    assert await alpha.buy("B", 100, "NEWCO", "20.00") == ["accepted B"]
    assert await bravo.sell("S", 100, "NEWCO", "20.00") == ["accepted S", "traded S 100@20.00"]


async def test_a_restart_keeps_the_queue_and_its_order(day):
    alpha, bravo = await day.begin("03:30:00")
    await day.quote()
    for name, price in [("A", "10.01"), ("B", "10.03"), ("C", "10.02")]:
        await alpha.buy(name, 100, "IBM", price, tif="rho")
    await alpha.replace("A2", "A", "buy", 200, "IBM", "10.01", tif="rho")
    await alpha.buy("T", 100, "IBM", "9.90", tif="gtt", expiry=day.ms("09:00:00"))
    await bravo.sell("S", 400, "IBM", "9.98", tif="rho")
    await day.restart()
    assert await day.book() == ([], [])
    await day.to("04:00:00")
    await day.restart()
    assert await day.book() == (["100@9.90"], [])
    await day.to("09:31:00")
    assert await alpha.reports() == ["cancelled T I"]
    await day.restart()
    assert await day.status() == "opening"
    await day.to("09:45:00")
    assert await alpha.reports() == [
        "traded B 100@10.00",
        "traded C 100@10.00",
        "traded A2 200@10.00",
    ]
