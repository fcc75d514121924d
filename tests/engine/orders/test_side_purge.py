"""The aggressive side purge."""

import pytest

from pearlgate.formats.spelling import millionths
from support.config import session_in


async def side_purge(client, side, price, symbol="IBM", **fields):
    terms = {"symbol": symbol, "side": {"sell": side == "sell"}, "price": millionths(price)}
    client.send("XS", client_id="XS", **terms, **fields)
    response = await client.receive()
    assert (response.type, response.sequence) == ("SR", None)
    return response.status, response.cancelled, response.all_cancelled


@pytest.mark.parametrize(
    ("side", "other", "beyond", "behind", "far"),
    [("buy", "sell", "10.01", "9.99", "11"), ("sell", "buy", "9.99", "10.01", "9")],
)
async def test_it_takes_orders_at_or_beyond_the_price(
    exchange, alpha, side, other, beyond, behind, far
):
    for client_id, price in [("at", "10.00"), ("behind", behind), ("beyond", beyond)]:
        await alpha.order(client_id, side, 100, "IBM", price)
    await alpha.order("other-side", other, 100, "IBM", far)
    await alpha.order("other-symbol", side, 100, "AAPL", "10.00")
    await alpha.order("other-mpid", side, 100, "IBM", "10.00", mpid="ALFB")
    client = await exchange.login("alpha-meo-acod")

    assert await side_purge(client, side, "10.00") == (" ", 2, "Y")
    assert await alpha.reports() == ["cancelled beyond 9", "cancelled at 9"]
    assert await side_purge(client, side, "10.00") == (" ", 0, "Y")
    assert await side_purge(client, side, "0") == (" ", 1, "Y")
    assert await alpha.reports() == ["cancelled behind 9"]


async def test_over_the_limit_it_goes_by_price_then_original_arrival(config, start):
    config["exchange"]["side_purge_limit"] = 2
    exchange = await start()
    alpha, client = await exchange.trader("alpha-fix"), await exchange.login("alpha-meo")
    await alpha.buy("first", 100, "IBM", "9.00")
    await alpha.buy("second", 900, "IBM", "10.00")
    await alpha.buy("best", 100, "IBM", "10.01")
    await alpha.replace("moved", "first", "buy", 100, "IBM", "10.00")

    assert await side_purge(client, "buy", "0") == (" ", 2, "N")
    assert await alpha.reports() == ["cancelled best 9", "cancelled moved 9"]
    assert await side_purge(client, "buy", "0") == (" ", 1, "Y")


async def test_the_default_limit_is_100(exchange):
    alpha, client = await exchange.trader("alpha-fix"), await exchange.login("alpha-meo")
    for number in range(101):
        alpha.client.new_order(f"B{number}", "buy", 1, "IBM", "10.00")
    await alpha.reports()
    assert await side_purge(client, "buy", "10.00") == (" ", 100, "N")


async def test_a_bad_request_has_its_code(config, start):
    session_in(config, "bravo-meo")["requests"] = ["new", "cancel"]
    exchange = await start()
    client = await exchange.login("alpha-meo")
    assert await side_purge(client, "buy", "10.001") == ("J", 0, "X")
    assert await side_purge(client, "buy", "10.00", symbol=7) == ("S", 0, "X")
    assert await side_purge(client, "buy", "10.00", mpid="BRVO") == ("X", 0, "X")
    assert await side_purge(client, "buy", "10.00", mpid="NOPE") == ("I", 0, "X")
    assert await side_purge(await exchange.login("bravo-meo"), "buy", "10.00") == ("P", 0, "X")
