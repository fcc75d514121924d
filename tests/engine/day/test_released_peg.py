async def test_a_peg_that_waited_reports_its_first_price_even_at_its_limit(exchange):
    alpha = await exchange.trader("alpha-fix")
    await exchange.quote("IBM", "10.02", "10.06")
    await exchange.call("POST", "/market/IBM/halt", {"kind": "regulatory"})
    assert await alpha.buy("B", 100, "IBM", "10.01", peg="R") == ["accepted B"]
    await exchange.call("POST", "/market/IBM/resume", {})
    assert await alpha.reports() == ["works B at 10.01"]


async def test_so_does_one_that_traded_as_it_arrived(exchange):
    alpha, bravo = await exchange.trader("alpha-fix"), await exchange.trader("bravo-meo")
    await exchange.quote("IBM", "10.02", "10.06")
    await bravo.sell("S", 10, "IBM", "10.02", displayed=False)
    assert await alpha.buy("B", 100, "IBM", "10.02", peg="R") == [
        "accepted B",
        "traded B 10@10.02",
        "works B at 10.02",
    ]
