"""The value in force of each risk setting, and which scope decides it."""

ROUTE = "/risk/mpid/ALFA/in-force"


async def settings_with(exchange, session, mpid):
    await exchange.call("PATCH", "/risk/session/alpha-fix", session)
    await exchange.call("PATCH", "/risk/mpid/ALFA", mpid)
    settings = (await exchange.get(ROUTE, "alpha", session="alpha-fix"))["settings"]
    return {key: (each["value"], each["decided_by"]) for key, each in settings.items()}


async def test_the_defaults_are_the_guides(exchange):
    settings = (await exchange.get(ROUTE, "alpha"))["settings"]
    assert all(each["value"] == each["default"] and not each["own"] for each in settings.values())
    assert settings["max_order_size"]["default"] == 25_000
    assert settings["price_protection_6"]["default"] == [{"percent": 3, "dollars": "25.00"}]
    assert settings["price_protection_multiplier"]["default"] == ["2.00"]


async def test_the_more_conservative_scope_wins(exchange):
    session = {"max_order_size": 900, "allow_iso": False, "early_restriction": True}
    session |= {"stp_level": "mpid", "stp_action": "both", "duplicate_count": 3, "duplicate_ms": 50}
    mpid = {"max_order_size": 800, "allow_iso": True, "max_limit_notional": "5000"}
    mpid |= {"early_restriction": True, "early_restriction_end": "07:00:00"}
    found = await settings_with(exchange, session, mpid)
    assert found["max_order_size"] == (800, ["mpid"])
    assert found["max_limit_notional"] == ("5000.00", ["mpid"])
    assert found["allow_iso"] == (False, ["session"])
    assert found["early_restriction"] == ("09:30:00", ["session"])
    assert found["self_trade"] == ({"level": "mpid", "action": "both", "group": ""}, ["session"])
    assert found["duplicates"][0] == {"count": 3, "ms": 50, "action": "reject", "paused": False}


async def test_lists_and_price_thresholds_of_both_scopes_apply(exchange):
    session = {"restricted": ["IBM"], "locate_accounts": ["A", "B"]}
    session |= {"price_protection": [{"range": 3, "percent": 20}]}
    mpid = {"restricted": ["AAPL"], "locate_accounts": ["B", "C"]}
    found = await settings_with(exchange, session, mpid | {"price_protection_multiplier": "1.0"})
    both = ["session", "mpid"]
    assert found["restricted"] == (["AAPL", "IBM"], both)
    assert found["locate_accounts"] == (["B"], both)
    assert found["price_protection_3"] == ([{"percent": 20, "dollars": "1.00"}], ["session"])
    extended = [(each["percent"], each["multiplier"]) for each in found["extended_protection_3"][0]]
    assert extended == [(20, "2.00"), (10, "1.00")]


async def test_a_firm_reads_only_its_own_pairs(exchange):
    for tail, token, status in [
        ("ALFA/in-force", "bravo", 403),
        ("BRVO/in-force?session=alpha-fix", "bravo", 403),
        ("BRVO/in-force?session=alpha-fix", "operator", 404),
    ]:
        assert (
            await exchange.request("GET", f"/api/risk/mpid/{tail}", token)
        ).status_code == status
