"""The copy of the journal that answers queries."""

import asyncio
import os
import resource
import shutil
import signal
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

from pearlgate.cli.server.fresh import erase_journal
from pearlgate.history.inspector import segments
from pearlgate.history.span import Span
from pearlgate.history.sqlite import follower, indexer, selects
from pearlgate.history.sqlite.queries import History
from pearlgate.journal.schema.record import FORMAT
from pearlgate.journal.store import records
from pearlgate.journal.store.log import Log
from support.busy_day import trade_some_of_everything
from support.rows import progress_row, terms_row
from support.running import as_if_never_flushed

LISTS = ["/orders", "/trades", "/rejects", "/alerts", "/audit", "/orders/1/events"]
linux = pytest.mark.skipif(sys.platform != "linux", reason="it uses prlimit or /proc")


async def lists(exchange):
    return [await exchange.get(path, limit=1000) for path in LISTS]


async def client_ids(exchange):
    return [each["client_id"] for each in (await exchange.get("/orders"))["items"]]


async def buy(exchange, *names):
    alpha = await exchange.trader("alpha-meo")
    for name in names:
        await alpha.buy(name, 100, "IBM", "10.00")
    return alpha


async def roll(exchange, day):
    await exchange.call("POST", "/clock", {"to": f"2026-03-{day:02}T10:00:00"})


async def change(exchange, size):
    await exchange.call("PATCH", "/risk/mpid/ALFA", {"max_order_size": size})


async def audited(exchange):
    entries = (await exchange.get("/audit"))["items"]
    return [each["new"] for each in entries if each["key"] == "max_order_size"]


async def until(condition):
    async with asyncio.timeout(30):
        while not await condition():
            await asyncio.sleep(0.05)


