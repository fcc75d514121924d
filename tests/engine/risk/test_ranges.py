"""A value outside the guide's range or increment is refused with the range, and changes nothing."""

import pytest

from pearlgate.errors import UserError
from pearlgate.settings.load import load_configuration
from support.config import write_config

PATH = "/risk/session/alpha-fix"
IMPACT = {"high_percent": 5, "middle_percent": 8, "low_percent": 10, "low_dollars": "0.04"}


async def refusal(exchange, body, path=PATH):
    before = await exchange.get(path)
    response = await exchange.request("PATCH", f"/api{path}", json=body)
    assert response.status_code == 422, body
    assert await exchange.get(path) == before
    return response.text


async def check(exchange, body_of, good, bad, text):
    for value in good:
        assert (await exchange.call("PATCH", PATH, body_of(value))).items() >= body_of(
            value
        ).items()
    for value in bad:
        assert text in await refusal(exchange, body_of(value))


@pytest.mark.parametrize(
    ("key", "good", "bad", "text"),
    [
        ("max_order_size", [1, 1_000_000], [-1, 0, 1.5, 1_000_001], "from 1 to 1000000"),
        (
            "price_protection_multiplier",
            ["1.0", "1.5", "3.0"],
            ["-1", "0.5", "1.25", "3.5"],
            "from 1.0 to 3.0, in steps of 0.5",
        ),
        ("adv_percent", ["0.0001", "100"], ["0", "0.00015", "0.0000001"], "in steps of 0.0001"),
        ("max_limit_notional", ["0.01"], ["0", "-5", "0.015"], "from 0.01 to"),
        (
            "early_restriction_end",
            ["04:00:00", "09:30:00"],
            ["03:59:59", "09:30:01", "7", "07:00:00.5"],
            "09:30:00",
        ),
        ("late_restriction_offset", ["00:00:00", "04:00:00"], ["04:00:01", "00:60:00"], "04:00:00"),
    ],
)
async def test_plain_keys(exchange, key, good, bad, text):
    needed = {"adv_minimum": 0, "early_restriction": True, "late_restriction": True}
    await check(exchange, lambda value: needed | {key: value}, good, bad, text)


@pytest.mark.parametrize(
    ("number", "percent", "step", "dollars"),
    [
        (1, 500, "0.0001", 1),
        (2, 50, "0.01", 5),
        (3, 20, "0.01", 10),
        (4, 20, "0.01", 20),
        (5, 20, "0.01", 100),
        (6, 20, "0.01", 500),
    ],
)
async def test_price_protection(exchange, number, percent, step, dollars):
    def body(key):
        return lambda value: {"price_protection": [{"range": number, key: value}]}

    bad = [0, 1.5, percent + 1]
    await check(exchange, body("percent"), [1, percent], bad, f"from 1 to {percent}")
    bad = ["0", f"-{step}", f"{step}5", f"{dollars}{step[1:]}"]
    text = f"from {step} to {dollars}.00, in steps of {step}"
    await check(exchange, body("dollars"), [step, str(dollars)], bad, text)


async def test_impact_collar(exchange):
    def body(key):
        return lambda value: {"impact_collar": IMPACT | {key: value}}

    text = "from 0.0 to 5.0, in steps of 0.5"
    await check(exchange, body("multiplier"), ["0.0", "0.5", "5.0"], ["-0.5", "0.75", "5.5"], text)
    await check(exchange, body("low_dollars"), ["0.75", "0.76"], ["0.755"], "in steps of 0.01")
    await check(exchange, body("high_percent"), [30, 31], [0, 30.5], "from 1 to")
    for key in IMPACT:
        partial = {name: value for name, value in IMPACT.items() if name != key}
        assert key in await refusal(exchange, {"impact_collar": partial})


async def test_keys_that_do_not_fit(exchange):
    twice = [{"range": 1, "percent": 5}] * 2
    for path, body, text in [
        (PATH, {"adv_percent": "1"}, "adv_minimum"),
        (PATH, {"restricted": ["NOPE"]}, "NOPE"),
        (PATH, {"stp_level": "firm"}, "stp_action"),
        (PATH, {"price_protection": twice}, "twice"),
        (PATH, {"price_protection": [{"range": 7, "percent": 5}]}, "from 1 to 6"),
        ("/risk/mpid/ALFA", {"override_capacity": True}, "session"),
        ("/risk/mpid/ALFA", {"allow_test_symbols": False}, "session"),
        ("/risk/firm/ALPHA", {"max_order_size": 5}, "locate_accounts"),
    ]:
        assert text in await refusal(exchange, body, path)


def test_the_file_is_refused_alike(tmp_path, config):
    config["risk"] = [{"scope": "mpid", "name": "ALFA", "max_order_size": 1_000_001}]
    with pytest.raises(UserError, match=r"max_order_size.*from 1 to 1000000"):
        load_configuration(write_config(tmp_path, config))
