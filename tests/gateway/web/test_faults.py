"""Faults on demand, as a client sees them."""

import asyncio
from contextlib import closing
from time import monotonic

import pytest

from pearlgate.clients.base import LoginRefused
from pearlgate.engine.model.faults import FailEngine
from pearlgate.gateway.sequencer.verify import verify
from pearlgate.journal.store.log import Log
from support.config import session_in
from support.fix_wire import answer, order, pick, take


async def fault(exchange, kind, **keys):
    return await exchange.call("POST", "/faults", {"kind": kind, **keys})


async def until(client, kind):
    items = [await client.receive()]
    while items[-1].type != kind:
        items.append(await client.receive())
    return items


async def outcome(client):
    """Of the next new order: its client id, and its reject code or a space."""
    message = await client.receive()
    if 35 in message:
        return message[11], message[58][0] if message[39] == "8" else " "
    return (message.client_id, message.status) if message.type == "NR" else await outcome(client)


def assert_verifies(exchange):
    with closing(Log(exchange.data_dir, read_only=True)) as log:
        assert verify(log).commands


async def test_a_drop_says_no_goodbye_and_acod_applies(exchange, via):
    client = await exchange.login(f"alpha-{via}-acod")
    client.new_order("A", "buy", 100, "IBM", "10.00")
    assert await outcome(client) == ("A", " ")
    await fault(exchange, "drop", session=f"alpha-{via}-acod")
    assert not {m.get(35) or m["type"] for m in await client.until_closed()} & {"5", "G"}
    assert await exchange.book("IBM") == ([], [])
    assert_verifies(exchange)


@pytest.mark.parametrize(
    "keys", [{"kind": "silence", "seconds": 0.3}, {"kind": "delay", "milliseconds": 300}]
)
async def test_held_reports_come_late_and_in_order(exchange, via, keys):
    client, began = await exchange.login(f"alpha-{via}"), monotonic()
    await fault(exchange, session=f"alpha-{via}", **keys)
    for name in "ABC":
        client.new_order(name, "buy", 100, "IBM", "10.00")
        await asyncio.sleep(0.01)
    assert await outcome(client) == ("A", " ")
    assert monotonic() - began >= 0.3
    assert [await outcome(client), await outcome(client)] == [("B", " "), ("C", " ")]
    assert [m.get(35) for m in await client.logout()].count("5") == (via == "fix")


async def test_clearing_ends_a_sessions_faults_and_sends_what_was_held(exchange):
    client = await exchange.login("alpha-fix")
    await fault(exchange, "silence", session="alpha-fix", seconds=600)
    client.new_order("A", "buy", 100, "IBM", "10.00")
    while await exchange.book("IBM") == ([], []):
        await asyncio.sleep(0.01)
    await fault(exchange, "reject", session="alpha-fix", code="R")
    other = await fault(exchange, "delay", session="bravo-fix", milliseconds=5)
    assert [each["kind"] for each in await exchange.get("/faults")] == [
        "silence",
        "delay",
        "reject",
    ]
    assert await exchange.call("DELETE", "/faults/alpha-fix") == [other]
    client.new_order("B", "buy", 100, "IBM", "10.00")
    assert [await outcome(client), await outcome(client)] == [("A", " "), ("B", " ")]
    audited = [each["key"] for each in (await exchange.get("/audit"))["items"]]
    assert sorted(audited) == ["cleared", "delay", "reject", "silence"]


async def test_skipped_numbers_are_gap_filled_on_request(exchange):
    client = await exchange.login("alpha-fix", manual=True)
    await fault(exchange, "skip_sequence", session="alpha-fix", count=2)
    assert pick(await answer(client, "D", order()), 35, 34) == ("8", "4")
    client.send("2", {7: 2, 16: 4})
    fill, report = await take(client, 2)
    assert pick(fill, 35, 34, 123, 36) == ("4", "2", "Y", "4")
    assert pick(report, 35, 34, 43) == ("8", "4", "Y")
    assert_verifies(exchange)


async def test_a_resend_repeats_the_last_report_as_a_possible_duplicate(exchange):
    client = await exchange.login("alpha-fix", manual=True)
    client.send("D", order())
    first = await client.receive()
    await fault(exchange, "resend", session="alpha-fix")
    assert pick(await client.receive(), 34, 17, 43, 122) == ("2", first[17], "Y", first[52])


