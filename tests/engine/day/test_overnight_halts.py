"""A primary market's halt lasts until it ends it (Rule 2622(h)(2)(B))."""

import pytest

from support.config import SYMBOLS, write_config

WITH_AN_ETP = "symbol,primary,close,etp\nIBM,N,10.00,true\nAAPL,Q,190.00,\n"
TUESDAY = "2026-03-03T"


async def cross(day):
    """What the seller hears after its acceptance, as two day orders meet."""
    alpha, bravo = await day.login()
    assert await alpha.buy("B", 100, "IBM", "10.00") == ["accepted B"]
    return (await bravo.sell("S", 100, "IBM", "10.00"))[1:]


async def ends_with_a_trade(day):
    assert await day.traders[1].reports() == ["traded S 100@10.00"]


@pytest.mark.parametrize("kind", ["regulatory", "sip", "indicative_value"])
async def test_it_lasts_overnight_and_past_the_latest_opening(day, kind):
    await day.begin(symbols=WITH_AN_ETP, login=False)
    await day.halt(kind)
    await day.to(f"{TUESDAY}05:00:00")
    assert await cross(day) == []
    await day.to("10:00:00")
    assert (await day.status(), await day.traders[1].reports()) == ("halted", [])
    await day.resume()
    await ends_with_a_trade(day)
    assert await day.status() == "open"


@pytest.mark.parametrize("kind", ["luld_pause", "operational", "market_wide"])
async def test_other_halts_end_with_the_day(day, kind):
    await day.begin(login=False)
    await (day.exchange.call("POST", "/market/halt") if kind == "market_wide" else day.halt(kind))
    await day.to(f"{TUESDAY}05:00:00")
    assert await cross(day) == ["traded S 100@10.00"]


async def test_it_outlasts_a_weekend_and_a_restart(day):
    await day.begin("2026-03-06T15:00:00", login=False)
    await day.halt()
    await day.halt("operational")
    await day.to("2026-03-07T12:00:00")
    await day.exchange.stop()
    await day.exchange.start()
    await day.to("2026-03-09T05:00:00")
    assert (await day.exchange.get("/books/IBM"))["halts"] == ["regulatory"]
    assert await cross(day) == []


async def test_it_outlasts_the_open_clocks_day(day):
    day.use_clock("open")
    await day.begin(None, login=False)
    await day.halt()
    await day.exchange.call("POST", "/clock/next-day")
    assert await cross(day) == []
    await day.auction("reopen")
    await ends_with_a_trade(day)


@pytest.mark.parametrize("restarts", [False, True])
async def test_a_notice_for_the_next_day_is_kept(day, restarts):
    await day.begin(login=False)
    await day.halt()
    await day.resume(at=f"{TUESDAY}07:00:00")
    await day.to(f"{TUESDAY}06:59:59")
    if restarts:
        await day.exchange.stop()
        await day.exchange.start()
    assert await cross(day) == []
    await day.to("07:00:00")
    await ends_with_a_trade(day)


async def test_it_holds_a_symbol_that_was_out_of_the_list(day):
    async def restart_with(symbols):
        await day.exchange.stop()
        write_config(day.exchange.path.parent, day.config, symbols)
        await day.exchange.start()

    await day.begin(login=False)
    await day.halt()
    await day.to("21:00:00")
    await restart_with(SYMBOLS.replace("IBM,N,10.00,\n", ""))
    await day.to(f"{TUESDAY}21:00:00")
    await restart_with(SYMBOLS)
    await day.to("2026-03-04T05:00:00")
    assert await cross(day) == []


async def test_a_pac_order_waits_for_the_reopening_auction(day):
    await day.begin(login=False)
    await day.halt()
    await day.to(f"{TUESDAY}09:00:00")
    alpha, _ = await day.login()
    await alpha.buy("P", 100, "IBM", "10.05", tif="rho", routing="R", strategy="PAC")
    await day.to("11:00:00")
    assert await alpha.reports() == []
    await day.auction("reopen", price="10.02")
    assert await alpha.reports() == ["traded P 100@10.02"]


async def test_the_feeds_say_so_the_next_morning(lines, day):
    await day.begin(login=False)
    await day.halt()
    await day.to("21:00:00")
    for name in ("dom-1", "tom-1"):
        lines[name].messages()
    await day.to(f"{TUESDAY}10:00:00")
    for name in ("dom-1", "tom-1"):
        messages = [each for each in lines[name].messages() if hasattr(each, "symbol")]
        ibm = next(each.symbol for each in messages if getattr(each, "ticker", "").strip() == "IBM")
        statuses = [m.status for m in messages if m.symbol == ibm and hasattr(m, "status")]
        assert set(statuses) == {3}  # DoM 4.4: Halt
