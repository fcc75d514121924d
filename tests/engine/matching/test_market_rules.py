"""The market's rules hold however shares became live: by a reprice, a refill or a route too."""

import pytest

PAC = {"routing": "R", "strategy": "PAC", "tif": "rho"}
TUESDAY, WEDNESDAY = "2026-03-03T10:00:00", "2026-03-04T10:00:00"


async def market(exchange, method, path, **body):
    return await exchange.call(method, f"/market/IBM/{path}", body or None)


async def short_period(exchange):
    await market(exchange, "PUT", "short-sale-period", active=True)


async def until(exchange, time):
    await exchange.call("POST", "/clock", {"to": time})


def trades(reports):
    return [line for line in reports if line.startswith("traded")]


# Rule 611


async def test_a_repriced_peg_does_not_take_an_odd_lot_through_the_bid(exchange, alpha, bravo):
    await exchange.quote("IBM", "9.95", "10.10")
    await alpha.sell("S", 50, "IBM", "10.04")
    await bravo.buy("M", 100, "IBM", "10.20", peg="M")
    await exchange.quote("IBM", "10.06", "10.10")
    assert await alpha.reports() == ["works S at 10.06", "traded S 50@10.06"]


@pytest.mark.parametrize("displayed", [True, False])
@pytest.mark.parametrize("offer_at_entry", ["10.10", "10.01"])
async def test_an_iso_sweeps_only_on_arrival(exchange, alpha, bravo, offer_at_entry, displayed):
    """Rule 2614(a)(2)."""
    await exchange.quote("IBM", "9.95", offer_at_entry)
    assert await alpha.buy("I", 50, "IBM", "10.05", iso=True, displayed=displayed) == ["accepted I"]
    if offer_at_entry != "10.01":
        await exchange.quote("IBM", "9.95", "10.01")
    assert trades(await bravo.sell("S", 50, "IBM", None, tif="ioc")) == ["traded S 50@10.01"]
    assert await alpha.reports() == ["works I at 10.01", "traded I 50@10.01"]


async def test_a_sweep_that_uncrosses_the_market_stops_trading_through(exchange, alpha, bravo):
    await alpha.sell("lot", 100, "IBM", "10.02")
    await alpha.sell("odd", 50, "IBM", "10.03")
    await exchange.quote("IBM", "10.06", "10.10")
    assert trades(await bravo.buy("B", 150, "IBM", "10.06")) == [
        "traded B 100@10.02",  # Rule 611(b)(4): the market is crossed
        "traded B 50@10.06",
    ]


async def test_the_odd_lot_that_a_sweep_leaves_makes_way_for_its_remainder(exchange, alpha, bravo):
    await alpha.sell("lot", 100, "IBM", "10.02")
    await alpha.sell("odd", 50, "IBM", "10.03")
    await exchange.quote("IBM", "10.06", "10.10")
    assert await bravo.buy("B", 300, "IBM", "10.04") == ["accepted B", "traded B 100@10.02"]
    assert await exchange.book("IBM") == (["200@10.04"], ["50@10.07"])


async def test_a_reserve_does_not_trade_through_on_the_strength_of_its_shown_part(
    exchange, alpha, bravo
):
    await alpha.sell("S", 500, "IBM", "10.02", max_floor=100)
    await exchange.quote("IBM", "10.06", "10.10")
    assert trades(await bravo.buy("B", 300, "IBM", "10.05", tif="ioc")) == ["traded B 100@10.02"]
    assert await alpha.reports() == [
        "traded S 100@10.02",
        "works S at 10.06",
        "refilled S shows 100",
    ]
    assert await exchange.book("IBM") == ([], ["100@10.07"])


async def test_an_odd_lot_away_is_not_protected(exchange, alpha, bravo):
    """Our reading."""
    await exchange.quote("IBM", None, "10.01", venue="Q")
    await exchange.quote("IBM", None, "10.05", venue="N")
    await alpha.sell("S", 100, "IBM", "10.03")
    assert trades(await bravo.buy("R", 99, "IBM", "10.01", routing="O")) == ["traded R 99@10.01"]
    assert trades(await bravo.buy("B", 100, "IBM", "10.03", tif="ioc")) == ["traded B 100@10.03"]


