"""Rule 2622(h)(2), (h)(3) and (i). The away market is 9.95 by 10.05.

The bands of (h)(2)(A)(i)(d) and (e) are in behaviour/test_bands.py, and (j) is in test_calendar.py.
These paragraphs have nothing to simulate:

- (h)(2)(A)(i)(a)1 and 2 are definitions.
- (h)(2)(A)(i)(b) says that the exchange takes part in the Plan, and (c) binds its members.
- (h)(3)(B), and all of (h)(3)(C)(iii) but its first sentence, are notices to the SIP and the other
  markets. The book's `halts` stands for them.
"""

import pytest

SYMBOLS = "symbol,primary,close,etp\nIBM,N,10.00,true\nAAPL,Q,190.00,\n"


@pytest.fixture
async def traders(day):
    traders = await day.begin(symbols=SYMBOLS)
    await day.quote()
    return traders


async def halts_and_reopens(day, traders, halt, resume):
    alpha, bravo = traders
    await alpha.buy("B", 100, "IBM", "9.99")
    await halt()
    assert await day.status() == "halted"
    assert await bravo.sell("S", 100, "IBM", "9.99") == ["accepted S"]
    assert await bravo.sell("I", 100, "IBM", "9.99", tif="ioc") == ["rejected I p"]
    assert await alpha.reports() == []
    await resume()
    assert await day.status() == "open"
    assert await alpha.reports() == ["traded B 100@9.99"]


async def test_a_luld_pause(day, traders):
    """Rule 2622(h)(2)(A)(i)(a): a trading pause declared by the primary market is a halt here."""
    await halts_and_reopens(
        day, traders, lambda: day.halt("luld_pause"), lambda: day.auction("reopen")
    )


async def test_the_primary_markets_halt(day, traders):
    """Rule 2622(h)(2)(A)(iii)(a)1 and 2: it starts when declared. (B)(i)(a): it ends on notice."""
    await halts_and_reopens(day, traders, day.halt, day.resume)


async def test_an_interrupted_indicative_value(day, traders):
    """Rule 2622(h)(2)(A)(iii)(a)3(A): an ETP halts with its listing market."""
    await halts_and_reopens(day, traders, lambda: day.halt("indicative_value"), day.resume)


@pytest.mark.parametrize("ending", ["auction", "notice", "time"])
async def test_a_sip_halt(day, traders, ending):
    """Rule 2622(h)(2)(B)(ii)(a): it ends when the primary market trades, says so, or is late."""

    async def time_out():
        await day.resume(at="10:05:00")
        await day.to("10:04:59")
        assert await day.status() == "halted"
        await day.to("10:05:00")

    endings = {"auction": lambda: day.auction("reopen"), "notice": day.resume, "time": time_out}
    await halts_and_reopens(day, traders, lambda: day.halt("sip"), endings[ending])


async def test_a_market_wide_halt(day, traders):
    """Rule 2622(h)(2)(A)(ii): extraordinary market volatility halts every symbol."""

    async def halt():
        await day.halt(symbol="AAPL")
        assert await day.exchange.call("POST", "/market/halt") == {"halted": 2}

    async def resume():
        assert await day.exchange.call("POST", "/market/resume") == {"halted": 1}

    await halts_and_reopens(day, traders, halt, resume)
    assert await day.status("AAPL") == "halted"


async def test_a_halt_touches_one_symbol(day, traders):
    alpha, bravo = traders
    await day.halt()
    await alpha.buy("B", 100, "AAPL", "190.00")
    assert await bravo.sell("S", 100, "AAPL", "190.00") == ["accepted S", "traded S 100@190.00"]


async def test_a_reopening_crosses_old_and_new_orders_in_time_order(day, traders):
    """Rule 2622(h)(2)(B)(iii): the symbol re-opens by the opening procedure."""
    alpha, bravo = traders
    await alpha.buy("old", 100, "IBM", "10.01", displayed=False)
    await day.halt("sip")
    await alpha.buy("new", 100, "IBM", "10.04", tif="gtx")
    await bravo.sell("S", 150, "IBM", "9.96")
    await day.restart()
    assert await day.status() == "halted"
    await day.resume()
    assert await alpha.reports() == ["traded old 100@10.00", "traded new 50@10.00"]
    assert day.liquidity(alpha) == ["O", "O"]
    assert await day.book() == (["50@10.04"], [])


async def test_a_reopening_does_not_cross_at_a_price_that_the_market_has_left(day, traders):
    alpha, bravo = traders
    await alpha.buy("B", 100, "IBM", "10.04")
    await day.halt()
    await day.quote("9.88", "9.92")
    await bravo.sell("S", 100, "IBM", "9.89")
    await day.resume()
    (trade,) = (await day.exchange.get("/trades"))["items"]
    assert trade["price"] == "9.90"


