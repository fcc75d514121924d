"""Shares that come back from a route report any working price that the client has not heard."""


async def test_a_slid_order_that_routes_and_returns_to_its_limit_says_so(exchange, via):
    alpha = await exchange.trader(f"alpha-{via}")
    await exchange.call("PUT", "/venues/Q", {"conduct": "cancel"})
    await exchange.quote("IBM", "9.90", "10.00", venue="Q")
    assert await alpha.buy("B", 100, "IBM", "10.02", routing="R") == [
        "accepted B",
        "works B at 10.00",
    ]
    await exchange.call("PUT", "/venues/Q", {"conduct": "cancel", "delay_ms": 1000})
    await exchange.quote("IBM", "9.90", "10.01", venue="Q")
    assert await exchange.book("IBM") == ([], [])
    await exchange.stop()
    await exchange.start()
    await alpha.reconnect()
    await exchange.quote("IBM", "9.90", "10.05", venue="Q")
    await exchange.call("POST", "/clock", {"by": 1})
    assert await alpha.reports() == ["works B at 10.02"]
    assert await exchange.book("IBM") == (["100@10.02"], [])
