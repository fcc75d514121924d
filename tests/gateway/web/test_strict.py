"""The strict member API: the risk guide's hours, and its "MFP API Availability" column."""

import pytest

from pearlgate.settings.risk import RiskSettings

SESSION = "/risk/session/alpha-fix"
GROUP = {"scope": "firm", "members": ["ALPHA"], "action": "block"}
CREDIT = GROUP | {"name": "credit", "metric": "gross_open", "limit": "5000"}
RATE = GROUP | {"name": "rate", "metric": "order_rate", "count": 2, "seconds": 60}
COLLAR = {"high_percent": 5, "middle_percent": 5, "low_percent": 5, "low_dollars": "0.10"}
FLAGS = ("iso", "short", "short_exempt", "market", "non_agency", "test_symbols")
FREE = {
    **{"max_order_size": 10, "price_protection": [{"range": 1, "percent": 5}]},
    **{"price_protection_multiplier": "1.5", "market_order_protection": True},
    **{"max_limit_notional": "10", "max_market_notional": "10", "override_capacity": True},
    **{f"allow_{flag}": False for flag in FLAGS},
    **{"adv_percent": "1", "adv_minimum": 0, "adv_symbols": {"IBM": "2"}},
    **{"restricted": ["IBM"], "reg_sho": ["IBM"], "impact_collar": COLLAR},
    **{"early_restriction": True, "early_restriction_end": "07:00:00"},
    **{"late_restriction": True, "late_restriction_offset": "01:00:00"},
}
STP = {"stp_level": "firm", "stp_action": "both", "stp_group": "a"}
DESKS = {
    **{"duplicate_count": 1, "duplicate_ms": 1000, "duplicate_action": "disable"},
    **{"duplicate_paused": False, "order_rates": [{"count": 100, "seconds": 1}]},
    "locate_accounts": ["LOC"],
}
CHANGES = [
    ("PATCH", SESSION, {"max_order_size": 10}),
    ("PUT", f"{SESSION}/restricted/IBM", None),
    ("POST", f"{SESSION}/duplicates/ALFA/reset", None),
    ("PATCH", "/risk-groups/credit", {"limit": "6000"}),
    ("POST", "/risk-groups/rate/reset", None),
    ("POST", "/mass-cancel", {"scope": "firm", "name": "ALPHA", "action": "cancel"}),
]


@pytest.fixture
def config(config):
    config["exchange"]["strict_member_api"] = True
    config["risk_groups"] = [CREDIT, RATE]
    return config


async def statuses(exchange, token):
    return {
        (await exchange.request(method, f"/api{path}", token, json=body)).status_code
        for method, path, body in CHANGES
    }


def test_every_key_is_tried_here():
    assert {*FREE, *STP, *DESKS, "scope", "name"} == set(RiskSettings.model_fields)


