"""A repeated filter means either, and nothing else that is given twice loses a value."""

import re

import httpx
import pytest

from support.busy_day import trade_some_of_everything

FILTERS = {"symbol", "session", "mpid", "client_id", "status", "order_id", "type", "direction"}
FILTERS |= {"name", "firm", "protocol", "connected"}


async def send(exchange, method, path, body):
    url = f"http://127.0.0.1:{exchange.ports['http']}/api{path}"
    headers = {"Authorization": "Bearer operator", "Content-Type": "application/json"}
    async with httpx.AsyncClient(trust_env=False) as client:
        return await client.request(method, url, content=body, headers=headers)


async def test_every_parameter_means_either_or_refuses_a_second_value(exchange):
    description = (await exchange.request("GET", "/openapi.json", None)).json()
    lists, singles = set(), set()
    for path, methods in description["paths"].items():
        for each in methods.get("get", {}).get("parameters", []):
            if each["in"] != "query":
                continue
            name, url = each["name"], re.sub(r"{\w+}", "1", path)
            is_list = "'array'" in str(each["schema"])
            (lists if is_list else singles).add((path, name))
            for second, refused in [("1", False), ("2", not is_list)]:
                response = await exchange.request("GET", f"{url}?{name}=1&{name}={second}")
                said = f"{name}: given more than once" in response.text
                assert said == refused and response.status_code < 500, (path, name, second)
    assert {name for _, name in lists} >= FILTERS
    # This one names the session whose settings are shown.
    assert [path for path, name in singles if name in FILTERS and "/risk/" not in path] == []


async def test_a_list_has_what_either_value_gives(exchange):
    await trade_some_of_everything(exchange)
    await (await exchange.trader("bravo-fix")).buy("bad", 1, "MSFT", "419.001")
    for path, key, values in [
        ("/orders", "symbol", ["AAPL", "MSFT"]),
        ("/orders", "client_id", ["peg", "taker"]),
        ("/orders", "status", ["open", "filled"]),
        ("/trades", "order_id", [5, 6]),
        ("/rejects", "session", ["alpha-fix", "bravo-fix"]),
        ("/rejects", "mpid", ["ALFA", "BRVO"]),
        ("/messages", "type", ["D", "N1"]),
        ("/messages", "order_id", [2, 4]),
        ("/messages", "client_id", ["peg", "taker"]),
        ("/messages", "session", ["bravo-meo", "bravo-fix"]),
        ("/sessions", "protocol", ["fix", "purge"]),
    ]:
        steady = {"heartbeats": False} if path == "/messages" else {}
        one, other, both = [
            (await exchange.get(path, limit=1000, **steady, **{key: each}))["items"]
            for each in (*values, values)
        ]
        assert one and other and sorted(map(str, both)) == sorted(map(str, one + other)), path
    own = await exchange.get("/rejects", "alpha", session=["alpha-fix", "bravo-fix"])
    assert [each["client_id"] for each in own["items"]] == ["too-big"]


async def test_a_mass_cancel_with_two_names_cancels_nothing(exchange, alpha):
    await alpha.buy("B", 100, "IBM", "10.00")
    body = '{"scope": "mpid", "name": "ALFB", "name": "ALFA", "action": "cancel"}'
    response = await send(exchange, "POST", "/mass-cancel", body)
    assert response.status_code == 422
    assert response.json()["detail"] == "name: given more than once, with different values"
    assert await alpha.reports() == []


@pytest.mark.parametrize("padding", [0, 500_000], ids=["short", "long"])
@pytest.mark.parametrize(("second", "status"), [(10, 200), (20, 422)])
async def test_a_key_within_a_body_may_repeat_only_its_value(exchange, padding, second, status):
    await exchange.call("PATCH", "/risk/mpid/ALFA", {"adv_minimum": 1000, "adv_percent": "5"})
    before = await exchange.get("/risk/mpid/ALFA")
    body = f'{{"adv_symbols": {{"IBM": "10", "IBM": "{second}"}}{" " * padding}}}'
    response = await send(exchange, "PATCH", "/risk/mpid/ALFA", body)
    assert response.status_code == status, response.text
    assert ("IBM: given more than once" in response.text) == (status == 422)
    assert (await exchange.get("/risk/mpid/ALFA") == before) == (status == 422)


@pytest.mark.parametrize(
    "body", ["[" * 100_000, '{"a": 1' + " " * 100_000, "1" * 100_000], ids=[1, 2, 3]
)
async def test_a_long_body_that_is_no_json_is_refused_as_a_short_one_is(exchange, body):
    response = await send(exchange, "PATCH", "/risk/mpid/ALFA", body)
    assert response.status_code == 422 and response.json()["problems"][0]["field"] == "body"