async def test_a_quote_stays_protected_while_only_part_of_it_is_being_taken(exchange, alpha, bravo):
    await exchange.call("PUT", "/venues/Q", {"delay_ms": 1000})
    await exchange.quote("IBM", None, "10.01")
    await alpha.sell("S", 100, "IBM", "10.03")
    await bravo.buy("R", 50, "IBM", "10.01", routing="O")
    assert await bravo.buy("B", 100, "IBM", "10.03", tif="ioc") == ["accepted B", "cancelled B C"]


# Rules 610(d) and 612


async def test_a_refill_does_not_lock_the_away_quote(exchange, alpha, bravo):
    await alpha.buy("B", 500, "IBM", "10.02", max_floor=100)
    await exchange.quote("IBM", "9.95", "10.02")
    await bravo.sell("S", 100, "IBM", "10.02")
    assert await exchange.book("IBM") == (["100@10.01"], [])
    await exchange.quote("IBM", "9.95", "10.05")
    assert await exchange.book("IBM") == (["100@10.02"], [])


async def test_an_order_held_back_by_a_midpoint_ranks_at_a_whole_tick(exchange, alpha, bravo):
    """Our reading."""
    await exchange.quote("IBM", "10.00", "10.01")
    await alpha.sell("S", 100, "IBM", "10.00", displayed=False)
    await bravo.buy("M", 100, "IBM", "10.05", peg="M", post_only=True)
    assert await alpha.reports() == ["works S at 10.01"]
    await bravo.cancel("X", "M", "IBM")
    assert await alpha.reports() == ["works S at 10.00"]


# Rule 201


@pytest.mark.parametrize(
    ("limit", "expected"),
    [("10.01", ["100@10.01"]), ("10.02", ["100@10.01", "200@10.02"])],
)
async def test_only_shares_shown_above_the_bid_may_sell_at_it(
    exchange, alpha, bravo, limit, expected
):
    """Our reading."""
    await exchange.quote("IBM", "10.00", "10.10")
    await short_period(exchange)
    await alpha.order("S", "short", 500, "IBM", "10.01", max_floor=100)
    await exchange.quote("IBM", "10.01", "10.10")
    reports = await bravo.buy("B", 300, "IBM", limit)
    assert trades(reports) == [f"traded B {fill}" for fill in expected]
    assert (await exchange.book("IBM"))[1] == ["100@10.02"]


async def test_a_short_sale_reprice_takes_a_new_time(exchange, alpha, bravo):
    """SR-PEARL-2021-35."""
    await exchange.quote("IBM", "10.00", "10.10")
    await short_period(exchange)
    await alpha.order("short", "short", 10, "IBM", "10.01")
    await alpha.sell("long", 100, "IBM", "10.04")
    await exchange.quote("IBM", "10.03", "10.10")
    await bravo.buy("B", 10, "IBM", "10.04")
    assert await alpha.reports() == ["works short at 10.04", "traded long 10@10.04"]


async def test_a_short_sale_period_lasts_through_the_next_day(exchange, via):
    """SR-PEARL-2022-06, note 29."""
    await short_period(exchange)
    for day, works in [(TUESDAY, ["works S at 10.01"]), (WEDNESDAY, [])]:
        await exchange.stop()
        await exchange.start()
        await until(exchange, day)
        await exchange.quote("IBM", "10.00", "10.10")
        alpha = await exchange.trader(f"alpha-{via}")
        reports = await alpha.order("S", "short", 100, "IBM", "10.00")
        assert reports == ["accepted S", *works]
        assert (await exchange.get("/books/IBM"))["short_sale_period"] == bool(works)


# Routes, halts and bands


async def test_a_pac_limit_ioc_before_the_opening_is_accepted_and_cancelled(start, config, via):
    """SR-PEARL-2022-06."""
    config["exchange"]["start"] = "2026-03-02T09:00:00"
    exchange = await start()
    alpha, bravo = await exchange.trader(f"alpha-{via}"), await exchange.trader("bravo-meo")
    await bravo.sell("S", 100, "IBM", "10.00")
    ioc = PAC | {"tif": "ioc"}
    assert await alpha.buy("B", 100, "IBM", "10.00", **ioc) == ["rejected B p"]
    await until(exchange, "09:31:00")
    assert await alpha.buy("B", 100, "IBM", "10.00", **ioc) == ["accepted B", "cancelled B C"]


