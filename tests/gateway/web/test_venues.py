"""Setting how the simulated venues behave, and how long the exchange waits for them."""

import pytest

from pearlgate.errors import UserError
from pearlgate.settings.load import load_configuration
from support.config import write_config

DEFAULT = {"conduct": "fill", "delay_ms": 0, "fill_percent": 100, "pac": True}
PAC = {"routing": "R", "strategy": "PAC", "tif": "rho"}


async def test_every_away_venue_starts_by_filling_at_once(exchange):
    assert await exchange.get("/venues") == dict.fromkeys("ABCFGIJKLMNPQUVXYZ", DEFAULT)


async def test_a_put_replaces_the_whole_behaviour(exchange):
    for body in ({"conduct": "silent", "pac": False}, {"delay_ms": 5}, {}):
        assert await exchange.call("PUT", "/venues/Q", body) == DEFAULT | body
        venues = await exchange.get("/venues")
        assert (venues["Q"], venues["N"]) == (DEFAULT | body, DEFAULT)


async def test_behaviour_outlasts_a_restart_and_the_day(exchange):
    await exchange.call("PUT", "/venues/Q", {"fill_percent": 5})
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    await exchange.stop()
    await exchange.start()
    assert (await exchange.get("/venues"))["Q"] == DEFAULT | {"fill_percent": 5}


async def test_bad_requests_change_nothing(exchange):
    before = await exchange.get("/venues")
    for venue, body, status, field in [
        ("H", {}, 404, "venue"),
        ("QU", {}, 404, "venue"),
        ("q", {}, 404, "venue"),
        ("Q", {"conduct": "slow"}, 422, "conduct"),
        ("Q", {"delay_ms": -1}, 422, "delay_ms"),
        ("Q", {"delay_ms": 0.5}, 422, "delay_ms"),
        ("Q", {"delay_ms": 5, "fill_percent": 101}, 422, "fill_percent"),
        ("Q", {"pac": "maybe"}, 422, "pac"),
        ("Q", {"delay": 5}, 422, "delay"),
    ]:
        response = await exchange.request("PUT", f"/api/venues/{venue}", json=body)
        assert (response.status_code, response.json()["detail"].split(":")[0]) == (status, field)
    response = await exchange.request("PUT", "/api/venues/Q", "alpha", json={"delay_ms": 5})
    assert response.status_code == 403
    assert await exchange.get("/venues") == before


async def test_the_configuration_sets_behaviour(config, start, via):
    config["venues"] = [{"venue": "Q", "fill_percent": 30}, {"venue": "N", "pac": False}]
    exchange = await start()
    trader = await exchange.trader(f"alpha-{via}")
    await exchange.quote("IBM", None, "10.01")
    assert await trader.buy("B", 100, "IBM", "10.01", tif="ioc", routing="O") == [
        "accepted B",
        "traded B 30@10.01",
        "cancelled B C",
    ]
    assert await trader.buy("B", 100, "IBM", "10.00", **PAC) == ["rejected B y"]


@pytest.mark.parametrize(
    ("venues", "key"),
    [
        ([{"venue": "H"}], r"venues\[1\].venue"),
        ([{"delay_ms": 5}], r"venues\[1\].venue"),
        ([{"venue": "Q", "conduct": "slow"}], r"venues\[1\].conduct"),
        ([{"venue": "Q"}, {"venue": "Q"}], r"venues\[2\].venue"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, config, venues, key):
    with pytest.raises(UserError, match=key):
        load_configuration(write_config(tmp_path, config | {"venues": venues}))


async def test_the_three_intervals_are_settings(config, start):
    config["exchange"] |= {
        "closing_route_seconds": 60,
        "auction_timeout_seconds": 10,
        "route_timeout_seconds": 2,
    }
    config["venues"] = [{"venue": "Q", "conduct": "silent"}]
    exchange = await start()
    trader = await exchange.trader("alpha-fix")
    await exchange.quote("IBM", None, "10.01")
    await trader.buy("routed", 100, "IBM", "10.01", **PAC)
    await trader.buy("rests", 100, "IBM", "10.00", **PAC)
    for time, reports, bids in [
        ("10:00:02", ["cancelled routed R"], ["100@10.00"]),
        ("15:58:59", [], ["100@10.00"]),
        ("15:59:00", [], []),
        ("16:00:09", [], []),
        ("16:00:10", ["cancelled rests S"], []),
    ]:
        await exchange.call("POST", "/clock", {"to": time})
        assert (await trader.reports(), await exchange.book("IBM")) == (reports, (bids, [])), time


async def test_on_a_running_clock_a_delayed_answer_comes_by_itself(config, start):
    config["exchange"]["clock"] = "open"
    del config["exchange"]["start"]
    config["venues"] = [{"venue": "Q", "delay_ms": 50}]
    exchange = await start()
    client = await exchange.login("alpha-meo")
    await exchange.quote("IBM", None, "10.01")
    client.new_order("B", "buy", 100, "IBM", "10.01", routing={"instruction": 0})
    response, _, fill = [await client.receive() for _ in range(3)]
    assert (fill.type, fill.venue) == ("E1", "Q") and fill.time - response.time >= 50_000_000
