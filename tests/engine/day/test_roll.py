"""The end of one day and the start of the next."""

import pytest

from pearlgate.clients.base import LoginRefused
from support.trader import FixTrader, MeoTrader

TUESDAY = "2026-03-03T"


async def last_words(trader):
    """The notice that precedes the disconnect: `SN` with its state for each engine, then a goodbye."""
    items = await trader.client.until_closed()
    return [each.get(35) or each.type + each.get("state", "") for each in items]


def notice(via):
    return ["5"] if via == "fix" else ["SNC", "SNC", "G"]


async def on_new_streams(day):
    """Logs ALPHA in on both protocols, with numbers that start again."""
    fix = day.exchange.client("alpha-fix")
    assert (await fix.logon())[34] == "1"
    assert (await day.exchange.get("/sessions", name="alpha-fix"))["items"][0]["next_inbound"] == 2
    meo = day.exchange.client("alpha-meo")
    replay = await meo.login()
    for engine in (1, 2):
        stream = [(each.sequence, each.type) for each in replay if each.engine == engine]
        assert stream == [(1, "SN"), (2, "SU"), (3, "SU"), (4, "SU")]
    assert {each.state for each in replay if each.type == "SN"} == {"S"}
    return FixTrader(fix), MeoTrader(meo)


async def ids_of_a_trade(day, alpha, bravo):
    assert await alpha.buy("B", 100, "IBM", "10.01", tif="gtx") == ["accepted B"]
    assert await bravo.sell("S", 100, "IBM", "10.01", tif="gtx") == [
        "accepted S",
        "traded S 100@10.01",
    ]
    assert await alpha.reports() == ["traded B 100@10.01"]
    trade = (await day.exchange.get("/trades"))["items"][-1]
    ids = {
        (key, trade[side][key]) for side in ("buy", "sell") for key in ("order_id", "execution_id")
    }
    return ids | {("trade", trade["id"])}


async def test_from_03_00_to_20_10_and_into_the_next_day(day):
    day.alpha_has(cancel_on_halt=True)
    alpha, bravo = await day.begin("03:00:00")
    exchange = day.exchange
    assert await alpha.buy("rho", 100, "IBM", "10.02", tif="rho") == ["rejected rho B"]
    await day.to("03:30:00")
    await day.quote()
    await alpha.buy("rho", 200, "IBM", "10.02", tif="rho")
    await bravo.sell("open", 100, "IBM", "9.98", tif="rho")
    await day.to("04:00:00")
    monday = await ids_of_a_trade(day, alpha, bravo)
    await day.to("09:30:00")
    await day.auction()
    await day.auction(symbol="NEWCO", price="20.00")
    assert await alpha.reports() == ["traded rho 100@10.00"]
    assert await bravo.reports() == ["traded open 100@10.00"]
    await day.bands("9.90", "10.10")
    await exchange.call("PUT", "/market/IBM/short-sale-period", {"active": True})
    await day.to("16:00:00")
    assert await alpha.reports() == ["cancelled rho I"]
    monday |= await ids_of_a_trade(day, alpha, bravo)
    await bravo.buy("gtx", 100, "IBM", "9.99", tif="gtx")
    await day.halt("operational")
    purge = await exchange.login("alpha-purge")
    purge.mass_cancel("block", "B")
    await purge.receive()
    assert await alpha.buy("B", 100, "AAPL", "190.00", tif="gtx") == ["rejected B H"]

    await day.to("20:00:00")
    assert await bravo.reports() == ["cancelled gtx I"]
    await alpha.reports()
    states = [each.state for t in day.traders for each in t.client.seen if each.get("state")]
    await day.to("20:10:00")
    words = [*await last_words(alpha), *await last_words(bravo)]
    assert sorted([f"SN{state}" for state in states] + words) == [
        *("5", "G", "SNC", "SNC", "SNS", "SNS")
    ]
    assert [each.type for each in await purge.until_closed()] == ["G"]
    for when in ("20:10:00", f"{TUESDAY}02:59:59"):
        await day.to(when)
        for name in ("alpha-fix", "alpha-meo", "alpha-drop", "alpha-purge"):
            with pytest.raises(LoginRefused):
                await exchange.login(name)

    await day.to(f"{TUESDAY}03:00:00")
    fix, meo = await on_new_streams(day)
    book = await exchange.get("/books/IBM")
    cleared = [book[key] for key in ("quotes", "halts", "bands", "short_sale_period", "last_sale")]
    assert cleared == [{}, [], None, True, None]  # a short sale period lasts through the next day
    await day.to("10:00:00")
    assert await meo.buy("B", 100, "AAPL", "190.00") == ["rejected B H"]
    purge = await exchange.login("alpha-purge")
    purge.mass_cancel("unblock", "R")
    await purge.receive()
    assert not monday & await ids_of_a_trade(day, fix, meo)
    alpha = fix if day.via == "fix" else meo
    assert await alpha.buy("N", 100, "NEWCO", "20.00") == ["accepted N"]
    await alpha.buy("B", 100, "IBM", "10.00")
    await day.halt()
    assert await alpha.reports() == ["cancelled B M"]


