"""A fault in the engine stops the exchange, and leaves no trace of the order that met it."""


async def test_an_exception_midway_through_a_trade_is_undone_by_the_restart(exchange, alpha, bravo):
    await alpha.sell("S", 100, "IBM", "10.00")
    gateway = exchange.server.gateway
    # `on_progress` is called at event 4,096: after the buyer's acknowledgement, between the two fills.
    gateway.exchange.bus.last_event = 4094
    gateway.members.on_progress = lambda: 1 / 0
    bravo.client.new_order("B", "buy", 40, "IBM", "10.00")
    assert await bravo.client.until_closed() == []
    assert await alpha.client.until_closed() == []
    assert (await exchange.request("GET", "/api/health")).status_code == 503

    await exchange.stop()
    await exchange.start()
    assert await exchange.book("IBM") == ([], ["100@10.00"])
    assert await alpha.reconnect() == []
    assert (await exchange.get("/trades"))["items"] == []
