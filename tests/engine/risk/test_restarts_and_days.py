"""What the protections remember across a crash, a new configuration and the next day."""

import signal
from contextlib import closing

import pytest

from pearlgate.journal.store import records
from pearlgate.journal.store.log import Log
from support.config import SYMBOLS, session_in, write_config

DUPLICATES = {"duplicate_count": 1, "duplicate_ms": 60_000}
RATE = {"name": "rate", "scope": "firm", "members": ["ALPHA"], "metric": "order_rate"}


async def settings(exchange, via, **keys):
    await exchange.call("PATCH", f"/risk/session/alpha-{via}", keys)


async def restart(exchange):
    await exchange.stop()
    await exchange.start()


async def go_to(exchange, day, via, time="10:00:00"):
    await exchange.call("POST", "/clock", {"to": f"{day}T{time}"})
    return await exchange.trader(f"alpha-{via}")


async def sale(exchange, size, price="10.00"):
    await exchange.call("POST", "/market/IBM/trades", {"price": price, "size": size})


async def trade(alpha, bravo, price, size=100):
    await bravo.sell("S", size, "IBM", price)
    reports = await alpha.buy("B", size, "IBM", price, collar="100")
    assert reports[-1] == f"traded B {size}@{price}"


@pytest.mark.parametrize("check", ["duplicates", "rate"])
async def test_a_block_that_needs_a_reset_holds_the_next_day(exchange, alpha, via, check):
    """Risk guide 4."""
    if check == "duplicates":
        await settings(exchange, via, **DUPLICATES, duplicate_action="disable")
        code, reset = "D", f"/risk/session/alpha-{via}/duplicates/ALFA/reset"
    else:
        table = RATE | {"count": 1, "seconds": 10, "action": "block"}
        await exchange.call("POST", "/risk-groups", table)
        code, reset = "3", "/risk-groups/rate/reset"
    await alpha.buy("B1", 100, "IBM", "10.00")
    assert await alpha.buy("B2", 100, "IBM", "10.00") == [f"rejected B2 {code}"]
    alpha = await go_to(exchange, "2026-03-03", via)
    await restart(exchange)
    await alpha.reconnect()
    assert await alpha.buy("B3", 1, "IBM", "9.00") == [f"rejected B3 {code}"]
    await exchange.call("POST", reset)
    assert await alpha.buy("B4", 2, "IBM", "9.00") == ["accepted B4"]


async def test_a_lost_drop_copy_blocks_until_it_is_back_but_the_days_end_loses_none(
    start, config, via
):
    """Risk guide 6."""
    session_in(config, "alpha-drop")["acod"] = True
    exchange = await start()
    await (await exchange.login("alpha-drop")).logout()
    alpha = await go_to(exchange, "2026-03-03", via)
    assert await alpha.buy("B", 100, "IBM", "10.00") == ["rejected B 8"]
    await exchange.login("alpha-drop")
    alpha = await go_to(exchange, "2026-03-04", via)
    assert await alpha.buy("B", 100, "IBM", "10.00") == ["accepted B"]


async def test_windows_outlast_a_crash(start, via):
    exchange = await start(spawn=True)
    alpha = await exchange.trader(f"alpha-{via}")
    rates = [{"per": "symbol", "count": 2, "seconds": 60}]
    await settings(exchange, via, **DUPLICATES | {"duplicate_count": 2}, order_rates=rates)
    table = RATE | {"count": 5, "seconds": 60, "action": "block"}
    await exchange.call("POST", "/risk-groups", table)
    for client_id, price in [("M1", "400.00"), ("M2", "401.00")]:
        assert await alpha.buy(client_id, 1, "MSFT", price, mpid="ALFB") == [
            f"accepted {client_id}"
        ]
    await settings(exchange, via, order_rates=[*rates, {"count": 99, "seconds": 1}])
    await alpha.buy("B1", 100, "IBM", "10.00")
    await exchange.stop(signal.SIGKILL)
    await exchange.start()
    await alpha.reconnect()
    assert await alpha.buy("B2", 100, "IBM", "10.00") == ["accepted B2"]
    usage = await exchange.get(f"/risk/session/alpha-{via}/usage")
    assert [(each["mpid"], each["count"]) for each in usage["duplicates"]] == [
        ("ALFA", 1),
        ("ALFB", 0),
    ]
    assert await alpha.buy("M3", 1, "MSFT", "402.00", mpid="ALFB") == ["rejected M3 3"]
    assert (await exchange.get("/risk-groups/rate"))["value"] == 5