async def test_a_regulatory_halt_takes_only_orders_that_can_wait(day, traders):
    alpha, _ = traders
    await day.halt()
    for price, tif in [("10.00", "ioc"), ("10.00", "fok"), (None, "ioc")]:
        assert await alpha.buy("B", 100, "IBM", price, tif=tif) == ["rejected B p"]
    assert await alpha.buy("B", 100, "IBM", "10.00", must_set_nbbo=True) == [
        "accepted B",
        "cancelled B 7",
    ]
    assert await alpha.buy("B", 100, "IBM", "10.06", routing="O") == ["accepted B"]
    assert await day.book() == ([], [])


async def test_a_modify_in_a_regulatory_halt_does_not_trade(day, traders):
    alpha, bravo = traders
    await alpha.buy("B", 100, "IBM", "9.98")
    await bravo.sell("S", 100, "IBM", "10.02")
    await day.halt()
    assert await alpha.replace("B2", "B", "buy", 100, "IBM", "10.02") == ["replaced B2 leaves 100"]
    await day.resume()
    assert await alpha.reports() == ["traded B2 100@10.02"]


@pytest.mark.parametrize("kind", ["regulatory", "operational"])
async def test_orders_stay_with_their_priority(day, traders, kind):
    """Rule 2622(i): outstanding orders remain on the book. Ours: they stay visible."""
    alpha, bravo = traders
    for name in "ABC":
        await alpha.buy(name, 100, "IBM", "10.00")
    await alpha.replace("A2", "A", "buy", 200, "IBM", "10.00")
    await day.halt(kind)
    await day.restart()
    assert await day.book() == (["400@10.00"], [])
    assert await alpha.cancel("X", "C", "IBM") == ["cancelled C U"]
    await day.resume()
    await bravo.sell("S", 300, "IBM", "10.00")
    assert await alpha.reports() == ["traded B 100@10.00", "traded A2 200@10.00"]


@pytest.mark.parametrize("kind", ["regulatory", "luld_pause", "sip", "operational", "market"])
async def test_cancel_on_halt(day, kind):
    """Rule 2622(i): unless the user has designated that its orders be cancelled."""
    day.alpha_has(cancel_on_halt=True)
    alpha, bravo = await day.begin("09:31:00")
    await alpha.buy("B", 100, "IBM", "10.00")
    await alpha.buy("other", 100, "AAPL", "190.00")
    await bravo.buy("stays", 100, "IBM", "9.99")
    await (day.exchange.call("POST", "/market/halt") if kind == "market" else day.halt(kind))
    ended = ["B", "other"] if kind == "market" else ["B"]
    assert sorted(await alpha.reports()) == [f"cancelled {name} M" for name in ended]
    assert await day.book() == (["100@9.99"], [])


async def test_cancel_on_halt_takes_queued_orders_but_not_later_ones(day):
    day.alpha_has(cancel_on_halt=True)
    alpha, _ = await day.begin("09:00:00")
    await alpha.buy("queued", 100, "IBM", "10.00", tif="rho")
    await day.halt()
    assert await alpha.reports() == ["cancelled queued M"]
    assert await alpha.buy("B", 100, "IBM", "10.00") == ["accepted B"]
    await day.resume()
    assert await day.book() == (["100@10.00"], [])


async def test_nothing_reprices_in_a_halt(day, traders):
    """Ours."""
    alpha, _ = traders
    await alpha.buy("peg", 100, "IBM", "10.04", peg="M")
    await alpha.buy("hidden", 100, "IBM", "10.04", displayed=False)
    await day.halt()
    await day.quote("9.93", "10.03")
    await day.bands("9.90", "10.02")
    assert await alpha.reports() == []
    await day.resume()
    assert sorted(await alpha.reports()) == ["works hidden at 10.02", "works peg at 9.98"]


async def test_an_operational_halt_accepts_only_orders_that_route(day, traders):
    """Rule 2622(h)(3)(A): the exchange may declare one. (C)(ii): what it accepts. (C)(i): its end."""
    alpha, bravo = traders
    await bravo.sell("S", 100, "IBM", "10.02")
    assert (await day.halt("operational"))["halts"] == ["operational"]
    for tif in ("day", "ioc", "rho"):
        assert await alpha.buy("B", 100, "IBM", "10.02", tif=tif) == ["rejected B p"]
    assert await alpha.buy("R", 100, "IBM", "10.02", routing="O") == ["accepted R", "cancelled R M"]
    reports = await alpha.buy("R", 300, "IBM", "10.05", routing="O")
    assert (reports[0], reports[-1]) == ("accepted R", "cancelled R M")
    assert [line for line in reports if "traded" in line] == ["traded R 100@10.05"]
    await day.resume()
    assert await alpha.buy("B", 100, "IBM", "10.02") == ["accepted B", "traded B 100@10.02"]


