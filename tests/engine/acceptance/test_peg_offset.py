"""A peg offset is at least one tick of the security, whatever the order's limit."""

import pytest


async def peg(trader, side, symbol, limit, offset):
    return await trader.order("P", side, 100, symbol, limit, peg="R", peg_offset=offset)


async def test_under_a_dollar_it_may_be_finer_than_the_limits_tick(exchange, alpha):
    await exchange.quote("PENNY", "0.90", "0.91")
    assert await peg(alpha, "buy", "PENNY", "1.00", "-0.001") == ["accepted P", "works P at 0.899"]


async def test_from_a_dollar_a_low_limit_does_not_make_it_finer(exchange, alpha):
    await exchange.quote("IBM", "9.99", "10.01")
    assert await peg(alpha, "sell", "IBM", "0.50", "0.0099") == ["rejected P 5"]
    assert await peg(alpha, "sell", "IBM", "0.50", "0.01") == ["accepted P", "works P at 10.02"]


async def test_across_a_dollar_each_side_has_its_own_tick(exchange, alpha):
    await exchange.quote("PENNY", "0.9999", "1.00")
    assert await peg(alpha, "sell", "PENNY", "0.90", "0.001") == ["rejected P 5"]
    assert await peg(alpha, "buy", "PENNY", "1.10", "-0.001") == ["accepted P", "works P at 0.9989"]


@pytest.mark.parametrize(
    ("bid", "ask", "sale", "outcome"),
    [
        (None, "1.20", "0.90", "rejected P 5"),
        (None, "0.95", "1.20", "accepted P"),
        (None, None, "1.20", "rejected P 5"),
        (None, None, None, "accepted P"),  # It closed at 0.50.
    ],
)
async def test_with_no_bid_another_price_stands_in(exchange, alpha, bid, ask, sale, outcome):
    await exchange.quote("PENNY", bid, ask)
    if sale:
        await exchange.call("POST", "/market/PENNY/trades", {"price": sale, "size": 100})
    assert await peg(alpha, "buy", "PENNY", "2.00", "-0.001") == [outcome]
