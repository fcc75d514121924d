"""The house as a counterparty, and what the API says of why an order has not traded."""

from contextlib import closing

import pytest

from pearlgate.gateway.sequencer.verify import verify
from pearlgate.journal.store.log import Log

SELL = {"side": "sell", "size": 100, "symbol": "IBM", "price": "10.00"}


async def refused(exchange, method, path, body=None, token="operator"):
    response = await exchange.request(method, f"/api{path}", token, json=body)
    return response.status_code, response.json()["detail"]


async def why(exchange, client_id):
    return (await exchange.get("/orders", client_id=client_id))["items"][-1]["why"]


async def test_the_houses_order_trades_rests_and_outlasts_a_restart(exchange, alpha):
    await alpha.buy("B", 40, "IBM", "10.00")
    order = await exchange.call("POST", "/orders", SELL)
    assert (order["firm"], order["executed"], order["leaves"]) == ("(house)", 40, 60)
    assert await alpha.reports() == ["traded B 40@10.00"]
    await exchange.stop()
    await exchange.start()
    assert await exchange.book("IBM") == ([], ["60@10.00"])
    assert (await exchange.call("DELETE", f"/orders/{order['id']}"))["status"] == "cancelled"
    await exchange.call("POST", "/trades/1/bust")
    assert "(house)" not in [each["name"] for each in (await exchange.get("/sessions"))["items"]]
    with closing(Log(exchange.data_dir, read_only=True)) as log:
        assert verify(log).commands


async def test_no_member_protection_binds_the_house(exchange, alpha):
    await alpha.sell("S", 100, "IBM", "20.00")
    buy = {"side": "BUY", "size": 500_000, "symbol": "IBM", "price": "50.00", "tif": "IOC"}
    assert (await exchange.call("POST", "/orders", buy))["average_price"] == "20.00"


async def test_a_house_order_that_cannot_be_taken_says_why(exchange):
    assert (await refused(exchange, "POST", "/orders", SELL | {"price": "10.001"}))[0] == 422
    assert (await refused(exchange, "POST", "/orders", SELL | {"symbol": "NOPE"}))[0] == 404
    assert (await refused(exchange, "POST", "/orders", SELL, "alpha"))[0] == 403
    market_day = SELL | {"price": None, "tif": "day"}
    assert await refused(exchange, "POST", "/orders", market_day) == (
        422,
        "b: a market order cannot be day, GTT or GTX",
    )
    assert (await refused(exchange, "POST", "/orders", SELL | {"symbol": "NEWCO"}))[0] == 409


@pytest.mark.parametrize("side", ["buy", "sell"])
@pytest.mark.parametrize(
    ("terms", "price"), [({}, "10.02"), ({"max_floor": 100}, "10.02"), ({"peg": "M"}, "10.025")]
)
async def test_a_part_fill_and_then_the_rest(exchange, alpha, side, terms, price):
    await exchange.quote("IBM", "10.00", "10.05")
    limit = {"buy": "10.05", "sell": "10.00"}[side] if "peg" in terms else "10.02"
    await alpha.order("A", side, 300, "IBM", limit, **terms)
    assert (await exchange.call("POST", "/orders/1/fill", {"size": 30}))["leaves"] == 270
    assert (await alpha.reports())[0] == f"traded A 30@{price}"
    order = await exchange.call("POST", "/orders/1/fill")
    assert (order["status"], order["average_price"], order["why"]) == ("filled", price, None)
    assert await refused(exchange, "POST", "/orders/1/fill") == (
        409,
        "order_id: order 1 is already filled",
    )


@pytest.mark.parametrize(
    ("obstacle", "expected"),
    [
        ("order", "order 2 of bravo-meo, 10 at 10.01, is ahead of it"),
        ("quote", "the house would sell, but Q bids 10.02, so it cannot trade at 10.00 here"),
        ("halt", "the symbol is halted"),
        ("size", "it has only 100 shares open here"),
        ("band", "the house would sell, but the lower price band is 10.01"),
    ],
)
async def test_a_fill_names_what_is_in_the_way_and_nothing_trades(exchange, obstacle, expected):
    alpha, bravo = await exchange.trader("alpha-fix"), await exchange.trader("bravo-meo")
    await alpha.buy("A", 100, "IBM", "10.00")
    if obstacle == "order":
        await bravo.buy("B", 10, "IBM", "10.01")
    elif obstacle == "quote":
        await exchange.quote("IBM", "10.02", "10.05")
    elif obstacle == "halt":
        await exchange.call("POST", "/market/IBM/halt")
    elif obstacle == "band":
        await exchange.call("PUT", "/market/IBM/bands", {"lower": "10.01", "upper": "11.00"})
    body = {"size": 101 if obstacle == "size" else 100}
    status, detail = await refused(exchange, "POST", "/orders/1/fill", body)
    assert status == 409 and detail.startswith(f"order_id: order 1 cannot be filled: {expected}")
    assert (await exchange.get("/trades"))["items"] == []


