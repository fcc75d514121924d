"""Each displayed share that trades has an Order Execution, and a Delete is never a fill.

DoM 4.6 has a Delete only for a size that goes to zero "other than by a trade". Order, secondary and
trade ids count from 1. An Execution ends with its price, its size, and whether it is reportable.
"""

import pytest

from support.feed_wire import Book
from support.fix_market import Subscriber, request


def secondary_ids(trader):
    """Of the fills among its latest reports. Hidden shares have none (MEO 4.2.7)."""
    fills = [m for m in trader.messages if str(trader.describe(m)).startswith("traded")]
    return [int(m.get("secondary_id") or m.get(198) or 0) for m in fills]


def books(line):
    return [each for each in line.news() if not each.startswith("Status")]


async def halt(exchange):
    await exchange.call("POST", "/market/IBM/halt", {"kind": "regulatory"})


async def resume(exchange):
    await exchange.call("POST", "/market/IBM/resume", {})


async def test_each_order_of_a_reprice_has_its_execution(exchange, alpha, bravo, dom, tom):
    await exchange.quote("IBM", "9.90", "10.00")
    await alpha.buy("A", 100, "IBM", "10.05", sliding="M")
    await alpha.buy("B", 100, "IBM", "10.05", sliding="M")
    await bravo.sell("C", 200, "IBM", "10.02")
    dom.news(), tom.news()
    await exchange.quote("IBM", "9.90", "10.10")
    assert dom.news() == [
        "Execution 1 1 10.02 100 0",
        "Execution 3 1 10.02 100 1",
        "Execution 2 2 10.02 100 0",
        "Execution 3 2 10.02 100 1",
    ]
    assert tom.news() == ["Trade 1 0 10.02 100 1", "Trade 2 0 10.02 100 1", "Compact 0 0 0 0"]
    fills = [each for each in await alpha.reports() if each.startswith("traded")]
    assert fills == ["traded A 100@10.02", "traded B 100@10.02"]


async def test_an_order_that_moves_beside_a_trade_is_only_modified(exchange, alpha, bravo, dom):
    await exchange.quote("IBM", "9.90", "10.00")
    await alpha.buy("A", 100, "IBM", "10.05", sliding="M")
    await alpha.buy("B", 100, "IBM", "10.05", sliding="M")
    await bravo.sell("C", 100, "IBM", "10.02", displayed=False)
    dom.news()
    await exchange.quote("IBM", "9.90", "10.10")
    assert dom.news() == ["Execution 1 1 10.02 100 1", "Modify 2 10.05 100 1"]


async def test_orders_that_a_band_sets_free_have_their_executions(exchange, alpha, bravo, dom):
    await exchange.call("PUT", "/market/IBM/bands", {"lower": "9.00", "upper": "10.00"})
    await alpha.buy("A", 100, "IBM", "10.05", sliding="M")
    await alpha.buy("B", 100, "IBM", "10.05", sliding="M")
    await bravo.sell("C", 150, "IBM", "10.02", displayed=False)
    dom.news()
    await exchange.call("PUT", "/market/IBM/bands", {"lower": "9.00", "upper": "11.00"})
    assert dom.news() == [
        "Execution 1 1 10.02 100 1",
        "Execution 2 2 10.02 50 1",
        "Modify 2 10.05 50 1",
    ]


async def test_a_reserve_in_a_cross_trades_its_displayed_part_first(exchange, alpha, bravo, dom):
    await exchange.quote("IBM", "9.90", "10.10")
    await alpha.buy("A", 300, "IBM", "10.00", max_floor=100)
    assert dom.news() == ["Add 2 B 10 100"]
    await halt(exchange)
    await bravo.sell("B", 300, "IBM", "10.00")
    await resume(exchange)
    assert books(dom) == ["Execution 2 1 10 100 1", "Trade 2 0 10 200 1"]
    assert await alpha.reports() == ["traded A 100@10.00", "traded A 200@10.00"]
    assert secondary_ids(alpha) == [2, 0]


async def test_a_reserve_refills_after_a_cross(exchange, alpha, bravo, dom):
    await exchange.quote("IBM", "9.90", "10.10")
    await alpha.buy("A", 500, "IBM", "10.00", max_floor=100)
    await halt(exchange)
    await bravo.sell("B", 40, "IBM", "10.00")
    dom.news()
    await resume(exchange)
    assert books(dom) == ["Execution 2 1 10 40 1", "Delete 2", "Add 4 B 10 100"]
    assert await alpha.reports() == ["traded A 40@10.00", "refilled A shows 100"]