def sql(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        return db.execute(statement).fetchall()


def garble(path, start):
    data = path.read_bytes()
    path.write_bytes(data[:start] + b"\xa5" * (len(data) - start))


async def test_a_field_too_large_for_sqlite_does_not_stop_queries(tmp_path):
    terms = terms_row(7, client_id="far", expiry=2**64 - 1)
    tables = {"terms": [terms], "progress": [progress_row(7, 100)]}
    with closing(Log(tmp_path)) as log, closing(History(log)) as history:
        log.append(records.encode((0, 0, [], [], tables, FORMAT)))
        (order,) = await history.orders({}, Span())
    assert (order["id"], order["client_id"], order["status"]) == (7, "far", "open")


HARMS = [
    Path.unlink,
    lambda path: path.write_bytes(b""),
    lambda path: garble(path, 0),
    lambda path: garble(path, 2 * 16384),
    lambda path: os.truncate(path, 3 * 16384),
    lambda path: sql(path, "update terms set packed = x'c1'"),
    lambda path: sql(path, "drop table notices"),
    lambda path: [sql(path, each) for each in ("delete from terms", "pragma user_version = 0")],
    # A power cut may leave it well-formed but wrong, since it is never flushed.
    lambda path: [sql(path, x) for x in ("delete from terms", "update boot set time = time - 60")],
]


async def test_a_lost_or_damaged_file_is_rebuilt(exchange):
    await trade_some_of_everything(exchange)
    await exchange.stop()
    await exchange.start()
    before, path = await lists(exchange), exchange.data_dir / "history.db"
    assert before[0]["items"] and before[1]["items"]
    assert {each.stat().st_mode & 0o777 for each in path.parent.glob("history*")} == {0o600}
    for harm in HARMS:
        await exchange.stop()
        harm(path)
        await exchange.start()
        assert await lists(exchange) == before
    path.unlink()
    assert await lists(exchange) == before and path.exists()


@pytest.mark.parametrize("names", [[], ["X", "Y", "Z"]])
async def test_a_file_that_is_ahead_of_the_journal_is_rebuilt(exchange, names):
    """The journal loses its tail, and may then grow past where the file had got to."""
    journal, path = exchange.data_dir / "journal.pgj", exchange.data_dir / "history.db"
    alpha = await buy(exchange, "A")
    size = journal.stat().st_size
    await alpha.buy("lost", 100, "IBM", "10.00")
    assert await client_ids(exchange) == ["A", "lost"]
    await exchange.stop()
    ahead = path.read_bytes()
    as_if_never_flushed(exchange.data_dir, size)
    await exchange.start()
    await buy(exchange, *names)
    await exchange.stop()
    path.write_bytes(ahead)
    await exchange.start()
    assert await client_ids(exchange) == ["A", *names]


async def test_fresh_erases_it_and_another_journals_is_rebuilt(exchange, tmp_path):
    await buy(exchange, "A")
    assert await client_ids(exchange) == ["A"]
    await exchange.stop()
    other = shutil.copy(exchange.data_dir / "history.db", tmp_path)
    erase_journal(exchange.data_dir)
    assert os.listdir(exchange.data_dir) == []
    await exchange.start()
    await buy(exchange, "B", "C")
    await exchange.stop()
    shutil.copy(other, exchange.data_dir)
    await exchange.start()
    assert await client_ids(exchange) == ["B", "C"]


async def test_the_audit_trail_is_of_the_kept_days(config, start, monkeypatch):
    monkeypatch.setattr(indexer, "_AUDIT_BYTES", 1)
    config["exchange"]["keep_days"] = 2
    exchange = await start()
    for day in (3, 4, 5, 6):
        await buy(exchange, "A")
        await change(exchange, day * 1000)
        await roll(exchange, day)
        assert await audited(exchange) == [n * 1000 for n in (day - 1, day) if n > 2]
    before, path = await exchange.get("/audit"), exchange.data_dir / "history.db"
    assert sql(path, "select count(*) from terms") == [(1,)]  # only the last day's
    path.unlink()
    assert await exchange.get("/audit") == before


async def test_a_damaged_earlier_day_fails_only_the_audit_trail(exchange):
    await change(exchange, 5000)
    await roll(exchange, 3)
    await buy(exchange, "A")
    await exchange.stop()
    closed = exchange.data_dir / "journal-000001.pgj"
    whole = closed.read_bytes()
    closed.write_bytes(whole[:-1])
    (exchange.data_dir / "history.db").unlink(missing_ok=True)
    await exchange.start()
    response = await exchange.request("GET", "/api/audit")
    assert response.status_code == 503
    assert response.json()["detail"].startswith("journal-000001.pgj: the record at byte")
    await exchange.get("/health")
    assert await client_ids(exchange) == ["A"]
    closed.write_bytes(whole)
    assert await audited(exchange) == [5000]


@pytest.mark.parametrize("path", ["/api/orders", "/api/events", "/api/messages"])
async def test_a_damaged_record_gets_a_message(exchange, path):
    alpha = await buy(exchange, "A")
    with (exchange.data_dir / "journal.pgj").open("r+b") as file:
        file.seek(100)
        file.write(b"damage")
    response = await exchange.request("GET", path)
    assert response.status_code == 503
    assert response.json()["detail"].startswith("journal.pgj: the record at byte 28 is damaged")
    assert await alpha.buy("B", 100, "IBM", "10.00") == ["accepted B"]


@linux
async def test_a_full_disk_gives_503_until_there_is_room(start):
    exchange = await start(spawn=True)
    alpha, pid = await buy(exchange, "A"), exchange.process.pid
    room = (exchange.data_dir / "journal.pgj").stat().st_size + 8000
    old = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (room, old[1]))
    for path in ("/api/orders", "/api/health"):
        response = await exchange.request("GET", path)
        assert response.status_code == 503
        assert response.json()["detail"].startswith("history.db: cannot keep the history: ")
    assert await alpha.buy("B", 100, "IBM", "10.00") == ["accepted B"]
    resource.prlimit(pid, resource.RLIMIT_FSIZE, old)

    async def is_healthy():
        return (await exchange.request("GET", "/api/health")).is_success

    await until(is_healthy)
    assert await client_ids(exchange) == ["A", "B"]
    assert "Traceback" not in exchange.stderr.read_text()


async def test_the_child_gives_the_same_answers_and_is_replaced_if_killed(exchange, monkeypatch):
    await change(exchange, 5000)
    await roll(exchange, 3)
    await trade_some_of_everything(exchange)
    before = await lists(exchange)
    monkeypatch.setattr(follower, "THREAD_BYTES", 0)
    (exchange.data_dir / "history.db").unlink()
    assert await lists(exchange) == before
    exchange.server.gateway.history._follower.child.process.kill()
    await change(exchange, 6000)
    assert (await audited(exchange))[-1] == 6000