async def test_the_next_orders_are_rejected_with_the_code(exchange, via):
    client = await exchange.login(f"alpha-{via}")
    await fault(exchange, "reject", session=f"alpha-{via}", count=2, code="R")
    for name in "ABC":
        client.new_order(name, "buy", 100, "IBM", "10.00")
    assert [await outcome(client) for _ in "ABC"] == [("A", "R"), ("B", "R"), ("C", " ")]
    assert await exchange.get("/faults") == []
    assert_verifies(exchange)


async def test_a_failed_engine_cancels_and_begins_a_new_trading_session(start, config):
    session_in(config, "alpha-meo")["acosf"] = True
    exchange = await start()
    client, away = await exchange.login("alpha-meo"), await exchange.login("bravo-meo")
    await away.logout()
    for symbol in ("IBM", "MSFT"):
        client.new_order(symbol, "buy", 100, symbol, "10.00")
        await until(client, "P1")
    await fault(exchange, "fail_engine", engine=1)
    update, begin, *symbols, cancel = await take(client, 6)
    assert [each.type for each in symbols] == ["SU"] * 3
    assert (cancel.type, cancel.sequence, cancel.client_id, cancel.reason) == ("XN", 5, "IBM", "F")
    assert (update.type, update.engine, update.trading_session) == ("u", 1, 2)
    assert (begin.sequence, begin.state, begin.trading_session) == (1, "S", 2)
    assert await exchange.book("MSFT") == (["100@10.00"], [])

    await exchange.stop()
    await exchange.start()
    await client.open()
    client.send_login(engines=[{"trading_session": 1, "sequence": 0}] * 2)
    answers = (await client.receive()).engines
    assert [(a.status, a.trading_session, a.highest) for a in answers] == [("S", 2, 5), (" ", 1, 7)]
    assert [m.type for m in await away.login()] == ["SN", "SU", "SU", "SU"]
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    assert (await exchange.login("alpha-meo-acod")).trading_sessions == [1, 1]
    assert_verifies(exchange)


async def test_an_engine_that_is_down_refuses_until_a_restart_brings_it_back(exchange, via):
    client = await exchange.login(f"alpha-{via}")
    exchange.server.gateway.sequencer.turn(FailEngine(1))  # the API's outage ends by the clock
    client.new_order("A", "buy", 100, "IBM", "10.00")
    client.new_order("B", "buy", 100, "MSFT", "10.00")
    assert [await outcome(client), await outcome(client)] == [("A", "C"), ("B", " ")]
    assert await exchange.get("/faults") == [{"kind": "fail_engine", "engine": 1}]
    with pytest.raises(LoginRefused, match="status U"):
        await exchange.login("bravo-meo")
    await exchange.stop()
    await exchange.start()
    assert (await exchange.login("bravo-meo")).trading_sessions == [2, 1]
    assert_verifies(exchange)


async def test_a_bad_request_names_its_field(exchange):
    for status, field, body in [
        (422, "kind", {"kind": "flood"}),
        (422, "session", {"kind": "drop"}),
        (404, "session", {"kind": "drop", "session": "nobody"}),
        (409, "session", {"kind": "drop", "session": "alpha-fix"}),
        (422, "seconds", {"kind": "silence", "session": "alpha-fix", "seconds": 0}),
        (422, "milliseconds", {"kind": "delay", "session": "alpha-fix"}),
        (422, "session", {"kind": "skip_sequence", "session": "alpha-meo"}),
        (422, "code", {"kind": "reject", "session": "alpha-fix", "code": "??"}),
        (422, "session", {"kind": "fail_engine", "engine": 1, "session": "alpha-fix"}),
        (422, "engine", {"kind": "fail_engine", "engine": 3}),
    ]:
        response = await exchange.request("POST", "/api/faults", json=body)
        assert (response.status_code, response.json()["detail"].split(":")[0]) == (status, field)
    for method, path in [("GET", ""), ("POST", ""), ("DELETE", "/alpha-fix")]:
        assert (await exchange.request(method, f"/api/faults{path}", "alpha")).status_code == 403
