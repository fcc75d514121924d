"""A request that is sent again with 97=Y is carried out once a day (FIX 4.2, D31)."""

import shutil
import signal
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

from pearlgate.gateway.sequencer.verify import verify
from pearlgate.journal.recovery import snapshot
from pearlgate.journal.store import report_index
from pearlgate.journal.store.log import Log
from support.fix_wire import answer, ask, buy, cancel, gap_fill, pick, replace, replies
from support.running import InProcess

AGAIN = {97: "Y"}
STATE = (20, 150, 39, 11, 41, 38, 14, 151)

# A morning's requests, and what each is told when it comes again.
MORNING = [
    ("D", buy("FILLED", {44: "10.02"}), ("3", "2", "2", "FILLED", None, "100", "100", "0")),
    ("D", buy("PART", {38: 300, 44: "10.02"}), ("3", "1", "1", "PART", None, "300", "50", "250")),
    ("D", buy("OPEN"), ("3", "0", "0", "OPEN", None, "100", "0", "100")),
    ("D", buy("IOC", {59: 3}), ("3", "4", "4", "IOC", None, "100", "0", "0")),
    ("D", buy("BAD", {44: "10.001"}), ("3", "8", "8", "BAD", None, "100", "0", "0")),
    ("D", buy("GONE"), ("3", "4", "4", "GONE", None, "100", "0", "0")),
    ("F", cancel("C1", "GONE"), ("3", "4", "4", "C1", "GONE", "100", "0", "0")),
    ("D", buy("X"), ("3", "0", "0", "Z", "X", "400", "0", "400")),
    ("G", replace("Y", "X", 200), ("3", "0", "0", "Z", "Y", "400", "0", "400")),
    ("G", replace("Z", "Y", 400), ("3", "0", "0", "Z", "Y", "400", "0", "400")),
    ("F", cancel("C2", "LATE"), (None, None, "8", "C2", "LATE", None, None, None)),
    ("G", replace("R2", "LATE", 500), (None, None, "8", "R2", "LATE", None, None, None)),
    ("D", buy("LATE"), ("3", "0", "0", "LATE", None, "100", "0", "100")),
]


async def trade_the_morning(exchange, client):
    await (await exchange.trader("alpha-meo")).sell("S", 150, "IBM", "10.02")
    for kind, fields, _ in MORNING:
        await ask(client, kind, fields)


async def assert_nothing_is_done_twice(exchange, client):
    for kind, fields, told in MORNING:
        assert pick(await answer(client, kind, fields | AGAIN), *STATE) == told
    assert await exchange.book("IBM") == (["250@10.02", "600@10.00"], [])


async def test_every_kind_of_request_and_outcome(exchange, client):
    await trade_the_morning(exchange, client)
    await assert_nothing_is_done_twice(exchange, client)
    await assert_nothing_is_done_twice(exchange, client)


async def test_one_that_was_never_seen_is_new(client):
    for kind, fields, outcome in [
        ("D", buy("X"), "0"),
        ("G", replace("Y", "X", 200), "5"),
        ("F", cancel("C", "Y"), "4"),
        ("D", buy("W"), "0"),
        ("F", cancel("C", "W"), "4"),  # the same ClOrdID about another order
    ]:
        assert pick(await answer(client, kind, fields | AGAIN), 20, 150) == ("0", outcome)


async def test_a_status_has_the_orders_terms_and_is_no_execution(client):
    fields = buy("X", {1: "ACCT", 116: "CLR", 38: 500, 111: 100})
    accepted, status = [await answer(client, "D", fields | each) for each in ({}, AGAIN)]
    same = (128, 129, 37, 55, 54, 1, 40, 44, 59, 111, 528, 6)
    assert pick(status, *same) == pick(accepted, *same)
    assert pick(status, 17, 31, 32) == ("0", None, None)


async def test_a_reject_is_repeated_with_its_reason(client):
    for kind, fields in [("D", buy("X", {55: "NOPE"})), ("F", cancel("C", None, {37: 77}))]:
        first, second = [await answer(client, kind, fields | each) for each in ({}, AGAIN)]
        assert pick(second, 35, 102, 103, 434, 58) == pick(first, 35, 102, 103, 434, 58)
    assert second[97] == "Y"


async def test_a_repeated_cancel_reject_has_the_status_as_it_is_now(client, seller):
    await answer(client, "D", buy("X"))
    bad = replace("Y", "X", 100, {44: "10.001"})
    assert pick(await answer(client, "G", bad), 35, 39) == ("9", "0")
    await seller.sell("S", 100, "IBM", "10.00")
    await replies(client)
    assert pick(await answer(client, "G", bad | AGAIN), 35, 434, 39) == ("9", "2", "2")


async def test_a_cancel_by_order_id_of_another_sessions_order(exchange, client):
    owner = await exchange.trader("bravo-meo")
    await owner.buy("M", 100, "IBM", "10.00")
    fields = cancel("C", None, {37: owner.order_ids["M"]})
    await answer(client, "F", fields)
    assert pick(await answer(client, "F", fields | AGAIN), 20, 39, 11, 41) == ("3", "4", "C", "M")


async def test_the_original_may_be_in_the_same_packet(exchange, client):
    client.send_bytes(b"".join(client.encode("D", buy("X", each)) for each in ({}, AGAIN, AGAIN)))
    assert [m[20] for m in await replies(client)] == ["0", "3", "3"]
    assert await exchange.book("IBM") == (["100@10.00"], [])


async def test_it_may_wait_behind_a_gap(client):
    await answer(client, "D", buy("X", {59: 4, 44: "10.001"}))
    number, client.manual = client.next_out, True
    client.next_out += 1
    client.send("D", buy("X", AGAIN))
    assert (await client.receive())[35] == "2"
    client.send("4", gap_fill(number, number + 1))
    assert [pick(m, 20, 39) for m in await replies(client)] == [("3", "8")]


