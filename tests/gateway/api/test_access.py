"""Tokens. The routes come from /openapi.json, so that a new one is covered as it appears."""

import re

from pearlgate import __version__
from pearlgate.gateway.build import COMPILED

SAMPLES = {"symbol": "AAPL", "order_id": "1", "venue": "Q", "trade_id": "1"}


async def routes_of(exchange):
    """Each method and path that needs a token."""
    paths = (await exchange.request("GET", "/openapi.json", None)).json()["paths"]
    assert {"/api/books/{symbol}", "/api/orders", "/api/trades", "/api/sessions"} <= set(paths)
    return [
        (method.upper(), re.sub(r"{(\w+)}", lambda name: SAMPLES[name[1]], path))
        for path in paths.keys() - {"/api/health"}
        for method in paths[path]
    ]


async def test_health_needs_no_token(exchange):
    assert await exchange.get("/health", None) == {"version": __version__, "compiled": COMPILED}


async def test_every_other_route_needs_a_valid_token(exchange):
    headers = [None, b"Bearer wrong", b"Bearer operato", b"Bearer OPERATOR", b"Bearer caf\xe9"]
    headers += [b"Bearer", b"Basic operator", b"operator"]
    for method, path in await routes_of(exchange):
        for header in headers:

            def authorize(request, header=header):
                if header:
                    request.headers = type(request.headers)(
                        [*request.headers.raw, (b"Authorization", header)]
                    )
                return request

            response = await exchange.request(method, f"{path}?limit=x", None, auth=authorize)
            assert response.status_code == 401, (path, header)
            assert response.headers["WWW-Authenticate"] == "Bearer"


async def test_no_route_shows_a_firm_anything_of_another(exchange):
    alpha, bravo = await exchange.trader("alpha-fix"), await exchange.trader("bravo-meo")
    await alpha.sell("secret", 200, "AAPL", "190.00")
    await bravo.buy("B", 100, "AAPL", "190.00")
    private = re.compile("alpha|alph1|alf[ab]|secret", re.IGNORECASE)
    shown_to_owner = set()
    for method, path in await routes_of(exchange):
        response = await exchange.request(method, path, "bravo")
        assert response.status_code in (200, 403, 404) and not private.search(response.text), path
        if private.search((await exchange.request(method, path, "alpha")).text):
            shown_to_owner.add(path)
    assert shown_to_owner >= {"/api/orders", "/api/orders/1", "/api/trades", "/api/sessions"}


async def test_a_filter_does_not_reveal_the_other_side(exchange):
    alpha, bravo = await exchange.trader("alpha-fix"), await exchange.trader("bravo-meo")
    await alpha.sell("S", 100, "AAPL", "190.00")
    await bravo.buy("B", 100, "AAPL", "190.00")
    for path, filters in [
        ("/trades", {"mpid": "ALFA"}),
        ("/trades", {"session": "alpha-fix"}),
        ("/trades", {"order_id": alpha.order_ids["S"]}),
        ("/orders", {"mpid": "ALFA"}),
        ("/sessions", {"firm": "ALPHA"}),
    ]:
        assert (await exchange.get(path, "bravo", **filters))["items"] == []
        assert (await exchange.get(path, "operator", **filters))["items"] != []


async def test_without_configured_tokens_only_a_made_up_one_works(start, config):
    del config["exchange"]["token"], config["firms"][0]["token"]
    exchange = await start()
    for token in (None, "None", "operator", "alpha"):
        assert (await exchange.request("GET", "/api/orders", token)).status_code == 401
    assert (await exchange.get("/orders", exchange.server.venue.operator_token))["items"] == []


async def test_every_route_refuses_an_unknown_parameter(exchange):
    for method, path in await routes_of(exchange):
        response = await exchange.request(method, f"{path}?colour=red")
        assert response.status_code == 422, path
        assert response.json()["detail"].startswith("colour: unknown parameter")
