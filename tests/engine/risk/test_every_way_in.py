"""A protection that is on holds at a modify, a reprice, an opening and a return from a route."""

import pytest

from support.config import session_in

PAC = {"routing": "R", "strategy": "PAC", "tif": "rho"}


async def group(exchange, metric="gross_trade", limit="1500", action="cancel_and_block"):
    table = {"name": "credit", "scope": "firm", "members": ["ALPHA"], "metric": metric}
    await exchange.call("POST", "/risk-groups", table | {"limit": limit, "action": action})


async def change_group(exchange, **keys):
    await exchange.call("PATCH", "/risk-groups/credit", keys)


async def settings(exchange, scope, name, **keys):
    await exchange.call("PATCH", f"/risk/{scope}/{name}", keys)


async def halt(exchange):
    await exchange.call("POST", "/market/IBM/halt")


async def resume(exchange):
    await exchange.call("POST", "/market/IBM/resume")


async def wait(exchange):
    await exchange.call("POST", "/clock", {"by": 1})


@pytest.mark.parametrize("second", ["portal", "purge", "side purge", "acod", "group", "expiry"])
async def test_a_refused_cancel_does_not_lose_the_one_behind_it(start, config, via, second):
    session_in(config, f"alpha-{via}")["acod"] = second == "acod"
    exchange = await start()
    alpha, bravo = await exchange.trader(f"alpha-{via}"), await exchange.trader("bravo-meo")
    await halt(exchange)
    expiry = {"tif": "gtt", "expiry": 1_772_463_601_000} if second == "expiry" else {}
    await alpha.buy("B", 100, "IBM", "10.00", **PAC | expiry)
    await bravo.sell("S", 100, "IBM", "10.00")
    await exchange.call("PUT", "/venues/N", {"conduct": "reject", "delay_ms": 1500})
    assert await alpha.cancel("X", "B", "IBM") == ["cancelling B leaves 100"]
    if second == "portal":
        body = {"scope": "firm", "name": "ALPHA", "action": "cancel_and_block"}
        assert await exchange.call("POST", "/mass-cancel", body) == {"cancelled": 1}
    elif second == "purge":
        purge = await exchange.login("alpha-purge")
        purge.mass_cancel("P", "M")
        await purge.receive()
    elif second == "side purge":
        other = await exchange.login("alpha-meo-acod")
        other.send("XS", client_id="P", symbol=other.symbols["IBM"], side={}, price=0)
        await other.receive()
    elif second == "acod":
        await alpha.client.drop()
        await exchange.until_disconnected(f"alpha-{via}")
    elif second == "group":
        await group(exchange, "gross_open", "1")
    await wait(exchange)
    await exchange.stop()
    await exchange.start()
    await exchange.call("POST", "/clock", {"by": 5})
    await resume(exchange)
    order = await exchange.get("/orders/1")
    code = {
        "portal": "H",
        "purge": "P",
        "side purge": "9",
        "acod": "D",
        "group": "A",
        "expiry": "I",
    }
    assert (order["status"], order["executed"]) == ("cancelled", 0)
    assert order["cancel_reason"][0] == code[second]


@pytest.mark.parametrize("way", ["release", "cross", "reprice", "band", "reroute", "route"])
async def test_groups_are_reviewed_between_one_order_and_the_next(exchange, alpha, bravo, way):
    """Risk guide 3. Ten buys of $1,000 become marketable at a stroke, under a limit of $1,500."""
    await group(exchange)
    terms = {"sliding": "M"}
    if way in ("release", "cross", "route"):
        await halt(exchange)
    elif way == "reprice":
        await exchange.quote("IBM", None, "9.90")
    elif way == "band":
        await exchange.call("PUT", "/market/IBM/bands", {"lower": "9.00", "upper": "9.90"})
    if way in ("reroute", "route"):
        terms = {"routing": "R"}
    else:
        await bravo.sell("S", 1000, "IBM", "10.00")
    for n in range(10):
        await alpha.buy(f"B{n}", 100, "IBM", "10.00", **terms)
    if way == "cross":
        await exchange.quote("IBM", "9.99", "10.01")
    if way == "route":
        await exchange.quote("IBM", None, "10.00", size=1000)
    if way in ("release", "cross", "route"):
        await resume(exchange)
    elif way == "reprice":
        await exchange.quote("IBM", None, "10.10")
    elif way == "band":
        await exchange.call("DELETE", "/market/IBM/bands")
    else:
        await exchange.quote("IBM", None, "10.00", size=1000)
    reports = [line for line in await alpha.reports() if not line.startswith("works")]
    assert reports == [
        *(f"traded B{n} 100@10.00" for n in range(2)),
        *(f"cancelled B{n} A" for n in range(2, 10)),
    ]


@pytest.mark.parametrize("offers_queue_too", [False, True])
async def test_price_protection_sees_this_books_offers_at_a_reopening(
    exchange, alpha, bravo, offers_queue_too
):
    if offers_queue_too:
        await halt(exchange)
    await bravo.sell("S1", 100, "IBM", "10.00")
    await bravo.sell("S2", 100, "IBM", "40.00")
    if not offers_queue_too:
        assert await alpha.buy("B", 200, "IBM", "40.00") == ["rejected B W"]
        await halt(exchange)
    assert await alpha.buy("B", 200, "IBM", "40.00") == ["accepted B"]
    await resume(exchange)
    assert await alpha.reports() == ["cancelled B N"]


async def test_an_offer_that_the_market_passed_in_a_halt_hides_no_other_from_price_protection(
    exchange, alpha, bravo
):
    await bravo.sell("PASSED", 100, "IBM", "9.00")
    await bravo.sell("STANDS", 100, "IBM", "10.00")
    await halt(exchange)
    await exchange.quote("IBM", "9.50", "11.50")
    assert await alpha.buy("B", 200, "IBM", "11.60") == ["accepted B"]  # 16% through 10.00
    await resume(exchange)
    assert await alpha.reports() == ["cancelled B N"]


