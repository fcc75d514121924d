"""Risk settings through the API: their effect, their audit trail, and the file's part."""

import signal

from support.config import SYMBOLS, write_config

ALFA = "/risk/mpid/ALFA"
IDENTITY = {"scope": "mpid", "name": "ALFA"}
GROUP = {"name": "credit", "scope": "sessions", "members": ["alpha-fix", "alpha-meo-acod"]}
GROUP |= {"metric": "gross_open", "limit": "1000", "action": "cancel_and_block"}


async def restart(exchange, symbols=SYMBOLS):
    await exchange.stop()
    write_config(exchange.path.parent, exchange.config, symbols)
    await exchange.start()


async def trail(exchange, token="operator"):
    entries = (await exchange.get("/audit", token))["items"]
    return [(each["who"], each["key"], each["old"], each["new"]) for each in entries]


async def test_a_change_acts_at_once_and_null_restores_the_default(exchange, alpha):
    assert await exchange.get(ALFA, "alpha") == IDENTITY
    table = await exchange.call("PATCH", ALFA, {"max_order_size": 100}, "alpha")
    assert table == IDENTITY | {"max_order_size": 100}
    assert await exchange.get("/risk", "alpha") == [table]
    assert await alpha.buy("A", 100, "IBM", "10.00") == ["accepted A"]
    assert await alpha.buy("B", 101, "IBM", "10.00") == ["rejected B M"]
    assert await exchange.call("PATCH", ALFA, {"max_order_size": None}, "alpha") == IDENTITY
    assert await alpha.buy("C", 25_000, "IBM", "10.00") == ["accepted C"]
    assert await alpha.buy("D", 25_001, "IBM", "10.00") == ["rejected D M"]
    assert await exchange.get("/risk") == []


async def test_a_bad_patch_names_its_key_and_changes_nothing(exchange):
    for patch, detail in [
        ({"max_order_size": 0}, "max_order_size: must be from 1 to 1000000"),
        ({"max_order_size": 2**70}, "max_order_size: must be from 1 to 1000000"),
        ({"max_order_size": True}, "max_order_size: "),
        (
            {"price_protection_multiplier": "1.2"},
            "price_protection_multiplier: must be from 1.0 to 3.0",
        ),
        ({"max_limit_notional": 5.5}, "max_limit_notional: "),
        ({"max_size": None}, "max_size: unknown key"),
        ({"restricted": ["NONE"]}, "restricted: "),
        ({"override_capacity": True}, "override_capacity: "),
        ({"adv_percent": "1"}, "adv_minimum: "),
        ({"name": "BRVO"}, "name: "),
        ({"scope": None}, "scope: "),
    ]:
        response = await exchange.request("PATCH", f"/api{ALFA}", json={"allow_iso": False} | patch)
        assert response.status_code == 422 and response.json()["detail"].startswith(detail), patch
    assert (await exchange.get(ALFA), await trail(exchange)) == (IDENTITY, [])


async def test_a_body_that_is_not_a_table_of_text_is_refused(exchange):
    await exchange.call("PATCH", ALFA, {"allow_iso": False})
    for body in (
        b"",
        b"[]",
        b"{",
        rb'{"\ud800": 1}',
        rb'{"restricted": ["\ud800"]}',
        b'{"adv_minimum": NaN}',
    ):

        def as_json(request):
            request.headers["Content-Type"] = "application/json"
            return request

        response = await exchange.request("PATCH", f"/api{ALFA}", content=body, auth=as_json)
        assert response.status_code == 422, body
    assert await exchange.get(ALFA) == IDENTITY | {"allow_iso": False}


async def test_only_trading_names_have_settings(exchange):
    for path, status in [("mpid/ZZZZ", 404), ("session/alpha-drop", 404), ("desk/ALFA", 422)]:
        assert (await exchange.request("GET", f"/api/risk/{path}")).status_code == status


async def test_usage_adds_up_the_scope(exchange):
    fix, meo, bravo = [await exchange.trader(n) for n in ("alpha-fix", "alpha-meo", "bravo-fix")]
    await fix.buy("B", 300, "IBM", "10.00")
    await bravo.sell("S", 100, "IBM", "10.00")
    await meo.sell("S", 50, "IBM", "10.20", mpid="ALFB")
    names = [f"{sign}_{of}" for of in ("trade", "open", "total") for sign in ("gross", "net")]
    for scope, values in [
        ("firm/ALPHA", [1000, 1000, 2510, 1490, 3510, 2490]),
        ("mpid/ALFB", [0, 0, 510, 510, 510, 510]),
        ("session/alpha-fix", [1000, 1000, 2000, 2000, 3000, 3000]),
    ]:
        usage = await exchange.get(f"/risk/{scope}/usage", "alpha")
        assert usage["metrics"] == {n: f"{v}.00" for n, v in zip(names, values, strict=True)}


async def test_counts_are_shown_and_a_duplicate_block_is_reset(exchange, alpha, via):
    path = f"/risk/session/alpha-{via}"
    keys = {"duplicate_count": 2, "duplicate_ms": 1000, "duplicate_action": "disable"}
    await exchange.call("PATCH", path, keys | {"order_rates": [{"count": 9, "seconds": 5}]})
    answers = [await alpha.buy(name, 100, "IBM", "10.00") for name in "ABC"]
    assert answers[-1] == ["rejected C D"]
    usage = await exchange.get(f"{path}/usage")
    assert usage["order_rates"] == [{"per": "session", "of": "", "count": 3, "limit": 9}]
    assert [(d["mpid"], d["blocked"]) for d in usage["duplicates"]] == [
        ("ALFA", True),
        ("ALFB", False),
    ]
    reset = f"{path}/duplicates/ALFA/reset"
    assert (await exchange.request("POST", f"/api{reset}", json={"x": 1})).status_code == 422
    await exchange.call("POST", reset, token="alpha")
    assert await alpha.buy("D", 100, "IBM", "10.00") == ["accepted D"]
    assert (await trail(exchange))[-1] == ("firm ALPHA", "reset duplicates", None, "ALFA")


