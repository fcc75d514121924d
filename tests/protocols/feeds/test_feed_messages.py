"""What orders and trades become on DoM and ToM. Order and trade ids count from 1."""

import pytest

from support.feed_wire import Book, kind


async def test_an_order_is_added_modified_and_deleted(alpha, dom, tom):
    await alpha.buy("A", 300, "IBM", "10.00")
    await alpha.replace("B", "A", "buy", 200, "IBM", "10.00")
    await alpha.replace("C", "B", "buy", 400, "IBM", "10.00")
    await alpha.replace("D", "C", "buy", 400, "IBM", "10.01")
    await alpha.cancel("E", "D", "IBM")
    assert dom.news() == [
        "Add 1 B 10 300",
        "Modify 1 10 200 0",
        "Modify 1 10 400 1",
        "Modify 1 10.01 400 1",
        "Delete 1",
    ]
    assert tom.news() == [
        "Compact 10 300 0 0",
        "Compact 10 200 0 0",
        "Compact 10 400 0 0",
        "Compact 10.01 400 0 0",
        "Compact 0 0 0 0",
    ]


async def test_only_the_resting_side_of_a_trade_shows_and_nothing_repeats_its_size(
    alpha, bravo, dom, tom
):
    """DoM 4.6 and 4.9."""
    await alpha.sell("A", 100, "IBM", "10.00")
    await bravo.buy("B", 40, "IBM", "10.05")
    await bravo.buy("C", 100, "IBM", "10.00")
    await bravo.sell("D", 100, "IBM", "10.50", tif="ioc")
    assert dom.news() == [
        "Add 1 S 10 100",
        "Execution 1 1 10 40 1",
        "Execution 1 2 10 60 1",
        "Add 3 B 10 40",
    ]
    assert tom.news() == [
        "Compact 0 0 10 100",
        "Trade 1 0 10 40 1",
        "Compact 0 0 10 60",
        "Trade 2 0 10 60 1",
        "Compact 10 40 0 0",
    ]


async def test_a_hidden_order_shows_only_as_its_trades(alpha, bravo, dom, tom):
    await alpha.sell("A", 900, "IBM", "10.00", displayed=False)
    await bravo.buy("B", 100, "IBM", "10.00")
    await alpha.cancel("C", "A", "IBM")
    assert dom.news() == tom.news() == ["Trade 1 0 10 100 1"]


async def test_a_reserve_order_shows_under_its_secondary_ids(exchange, dom, tom):
    """MEO 4.2.6 and 4.2.7."""
    alpha, bravo = await exchange.trader("alpha-meo"), await exchange.trader("bravo-fix")
    await alpha.sell("A", 1000, "IBM", "10.00", max_floor=200)
    await bravo.buy("B", 150, "IBM", "10.00")
    await bravo.buy("C", 300, "IBM", "10.00")
    await alpha.reports()
    shown = [m.secondary_id for m in alpha.messages if m.type == "E1"]
    refills = [m.secondary_id for m in alpha.messages if m.type == "RA"]
    assert shown[1:] == [refills[0], 0] and alpha.order_ids["A"] not in shown + refills
    assert dom.news() == [
        f"Add {shown[0]} S 10 200",
        f"Execution {shown[0]} 1 10 150 1",
        f"Delete {shown[0]}",
        f"Add {refills[0]} S 10 200",
        f"Execution {refills[0]} 2 10 200 1",
        "Trade 3 0 10 100 1",
        f"Add {refills[1]} S 10 200",
    ]
    assert [each for each in tom.news() if "Compact" in each] == ["Compact 0 0 10 200"]


@pytest.mark.parametrize(("attribution", "shown"), [(0, "    "), (1, "BRVO"), (2, "RTAL")])
async def test_attribution(exchange, via, dom, attribution, shown):
    trader = await exchange.trader(f"bravo-{via}")
    await trader.buy("A", 100, "IBM", "10.00", attribution=attribution, retail=True)
    assert dom.messages()[-1].mpid == shown


@pytest.mark.parametrize(
    ("displayed", "maker", "taker", "flags"),
    [
        (True, False, True, 3),
        (True, True, False, 1),  # it did not trade against retail
        (False, True, False, 3),
        (False, False, True, 3),
    ],
)
async def test_the_retail_flags(alpha, bravo, dom, tom, displayed, maker, taker, flags):
    await alpha.sell("A", 100, "IBM", "10.00", displayed=displayed, retail=maker)
    await bravo.buy("B", 100, "IBM", "10.00", retail=taker)
    assert dom.messages()[-1].flags == flags
    assert [m.flags for m in tom.messages() if kind(m) == "Trade"] == [1]