@pytest.mark.parametrize("via", ["meo"])
@pytest.mark.parametrize(("auction", "close"), [(None, "10.01"), ("10.03", "10.03")])
async def test_the_prior_close_is_the_closing_auction_or_the_last_regular_sale(day, auction, close):
    """Ours."""
    alpha, bravo = await day.begin()
    await ids_of_a_trade(day, alpha, bravo)
    await day.to("16:00:00")
    if auction:
        await day.auction("close", price=auction)
    await day.exchange.call("POST", "/market/IBM/trades", {"price": "10.07", "size": 100})
    await day.restart()
    assert (await day.exchange.get("/books/IBM"))["prior_close"] == "10.00"
    for when in (f"{TUESDAY}03:00:00", "2026-03-04T03:00:00"):
        await day.to(when)
        await day.exchange.stop()
        await day.exchange.start()
        assert (await day.exchange.get("/books/IBM"))["prior_close"] == close
        assert (await day.exchange.get("/books/AAPL"))["prior_close"] == "190.00"


@pytest.mark.parametrize("when", ["20:05:00", "23:00:00", f"{TUESDAY}03:00:00"])
async def test_a_restart_around_the_roll(day, when):
    monday = await ids_of_a_trade(day, *await day.begin())
    await day.halt("luld_pause")
    await day.to(when)
    await day.exchange.stop()
    await day.exchange.start()
    await day.to(f"{TUESDAY}10:00:00")
    assert await day.status() == "open"
    alpha, bravo = await day.login()
    assert not monday & await ids_of_a_trade(day, alpha, bravo)


async def test_a_restart_on_a_later_day_runs_what_was_missed(day, set_real_time):
    day.use_clock("wall")
    set_real_time("10:00:00")
    alpha, _ = await day.begin(None)
    await alpha.buy("B", 100, "IBM", "10.00", tif="gtx")
    await day.exchange.stop()
    set_real_time("2026-03-05T11:00:00")
    await day.exchange.start()
    assert (await day.status(), await day.book()) == ("open", ([], []))
    assert (await day.exchange.get("/orders", status="open"))["items"] == []
    await on_new_streams(day)


async def test_a_jump_over_the_night_still_gives_reports_and_notice(day):
    alpha, _ = await day.begin()
    await alpha.buy("B", 100, "IBM", "10.00")
    await day.to(f"{TUESDAY}10:00:00")
    assert alpha.describe(await alpha.client.receive()) == "cancelled B I"
    assert await last_words(alpha) == notice(day.via)
    await on_new_streams(day)


async def test_next_day_rolls_the_open_clock_with_notice(day):
    day.use_clock("open")
    alpha, bravo = await day.begin(None)
    before = await ids_of_a_trade(day, alpha, bravo)
    await alpha.buy("gtx", 100, "IBM", "10.00", tif="gtx")
    await day.halt("luld_pause")
    assert (await day.exchange.call("POST", "/clock/next-day"))["phase"] == "regular"
    assert alpha.describe(await alpha.client.receive()) == "cancelled gtx I"
    assert await last_words(alpha) == notice(day.via)
    assert await last_words(bravo) == notice(day.other)
    await day.exchange.stop()
    await day.exchange.start()
    traders = await on_new_streams(day)
    assert (await day.exchange.get("/books/IBM"))["prior_close"] == "10.01"
    assert not before & await ids_of_a_trade(day, *traders)