async def test_a_refused_duplicate_does_not_hide_the_order(client):
    await answer(client, "D", buy("X"))
    await answer(client, "D", buy("X"))
    await answer(client, "F", cancel("C", "X"))
    assert pick(await answer(client, "D", buy("X", AGAIN)), 20, 39) == ("3", "4")


async def test_each_session_has_its_own_ids_and_a_drop_copy_gets_no_status(exchange, peer, client):
    drop = await exchange.login("alpha-drop")
    await answer(client, "D", buy("X"))
    told = [await answer(peer, "D", buy("X", AGAIN | {115: "ALFA"})) for _ in range(2)]
    assert [m[20] for m in told] == ["0", "3"]
    assert [m[20] for m in await replies(drop)] == ["0"]


async def test_busts_and_corrections_count(exchange, client, seller):
    await answer(client, "D", buy("X", {38: 300}))
    for name in "AB":
        await seller.sell(name, 100, "IBM", "10.00")
    for path, body, told in [
        ("1/correct", {"size": 60}, ("1", "160", "100")),
        ("2/bust", None, ("1", "60", "100")),
        ("1/bust", None, ("0", "0", "100")),
    ]:
        await exchange.call("POST", f"/trades/{path}", body)
        await replies(client)
        assert pick(await answer(client, "D", buy("X", AGAIN)), 39, 14, 151) == told


async def test_a_pending_cancel(exchange, client):
    await exchange.call("PUT", "/venues/Q", {"delay_ms": 1000})
    await exchange.quote("IBM", None, "10.00")
    await ask(client, "D", buy("X", {9303: "O"}))
    assert (await answer(client, "F", cancel("C", "X")))[150] == "6"
    assert pick(await answer(client, "F", cancel("C", "X", AGAIN)), 20, 39, 11) == ("3", "6", "C")
    assert pick(await answer(client, "D", buy("X", AGAIN)), 20, 39, 11) == ("3", "6", "X")
    await exchange.call("POST", "/clock", {"by": 2})
    await replies(client)
    assert pick(await answer(client, "F", cancel("C", "X", AGAIN)), 35, 39) == ("9", "2")


async def test_long_ago_and_across_a_reset_while_others_trade(exchange, client, monkeypatch):
    await trade_the_morning(exchange, client)
    for number in range(600):
        client.send("D", buy(number, {59: 3}))
    await replies(client)
    await client.logout()
    await client.logon(reset=True)
    # With a clock that ends every slice at once, the lookup lasts for many turns.
    ticks = iter(range(10**9))
    monkeypatch.setattr(report_index, "monotonic", lambda: next(ticks))
    other = await exchange.login("alpha-fix")
    client.send("D", MORNING[0][1] | AGAIN)
    client.send("D", buy("AFTER", {59: 3}))
    sooner = (await ask(other, "D", buy("OTHER", {115: "ALFA", 59: 3})))[0]
    status, after, _ = await replies(client)
    assert pick(status, 20, 39) == ("3", "2") and int(sooner[37]) < int(after[37])
    await assert_nothing_is_done_twice(exchange, client)


@pytest.mark.parametrize("name", ["bravo-fix", "bravo-fix42"])
async def test_across_a_kill_a_snapshot_and_a_stop_but_not_a_day(start, name):
    exchange = await start(spawn=True)
    client = await exchange.login(name)
    await trade_the_morning(exchange, client)
    await exchange.stop(signal.SIGKILL)
    snapshot.take(exchange.data_dir, 2**62)
    exchange = await start()
    for _ in range(2):
        client = exchange.client(name)
        await client.logon(reset=True)
        await assert_nothing_is_done_twice(exchange, client)
        await exchange.stop()
        await exchange.start()
    await client.logon(reset=True)
    await assert_nothing_is_done_twice(exchange, client)
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    await client.logon(reset=True)
    assert pick(await answer(client, "D", buy("FILLED", AGAIN)), 20, 150) == ("0", "0")
    await exchange.stop()
    snapshot.take(exchange.data_dir, 2**62)
    await exchange.start()
    await client.logon(reset=True)
    assert pick(await answer(client, "D", buy("OPEN", AGAIN)), 20, 150) == ("0", "0")
    assert pick(await answer(client, "D", buy("FILLED", AGAIN)), 20, 150) == ("3", "0")
    with closing(Log(exchange.data_dir, read_only=True)) as log:
        assert verify(log).commands > len(MORNING)


async def test_after_a_change_of_dialect(config, start):
    exchange = await start()
    await trade_the_morning(exchange, await exchange.login("bravo-fix"))
    await exchange.stop()
    next(each for each in config["sessions"] if each["name"] == "bravo-fix")["dialect"] = "fix42"
    client = (await start()).client("bravo-fix")
    await client.logon(reset=True)
    status = await answer(client, "D", buy("PART", AGAIN))
    assert pick(status, 14, 6) == ("50", "10.02") and max(status) <= 446


async def test_an_order_in_a_released_journal(tmp_path):
    released = Path(__file__).parents[2] / "journal/format-1"
    path = shutil.copytree(released, tmp_path / "old") / "exchange.toml"
    exchange = InProcess(tomllib.loads(path.read_text()), path, path.parent)
    await exchange.start()
    try:
        (first,) = (await exchange.get("/orders", client_id="first"))["items"]
        client = exchange.client(first["session"])
        await client.logon(reset=True)
        status = await answer(client, "D", buy("first", AGAIN))
        assert pick(status, 20, 37, 14) == ("3", str(first["id"]), str(first["executed"]))
    finally:
        await exchange.close()