async def test_a_duplicate_of_an_order_from_before_a_crash_is_rejected(start, via):
    exchange = await start(spawn=True)
    alpha = await exchange.trader(f"alpha-{via}")
    await settings(exchange, via, **DUPLICATES)
    await alpha.buy("B1", 100, "IBM", "10.00")
    await exchange.stop(signal.SIGKILL)
    await exchange.start()
    await alpha.reconnect()
    assert await alpha.buy("B2", 100, "IBM", "10.00") == ["rejected B2 D"]


async def test_a_reset_window_stays_empty_across_a_restart(exchange, alpha):
    await exchange.call(
        "POST", "/risk-groups", RATE | {"count": 1, "seconds": 60, "action": "block"}
    )
    await alpha.buy("B1", 100, "IBM", "10.00")
    await exchange.call("POST", "/risk-groups/rate/reset")
    await restart(exchange)
    assert (await exchange.get("/risk-groups/rate"))["value"] == 0


@pytest.mark.parametrize("change", [{"name": "renamed"}, {"mpids": ["ALFB"]}], ids=["name", "MPID"])
async def test_a_firms_total_outlasts_the_session_that_traded(exchange, alpha, bravo, via, change):
    await trade(alpha, bravo, "10.00")
    await exchange.stop()
    config = exchange.config
    session_in(config, f"alpha-{via}").update(change)
    config["sessions"].remove(session_in(config, "alpha-drop"))
    table = {"name": "credit", "scope": "firm", "members": ["ALPHA"], "metric": "gross_trade"}
    config["risk_groups"] = [table | {"limit": "5000", "action": "block"}]
    write_config(exchange.path.parent, config)
    for _ in range(2):
        await exchange.start()
        for scope in ("firm/ALPHA", "mpid/ALFA"):
            assert (await exchange.get(f"/risk/{scope}/usage"))["metrics"][
                "gross_trade"
            ] == "1000.00"
        assert (await exchange.get("/risk-groups/credit"))["value"] == "1000.00"
        body = {"scope": "firm", "name": "ALPHA", "action": "cancel"}
        assert await exchange.call("POST", "/mass-cancel", body) == {"cancelled": 0}
        await exchange.stop()
    await exchange.start()
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    assert (await exchange.get("/risk/firm/ALPHA/usage"))["metrics"]["gross_trade"] == "0.00"


async def test_a_past_warning_does_not_become_a_block_by_an_edit_of_the_file(start, config, via):
    config["risk_groups"] = [RATE | {"count": 1, "seconds": 1, "action": "warn"}]
    exchange = await start()
    alpha = await exchange.trader(f"alpha-{via}")
    for client_id in ("B1", "B2"):
        await alpha.buy(client_id, 100, "IBM", "10.00")
    await exchange.call("POST", "/clock", {"by": 600})
    await exchange.stop()
    config["risk_groups"][0]["action"] = "cancel_and_block"
    write_config(exchange.path.parent, config)
    await exchange.start()
    assert await alpha.reconnect() == []
    assert await alpha.buy("B3", 100, "IBM", "10.00") == ["accepted B3"]


async def assert_adv(alpha, shares):
    """With a limit of 100% of it."""
    assert await alpha.buy("over", shares + 1, "IBM", "9.00") == ["rejected over 4"]
    assert await alpha.buy("at", shares, "IBM", "9.00") == ["accepted at"]


