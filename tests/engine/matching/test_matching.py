"""Price-time matching of limit and market orders."""

import pytest


async def test_a_fix_and_a_meo_client_trade(exchange, alpha, bravo):
    assert await alpha.sell("S", 100, "AAPL", "190.00") == ["accepted S"]
    assert await bravo.buy("B", 100, "AAPL", "190.00") == ["accepted B", "traded B 100@190.00"]
    assert await alpha.reports() == ["traded S 100@190.00"]
    assert await exchange.book("AAPL") == ([], [])


async def test_orders_that_do_not_cross_rest(exchange, alpha):
    await alpha.buy("B1", 100, "AAPL", "189.99")
    await alpha.buy("B2", 30, "AAPL", "189.99", tif="rho")
    await alpha.buy("B3", 200, "AAPL", "189.50")
    await alpha.sell("S1", 50, "AAPL", "190.00")
    assert await exchange.book("AAPL") == (["130@189.99", "200@189.50"], ["50@190.00"])
    assert await exchange.book("MSFT") == ([], [])


@pytest.mark.parametrize(
    ("resting", "taking", "best", "worse", "beyond"),
    [
        ("sell", "buy", "10.00", "10.01", "10.02"),
        ("buy", "sell", "10.02", "10.01", "10.00"),
        ("short", "buy", "0.5001", "0.5002", "0.5003"),
        ("buy", "short_exempt", "0.5003", "0.5002", "0.5001"),
    ],
)
async def test_best_price_first_then_oldest_at_the_resting_price(
    alpha, bravo, resting, taking, best, worse, beyond
):
    symbol = "PENNY" if best.startswith("0") else "IBM"
    for client_id, price in [("worse", worse), ("old", best), ("beyond", beyond), ("new", best)]:
        await alpha.order(client_id, resting, 100, symbol, price)
    assert await bravo.order("T", taking, 350, symbol, worse) == [
        "accepted T",
        f"traded T 100@{best}",
        f"traded T 100@{best}",
        f"traded T 100@{worse}",
    ]
    assert await alpha.reports() == [
        f"traded old 100@{best}",
        f"traded new 100@{best}",
        f"traded worse 100@{worse}",
    ]


async def test_a_partly_filled_order_keeps_its_place(alpha, bravo):
    await alpha.sell("S1", 100, "IBM", "10.00")
    await alpha.sell("S2", 100, "IBM", "10.00")
    await bravo.buy("B1", 40, "IBM", "10.00")
    await bravo.buy("B2", 70, "IBM", "10.00")
    assert await alpha.reports() == [
        "traded S1 40@10.00",
        "traded S1 60@10.00",
        "traded S2 10@10.00",
    ]


async def test_the_rest_of_a_limit_order_rests_at_its_limit(exchange, alpha, bravo):
    await bravo.sell("S", 40, "IBM", "10.00")
    assert await alpha.buy("B", 100, "IBM", "10.05") == ["accepted B", "traded B 40@10.00"]
    assert await exchange.book("IBM") == (["60@10.05"], [])


async def test_the_rest_of_an_ioc_is_cancelled(exchange, alpha, bravo):
    await bravo.sell("S1", 40, "IBM", "10.00")
    await bravo.sell("S2", 40, "IBM", "10.01")
    assert await alpha.buy("B", 100, "IBM", "10.00", tif="ioc") == [
        "accepted B",
        "traded B 40@10.00",
        "cancelled B C",
    ]
    assert await exchange.book("IBM") == ([], ["40@10.01"])


async def test_a_market_order_takes_what_is_there_and_never_rests(exchange, alpha, bravo):
    assert await alpha.sell("M1", 100, "IBM", None, tif="ioc") == ["accepted M1", "cancelled M1 C"]
    await bravo.buy("B1", 40, "IBM", "9.98")
    await bravo.buy("B2", 40, "IBM", "10.00")
    assert await alpha.sell("M2", 100, "IBM", None, tif="ioc") == [
        "accepted M2",
        "traded M2 40@10.00",
        "traded M2 40@9.98",
        "cancelled M2 C",
    ]
    assert await exchange.book("IBM") == ([], [])


async def test_a_cancel_takes_the_order_off_the_book(exchange, alpha, bravo):
    for client_id in ("S1", "S2", "S3"):
        await alpha.sell(client_id, 100, "IBM", "10.00")
    assert await alpha.cancel("C", "S2", "IBM") == ["cancelled S2 U"]
    assert await alpha.cancel("C", "S2", "IBM") == ["rejected C D"]
    await bravo.buy("B", 300, "IBM", "10.00")
    assert await alpha.reports() == ["traded S1 100@10.00", "traded S3 100@10.00"]
