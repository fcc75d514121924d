"""A short script that leaves some of everything in a journal, and what it must leave standing."""

RISK_GROUP = {
    "name": "credit",
    "scope": "firm",
    "members": ["BRAVO"],
    "metric": "gross_trade",
    "limit": "1000000",
    "action": "block",
}


async def trade_some_of_everything(exchange):
    alpha, bravo = await exchange.trader("alpha-fix"), await exchange.trader("bravo-meo")
    await exchange.call("POST", "/risk-groups", RISK_GROUP)
    await exchange.call("PATCH", "/risk/mpid/ALFA", {"max_order_size": 5000})
    await exchange.call("PUT", "/venues/N", {"delay_ms": 20_000})
    await exchange.quote("IBM", "9.90", "10.10")
    await exchange.call("PUT", "/market/IBM/bands", {"lower": "9.00", "upper": "11.00"})
    await alpha.sell("first", 100, "IBM", "10.00")
    await alpha.sell("reserve", 1000, "IBM", "10.00", max_floor=200)
    await alpha.buy("peg", 300, "IBM", "9.99", peg="M")
    await bravo.buy("taker", 30, "IBM", "10.00")
    await bravo.buy("busted", 20, "IBM", "10.00")
    await exchange.call("POST", "/trades/2/bust")
    await alpha.sell("too-big", 5001, "IBM", "10.00")
    await bravo.buy("moved", 100, "MSFT", "419.00")
    await bravo.replace("moved-2", "moved", "buy", 200, "MSFT", "419.50")
    await exchange.call("POST", "/market/MSFT/halt", {"kind": "regulatory"})
    await exchange.quote("AAPL", "189.00", "190.00", venue="N")
    await bravo.buy("routed", 100, "AAPL", "190.00", routing="O")
    await exchange.call(
        "POST", "/mass-cancel", {"scope": "mpid", "name": "ALFB", "action": "block"}
    )
    await alpha.reports()
    return alpha, bravo


async def assert_all_of_it_stands(exchange):
    """It trades to find out, so call it once."""
    assert await exchange.book("IBM") == ([], ["250@10.00"])
    orders = {o["client_id"]: o for o in (await exchange.get("/orders", status="open"))["items"]}
    leaves = {"first": 50, "reserve": 1000, "peg": 300, "moved-2": 200, "routed": 100}
    assert {name: order["leaves"] for name, order in orders.items()} == leaves
    assert (await exchange.get("/risk-groups/credit"))["value"] == "300.00"
    assert [each["key"] for each in (await exchange.get("/audit"))["items"]].count("max_order_size")

    alpha = await exchange.trader("alpha-meo")
    bravo = await exchange.trader("bravo-fix")
    assert await alpha.buy("blocked", 1, "IBM", "9.95", mpid="ALFB") == ["rejected blocked L"]
    assert await alpha.buy("big", 5001, "IBM", "9.95") == ["rejected big M"]
    assert await bravo.sell("halted", 200, "MSFT", "419.50") == ["accepted halted"]
    assert await bravo.buy("sweep", 300, "IBM", "10.00") == [
        *("accepted sweep", "traded sweep 50@10.00"),
        *("traded sweep 200@10.00", "traded sweep 50@10.00"),
    ]
    # The midpoint of the away bid and the reserve order's offer.
    assert (await bravo.sell("hit", 100, "IBM", "9.91"))[1:] == ["traded hit 100@9.95"]
    await exchange.call("POST", "/clock", {"to": "10:00:20"})
    [routed] = (await exchange.get("/orders", client_id="routed"))["items"]
    assert (routed["status"], routed["average_price"]) == ("filled", "190.00")
