"""FIX 4.2's order state change matrices (Appendix D), for orders that are not routed."""

import pytest

from support.fix_wire import answer, ask, buy, cancel, pick, replace, replies

# A step is a request or a contra's sale, and then each reply as: 11 41 150 39 38 14 151.
ENTERED = ("D", buy("X", {38: 1000}), "X - 0 0 1000 0 1000")
PART_FILLED = (ENTERED, (100, "X - 1 1 1000 100 900"))
FILLED = (ENTERED, (1000, "X - 2 2 1000 1000 0"))
MATRICES = {
    "D1": [*PART_FILLED, (900, "X - 2 2 1000 1000 0")],
    "D3": [ENTERED, ("F", cancel("Y", "X"), "Y X 4 4 1000 0 0")],
    "D4": [*PART_FILLED, ("F", cancel("Y", "X"), "Y X 4 4 1000 100 0")],
    "D5": [*FILLED, ("F", cancel("Y", "X"), "Y X - 2 - - -")],
    "D6": [
        ENTERED,
        ("G", replace("Y", "X", 1100), "Y X 5 5 1100 0 1100"),
        (100, "Y - 1 1 1100 100 1000"),
    ],
    "D7": [*PART_FILLED, ("G", replace("Y", "X", 1200), "Y X 5 1 1200 100 1100")],
    "D8": [*FILLED, ("G", replace("Y", "X", 1100), "Y X - 2 - - -")],
    "D9": [*FILLED, ("G", replace("Y", "X", 1000, {44: "9.99"}), "Y X - 2 - - -")],
    "D10": [
        *PART_FILLED,
        ("G", replace("Y", "X", 800), "Y X 5 1 800 100 700"),
        (700, "Y - 2 2 800 800 0"),
    ],
    "D11": [*PART_FILLED, ("G", replace("Y", "X", 100), "Y X 5 2 100 100 0")],
    "D12": [*PART_FILLED, ("G", replace("Y", "X", 70), "Y X 5 2 100 100 0")],
    "D13": [
        *PART_FILLED,
        ("G", replace("Y", "X", 800), "Y X 5 1 800 100 700"),
        ("G", replace("Z", "Y", 600), "Z Y 5 1 600 100 500"),
    ],
    "D14": [
        *PART_FILLED,
        ("G", replace("Y", "X", 800, {44: "9.999"}), "Y X - 1 - - -"),
        ("G", replace("Z", "X", 600), "Z X 5 1 600 100 500"),
    ],
    "replace to no shares": [
        ENTERED,
        ("G", replace("Y", "X", 0), "Y X 5 4 0 0 0"),
        ("G", replace("Y", "X", 0, {97: "Y"}), "Y X 4 4 0 0 0"),
        ("F", cancel("Z", "Y"), "Z Y - 4 - - -"),
    ],
    "fill or kill": [
        ("D", buy("X", {40: 1, 44: None, 59: 4}), "X - 0 0 100 0 100", "X - 4 4 100 0 0")
    ],
    "immediate or cancel": [("D", buy("X", {59: 3}), "X - 0 0 100 0 100", "X - 4 4 100 0 0")],
}


def line(message):
    return " ".join(value or "-" for value in pick(message, 11, 41, 150, 39, 38, 14, 151))


@pytest.mark.parametrize("matrix", MATRICES)
async def test_matrix(exchange, client, seller, matrix):
    await exchange.quote("IBM", "9.90", "10.10")
    for number, step in enumerate(MATRICES[matrix]):
        if isinstance(step[0], int):
            await seller.sell(f"S{number}", step[0], "IBM", "10.00")
            told, wanted = await replies(client), step[1:]
        else:
            told, wanted = await ask(client, *step[:2]), step[2:]
        assert tuple(line(message) for message in told) == wanted


@pytest.fixture
async def stock(exchange):
    return await exchange.login("bravo-fix42")


async def status(client, client_id, changes=None):
    return await answer(client, "H", {11: client_id, 54: 1, 55: "IBM"} | (changes or {}))


