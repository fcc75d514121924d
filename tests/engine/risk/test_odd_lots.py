"""An odd lot is no valid last sale (Risk guide 5). IBM closed at 10.00, and its lot is 100."""

import pytest
from msgspec.structs import replace

from pearlgate.engine.market.hours import Hours
from pearlgate.engine.market.market import Market
from pearlgate.engine.model.reference import Symbol
from pearlgate.journal.tables.market_rows import fill_market, market_row
from support.config import SYMBOLS

IMPACT = {"high_percent": 2, "middle_percent": 2, "low_percent": 2, "low_dollars": "0.01"}


async def report(exchange, size, price):
    await exchange.call("POST", "/market/IBM/trades", {"price": price, "size": size})


async def trade(exchange, alpha, bravo, size, price):
    """Returns the trade's id."""
    await bravo.sell("S", size, "IBM", price)
    assert await alpha.buy("B", size, "IBM", price) == ["accepted B", f"traded B {size}@{price}"]
    await bravo.reports()
    return max(each["id"] for each in (await exchange.get("/trades"))["items"])


async def sales(exchange):
    """The latest sale, and the latest valid one."""
    book = await exchange.get("/books/IBM")
    both = book["last_sale"], book["valid_last_sale"]
    return tuple(each and f"{each['size']}@{each['price']}" for each in both)


async def next_close(exchange):
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    return (await exchange.get("/books/IBM"))["prior_close"]


async def restart(exchange):
    await exchange.stop()
    await exchange.start()


@pytest.mark.parametrize(
    ("size", "outcome"),
    [(1, "traded B 100@10.00"), (99, "traded B 100@10.00"), (100, "cancelled B K")],
)
async def test_only_a_round_lot_moves_the_trading_collar(exchange, alpha, bravo, size, outcome):
    await exchange.quote("IBM", "9.99", "10.01")
    await report(exchange, size, "8.50")
    await bravo.sell("S", 100, "IBM", "10.00")
    assert await alpha.buy("B", 100, "IBM", "10.00") == ["accepted B", outcome]


async def test_an_odd_lot_here_or_at_another_venue_is_no_reference(exchange, alpha, bravo):
    await trade(exchange, alpha, bravo, 99, "9.05")
    await exchange.quote("IBM", None, "9.01")
    assert (await alpha.buy("R", 5, "IBM", "9.01", routing="O"))[-1] == "traded R 5@9.01"
    await exchange.quote("IBM", None, None)
    await restart(exchange)
    await alpha.reconnect(), await bravo.reconnect()
    assert await sales(exchange) == ("5@9.01", None)
    await trade(exchange, alpha, bravo, 50, "11.00")  # at the edge of the close's collar
    assert await next_close(exchange) == "10.00"


async def test_the_symbols_own_lot_decides(start):
    exchange = await start("symbol,close,lot\nIBM,10.00,10\n")
    await report(exchange, 10, "10.20")
    await report(exchange, 9, "10.30")
    assert await sales(exchange) == ("9@10.30", "10@10.20")
    assert await next_close(exchange) == "10.20"


async def test_a_closing_auction_sets_the_close_at_any_size(exchange):
    await report(exchange, 100, "10.20")
    auction = {"kind": "close", "price": "10.30", "size": 7}
    await exchange.call("POST", "/market/IBM/auction", auction)
    assert await next_close(exchange) == "10.30"


async def test_it_is_left_out_of_the_impact_collars_mean(exchange, alpha):
    await exchange.call("PATCH", "/risk/mpid/ALFA", {"impact_collar": IMPACT})
    await report(exchange, 100, "10.00")
    await report(exchange, 99, "8.00")
    assert await alpha.buy("B1", 100, "IBM", "10.20") == ["accepted B1"]
    assert await alpha.buy("B2", 100, "IBM", "10.21") == ["rejected B2 0"]