async def test_adv_comes_from_the_days_traded(exchange, alpha, bravo, via):
    """Risk guide 2."""
    await settings(exchange, via, adv_percent="100", adv_minimum=0)
    await trade(alpha, bravo, "10.00", 400)
    await trade(alpha, bravo, "10.00", 300)
    await exchange.call("POST", "/trades/2/bust")
    await restart(exchange)
    await sale(exchange, 600)
    alpha = await go_to(exchange, "2026-03-03", via)
    assert await alpha.buy("B", 25_000, "IBM", "9.00") == ["rejected B 4"]
    await sale(exchange, 3000)
    await assert_adv(alpha, 1000)
    await exchange.call("POST", "/clock", {"to": "2026-03-05T10:00:00"})  # Wednesday has no trade
    await restart(exchange)
    await assert_adv(await exchange.trader(f"alpha-{via}"), 4000 // 3)


async def test_adv_is_of_twenty_days_and_allows_for_half_days(start, config, via):
    config["exchange"]["start"] = "2026-10-29T10:00:00"
    exchange = await start()
    await settings(exchange, via, adv_percent="100", adv_minimum=0)
    await sale(exchange, 900_000)  # the twenty-first day back
    november = [*range(2, 7), *range(9, 14), *range(16, 21), 23, 24, 25, 27]
    for day in ["10-30", *(f"11-{n:02}" for n in november)]:
        await exchange.call("POST", "/clock", {"to": f"2026-{day}T10:00:00"})
        await sale(exchange, 500 if day == "11-27" else 1000)  # the day after Thanksgiving
    await assert_adv(await go_to(exchange, "2026-11-30", via), 1000)


async def test_the_symbol_lists_adv_stands_for_the_days_not_yet_traded(start, via):
    exchange = await start(
        SYMBOLS.replace("ipo", "adv").replace("true", "").replace("10.00,", "10.00,1000")
    )
    await settings(exchange, via, adv_percent="100", adv_minimum=0)
    await sale(exchange, 3000)
    await assert_adv(await go_to(exchange, "2026-03-03", via), 1100)


@pytest.mark.parametrize("before", ["trade", "outside sale", "close"])
async def test_a_busted_print_gives_way_to_the_sale_before_it(exchange, alpha, bravo, before):
    """Our reading."""
    expected = {"trade": "10.01", "outside sale": "10.02", "close": None}[before]
    if before != "close":
        await trade(alpha, bravo, "10.01")
    if before == "outside sale":
        await sale(exchange, 100, "10.02")
    await trade(alpha, bravo, "49.00")
    await trade(alpha, bravo, "50.00")
    await restart(exchange)
    await alpha.reconnect(), await bravo.reconnect()
    first, second = [each["id"] for each in (await exchange.get("/trades"))["items"][-2:]]
    await exchange.call("POST", f"/trades/{second}/correct", {"price": "50.01"})
    assert (await exchange.get("/books/IBM"))["last_sale"]["price"] == "50.01"
    for trade_id in (first, second):
        await exchange.call("POST", f"/trades/{trade_id}/bust")
    last = (await exchange.get("/books/IBM"))["last_sale"]
    assert (last and last["price"]) == expected
    await bravo.sell("far", 100, "IBM", "50.00")
    assert (await alpha.buy("far", 100, "IBM", "50.00"))[-1] == "cancelled far K"
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    assert (await exchange.get("/books/IBM"))["prior_close"] == (expected or "10.00")


async def test_a_busted_print_leaves_the_five_minute_mean(exchange, alpha, bravo, via):
    await trade(alpha, bravo, "10.00")
    await exchange.call("POST", "/clock", {"by": 1})
    await trade(alpha, bravo, "50.00")
    await exchange.call("POST", "/clock", {"by": 1})
    await sale(exchange, 100)
    await exchange.call("POST", "/trades/2/bust")
    await restart(exchange)
    await alpha.reconnect()
    percents = dict.fromkeys(["high_percent", "middle_percent", "low_percent"], 10)
    await settings(exchange, via, impact_collar=percents | {"low_dollars": "0.10"})
    assert await alpha.buy("over", 100, "IBM", "11.01") == ["rejected over 0"]
    assert await alpha.buy("at", 100, "IBM", "11.00") == ["accepted at"]


@pytest.mark.parametrize(
    ("stopped", "answer"), [("10:00:00", "rejected B 8"), ("22:00:00", "accepted B")]
)
async def test_an_upgrade_overnight_forgets_the_drop_copy_that_the_days_end_closed(
    start, config, via, stopped, answer
):
    """Journal 1 stored the day's end as the loss of each drop copy, in a table of this form."""
    session_in(config, "alpha-drop")["acod"] = True
    exchange = await start()
    await exchange.call("POST", "/clock", {"to": f"2026-03-03T{stopped}"})
    stored = {"purge": {}, "portal": {}, "groups": {}, "duplicates": {}}
    gateway = exchange.server.gateway
    hours, now = gateway.exchange.hours, gateway.clock.now.market
    tables = {"risk": stored | {"lost_drops": {"alpha-drop": []}}}
    tables["day"] = [hours.day.ordinal, hours.step]
    await exchange.stop()
    with closing(Log(exchange.data_dir)) as log:
        log.append(records.encode([now, now, [], [], tables]))
    await exchange.start()
    alpha = await go_to(exchange, "2026-03-04", via)
    assert await alpha.buy("B", 100, "IBM", "10.00") == [answer]