async def test_the_trail_has_who_when_old_and_new_and_outlasts_the_day(exchange):
    await exchange.call("PATCH", ALFA, {"max_order_size": 100}, "alpha")
    await exchange.call("POST", "/clock", {"to": "11:00:00"})
    for _ in range(2):  # the second changes nothing
        await exchange.call("PATCH", ALFA, {"max_order_size": 200})
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    await restart(exchange)
    assert await trail(exchange, "alpha") == [
        ("firm ALPHA", "max_order_size", None, 100),
        ("operator", "max_order_size", 100, 200),
    ]
    assert [(e["time"], e["target"]) for e in (await exchange.get("/audit"))["items"]] == [
        (f"2026-03-02T{hour}:00:00.000000Z", target)
        for hour in (15, 16)
        for target in ("risk/mpid/ALFA", "clock")
    ]
    assert (await exchange.get(ALFA))["max_order_size"] == 200


async def test_a_reset_by_restating_the_limit_is_in_the_trail(config, start):
    config["risk_groups"] = [GROUP]
    exchange = await start()
    alpha = await exchange.trader("alpha-fix")
    assert await alpha.buy("A", 101, "IBM", "10.00") == ["accepted A", "cancelled A A"]
    group = await exchange.call("PATCH", "/risk-groups/credit", {"limit": "1000"}, "alpha")
    assert not group["tripped"]
    assert await trail(exchange) == [("firm ALPHA", "reset", None, True)]


async def test_a_change_survives_a_crash(start):
    exchange = await start(spawn=True)
    await exchange.call("PATCH", ALFA, {"restricted": ["IBM"]})
    await exchange.stop(signal.SIGKILL)
    await exchange.start()
    alpha = await exchange.trader("alpha-meo")
    assert await alpha.buy("A", 100, "IBM", "10.00") == ["rejected A 2"]


async def test_the_later_change_to_a_key_wins(config, start):
    config["risk"] = [IDENTITY | {"max_order_size": 500, "allow_iso": False, "allow_short": False}]
    exchange = await start()
    await exchange.call(
        "PATCH", ALFA, {"max_order_size": 100, "allow_iso": None, "reg_sho": ["SPY"]}
    )
    kept = IDENTITY | {"reg_sho": ["SPY"]}
    config["risk"][0]["allow_short"] = True
    for _ in range(2):
        await restart(exchange)
        assert await exchange.get(ALFA) == kept | {"max_order_size": 100, "allow_short": True}
    config["risk"][0]["max_order_size"] = 300
    await restart(exchange)
    alpha = await exchange.trader("alpha-meo")
    assert await alpha.buy("A", 300, "IBM", "10.00") == ["accepted A"]
    assert await alpha.buy("B", 301, "IBM", "10.00") == ["rejected B M"]
    assert (await trail(exchange))[3:] == [
        ("file", "allow_short", False, True),
        ("file", "max_order_size", 100, 300),
    ]
    del config["risk"]
    await restart(exchange)
    assert await exchange.get(ALFA) == kept


async def test_venues_follow_the_same_rule(config, start):
    config["venues"] = [{"venue": "Q", "delay_ms": 5}]
    exchange = await start()
    await exchange.call("PUT", "/venues/Q", {"conduct": "reject", "delay_ms": 7})
    for in_file, expected in [(5, 7), (9, 9)]:
        config["venues"][0]["delay_ms"] = in_file
        await restart(exchange)
        venue = (await exchange.get("/venues"))["Q"]
        assert (venue["conduct"], venue["delay_ms"]) == ("reject", expected)
    assert await trail(exchange, "alpha") == []


async def test_a_removed_group_stays_away_until_the_file_changes_it(config, start):
    config["risk_groups"] = [dict(GROUP)]
    exchange = await start()
    await exchange.call("DELETE", "/risk-groups/credit")
    for limit, expected in [("1000", []), ("1000", []), ("2000", ["2000"])]:
        config["risk_groups"][0]["limit"] = limit
        await restart(exchange)
        assert [group["limit"] for group in await exchange.get("/risk-groups")] == expected


async def test_what_goes_from_the_file_takes_no_other_protection_with_it(config, start):
    config["risk"] = [IDENTITY | {"adv_minimum": 10}]
    exchange = await start()
    patch = {"max_order_size": 100, "restricted": ["IBM", "NEWCO"]}
    await exchange.call("PATCH", ALFA, patch)
    await exchange.call("PATCH", "/risk/session/alpha-meo-acod", {"allow_iso": False})
    await exchange.call("POST", "/risk-groups", GROUP)
    del config["risk"]
    config["sessions"] = [each for each in config["sessions"] if each["name"] != "alpha-meo-acod"]
    await restart(exchange, SYMBOLS.replace("NEWCO,Q,,true\n", ""))
    assert await exchange.get("/risk") == [
        IDENTITY | {"max_order_size": 100, "restricted": ["IBM"]}
    ]
    assert (await exchange.get("/risk-groups/credit"))["members"] == ["alpha-fix"]
