"""Market data for a real QuickFIX initiator, which passes on only what its stock dictionary allows."""

import os

import pytest

from support.fix_wire import pick
from support.quickfix_engine import STOCK_DICTIONARY, message_types, quickfix_engine

if not os.environ.get("CI"):
    pytest.importorskip("quickfix", exc_type=ImportError)


def request(name, terms, symbols=("IBM",)):
    groups = {267: [{269: kind} for kind in "012"], 146: [{55: each} for each in symbols]}
    return {262: name, 263: 1, 264: 0, 265: 1, **groups, **terms}


async def test_every_form_and_a_huge_book(exchange, tmp_path):
    seller, buyer = await exchange.trader("alpha-meo"), await exchange.trader("bravo-meo")
    async with quickfix_engine(
        exchange.ports["fix"], "BRAVO42", STOCK_DICTIONARY, tmp_path
    ) as engine:

        async def expect(*wanted):
            """Each message's type, MDReqID and number of entries."""
            for each in wanted:
                assert " ".join(filter(None, pick(await engine.event(), 35, 262, 268))) == each

        assert await engine.event() == "logon"
        engine.send("V", request("top", {264: 1, 265: 0}, ["IBM", "SPY"]))
        engine.send("V", request("levels", {266: "Y"}))
        engine.send("V", request("orders", {266: "N"}))
        engine.send("V", request("bad", {}, ["NOPE"]))
        await expect("W top 0", "W top 0", "W levels 0", "W orders 0", "Y bad")
        await seller.sell("A", 300, "IBM", "10.00", attribution=1)
        await expect("W top 1", "X levels 1", "X orders 1")
        await buyer.buy("B", 100, "IBM", "10.00")
        await expect("W top 1", "W top 1", "X levels 2", "X orders 2")
        await exchange.call("POST", "/trades/1/correct", {"price": "9.99"})
        await exchange.call("POST", "/trades/1/bust")
        await expect(*["X top 1", "X levels 1", "X orders 1"] * 2)

        for name in ("top", "levels"):
            engine.send("V", request(name, {263: 2}))
        engine.send("V", request("once", {263: 0, 266: "N"}))
        await expect("W once 1")
        await exchange.call(
            "POST", "/faults", {"kind": "skip_sequence", "session": "bravo-fix42", "count": 2}
        )
        await seller.cancel("X", "A", "IBM")
        event = await engine.event()
        if event[35] == "X":  # QuickFIX may still pass on the one that showed the gap
            event = await engine.event()
        assert pick(event, 35, 262, 268) == ("W", "orders", "0")

        engine.send("V", request("orders", {263: 2}))
        engine.send("V", request("once", {263: 0}))
        await expect("W once 0")
        for number in range(3000):
            seller.send_order(f"R{number}", "sell", 1, "IBM", f"10.{number % 20:02}", "day", {})
        await seller.reports()
        engine.send("V", request("huge", {266: "N"}))
        await expect("W huge 3000")
        await buyer.buy("C", 75, "IBM", "10.00")
        await expect("X huge 100", "X huge 50")
        await engine.log_out()
        assert not {"3", "j"} & set(message_types(engine.relay.sent + engine.relay.received))