async def test_the_status_of_an_unknown_order(exchange, stock):
    """D24. Another session's order is as unknown as one that never was."""
    theirs = await answer(await exchange.login("bravo-fix"), "D", buy("X"))
    for changes in ({}, {37: theirs[37]}):
        report = await status(stock, "X", changes)
        assert line(report) == "X - 8 8 0 0 0"
        assert pick(report, 20, 17, 37, 103, 6) == ("3", "0", "NONE", "5", "0")


async def test_status_requests_through_an_orders_lifecycle(stock, seller):
    """D25 and D26."""
    accepted = await answer(stock, "D", buy("X", {38: 1000}))
    report = await status(stock, "X")
    assert line(report) == "X - 0 0 1000 0 1000"
    assert pick(report, 20, 17, 37) == ("3", "0", accepted[37])
    await seller.sell("S", 200, "IBM", "10.00")
    await ask(stock, "G", replace("Y", "X", 1200))
    assert line(await status(stock, "X")) == "Y X 1 1 1200 200 1000"
    assert line(await status(stock, "Y")) == "Y - 1 1 1200 200 1000"
    await answer(stock, "F", cancel("C", "Y"))
    assert line(await status(stock, "Y")) == "Y - 4 4 1200 200 0"
    assert line(await status(stock, "C")) == "C Y 4 4 1200 200 0"
    await answer(stock, "D", buy("Y"))
    assert line(await status(stock, "Y")) == "Y - 0 0 100 0 100"
    assert pick(await status(stock, "Y", {37: accepted[37]}), 39, 6) == ("4", "10.00")


async def test_the_status_of_a_rejected_order(stock):
    reject = await answer(stock, "D", buy("X", {44: "10.001"}))
    assert pick(await status(stock, "X"), 20, 39, 58) == ("3", "8", reject[58])


async def test_a_status_request_is_checked_and_is_not_in_the_venues_dialect(exchange, stock):
    assert pick(await status(stock, None), 35, 371, 373) == ("3", "11", "1")
    assert pick(await status(await exchange.login("bravo-fix"), "X"), 35, 380) == ("j", "3")


async def test_a_bust_of_a_cancelled_orders_fill(exchange, stock, seller):
    """D35."""
    await answer(stock, "D", buy("X", {38: 1000}))
    await seller.sell("S", 500, "IBM", "10.00")
    fill, _ = await ask(stock, "F", cancel("Y", "X"))
    await exchange.call("POST", "/trades/1/bust")
    (bust,) = await replies(stock)
    assert pick(bust, 20, 150, 39, 14, 151, 19) == ("1", "1", "4", "0", "0", fill[17])


@pytest.mark.parametrize(
    ("changes", "reason"),
    [({}, "6"), ({54: 2, 38: 7}, "6"), ({44: "10.001"}, "0"), ({55: "NOPE"}, "1")],
)
async def test_a_new_order_with_an_open_orders_id(client, seller, changes, reason):
    """Whatever it is refused for, the open order must not look rejected."""
    accepted = await answer(client, "D", buy("X", {38: 1000}))
    assert line(await answer(client, "D", buy("X", changes))) == "X - 8 0 1000 0 1000"
    await seller.sell("S", 100, "IBM", "10.00")
    _, reject = await ask(client, "D", buy("X", changes))
    assert line(reject) == "X - 8 1 1000 100 900"
    assert pick(reject, 20, 103, 37, 54, 55) == ("0", reason, accepted[37], "1", "IBM")
    assert line(await answer(client, "D", buy("X", changes | {97: "Y"}))) == "X - 1 1 1000 100 900"


async def test_a_replace_may_restate_post_only_but_not_add_it(stock):
    await answer(stock, "D", buy("PLAIN"))
    await answer(stock, "D", buy("POST", {76: "PO"}))
    assert "post only" in (await answer(stock, "G", replace("Y", "PLAIN", 50, {76: "PO"})))[58]
    assert (await answer(stock, "G", replace("Z", "POST", 50, {76: "PO"})))[150] == "5"
