"""Limit order price protection: an order at or beyond the threshold is rejected."""

from decimal import Decimal

import pytest

# The far side, then the first buy and the first sell that the guide's defaults reject.
REGULAR = [
    ("0.50", "0.65", "0.35"),  # $0.15
    ("1.20", "1.35", "1.05"),  # $0.15
    ("5.00", "5.50", "4.50"),  # 10%
    ("20.00", "22.00", "18.00"),  # 10%
    ("70.00", "77.00", "63.00"),  # 10%
    ("150.00", "160.00", "140.00"),  # $10
    ("300.00", "315.00", "285.00"),  # 5%
    ("600.00", "625.00", "575.00"),  # $25
    ("1000.00", "1030.00", "970.00"),  # 3%
]


@pytest.fixture
def begin(config, start, via):
    async def begin(when):
        config["exchange"]["start"] = f"2026-03-02T{when}"
        exchange = await start()
        return exchange, await exchange.trader(f"alpha-{via}")

    return begin


async def verdict(trader, side, price, **terms):
    first = (await trader.order("X", side, 100, "IBM", str(price), "ioc", **terms))[0]
    return "ok" if first == "accepted X" else first.removeprefix("rejected X ")


async def around(exchange, trader, side, far, threshold):
    """A tick short of the threshold, at it, and a tick beyond."""
    await exchange.quote("IBM", *((None, far) if side == "buy" else (far, None)))
    price = Decimal(threshold)
    tick = Decimal("0.0001" if price < 1 else "0.01") * (1 if side == "buy" else -1)
    return [await verdict(trader, side, price + step * tick) for step in (-1, 0, 1)]


async def test_defaults(exchange, alpha):
    for far, buy, sell in REGULAR:
        assert await around(exchange, alpha, "buy", far, buy) == ["ok", "W", "W"], far
        assert await around(exchange, alpha, "sell", far, sell) == ["ok", "W", "W"], far


async def test_the_range_is_that_of_the_orders_price(exchange, alpha):
    for far, last_of_range, first_of_next in [("9.05", "9.99", "10.00"), ("45.20", "49.99", "50")]:
        await exchange.quote("IBM", None, far)
        assert await verdict(alpha, "buy", last_of_range) == "W"
        assert await verdict(alpha, "buy", first_of_next) == "ok"
    assert await around(exchange, alpha, "buy", "9.05", "10.05") == ["ok", "W", "W"]  # $1
    assert await around(exchange, alpha, "buy", "45.20", "50.20") == ["ok", "W", "W"]  # $5


async def test_each_range_can_be_set_alone(exchange, alpha):
    cases = [("0.50", "0.51"), ("5.00", "5.10"), ("20.00", "20.40"), ("70.00", "71.40")]
    cases += [("300.00", "306.00"), ("600.00", "612.00")]
    for number, (far, threshold) in enumerate(cases, 1):
        ranges = [{"range": number, "percent": 2, "dollars": "0.01"}]
        await exchange.call("PATCH", "/risk/mpid/ALFA", {"price_protection": ranges})
        assert await around(exchange, alpha, "buy", far, threshold) == ["ok", "W", "W"]
        assert await around(exchange, alpha, "buy", *cases[number - 2]) == ["ok"] * 3


async def test_a_looser_value_holds_until_the_other_scope_is_stricter(exchange, alpha, via):
    loose = {"price_protection": [{"range": 3, "percent": 20}]}
    await exchange.call("PATCH", f"/risk/session/alpha-{via}", loose)
    assert await around(exchange, alpha, "buy", "20.00", "24.00") == ["ok", "W", "W"]
    strict = {"price_protection": [{"range": 3, "dollars": "3.00"}]}
    await exchange.call("PATCH", "/risk/mpid/ALFA", strict)
    assert await around(exchange, alpha, "buy", "20.00", "23.00") == ["ok", "W", "W"]


