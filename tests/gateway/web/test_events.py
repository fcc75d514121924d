"""The event stream, alerts, rejects and an order's life."""

from support.event_stream import listening, until_marker


async def life(exchange, order_id):
    events = (await exchange.get(f"/orders/{order_id}/events", "alpha"))["items"]
    return [tuple(e[k] for k in ("event", "client_id", "price", "size", "leaves")) for e in events]


async def test_an_orders_history(exchange, alpha, bravo):
    await alpha.buy("A", 300, "IBM", "10.00")
    await bravo.sell("S", 100, "IBM", "10.00")
    await alpha.replace("R", "A", "buy", 400, "IBM", "9.99")
    await alpha.replace("X", "R", "buy", 25_001, "IBM", "9.99")
    await alpha.cancel("C", "R", "IBM")
    events = (await exchange.get(f"/orders/{alpha.order_ids['A']}/events", "alpha"))["items"]
    assert [
        (e["event"], e["client_id"], e["price"], e["size"], e["leaves"])
        if e["type"] == "order"
        else (e["type"], e["client_id"], e["detail"][0])
        for e in events
    ] == [
        ("accepted", "A", "10.00", 300, 300),
        ("executed", "A", "10.00", 100, 200),
        ("modified", "R", "9.99", 400, 300),
        ("reject", "X", "M"),
        ("cancelled", "R", None, None, 0),
    ]
    assert events[-1]["detail"].startswith("U: ")


async def test_the_history_of_an_order_that_routes_and_is_busted(exchange, alpha):
    await exchange.quote("IBM", "9.99", "10.01")
    await alpha.buy("A", 100, "IBM", "10.01", routing="O")
    trade = (await exchange.get("/trades"))["items"][0]
    await exchange.call("POST", f"/trades/{trade['id']}/bust")
    events = await life(exchange, alpha.order_ids["A"])
    assert [each[0].split("_")[0] for each in events] == [
        "accepted",
        "routed",
        "executed",
        "busted",
    ]
    assert events[2] == ("executed", "A", "10.01", 100, 0)


async def test_the_history_of_an_order_that_slides(exchange, alpha):
    await exchange.quote("IBM", "9.99", "10.01")
    await alpha.buy("A", 100, "IBM", "10.02", routing="N", sliding="M")
    assert await life(exchange, alpha.order_ids["A"]) == [
        ("accepted", "A", "10.02", 100, 100),
        ("repriced", "A", "10.01", None, 100),
    ]


async def test_rejects_come_in_pages_and_end_with_the_day(exchange, alpha, via):
    # Without waiting between them, because a MEO trader waits by having a request refused.
    alpha.send_order("A", "buy", 25_001, "IBM", "10.00", "day", {})
    await alpha.cancel("C", "none", "IBM")
    first = await exchange.get("/rejects", "alpha", limit=1)
    second = await exchange.get("/rejects", "alpha", limit=1, after=first["next"])
    assert [
        (e["session"], e["request"], e["client_id"], e["detail"][:2])
        for e in first["items"] + second["items"]
    ] == [(f"alpha-{via}", "new", "A", "M:"), (f"alpha-{via}", "cancel", "C", "D:")]
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    assert (await exchange.get("/rejects"))["items"] == []


async def test_naming_another_firms_order_reveals_nothing_of_it(exchange):
    alpha, bravo = await exchange.trader("alpha-meo"), await exchange.trader("bravo-fix")
    await alpha.buy("secret", 100, "IBM", "10.00")
    bravo.client.cancel("C", None, "IBM", {37: alpha.order_ids["secret"]})
    await bravo.reports()
    (reject,) = (await exchange.get("/rejects", "bravo"))["items"]
    assert reject["order_id"] is None and "ALF" not in str(reject)
    assert await life(exchange, alpha.order_ids["secret"]) == [
        ("accepted", "secret", "10.00", 100, 100)
    ]


async def test_warnings_and_a_breach_are_alerts_and_are_streamed(exchange, alpha):
    group = {"name": "credit", "scope": "firm", "members": ["ALPHA"], "metric": "gross_open"}
    await exchange.call("POST", "/risk-groups", group | {"limit": "1000", "action": "block"})
    async with listening(exchange, "alpha") as stream:
        for name, size in [("A", 75), ("B", 15), ("C", 11)]:
            await alpha.buy(name, size, "IBM", "10.00")
        (events,) = await until_marker(exchange, stream)
    alerts = (await exchange.get("/alerts", "alpha"))["items"]
    assert [each["kind"] for each in alerts] == ["warning", "warning", "breach"]
    assert "75%" in alerts[0]["text"] and "90%" in alerts[1]["text"]
    assert [each for each in events if each["type"] == "alert"] == alerts


async def test_the_stream_starts_now_and_loses_none_of_a_burst(exchange):
    alpha, bravo = await exchange.trader("alpha-fix"), await exchange.trader("bravo-fix")
    await alpha.buy("before", 1, "IBM", "10.00")
    names = [f"A{number}" for number in range(600)]  # more than one read of the journal takes
    async with listening(exchange, "alpha") as stream:
        for name in names:
            for trader in (alpha, bravo):
                trader.send_order(name, "buy", 1, "IBM", "10.00", "day", {})
        await alpha.reports()
        (events,) = await until_marker(exchange, stream)
    assert [(each["mpid"], each["client_id"]) for each in events] == [("ALFA", n) for n in names]


async def test_a_stop_ends_the_stream_cleanly(exchange):
    async with listening(exchange) as stream:
        assert (await anext(stream)).startswith(":")
        await exchange.stop()
        assert [line async for line in stream] == [""]


async def test_a_jump_into_the_next_day_still_streams_the_close(exchange, alpha):
    await alpha.buy("A", 100, "IBM", "10.00")
    async with listening(exchange, "alpha") as stream:
        await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
        [events] = await until_marker(exchange, stream)
    assert [e["event"] for e in events if e["type"] == "order"] == ["cancelled"]