async def test_a_repriced_reserve_trades_its_displayed_part_first(exchange, alpha, bravo, dom):
    await exchange.quote("IBM", "9.90", "10.00")
    await alpha.buy("A", 500, "IBM", "10.05", sliding="M", max_floor=100)
    await bravo.sell("B", 300, "IBM", "10.02", displayed=False)
    dom.news()
    await exchange.quote("IBM", "9.90", "10.10")
    assert dom.news() == ["Execution 2 1 10.02 100 1", "Trade 2 0 10.02 200 1", "Add 4 B 10.05 100"]
    assert (await alpha.reports())[-1] == "refilled A shows 100"
    assert secondary_ids(alpha) == [2, 0]


async def test_a_min_qty_order_gets_one_execution_from_a_reserve(exchange, alpha, bravo, dom):
    await exchange.quote("IBM", "9.90", "10.00")
    await alpha.buy("A", 300, "IBM", "10.05", sliding="M", max_floor=100)
    await bravo.sell("B", 300, "IBM", "10.02", displayed=False, min_qty=300)
    dom.news()
    await exchange.quote("IBM", "9.90", "10.10")
    assert await bravo.reports() == ["traded B 300@10.02"]
    assert dom.news() == ["Modify 2 9.99 300 1", "Execution 2 1 10.02 300 1"]


@pytest.mark.parametrize(
    ("min_qty", "fills", "published"),
    [
        (100, [100, 2900], ["Execution 2 1 10.02 100 1", "Trade 2 0 10.02 2900 1"]),
        (500, [3000], ["Trade 1 0 10.02 3000 1"]),
    ],
)
async def test_hidden_shares_that_take_a_min_qty_order_are_never_shown(
    exchange, alpha, bravo, dom, min_qty, fills, published
):
    """DoM 4.9 and 4.10. The displayed part goes first only if that leaves both fills big enough."""
    await exchange.quote("IBM", "9.90", "10.00")
    await alpha.buy("A", 5000, "IBM", "10.05", sliding="M", max_floor=100)
    await bravo.sell("B", 3000, "IBM", "10.02", displayed=False, min_qty=min_qty)
    dom.news()
    await exchange.quote("IBM", "9.90", "10.10")
    assert await bravo.reports() == [f"traded B {size}@10.02" for size in fills]
    *trades, rest = dom.news()
    assert trades == published
    assert " 10.05 100" in rest


async def test_orders_that_trade_as_they_enter_again_have_executions(exchange, alpha, bravo, dom):
    """With no away quote there is no midpoint, and so no cross."""
    await exchange.quote("IBM", "9.90", "10.00")
    await bravo.sell("A", 100, "IBM", "10.02")
    await alpha.buy("B", 100, "IBM", "10.05", sliding="M")
    await halt(exchange)
    await exchange.quote("IBM", None, None)
    dom.news()
    await resume(exchange)
    assert books(dom) == ["Execution 2 1 10.02 100 0", "Execution 1 1 10.02 100 1"]


async def test_a_re_opening_never_shows_a_crossed_book(exchange, alpha, bravo, dom):
    """The older order enters first, at a price beyond that of the one which is yet to."""
    await exchange.quote("IBM", "9.90", "10.00")
    await alpha.buy("A", 300, "IBM", "10.05", sliding="M")
    await bravo.sell("B", 100, "IBM", "10.02")
    await halt(exchange)
    await exchange.quote("IBM", None, None)
    dom.news()
    await resume(exchange)
    news = books(dom)
    assert [each.split()[:2] for each in news[:2]] == [["Execution", "1"], ["Execution", "2"]]
    assert news[2:] == ["Modify 1 10.05 200 1"]


@pytest.mark.parametrize(
    ("size", "before", "after"),
    [
        (200, [], []),
        (100, ["Modify 2 10 100 0"], []),
        (500, ["Modify 2 10 500 1"], ["Modify 2 10.02 200 1"]),
    ],
)
async def test_a_modify_takes_its_size_then_trades_then_takes_its_price(
    alpha, bravo, dom, size, before, after
):
    await bravo.sell("A", 300, "IBM", "10.02")
    await alpha.buy("B", 200, "IBM", "10.00")
    dom.news()
    await alpha.replace("C", "B", "buy", size, "IBM", "10.02")
    traded = min(size, 300)
    executions = [f"Execution 2 1 10.02 {traded} 0", f"Execution 1 1 10.02 {traded} 1"]
    assert dom.news() == before + executions + after