@pytest.mark.parametrize("when", ["08:00:00", "17:00:00"])
async def test_extended_hours_multiplier(begin, when, via):
    exchange, alpha = await begin(when)
    assert await around(exchange, alpha, "buy", "20.00", "24.00") == ["ok", "W", "W"]
    assert await around(exchange, alpha, "sell", "150.00", "130.00") == ["ok", "W", "W"]
    await exchange.call("PATCH", "/risk/mpid/ALFA", {"price_protection_multiplier": "3.0"})
    assert await around(exchange, alpha, "buy", "20.00", "26.00") == ["ok", "W", "W"]
    path = f"/risk/session/alpha-{via}"
    await exchange.call("PATCH", path, {"price_protection_multiplier": "1.5"})
    assert await around(exchange, alpha, "buy", "20.00", "23.00") == ["ok", "W", "W"]


async def test_what_it_applies_to(exchange, alpha, bravo):
    assert await verdict(alpha, "buy", "500.00") == "ok"  # there is no offer
    await exchange.quote("IBM", "9.90", "10.50")
    await bravo.sell("S", 1000, "IBM", "10.00")
    assert await verdict(alpha, "buy", "11.00") == "W"  # this book's offer is the best
    assert await verdict(alpha, "buy", "11.00", iso=True) == "W"
    assert await verdict(alpha, "buy", "11.00", peg="M") == "ok"


async def test_a_modify_is_checked_if_it_loses_priority(exchange, alpha):
    await exchange.quote("IBM", None, "20.00")
    await alpha.buy("B1", 100, "IBM", "19.00", displayed=False)
    for price in ("22.01", "22.00"):
        assert await alpha.replace("B2", "B1", "buy", 100, "IBM", price) == ["rejected B2 W"]
    assert "replaced B2 leaves 100" in await alpha.replace("B2", "B1", "buy", 100, "IBM", "21.99")
    await exchange.quote("IBM", None, "15.00")
    assert "rejected B3 W" in await alpha.replace("B3", "B2", "buy", 200, "IBM", "21.99")
    assert "replaced B3 leaves 50" in await alpha.replace("B3", "B2", "buy", 50, "IBM", "21.99")


@pytest.mark.parametrize(
    ("sent", "tif", "eligible", "inside", "at", "reports"),
    [
        # At 04:00 orders enter one by one, in time order. An opening checks all before it crosses.
        ("03:45:00", "day", "04:00:00", "23.99", "24.00", ["works B1 at 20.00", "cancelled B2 N"]),
        ("09:00:00", "rho", "09:45:00", "21.99", "22.00", ["cancelled B2 N", "works B1 at 20.00"]),
    ],
)
async def test_a_queued_order_is_checked_as_it_becomes_eligible(
    begin, sent, tif, eligible, inside, at, reports
):
    exchange, alpha = await begin(sent)
    await exchange.quote("IBM", "9.00", "10.00")
    assert await alpha.buy("B1", 100, "IBM", inside, tif=tif) == ["accepted B1"]
    assert await alpha.buy("B2", 100, "IBM", at, tif=tif) == ["accepted B2"]
    await exchange.quote("IBM", "19.00", "20.00")
    await exchange.call("POST", "/clock", {"to": eligible})
    assert await alpha.reports() == reports


async def test_a_reopening_checks_only_the_orders_that_never_traded(exchange, alpha):
    await exchange.quote("IBM", "19.00", "23.00")
    await alpha.buy("OLD", 100, "IBM", "22.00")
    await exchange.call("POST", "/market/IBM/halt", {"kind": "regulatory"})
    await exchange.quote("IBM", "19.00", "20.00")
    assert await alpha.buy("NEW", 100, "IBM", "22.00") == ["accepted NEW"]
    await exchange.call("POST", "/market/IBM/resume", {})
    assert await alpha.reports() == ["cancelled NEW N", "works OLD at 20.00"]