async def test_an_operational_halt_ends_at_the_time_in_the_notice(day, traders):
    """Rule 2622(h)(3)(C)(iii): trading resumes at the time that the exchange specifies."""
    alpha, _ = traders
    await day.halt("operational")
    await day.resume(at="10:30:00")
    await day.restart()
    await day.to("10:29:59")
    assert await alpha.buy("B", 100, "IBM", "10.00") == ["rejected B p"]
    await day.to("10:30:00")
    assert await alpha.buy("B", 100, "IBM", "10.00") == ["accepted B"]


async def test_a_notice_does_not_end_a_later_halt(day, traders):
    await day.halt()
    await day.resume(at="10:30:00")
    await day.resume()
    await day.halt("sip")
    await day.to("10:30:00")
    assert await day.status() == "halted"


async def test_an_operational_halt_refuses_modifies_and_outlasts_auctions(day, traders):
    """Ours."""
    alpha, _ = traders
    await alpha.buy("B", 100, "IBM", "10.00")
    await day.halt()
    await day.halt("operational")
    assert await alpha.buy("R", 100, "IBM", "10.05", routing="O") == ["rejected R p"]
    for kind in ("reopen", "open"):
        assert (await day.auction(kind))["halts"] == ["operational"]
    assert await alpha.replace("B2", "B", "buy", 50, "IBM", "10.00") == ["rejected B2 p"]


async def test_a_halt_holds_the_queue_past_04_00(day):
    alpha, bravo = await day.begin("03:30:00")
    await day.quote()
    await alpha.buy("rho", 100, "IBM", "10.02", tif="rho")
    await alpha.buy("day", 100, "IBM", "10.02")
    await bravo.sell("S", 200, "IBM", "9.98")
    await day.halt()
    await day.to("08:00:00")
    assert await alpha.reports() == []
    assert (await day.resume())["status"] == "early"
    assert await alpha.reports() == ["traded day 100@10.00"]


async def test_orders_end_on_time_in_a_halt_and_the_rest_reopen_late(day, traders):
    alpha, bravo = traders
    await alpha.buy("resting", 100, "IBM", "9.99")
    await day.halt()
    await alpha.buy("queued", 100, "IBM", "10.02", tif="rho")
    await alpha.buy("gtx", 100, "IBM", "10.02", tif="gtx")
    await bravo.sell("S", 100, "IBM", "9.98", tif="gtx")
    await day.to("16:00:00")
    assert await alpha.reports() == ["cancelled resting I", "cancelled queued I"]
    assert await alpha.buy("B", 100, "IBM", "10.00") == ["rejected B p"]
    assert (await day.resume())["status"] == "late"
    assert await alpha.reports() == ["traded gtx 100@10.00"]


async def test_the_end_of_an_operational_halt_is_not_the_primary_markets_opening(day):
    alpha, _ = await day.begin("09:00:00")
    await alpha.buy("rho", 100, "IBM", "10.00", tif="rho")
    await day.to("09:31:00")
    await day.halt("operational")
    assert (await day.resume())["status"] == "opening"
    assert await day.book() == ([], [])


async def test_bands_that_move_in_a_pause_keep_the_more_aggressive_order_ahead(day, traders):
    """Rule 2622(h)(2)(A)(i)(e): repriced resting interest stays ahead, whatever the timestamps."""
    alpha, bravo = traders
    await alpha.buy("near", 100, "IBM", "10.02")
    await alpha.buy("far", 100, "IBM", "10.04")
    await day.halt("luld_pause")
    await day.bands("9.90", "10.02")
    await day.resume()
    await alpha.reports()
    await bravo.sell("S", 100, "IBM", "10.02")
    assert await alpha.reports() == ["traded far 100@10.02"]


async def test_a_halt_does_not_undo_a_reprice_to_a_band(day, traders):
    """Rule 2622(h)(2)(A)(i)(e)2: without multiple sliding, it remains at its new price."""
    alpha, _ = traders
    await day.bands("9.90", "10.01")
    await alpha.buy("B", 100, "IBM", "10.04")
    await day.bands("9.90", "10.10")
    await day.halt()
    await day.resume()
    assert await day.book() == (["100@10.01"], [])


async def test_a_halt_does_not_move_a_refilled_order_forward(day, traders):
    """Rule 2622(i): the shown part keeps the time of its refill."""
    alpha, bravo = traders
    await alpha.buy("reserve", 500, "IBM", "10.00", max_floor=100)
    await alpha.buy("plain", 100, "IBM", "10.00")
    await bravo.sell("S", 100, "IBM", "10.00")
    await day.halt()
    await day.resume()
    await alpha.reports()
    await bravo.sell("S", 100, "IBM", "10.00")
    assert await alpha.reports() == ["traded plain 100@10.00"]