@linux
async def test_the_child_follows_unasked_hurries_for_a_query_and_dies_with_the_exchange(start):
    exchange = await start(spawn=True)
    await buy(exchange, "A")
    await exchange.stop()
    with closing(Log(exchange.data_dir)) as log:
        log.append(records.encode((0, 0, [bytes(2 * follower.THREAD_BYTES)], [], {})))
    await exchange.start()
    tasks, children = Path(f"/proc/{exchange.process.pid}/task"), []

    async def has_child():
        children[:] = " ".join(each.read_text() for each in tasks.glob("*/children")).split()
        return children

    async def child_has_ended():
        try:
            return Path(f"/proc/{children[0]}/stat").read_text().split()[2] == "Z"
        except OSError:
            return True

    async def child_has_begun():
        """To stop it between its fork and its exec would stop its parent too."""
        await until(has_child)
        return b"history.sqlite.child" in Path(f"/proc/{children[0]}/cmdline").read_bytes()

    await until(child_has_begun)
    starved = int(children[0])
    os.kill(starved, signal.SIGSTOP)  # as on a machine with no time to spare

    async def is_in_background():
        return os.sched_getscheduler(starved) == os.SCHED_IDLE

    await until(is_in_background)
    assert await client_ids(exchange) == ["A"]
    assert await has_child() != [str(starved)]
    assert os.sched_getscheduler(int(children[0])) == os.sched_getscheduler(0)
    assert not await child_has_ended()
    await exchange.stop(signal.SIGKILL)
    await until(child_has_ended)


async def test_an_error_while_the_child_copies_leaves_no_answer_stale(exchange, monkeypatch):
    def fail_once(*_):
        monkeypatch.setattr(follower.Follower, "_is_starved", is_starved)
        error = sqlite3.OperationalError("disk I/O error")
        error.sqlite_errorcode = sqlite3.SQLITE_IOERR
        raise error

    is_starved, alpha = follower.Follower._is_starved, await exchange.trader("alpha-meo")
    monkeypatch.setattr(follower, "THREAD_BYTES", 0)
    monkeypatch.setattr(follower.Follower, "_is_starved", fail_once)
    for count, name in enumerate("ABCD", 1):
        await alpha.buy(name, 100, "IBM", "10.00")
        assert await client_ids(exchange) == list("ABCD"[:count])
    assert not exchange.server.gateway.history._follower.child.connection.poll(0.5)


async def test_a_bust_counts_what_traded_while_it_searched(exchange, monkeypatch):
    alpha, bravo = await exchange.trader("alpha-meo"), await exchange.trader("bravo-fix")
    await alpha.buy("B", 300, "IBM", "10.00")
    await bravo.sell("S", 100, "IBM", "10.00")
    loop, last_execution = asyncio.get_running_loop(), selects.last_execution

    def trade_meanwhile(db):
        asyncio.run_coroutine_threadsafe(bravo.sell("T", 200, "IBM", "10.00"), loop).result(10)
        return last_execution(db)

    monkeypatch.setattr(selects, "last_execution", trade_meanwhile)
    await exchange.call("POST", "/trades/1/bust")
    order = (await exchange.get("/orders"))["items"][0]
    assert (order["executed"], order["leaves"]) == (200, 0)
    assert (await exchange.get("/books/IBM"))["last_sale"] == {"price": "10.00", "size": 200}


async def test_the_inspector_skips_no_segment_that_has_a_match(exchange, monkeypatch):
    monkeypatch.setattr(segments, "_SEGMENT_BYTES", 1)
    await trade_some_of_everything(exchange)

    async def found(**query):
        return (await exchange.get("/messages", heartbeats=False, limit=1000, **query))["items"]

    everything = await found()
    ids = [each["id"] for each in everything]
    assert ids == sorted(set(ids)) and len(ids) > 30
    assert await found(tail=7) == everything[-7:]
    assert await found(after=ids[10]) == everything[11:]
    assert await found(problems=True) == [each for each in everything if each["problem"]]
    for key in ("type", "order_id", "client_id", "session"):
        for value in {each[key] for each in everything} - {None}:
            assert await found(**{key: value}) == [m for m in everything if m[key] == value]