@pytest.mark.parametrize(
    "news",
    [
        ("POST", "halt", {"kind": "regulatory"}),
        ("PUT", "bands", {"lower": "10.01", "upper": "11.00"}),
        ("PUT", "short-sale-period", {"active": True}),
    ],
    ids=["halt", "bands", "short sale period"],
)
async def test_a_route_comes_back_unfilled_once_its_trade_is_forbidden(exchange, alpha, news):
    """Our reading."""
    await exchange.call("PUT", "/venues/Q", {"delay_ms": 1000})
    await exchange.quote("IBM", "10.00", "10.10")
    await alpha.order("S", "short", 100, "IBM", "10.00", tif="ioc", routing="O")
    await market(exchange, news[0], news[1], **news[2])
    await exchange.call("POST", "/clock", {"by": 1})
    assert await alpha.reports() == ["cancelled S C"]


async def test_a_quote_that_a_halt_kept_from_filling_is_tried_again(exchange, alpha):
    await exchange.call("PUT", "/venues/Q", {"delay_ms": 1000})
    await exchange.quote("IBM", None, "10.00")
    await alpha.buy("B", 100, "IBM", "10.00", routing="R")
    await market(exchange, "POST", "halt")
    await exchange.call("POST", "/clock", {"by": 1})
    await market(exchange, "POST", "resume")
    await exchange.call("POST", "/clock", {"by": 1})
    assert await alpha.reports() == ["traded B 100@10.00"]


async def test_a_quote_beyond_the_bands_is_not_executable(exchange, alpha, bravo):
    """Our reading."""
    await market(exchange, "PUT", "bands", lower="9.50", upper="10.50")
    await exchange.quote("IBM", None, "9.40")
    await alpha.sell("S", 100, "IBM", "9.60")
    assert await bravo.buy("B", 100, "IBM", "9.60") == ["accepted B", "traded B 100@9.60"]
    await until(exchange, "16:00:00")  # when the bands end
    assert (await exchange.get("/books/IBM"))["abbo"]["ask"] == "9.40"


@pytest.mark.parametrize("paused_at", ["15:45:00", "15:56:00"])
async def test_a_paused_symbol_has_its_closing_auction(exchange, alpha, paused_at):
    """Our reading. The earlier pause first sends the order to the re-opening."""
    await until(exchange, min(paused_at, "15:55:00"))
    await alpha.buy("B", 100, "IBM", "10.00", **PAC)
    await until(exchange, paused_at)
    await market(exchange, "POST", "halt", kind="luld_pause")
    await alpha.buy("M", 100, "IBM", None, **PAC)
    await until(exchange, "16:00:00")
    assert await alpha.reports() == ["cancelled M J"]
    await market(exchange, "POST", "auction", kind="close", price="10.00", size=1000)
    assert await alpha.reports() == ["traded B 100@10.00"]


async def test_one_orders_route_lifts_no_quote_for_another(exchange, alpha, bravo):
    await exchange.call("PUT", "/venues/Q", {"conduct": "silent"})
    await exchange.quote("IBM", "10.00", "10.10")
    await short_period(exchange)
    await alpha.buy("hidden", 100, "IBM", "9.95", displayed=False)
    await alpha.sell("routed", 100, "IBM", "10.00", tif="ioc", routing="O")
    assert await bravo.order("S", "short", 100, "IBM", "9.95") == ["accepted S", "works S at 10.01"]
    assert await bravo.sell("L", 100, "IBM", "9.95", tif="ioc") == ["accepted L", "cancelled L C"]
    assert await bravo.sell("W", 100, "IBM", "1.00") == ["rejected W W"]


async def test_shares_that_a_reroute_gives_back_meet_no_stale_peg(exchange, alpha, bravo):
    await exchange.call("PUT", "/venues/Q", {"conduct": "reject"})
    await exchange.quote("IBM", "9.90", "10.00")
    await alpha.buy("B", 100, "IBM", "10.20", routing="R")
    await bravo.sell("P", 100, "IBM", "9.00", peg="R", peg_offset="0.02")
    await exchange.quote("IBM", "9.90", "10.10")
    assert await bravo.reports() == ["works P at 10.12"]


async def test_a_resting_min_qty_order_does_not_pass_a_displayed_one(alpha, bravo):
    await bravo.sell("one", 1, "IBM", "9.95")
    await bravo.sell("hidden", 500, "IBM", "9.95", displayed=False)
    await alpha.buy("B", 100, "IBM", "9.99", displayed=False, min_qty=50)
    await bravo.sell("shown", 100, "IBM", "9.95", post_only=True)
    assert await bravo.cancel("X", "one", "IBM") == ["cancelled one U"]