async def test_a_price_modified_at_an_auction_is_checked_when_it_returns(exchange, alpha, bravo):
    await bravo.sell("S", 100, "IBM", "10.05")
    await alpha.buy("B", 200, "IBM", "10.00", **PAC)
    await halt(exchange)
    await alpha.replace("B2", "B", "buy", 200, "IBM", "40.00")
    await resume(exchange)
    assert await alpha.reports() == ["cancelled B2 N"]


@pytest.mark.parametrize("allowed", [True, False])
async def test_a_modified_iso_does_not_sweep(exchange, alpha, bravo, allowed):
    await exchange.quote("IBM", "9.90", "10.00")
    await bravo.sell("S", 100, "IBM", "10.20")
    await alpha.buy("I", 100, "IBM", "9.95", iso=True)
    await settings(exchange, "mpid", "ALFA", allow_iso=allowed)
    reports = await alpha.replace("I2", "I", "buy", 100, "IBM", "10.50")
    assert reports == ["replaced I2 leaves 100", "works I2 at 10.00"]


async def test_session_settings_apply_to_a_modify(exchange, alpha, via):
    """MEO 1.6."""
    await alpha.buy("B", 100, "IBM", "9.99", capacity="P")
    await alpha.sell("S", 100, "IBM", "10.00", stp="MN")
    await settings(exchange, "session", f"alpha-{via}", allow_non_agency=False)
    assert await alpha.replace("B2", "B", "buy", 100, "IBM", "10.00") == ["rejected B2 Z"]
    stp = {"stp_level": "mpid", "stp_action": "newest"}
    await settings(exchange, "session", f"alpha-{via}", override_capacity=True, **stp)
    reports = await alpha.replace("B2", "B", "buy", 100, "IBM", "10.00")
    assert reports == ["replaced B2 leaves 100", "cancelled B2 1"]
    assert (await exchange.get("/orders/1"))["capacity"] == "A"


async def test_the_end_of_a_pause_cancels_what_a_tripped_group_let_in(exchange, alpha):
    await group(exchange, "gross_open")
    assert (await alpha.buy("B1", 200, "IBM", "10.00"))[-1] == "cancelled B1 A"
    await change_group(exchange, paused=True)
    assert await alpha.buy("B2", 20_000, "IBM", "10.00") == ["accepted B2"]
    await change_group(exchange, paused=False)
    assert await alpha.reports() == ["cancelled B2 A"]


async def test_a_tripped_group_that_is_told_to_cancel_does(exchange, alpha):
    await group(exchange, "gross_open", action="block")
    await alpha.buy("B", 200, "IBM", "10.00")
    await change_group(exchange, action="cancel_and_block")
    assert await alpha.reports() == ["cancelled B A"]


async def test_the_stricter_of_two_price_thresholds_holds(start, config, via):
    """Risk guide 1. The MPID's is 5% doubled, and the session's 10% trebled."""
    config["exchange"]["start"] = "2026-03-02T05:00:00"
    exchange = await start()
    alpha = await exchange.trader(f"alpha-{via}")
    await exchange.quote("IBM", None, "20.00")
    await settings(exchange, "mpid", "ALFA", price_protection=[{"range": 3, "percent": 5}])
    await settings(exchange, "session", f"alpha-{via}", price_protection_multiplier="3.0")
    assert await alpha.buy("B", 100, "IBM", "22.50") == ["rejected B W"]
    assert (await alpha.buy("B", 100, "IBM", "21.99"))[0] == "accepted B"
    assert (await alpha.buy("C", 100, "IBM", "25.99", mpid="ALFB"))[0] == "accepted C"


@pytest.mark.parametrize(("sale", "most"), [(None, 100), ("20.00", 50)])
async def test_with_no_quote_a_market_order_is_valued_at_the_last_sale_or_close(
    exchange, alpha, bravo, sale, most
):
    """Our reading."""
    await settings(exchange, "mpid", "ALFA", max_market_notional="1000")
    await bravo.sell("S", 20_000, "IBM", "10.00", displayed=False)
    if sale:
        await exchange.call("POST", "/market/IBM/trades", {"price": sale, "size": 100})
    for size in (20_000, most + 1):
        assert await alpha.buy("M", size, "IBM", None, tif="ioc") == ["rejected M N"]
    assert (await alpha.buy("M", most, "IBM", None, tif="ioc"))[0] == "accepted M"


async def test_a_pending_modify_counts_toward_a_limit(exchange, alpha):
    await group(exchange, "gross_open", action="block")
    await halt(exchange)
    for client_id in "AB":
        await alpha.buy(client_id, 1, "IBM", "10.00", **PAC)
    await exchange.call("PUT", "/venues/N", {"delay_ms": 1000})
    assert await alpha.replace("A2", "A", "buy", 1000, "IBM", "10.00") == ["replacing A2"]
    assert await alpha.replace("B2", "B", "buy", 1000, "IBM", "10.00") == ["rejected B2 R"]


async def test_a_modify_takes_the_sessions_present_stp_default(exchange, alpha, via):
    """MEO 1.6."""
    await settings(exchange, "session", f"alpha-{via}", stp_level="mpid", stp_action="newest")
    await alpha.buy("B", 100, "IBM", "9.99")
    await settings(exchange, "session", f"alpha-{via}", stp_level="firm")
    await alpha.sell("S", 100, "IBM", "10.00", mpid="ALFB")
    reports = await alpha.replace("B2", "B", "buy", 100, "IBM", "10.00")
    assert reports == ["replaced B2 leaves 100", "cancelled B2 1"]