async def test_what_a_firm_may_change(exchange):
    await exchange.call("PATCH", SESSION, DESKS)
    for patch in (FREE, dict.fromkeys(FREE), STP, {"stp_action": "oldest", "stp_group": None}):
        await exchange.call("PATCH", SESSION, patch, "alpha")
    await exchange.call("PUT", f"{SESSION}/locate_accounts/NEW", None, "alpha")
    await exchange.call("DELETE", f"{SESSION}/locate_accounts/LOC", None, "alpha")
    left = {"stp_level": "firm", "stp_action": "oldest", "locate_accounts": ["NEW"]}
    identity = {"scope": "session", "name": "alpha-fix"}
    assert await exchange.get(SESSION, "alpha") == identity | DESKS | left
    edit = {"limit": "7000", "warnings": [50], "action": "cancel_and_block"}
    group = await exchange.call("PATCH", "/risk-groups/credit", edit, "alpha")
    assert group.items() >= edit.items()
    assert [(await exchange.get("/me", t))["strict"] for t in ("alpha", "operator")] == [
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("method", "path", "body"),
    [
        ("PATCH", SESSION, {"locate_accounts": None, "max_order_size": 10}),
        ("PATCH", "/risk/firm/ALPHA", {"locate_accounts": []}),
        ("PUT", "/risk/mpid/ALFA/locate_accounts/LOC", None),
        ("PATCH", SESSION, dict.fromkeys(STP)),
        ("PATCH", SESSION, {"duplicate_count": 5}),
        ("PATCH", SESSION, {"duplicate_ms": 5}),
        ("PATCH", SESSION, {"duplicate_action": None}),
        ("PATCH", SESSION, {"duplicate_paused": True}),
        ("PATCH", "/risk/session/alpha-meo", {"duplicate_count": 5, "duplicate_ms": 5}),
        ("PATCH", SESSION, {"order_rates": None}),
        ("PATCH", SESSION, {"order_rates": [{"count": 100, "seconds": 1, "paused": True}]}),
        ("POST", "/risk-groups", CREDIT | {"name": "second"}),
        ("DELETE", "/risk-groups/credit", None),
        ("PATCH", "/risk-groups/credit", {"paused": True}),
        ("PATCH", "/risk-groups/credit", {"metric": "net_open"}),
        ("PATCH", "/risk-groups/credit", {"scope": "mpid", "members": ["ALFB"]}),
        ("PATCH", "/risk-groups/rate", {"count": 500}),
        ("PATCH", "/risk-groups/rate", {"action": "warn"}),
        ("PATCH", "/risk-groups/rate", {"paused": True}),
    ],
)
async def test_what_is_kept_for_the_operations_desk(exchange, method, path, body):
    await exchange.call("PATCH", SESSION, DESKS | STP)
    views = ("/risk", "/risk-groups", "/audit")
    before = [await exchange.get(view) for view in views]
    response = await exchange.request(method, f"/api{path}", "alpha", json=body)
    assert response.status_code == 403 and "operations desk" in response.json()["detail"]
    assert [await exchange.get(view) for view in views] == before
    await exchange.call(method, path, body)
    assert [await exchange.get(view) for view in views] != before


async def test_a_firm_resets_its_own_trips(exchange, alpha):
    assert await alpha.buy("A", 600, "IBM", "10.00") == ["accepted A"]
    assert await alpha.buy("B", 1, "IBM", "10.00") == ["rejected B R"]
    await exchange.call("PATCH", "/risk-groups/credit", {"limit": "9000"}, "alpha")
    assert await alpha.buy("C", 1, "IBM", "10.00") == ["rejected C 3"]
    assert (await exchange.get("/risk-groups/rate", "alpha"))["value"] == 3
    await exchange.call("POST", "/risk-groups/rate/reset", None, "alpha")
    assert await alpha.buy("D", 1, "IBM", "10.00") == ["accepted D"]


async def test_the_hours(start, config):
    config["exchange"]["start"] = "2026-11-25T02:59:59"
    exchange = await start()
    for time, status in [
        ("25T02:59:59", 409),
        ("25T03:00:00", 200),
        ("25T19:59:59", 200),
        ("25T20:00:00", 409),
        ("26T12:00:00", 409),  # Thanksgiving
        ("27T16:59:59", 200),  # a half day
        ("27T17:00:00", 409),
        ("28T12:00:00", 409),  # a Saturday
    ]:
        await exchange.call("POST", "/clock", {"to": f"2026-11-{time}"})
        audit = await exchange.get("/audit", "alpha")
        assert await statuses(exchange, "alpha") == {status}, time
        assert (await exchange.get("/audit", "alpha") == audit) == (status == 409)
        assert await statuses(exchange, "operator") == {200}


async def test_the_open_clock_is_always_within_hours(start, config):
    config["exchange"]["clock"] = "open"
    del config["exchange"]["start"]
    exchange = await start()
    assert await statuses(exchange, "alpha") == {200}
    await exchange.call("POST", "/clock/next-day")
    assert await statuses(exchange, "alpha") == {200}


async def test_by_default_a_firm_changes_anything_at_any_hour(start, config):
    del config["exchange"]["strict_member_api"]
    config["exchange"]["start"] = "2026-11-28T23:00:00"
    exchange = await start()
    assert await statuses(exchange, "alpha") == {200}
    assert (await exchange.call("PATCH", SESSION, DESKS, "alpha")).items() >= DESKS.items()
