"""Every number, list and string that comes in has a bound, and a refusal is short."""

import asyncio
import json

import pytest
from pydantic import ValidationError

from pearlgate.gateway.operations import live_tables
from pearlgate.settings.risk import RiskSettings
from pearlgate.settings.schema import Settings

NEEDS = {
    "integer": [("minimum", "exclusiveMinimum"), ("maximum", "exclusiveMaximum")],
    "number": [("minimum", "exclusiveMinimum"), ("maximum", "exclusiveMaximum")],
    "string": [("maxLength", "format")],
    "array": [("maxItems",)],
}


def unbounded(schema, root, at):
    """The places in a JSON Schema that take a value of any size."""
    if "$ref" in schema:
        target = root
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        schema = target
    if "enum" in schema or "const" in schema:
        return
    if "anyOf" in schema:
        for each in schema["anyOf"]:
            yield from unbounded(each, root, at)
        return
    kind, needs = schema.get("type"), NEEDS.get(schema.get("type"), [])
    if kind is None or not all(any(word in schema for word in either) for either in needs):
        yield at
    if kind == "array":
        yield from unbounded(schema["items"], root, f"{at}[]")
    for name, each in schema.get("properties", {}).items():
        yield from unbounded(each, root, f"{at}.{name}")
    if kind == "object" and "properties" not in schema:
        if "maxProperties" in schema and "maxLength" in schema.get("propertyNames", {}):
            yield from unbounded(schema["additionalProperties"], root, f"{at}.*")
        else:
            yield at


def operations(description):
    for path, methods in description["paths"].items():
        for method, operation in methods.items():
            content = operation.get("requestBody", {}).get("content", {})
            body = content.get("application/json", {}).get("schema")
            yield method.upper(), path, operation.get("parameters", []), body


def test_the_search_finds_what_is_unbounded():
    loose = {
        "n": {"type": "integer", "minimum": 0},
        "text": {"anyOf": [{"type": "string"}, {"type": "null"}]},
        "list": {"type": "array", "items": {"type": "boolean"}},
        "table": {"type": "object"},
        "anything": {},
    }
    found = unbounded({"type": "object", "properties": loose}, {}, "")
    assert list(found) == [f".{name}" for name in loose]


def test_the_configuration_is_bounded():
    schema = Settings.model_json_schema()
    assert list(unbounded(schema, schema, "")) == []


async def test_the_api_is_bounded(exchange):
    description, found = (await exchange.request("GET", "/openapi.json")).json(), []
    for method, path, parameters, body in operations(description):
        for each in parameters:
            found += unbounded(each["schema"], description, f"{method} {path} {each['name']}")
        if body is not None:
            found += unbounded(body, description, f"{method} {path} body")
    assert found == []


async def test_every_parameter_is_held_to_its_published_bound(exchange):
    description, tried = (await exchange.request("GET", "/openapi.json")).json(), 0
    usual = {"scope": "mpid", "name": "ALFA", "symbol": "IBM", "order_id": 1, "trade_id": 1}
    usual["id"] = 1
    for method, path, parameters, _ in operations(description):
        for each in parameters:
            schema = each["schema"].get("anyOf", [each["schema"]])[0]
            if "maxLength" in schema:
                value = "x" * (schema["maxLength"] + 1)
            elif "maximum" in schema:
                value = int(schema["maximum"]) + 1
            else:
                continue
            values = {p["name"]: usual.get(p["name"], "Q") for p in parameters if p["in"] == "path"}
            query = {}
            (values if each["in"] == "path" else query)[each["name"]] = value
            response = await exchange.request(method, path.format(**values), params=query)
            assert response.status_code == 422, (method, path, each["name"])
            assert response.json()["detail"].startswith(f"{each['name']}: ")
            tried += 1
    assert tried > 50, "the description has changed its shape"


BODIES = {
    "price_protection: must have at most 6": {"price_protection": [{"range": 0}] * 70_000},
    # The entries of too long a list or table are not even read for typed numbers.
    "price_protection: must have at": {"price_protection": [{"range": "x"}] * 50_000},
    "adv_symbols: must have at": {"adv_symbols": {str(n): "x" for n in range(50_000)}},
    "restricted: must have at most": {"restricted": [1] * 70_000},
    "restricted[1]: must be text": {"restricted": [1] * 20_000},
    "restricted: 'NOPE' is not in": {"restricted": ["NOPE"] * 20_000},
    "restricted[1]: must be at most 256": {"restricted": ["x" * 10**6]},
    "adv_symbols: must have at most": {"adv_symbols": {str(n): 1 for n in range(70_000)}},
    "adv_symbols.xxx": {"adv_symbols": {"x" * 10**6: "1"}},
    "order_rates: ": {"order_rates": [{}] * 70_000},
    "max_limit_notional: must be from": {"max_limit_notional": "0" * 10**6},
    "max_order_size: must be from": {"max_order_size": 10**4000},
    "xxx": {"x" * 10**6: 1},
    "0: unknown key": {str(n): None for n in range(60_000)},
    "reg_sho[1]: must be text": '{"reg_sho": ' + "[" * 300 + "]" * 300 + "}",
    "body: must be JSON in": '{"reg_sho": ' + "[" * 400_000 + "]" * 400_000 + "}",
    "body: must be JSON in UTF-8": '{"max_order_size": ' + "9" * 10**6 + "}",
}