async def test_a_modified_reserve_trades_its_displayed_part_first(alpha, bravo, dom):
    await bravo.sell("A", 300, "IBM", "10.02", displayed=False)
    await alpha.buy("B", 500, "IBM", "10.00", max_floor=100)
    dom.news()
    await alpha.replace("C", "B", "buy", 500, "IBM", "10.02", max_floor=100)
    assert secondary_ids(alpha) == [3, 0]
    assert dom.news() == ["Execution 3 1 10.02 100 1", "Trade 2 0 10.02 200 1", "Add 4 B 10.02 100"]


async def test_what_a_moving_order_loses_to_a_cancel_is_deleted(exchange, alpha, bravo, dom):
    await exchange.quote("IBM", "9.90", "10.00")
    await alpha.buy("A", 300, "IBM", "10.05", sliding="M", stp="FN")
    await bravo.sell("B", 100, "IBM", "10.02", displayed=False)
    await alpha.sell("C", 100, "IBM", "10.03", stp="FN")
    dom.news()
    await exchange.quote("IBM", "9.90", "10.10")
    assert dom.news() == ["Execution 1 1 10.02 100 1", "Delete 1"]


async def test_fix_market_data_has_the_same_trades_and_book(exchange, alpha, bravo):
    await exchange.quote("IBM", "9.90", "10.00")
    await alpha.buy("A", 300, "IBM", "10.05", sliding="M", max_floor=100)
    await alpha.buy("B", 100, "IBM", "10.05", sliding="M")
    await bravo.sell("C", 350, "IBM", "10.02")
    subscriber = await Subscriber(exchange).logon()
    try:
        await subscriber.ask(request(types="2"))
        await exchange.quote("IBM", "9.90", "10.10")
        trades = "|".join(await subscriber.news()).split("|")
        (book,) = await subscriber.ask(request("B", kind=0, update=None, types="01"))
    finally:
        subscriber.close()
    sizes = [int(each[4:]) for each in trades if each.startswith("271=")]
    assert (sizes[0], sum(sizes)) == (100, 350)
    assert "|268=1|269=0|" in book and "|270=10.05|271=50|" in book


@pytest.mark.parametrize(
    ("action", "told"),
    [("D", "reduced A leaves 100"), ("O", "cancelling A leaves 100")],
)
async def test_only_a_decrement_leaves_an_older_order_its_routed_shares(
    exchange, alpha, dom, action, told
):
    """Risk guide 5: "the larger order will be decremented by the size of the smaller order"."""
    await exchange.call("PUT", "/venues/Q", {"delay_ms": 60_000})
    await exchange.quote("IBM", "9.90", "10.01")
    await alpha.buy("A", 300, "IBM", "10.01", routing="O", stp="FD")
    dom.news()
    assert told in await alpha.sell("B", 200, "IBM", "10.00", tif="ioc", stp="F" + action)
    assert dom.news() == ["Delete 1"]


async def test_a_modify_that_waits_for_a_venue_is_deleted_before_it_trades(
    exchange, alpha, bravo, dom
):
    """All of a PAC order leaves the book until its route is answered, however soon that is."""
    await exchange.quote("IBM", "9.90", "10.01")
    await bravo.sell("A", 100, "IBM", "10.02")
    await alpha.buy("B", 200, "IBM", "10.00", routing="R", strategy="PAC")
    dom.news()
    await alpha.replace("C", "B", "buy", 200, "IBM", "10.02")
    assert dom.news() == ["Delete 2", "Trade 1 0 10.01 100 0", "Execution 1 2 10.02 100 1"]


async def test_a_queued_order_that_is_older_goes_ahead_at_a_re_opening(config, lines, start, via):
    """It trades before the newer order has returned to the book, and is still shown first."""
    config["exchange"]["start"] = "2026-03-02T09:00:00"
    exchange = await start()
    alpha = await exchange.trader(f"alpha-{via}")
    await alpha.sell("A", 300, "IBM", "10.00", tif="rho")
    await alpha.buy("B", 100, "IBM", "10.00", tif="rho")
    await alpha.sell("C", 100, "IBM", "10.00")
    await halt(exchange)
    await exchange.call("POST", "/clock", {"to": "2026-03-02T09:31:00-05:00"})
    await resume(exchange)
    book = Book()
    for message in lines["dom-1"].messages():
        book.apply(message)
    assert list(book.orders().values()) == [[(1, 200), (3, 100)]]