async def test_an_order_that_a_post_only_locks_says_so(exchange, alpha, bravo):
    await alpha.buy("A", 100, "IBM", "10.02", displayed=False)
    await bravo.sell("P", 100, "IBM", "10.02", post_only=True)
    locked = "the displayed offer of 10.02 here locks it"
    assert (await why(exchange, "A")).startswith(locked)
    assert await why(exchange, "P") == "no bid is displayed here"
    status, detail = await refused(exchange, "POST", "/orders/1/fill")
    assert status == 409 and locked in detail
    assert (await exchange.get("/trades"))["items"] == []


async def test_a_min_qty_shrinks_to_what_is_left(exchange, alpha):
    await alpha.buy("A", 300, "IBM", "10.02", displayed=False, min_qty=200)
    for least in (200, 100):
        status, detail = await refused(exchange, "POST", "/orders/1/fill", {"size": least - 1})
        assert status == 409 and detail.endswith(f"its min qty is {least}")
        order = await exchange.call("POST", "/orders/1/fill", {"size": least})
    assert order["status"] == "filled"


async def test_a_firm_cancels_only_its_own(exchange, alpha):
    await alpha.buy("A", 100, "IBM", "10.00")
    assert (await refused(exchange, "DELETE", "/orders/1", token="bravo"))[0] == 404
    assert (await refused(exchange, "POST", "/orders/1/fill", token="alpha"))[0] == 403
    assert (await exchange.call("DELETE", "/orders/1", token="alpha"))["status"] == "cancelled"
    assert await alpha.reports() == ["cancelled A H"]
    assert (await refused(exchange, "DELETE", "/orders/1"))[0] == 409
    [entry] = (await exchange.get("/audit", token="alpha"))["items"]
    assert (entry["who"], entry["target"]) == ("firm ALPHA", "orders/1")


@pytest.mark.parametrize(
    ("price", "terms", "expected"),
    [
        (
            "10.10",
            {"tif": "ioc"},
            "Q offers 10.09, so it cannot trade at 10.10 here; route it or send an ISO",
        ),
        (None, {"tif": "ioc"}, "Q offers 10.09, so it cannot trade at 10.10 here; route it, or"),
        ("10.09", {"tif": "ioc"}, "Q offers 10.09, and nothing here is as good; route it or"),
        (
            "10.09",
            {},
            "Q offers 10.09, which it may not lock or cross, so it works at 10.09 and shows at 10.08",
        ),
        ("10.09", {"sliding": "N"}, "Q offers 10.09, and nothing here is as good"),
        ("10.05", {}, "the best offer here is 10.10, above its 10.05"),
        ("10.05", {"tif": "ioc"}, "the best offer here is 10.10, above its 10.05"),
        ("10.10", {"iso": True, "tif": "fok"}, "too few shares could trade at once"),
        (
            "10.10",
            {"iso": True, "post_only": True},
            "it is post only, and would lock or cross the offer of 10.10",
        ),
        (
            "10.10",
            {"iso": True, "collar": "0.05"},
            "the rest would trade beyond 10.05, its trading collar",
        ),
        ("9.99", {"must_set_nbbo": True}, "the best bid is 10.00"),
    ],
)
async def test_why_a_buy_did_not_trade(exchange, price, terms, expected):
    alpha, bravo = await exchange.trader("alpha-fix"), await exchange.trader("bravo-meo")
    await exchange.quote("IBM", "10.00", "10.09")
    await bravo.sell("S", 100, "IBM", "10.10")
    await alpha.buy("B", 200, "IBM", price, **terms)
    assert (await why(exchange, "B")).startswith(expected)


async def test_why_is_as_of_the_cancel_or_the_slide_and_names_no_hidden_order(
    exchange, alpha, bravo
):
    await bravo.buy("hidden", 100, "IBM", "9.95", displayed=False)
    await alpha.sell("I", 100, "IBM", "9.96", tif="ioc")
    await exchange.quote("IBM", "10.00", "10.09")
    await exchange.call("PUT", "/market/IBM/short-sale-period", {"active": True})
    await alpha.order("S", "short", 100, "IBM", "10.00")
    await exchange.call("POST", "/market/IBM/halt")
    await exchange.stop()
    await exchange.start()
    assert await why(exchange, "I") == "no bid is displayed here"
    assert await why(exchange, "S") == "the symbol is halted"
    slide = (await exchange.get("/orders/3/events"))["items"][-1]
    assert (
        slide["why"] == "a short sale period is on, so it may sell only above the best bid of 10.00"
    )


async def test_rejects_have_their_terms_and_the_filters_of_orders(exchange, alpha, bravo, via):
    await alpha.buy("A", 30_000, "IBM", "10.00")
    await alpha.cancel("C", "none", "MSFT")
    await bravo.sell("B", 30_000, "IBM", "10.00")
    [reject] = (await exchange.get("/rejects", symbol="IBM", mpid="ALFA"))["items"]
    terms = [reject[key] for key in ("client_id", "side", "size", "price", "order_type", "tif")]
    assert terms == ["A", "buy", 30_000, "10.00", "limit", "day"]
    [cancel] = (await exchange.get("/rejects", session=f"alpha-{via}", client_id="C"))["items"]
    assert (cancel["symbol"], cancel["size"]) == ("MSFT", None)
    assert (await exchange.get("/rejects", token="bravo", mpid="ALFA"))["items"] == []