@pytest.mark.parametrize(
    ("method", "path", "key"), [("DELETE", "/api/rules", "ids"), ("POST", "/api/reload", "changes")]
)
async def test_a_long_list_is_refused_at_its_first_fault_or_for_its_length(
    exchange, method, path, key
):
    for count, field in ((10_000, f"{key}[1]"), (150_000, key)):
        response = await exchange.request(method, path, json={key: [{}] * count})
        assert [each["field"] for each in response.json()["problems"]] == [field]


async def test_a_refusal_is_short_whatever_the_body(exchange):
    await exchange.get("/me")
    url = f"http://127.0.0.1:{exchange.ports['http']}/api/risk/session/alpha-fix"
    headers = {"Authorization": "Bearer alpha", "Content-Type": "application/json"}
    for start, body in BODIES.items():
        text = body if isinstance(body, str) else json.dumps(body)
        response = await exchange._http.patch(url, content=text, headers=headers)
        assert response.status_code == 422, start
        detail = response.json()["detail"]
        assert detail.startswith(start) and len(detail) < 685, start
        assert len(response.text) < 1500, start  # `problems` says it a second time
    assert await exchange.get("/risk") == []


@pytest.mark.parametrize("key", ["restricted", "reg_sho", "locate_accounts", "adv_symbols"])
def test_a_long_list_is_checked_no_further_than_its_first_fault(key):
    bad = {str(n): [] for n in range(1000)} if key == "adv_symbols" else [[]] * 1000
    with pytest.raises(ValidationError) as raised:
        RiskSettings.model_validate({"scope": "mpid", "name": "ALFA", key: bad})
    assert raised.value.error_count() == 1


async def test_the_clock_stops_at_the_calendars_end(start, config):
    config["exchange"]["start"] = "2098-12-31T10:00:00"
    exchange = await start()
    await exchange.call("POST", "/clock", {"to": "2099-12-31T10:00:00"})
    await exchange.call("POST", "/market/IBM/halt")
    for path, body in [
        ("/clock", {"by": 14 * 3600}),
        ("/clock", {"to": "2100-01-01T00:00:00"}),
        ("/clock", {"to": "2099-12-31T23:00:00-12:00"}),
        ("/market/IBM/resume", {"at": "2100-01-04T10:00:00"}),
    ]:
        response = await exchange.request("POST", f"/api{path}", json=body)
        assert response.status_code == 422 and "calendar's end" in response.text
    await exchange.call("POST", "/clock", {"by": 14 * 3600 - 1})
    await exchange.stop()
    await exchange.start()
    assert (await exchange.get("/clock"))["time"] == "2099-12-31T23:59:59-05:00"


async def test_others_are_served_during_a_long_move(exchange):
    weeks = {"by": 70 * 86_400}
    moves = asyncio.gather(*(exchange.call("POST", "/clock", weeks) for _ in range(2)))
    seen = set()
    while not moves.done():
        seen.add((await exchange.get("/clock"))["time"][:10])
    assert seen - {"2026-03-02", "2026-05-11", "2026-07-20"}
    assert sorted(each["time"][:10] for each in await moves) == ["2026-05-11", "2026-07-20"]


async def test_a_firm_has_only_so_many_groups(exchange, monkeypatch):
    monkeypatch.setattr(live_tables, "MOST_GROUPS", 2)

    async def add(firm, name):
        group = {"name": name, "scope": "firm", "members": [firm], "metric": "gross_open"}
        body = group | {"limit": "1000", "action": "block"}
        return await exchange.request("POST", "/api/risk-groups", firm.lower(), json=body)

    assert [(await add("ALPHA", name)).status_code for name in "abc"] == [200, 200, 409]
    assert (await add("BRAVO", "c")).status_code == 200
    await exchange.call("PATCH", "/risk-groups/a", {"limit": "2000"}, "alpha")