async def test_it_does_not_value_a_market_order(exchange, alpha):
    await exchange.call("PATCH", "/risk/mpid/ALFA", {"max_market_notional": "1000"})
    await report(exchange, 1, "20.00")
    assert (await alpha.buy("B1", 100, "IBM", None, tif="ioc"))[0] == "accepted B1"
    assert await alpha.buy("B2", 101, "IBM", None, tif="ioc") == ["rejected B2 N"]


async def test_it_counts_for_volume(start, via):
    exchange = await start(SYMBOLS)
    await exchange.call("PATCH", "/risk/mpid/ALFA", {"adv_percent": "100", "adv_minimum": 0})
    await report(exchange, 60, "10.00")
    await next_close(exchange)
    alpha = await exchange.trader(f"alpha-{via}")
    assert await alpha.buy("B1", 60, "IBM", "10.00") == ["accepted B1"]
    assert await alpha.buy("B2", 61, "IBM", "10.00") == ["rejected B2 4"]


async def test_a_bust_falls_back_past_odd_lots(exchange, alpha, bravo):
    await trade(exchange, alpha, bravo, 100, "10.10")
    await trade(exchange, alpha, bravo, 20, "10.20")
    await report(exchange, 30, "10.30")
    last = await trade(exchange, alpha, bravo, 100, "10.40")
    await restart(exchange)
    await exchange.call("POST", f"/trades/{last}/bust")
    assert await sales(exchange) == ("30@10.30", "100@10.10")
    assert await next_close(exchange) == "10.10"


async def test_a_correction_makes_a_trade_odd_and_round_again(exchange, alpha, bravo):
    await trade(exchange, alpha, bravo, 100, "10.00")
    last = await trade(exchange, alpha, bravo, 100, "10.40")
    await exchange.call("PATCH", "/risk/mpid/ALFA", {"impact_collar": IMPACT})

    await exchange.call("POST", f"/trades/{last}/correct", {"size": 99})
    assert await sales(exchange) == ("99@10.40", "100@10.00")
    await restart(exchange)
    await alpha.reconnect()
    assert await alpha.buy("B1", 100, "IBM", "10.21") == ["rejected B1 0"]

    await exchange.call("POST", f"/trades/{last}/correct", {"size": 100})
    assert await sales(exchange) == ("100@10.40", "100@10.40")
    await alpha.reports()
    assert await alpha.buy("B2", 100, "IBM", "10.41") == ["rejected B2 0"]  # 10.20 and 2% is 10.404
    assert await alpha.buy("B3", 100, "IBM", "10.40") == ["accepted B3"]
    assert await next_close(exchange) == "10.40"


async def test_a_trade_that_is_round_again_keeps_its_place_in_time(exchange, alpha, bravo):
    first = await trade(exchange, alpha, bravo, 100, "10.10")
    await exchange.call("POST", f"/trades/{first}/correct", {"size": 50})
    await report(exchange, 100, "10.20")
    await exchange.call("POST", f"/trades/{first}/correct", {"size": 100})
    assert await sales(exchange) == ("100@10.20", "100@10.20")
    assert await next_close(exchange) == "10.20"


async def test_a_replays_opening_sale_is_a_round_lot(exchange):
    steps = [{"do": "sale", "price": "12.00"}, {"do": "sale", "price": "12.10", "size": 1}]
    await exchange.call("POST", "/market/IBM/replay", {"replay": 1, "begin": True, "steps": steps})
    assert await sales(exchange) == ("1@12.10", "100@12.00")


@pytest.mark.parametrize(
    ("outside", "here", "price"), [(100, 100, 2), (100, 99, 1), (99, 100, 2), (99, 99, 0)]
)
def test_a_row_of_an_earlier_release_gives_no_odd_lot_for_valid(outside, here, price):
    stored, restored = (Market(Symbol("IBM", 1, 1), Hours(), 500) for _ in range(2))
    stored.record_sale(1, outside, 0)
    stored.record_sale(2, here, 0, trade_id=7)
    fill_market(restored, replace(market_row(stored), valid_sale=None))
    assert (restored.last_print.price, restored.last_sale.price) == (2, price)
