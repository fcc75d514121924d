"""The operator plays the market outside: away quotes and last sales."""

QUOTES, TRADES = "/market/IBM/quotes/Q", "/market/IBM/trades"
QUOTE = {"bid": "9.99", "bid_size": 200, "ask": "10.01", "ask_size": 300}
SALE = {"price": "10.005", "size": 50}

BAD = [
    ("PUT", "/market/NOPE/quotes/Q", QUOTE, 404, "symbol"),
    *[
        ("PUT", f"/market/IBM/quotes/{venue}", QUOTE, 404, "venue")
        for venue in ("H", "q", "QQ", "D")
    ],
    *[
        ("PUT", QUOTES, QUOTE | {"bid": "9.98", field: value}, 422, field)
        for field in ("bid", "ask")
        for value in ("10.001", "0.50001", "0", "-1", "ten", "", "1e1", "1000000", 9.99, True)
    ],
    *[
        ("PUT", QUOTES, QUOTE | {"bid": "9.98", field: value}, 422, field)
        for field in ("bid_size", "ask_size")
        for value in (0, -100, 1.5, "ten", True, 2**64)
    ],
    ("PUT", QUOTES, {"bid_size": 100}, 422, "bid"),
    ("PUT", QUOTES, {"offer": "10.01"}, 422, "offer"),
    ("POST", "/market/NOPE/trades", SALE, 404, "symbol"),
    ("POST", TRADES, {"size": 100}, 422, "price"),
    ("POST", TRADES, {"price": "10.00"}, 422, "size"),
    ("POST", TRADES, SALE | {"venue": "Q"}, 422, "venue"),
    *[("POST", TRADES, SALE | {"price": p}, 422, "price") for p in ("0", "-1", "x", 10.5, None)],
    *[("POST", TRADES, SALE | {"size": n}, 422, "size") for n in (0, -1, "one", 2**64, None)],
]


async def test_a_quote_replaces_that_venues_last(exchange):
    book = await exchange.call("PUT", QUOTES, QUOTE)
    assert book == await exchange.get("/books/IBM")
    assert book["quotes"] == {"Q": QUOTE}
    assert book["abbo"] == book["nbbo"] == {"bid": "9.99", "ask": "10.01"}
    assert book["bids"] == book["asks"] == []
    await exchange.quote("IBM", "9.98", "10.03", venue="P")
    book = await exchange.call("PUT", QUOTES, {"ask": "10.02", "ask_size": 100})
    assert book["abbo"] == {"bid": "9.98", "ask": "10.02"}
    book = await exchange.call("PUT", QUOTES, {})
    assert book["abbo"] == {"bid": "9.98", "ask": "10.03"}
    assert (await exchange.get("/books/AAPL"))["abbo"] == {"bid": None, "ask": None}


async def test_a_last_sale_comes_from_outside_or_from_this_book(exchange, alpha, bravo):
    assert (await exchange.get("/books/IBM"))["last_sale"] is None
    await alpha.buy("B", 100, "IBM", "10.01")
    assert (await exchange.call("POST", TRADES, SALE))["last_sale"] == SALE
    assert await alpha.reports() == []
    assert (await exchange.get("/trades"))["items"] == []
    await bravo.sell("S", 100, "IBM", "10.01")
    assert (await exchange.get("/books/IBM"))["last_sale"] == {"price": "10.01", "size": 100}


async def test_a_bad_request_names_the_field_and_changes_nothing(exchange):
    await exchange.call("PUT", QUOTES, QUOTE)
    before = await exchange.call("POST", TRADES, {"price": "10.00", "size": 100})
    for method, path, body, status, field in BAD:
        response = await exchange.request(method, f"/api{path}", json=body)
        assert response.status_code == status, (path, body)
        assert response.json()["detail"].startswith(f"{field}: "), (path, body)
    for content in (b"", b"{", b"[]", b"null"):
        response = await exchange.request("PUT", f"/api{QUOTES}", content=content)
        assert response.status_code == 422, content
    assert await exchange.get("/books/IBM") == before


async def test_only_the_operator_plays_the_market(exchange):
    before = await exchange.get("/books/IBM", "alpha")
    for method, path, body in [("PUT", QUOTES, QUOTE), ("POST", TRADES, SALE)]:
        for token, status in [("alpha", 403), (None, 401)]:
            response = await exchange.request(method, f"/api{path}", token, json=body)
            assert response.status_code == status, (path, token)
    assert await exchange.get("/books/IBM", "alpha") == before


async def test_quotes_and_the_last_sale_survive_a_restart(exchange):
    await exchange.call("PUT", QUOTES, QUOTE)
    await exchange.quote("IBM", "10.00", None, venue="P")
    await exchange.quote("IBM", None, "10.00", venue="Z")
    await exchange.quote("IBM", None, None, venue="Z")
    before = await exchange.call("POST", TRADES, SALE)
    await exchange.stop()
    await exchange.start()
    assert await exchange.get("/books/IBM") == before
    assert (before["abbo"], before["last_sale"]) == ({"bid": "10.00", "ask": "10.01"}, SALE)