async def test_a_routed_fill_is_not_reportable_and_neither_is_its_bust(exchange, alpha, dom, tom):
    await exchange.quote("IBM", "9.99", "10.01")
    await alpha.buy("A", 300, "IBM", "10.01", routing="O")
    await exchange.call("POST", "/trades/1/bust")
    trades = [each for each in dom.news() if each.startswith(("Trade", "Bust"))]
    assert trades == ["Trade 1 0 10.01 100 0", "Bust 1 0 10.01 100"]
    assert [each for each in tom.news() if not each.startswith("Compact")] == []


async def test_a_bust_gives_the_latest_correction(exchange, alpha, bravo, dom, tom):
    await alpha.sell("A", 100, "IBM", "10.00")
    await bravo.buy("B", 100, "IBM", "10.00")
    dom.news(), tom.news()
    await exchange.call("POST", "/trades/1/correct", {"price": "9.99"})
    await exchange.call("POST", "/trades/1/correct", {"size": 60})
    await exchange.call("POST", "/trades/1/bust")
    wanted = ["Trade 1 1 9.99 100 1", "Trade 1 2 9.99 60 1", "Bust 1 2 9.99 60"]
    assert dom.news() == tom.news() == wanted


async def test_a_slid_order_shows_only_its_displayed_price(exchange, alpha, dom, tom):
    await exchange.quote("IBM", "9.90", "10.00")
    await alpha.buy("A", 100, "IBM", "10.02", sliding="M")
    await exchange.quote("IBM", "9.90", "10.05")
    assert dom.news() == ["Add 1 B 9.99 100", "Modify 1 10.02 100 1"]
    assert tom.news() == ["Compact 9.99 100 0 0", "Compact 10.02 100 0 0"]


async def test_when_two_displayed_orders_trade_only_the_sell_is_reportable(
    exchange, alpha, bravo, dom, tom
):
    await exchange.quote("IBM", "9.90", "10.00")
    await alpha.buy("A", 100, "IBM", "10.02", sliding="M")
    await bravo.sell("B", 60, "IBM", "10.01")
    dom.news(), tom.news()
    await exchange.quote("IBM", "9.90", "10.05")
    assert dom.news() == [
        "Execution 1 1 10.01 60 0",
        "Execution 2 1 10.01 60 1",
        "Modify 1 10.02 40 1",
    ]
    assert tom.news() == ["Trade 1 0 10.01 60 1", "Compact 10.02 40 0 0"]


async def test_an_order_that_a_band_moves_stays_ahead_of_newer_ones(exchange, alpha, bravo, dom):
    await alpha.buy("A", 100, "IBM", "10.05", sliding="M")
    await alpha.buy("B", 100, "IBM", "10.02")
    await exchange.call("PUT", "/market/IBM/bands", {"lower": "9.00", "upper": "10.02"})
    book = Book()
    for message in dom.messages():
        book.apply(message)
    assert list(book.orders().values()) == [[(1, 100), (2, 100)]]
    await bravo.sell("C", 100, "IBM", "10.02")
    assert dom.news() == ["Execution 1 1 10.02 100 1"]


@pytest.mark.parametrize(
    ("symbol", "price", "sizes", "quote"),
    [
        ("AAPL", "655.35", [100], "Compact 655.35 100 0 0"),
        ("AAPL", "655.36", [100], "Wide 655.36 100 0 0"),
        ("PENNY", "0.5001", [100], "Wide 0.5001 100 0 0"),
        ("IBM", "10.00", [25_000, 25_000, 15_535], "Compact 10 65535 0 0"),
        ("IBM", "10.00", [25_000, 25_000, 15_536], "Wide 10 65536 0 0"),
    ],
)
async def test_a_quote_is_compact_when_it_fits(exchange, tom, symbol, price, sizes, quote):
    await exchange.call("POST", f"/market/{symbol}/trades", {"price": price, "size": 100})
    alpha = await exchange.trader("alpha-meo")
    for number, size in enumerate(sizes):
        await alpha.buy(str(number), size, symbol, price)
    assert tom.news()[-1] == quote


async def test_each_engine_has_its_own_channel(alpha, lines):
    await alpha.buy("A", 100, "MSFT", "420.00")
    assert (lines["dom-1"].news(), lines["dom-2"].news()) == ([], ["Add 1 B 420 100"])
