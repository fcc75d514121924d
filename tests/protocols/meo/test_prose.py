"""What the MEO specification's notes say, on FIX too where FIX has the same thing."""

import pytest

from support.config import START_NS, session_in

# The rejecting statuses of each response, from MEO 2.7.b sections 4.1.2 to 4.1.12.
STATUSES = {
    "NR": "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789!@#$*",
    "MR": "ABCDEFGHIJKLMNOPQRSTUVWXZabdptyz01234789@#$*",
    "CR": "ABCDEFIOPQSTXZ*",
    "CQ": "ABCDEFGHIOPQSXZ*",
    "XR": "IXPRACUOZ6*",
    "SR": "CEIJOPSXZ*",
}


def told(trader, meo_field, tag):
    return [
        m.get(meo_field) or m.get(tag)
        for m in trader.messages
        if m.get("type") == "E1" or m.get(32)
    ]


@pytest.mark.parametrize(("filled", "status"), [(100, "filled"), (0, "cancelled")])
async def test_a_modify_to_size_0_closes_the_order(exchange, alpha, bravo, filled, status):
    """4.1.3."""
    await alpha.buy("B", 200, "IBM", "10.00")
    if filled:
        await bravo.sell("S", filled, "IBM", "10.00")
    assert (await alpha.replace("B2", "B", "buy", 0, "IBM", "10.00"))[-1] == "replaced B2 leaves 0"
    assert await exchange.book("IBM") == ([], [])
    assert (await exchange.get("/orders/1"))["status"] == status


async def test_an_expiry_within_this_second_is_accepted_and_due_at_once(alpha, bravo):
    """4.1.1: it must be later than now, and is then rounded down."""
    await bravo.sell("S", 100, "IBM", "10.00")
    reports = await alpha.buy("T", 100, "IBM", "10.00", tif="gtt", expiry=START_NS // 10**6 + 999)
    assert reports == ["accepted T", "cancelled T I"]


@pytest.mark.parametrize(("corrections", "numbers"), [(0, [0]), (1, [1, 1]), (2, [1, 2, 2])])
async def test_a_bust_names_the_version_that_it_cancels(
    exchange, alpha, bravo, corrections, numbers
):
    """4.2.7."""
    await bravo.sell("S", 100, "IBM", "10.00")
    await alpha.buy("B", 100, "IBM", "10.00")
    for n in range(corrections):
        await exchange.call("POST", "/trades/1/correct", {"size": 90 - n})
    await exchange.call("POST", "/trades/1/bust")
    await alpha.reports()
    assert [int(m.get("correction", m.get(9021))) for m in alpha.messages] == numbers


@pytest.mark.parametrize(
    ("time", "added", "removed"), [("05:00", "E", "e"), ("10:00", "A", "R"), ("17:00", "F", "f")]
)
async def test_retail_liquidity_codes(start, config, via, time, added, removed):
    """Pearl's fee alerts of 30 August 2024 and 30 September 2025."""
    config["exchange"]["start"] = f"2026-03-02T{time}:00"
    exchange = await start()
    alpha, bravo = await exchange.trader(f"alpha-{via}"), await exchange.trader(f"bravo-{via}")
    for maker_retail, taker_retail, displayed, codes in [
        (False, True, True, "CR"),
        (False, True, False, "cr"),
        (True, False, True, "RT"),
        (True, False, False, "rt"),
        (True, True, True, "RR"),
    ]:
        terms = {"displayed": displayed, "tif": "gtx"}
        await alpha.sell("S", 100, "AAPL", "190.00", retail=maker_retail, **terms)
        await bravo.buy("B", 100, "AAPL", "190.00", retail=taker_retail, **terms)
        await alpha.reports()
        assert told(alpha, "liquidity", 9730) == [added + codes[0]]
        assert told(bravo, "liquidity", 9730) == [removed + codes[1]]


@pytest.mark.parametrize(
    ("size", "away_bid", "expected"),
    [(100, "9.99", [1, 2]), (100, "10.00", [3, 2]), (500, "9.99", [4, 5]), (500, "10.00", [6, 5])],
)
async def test_the_additional_liquidity_indicator(exchange, alpha, bravo, size, away_bid, expected):
    """Setter, joiner and first joiner are 1 to 3, and with size 4 to 6."""
    await exchange.quote("IBM", away_bid, None)
    for client_id in ("first", "second"):
        await alpha.buy(client_id, size, "IBM", "10.00")
    await alpha.buy("odd", 10, "IBM", "10.00")
    await exchange.stop()
    await exchange.start()
    await alpha.reconnect(), await bravo.reconnect()
    await bravo.sell("S", 2 * size + 10, "IBM", "10.00")
    assert told(bravo, "extra_liquidity", 9882) == [None] * 3
    await exchange.call("POST", "/trades/1/bust")
    await alpha.reports()
    indicators = [int(each or 0) for each in told(alpha, "extra_liquidity", 9882)]
    assert indicators == [*expected, 0, expected[0]]


async def test_the_first_price_of_an_order_and_of_a_modify_is_always_sent(start, config):
    """4.2.5."""
    session_in(config, "alpha-meo")["notifications"] = ["O1", "MN"]
    exchange = await start()
    alpha = await exchange.trader("alpha-meo")
    assert await alpha.buy("M", 100, "IBM", "11.00", peg="M") == ["accepted M"]
    await exchange.stop()
    await exchange.start()
    await alpha.reconnect()
    await exchange.quote("IBM", "10.00", "10.02")
    await exchange.quote("IBM", "10.00", "10.04")
    await exchange.quote("IBM", None, None)
    assert await alpha.reports() == ["works M at 10.01"]
    assert await alpha.replace("M2", "M", "buy", 50, "IBM", "11.00") == ["replaced M2 leaves 50"]
    await exchange.quote("IBM", "10.00", "10.06")
    await exchange.quote("IBM", "10.00", "10.08")
    assert await alpha.reports() == ["works M2 at 10.03"]


@pytest.mark.parametrize("response", STATUSES)
async def test_every_status_can_be_had_on_demand(start, config, response):
    config["exchange"]["purge_rate"] = 100
    exchange = await start()
    session = "alpha-purge" if response == "XR" else "alpha-meo"
    client = await exchange.login(session)
    ibm = client.symbols.get("IBM")
    send = {
        "NR": lambda: client.new_order("B", "buy", 100, "IBM", "10.00"),
        "MR": lambda: client.replace("B", "A", "buy", 100, "IBM", "10.00"),
        "CR": lambda: client.cancel("B", "A", "IBM"),
        "CQ": lambda: client.send("CX", client_id="B", order_id=1, symbol=ibm),
        "XR": lambda: client.mass_cancel("B", "M"),
        "SR": lambda: client.send("XS", client_id="B", symbol=ibm, side={}, price=0),
    }[response]
    for code in STATUSES[response]:
        fault = {"kind": "reject", "session": session, "code": code, "response": response}
        await exchange.call("POST", "/faults", fault)
        send()
        answer = await client.receive()
        assert (answer.type, (answer.get("status") or answer.statuses)[0]) == (response, code)


async def test_a_reject_fault_waits_for_its_own_kind_of_request(exchange, alpha, via):
    fault = {"kind": "reject", "session": f"alpha-{via}", "code": "9", "response": "MR"}
    await exchange.call("POST", "/faults", fault)
    assert await alpha.buy("B", 100, "IBM", "10.00") == ["accepted B"]
    assert await alpha.replace("B2", "B", "buy", 50, "IBM", "10.00") == ["rejected B2 9"]
    assert await alpha.replace("B2", "B", "buy", 50, "IBM", "10.00") == ["replaced B2 leaves 50"]


async def test_a_login_straight_after_a_close_is_taken(exchange):
    client = await exchange.login("alpha-meo")
    for n in range(20):
        client.new_order(f"B{n}", "buy", 100, "IBM", "10.00")
        await client.drop()
        await client.login()
    assert (await exchange.get("/sessions", name="alpha-meo"))["items"][0]["connected"]
