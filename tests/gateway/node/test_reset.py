"""`POST /api/reset`."""

import asyncio
import copy
import gc
import logging
import os
import re
import shutil
import signal
import socket
import ssl
import threading
from contextlib import closing
from itertools import count
from pathlib import Path

import pytest
import trustme

from pearlgate.clients.fix import timestamp
from pearlgate.gateway.node import scratch
from pearlgate.gateway.parts import Gateway
from pearlgate.gateway.sequencer.verify import verify
from pearlgate.gateway.web.guards import calls
from pearlgate.history.sqlite import follower
from pearlgate.history.sqlite.queries import History
from pearlgate.journal.store.log import Log
from pearlgate.journal.upkeep import backup
from pearlgate.journal.upkeep.backup import back_up
from support import feed_wire, fix_wire, meo_spec, meo_wire
from support.config import SYMBOLS, write_config
from support.event_stream import listening
from support.nodes import eventually
from support.running import HOST, InProcess, contents, opened

HOUSE_BID = {"side": "buy", "size": 100, "symbol": "IBM", "price": "9.00"}
SLOW = {"milliseconds": 60_000, "direction": "both"}
VIEWS = ["clock", "orders", "trades", "sessions", "audit", "alerts", "rejects", "blocks", "faults"]
VIEWS += ["messages", "rules", "risk/mpid/ALFA", "books/IBM", "books/MSFT", "tape/MSFT"]


class Scratch(InProcess):
    serving = staticmethod(scratch.serving_scratch)

    async def reset(self, saved=None):
        await self.call("POST", "/reset", saved and {"from": str(saved)})


@pytest.fixture
async def start(tmp_path, config, caplog):
    """Here each exchange is a scratch one, and no test may leave an error in its log."""
    started = []

    async def start():
        config["exchange"]["sync"] = "never"
        started.append(Scratch(config, write_config(tmp_path, config), tmp_path / "scratch"))
        await started[-1].start()
        return started[-1]

    yield start
    for each in started:
        await each.close()
    assert [each for each in caplog.get_records("call") if each.levelno >= logging.ERROR] == []


@pytest.fixture
def busy(config, lines):
    """The feeds, a simulator and a limit from the file."""
    config["firms"].append({"name": "SIM", "mpids": ["SIMU"]})
    login = {"username": "SIM1", "computer_id": "HOST1"}
    config["sessions"].append({"name": "sim", "firm": "SIM", "protocol": "meo", **login})
    config["simulator"] = {"session": "sim", "symbols": ["MSFT", "SPY"]}
    config["risk"] = [{"scope": "mpid", "name": "ALFA", "restricted": ["AAPL"]}]
    return lines


async def trade_by_wire(exchange, lines):
    """Return all that FIX, MEO, the feeds and a retransmission port send, less real times."""
    reader, writer = await asyncio.open_connection(HOST, exchange.ports["fix"])
    wire, numbers = meo_wire.Wire(exchange.ports["meo"]), count(1)

    async def ask_fix(kind, fields, last):
        head = {35: kind, 34: next(numbers), 49: "BRAVO1", 52: timestamp(), 56: "EPRL"}
        writer.write(fix_wire.framed("".join(f"{k}={v}|" for k, v in (head | fields).items())))
        return await reader.readuntil(last) + await reader.readuntil(b"\x0110=")

    with closing(writer):
        fix = await ask_fix("A", fix_wire.LOGON, b"\x0135=A")
        fix += await ask_fix("D", fix_wire.order(changes={115: "BRVO", 54: 2}), b"\x01150=0")
        await wire.open()
        await wire.ask(meo_spec.login("ALPH1"), meo_wire.order("M", size=300))
        fix += await ask_fix("5", {}, b"\x0135=5")
        await wire.logout()
    sent = {"fix": re.sub(rb"\x01(52|10)=[^\x01]*", b"", fix), "meo": wire.packets}
    port = exchange.ports["feeds"]["dom-1"]
    sent["gap fill"] = await feed_wire.ask(port, feed_wire.login(), feed_wire.gap_fill(1, 8))
    return sent | {name: line.packets() for name, line in lines.items()}


async def views(exchange):
    seen = {each: (await exchange.request("GET", f"/api/{each}")).text for each in VIEWS}
    metrics = (await exchange.request("GET", "/api/metrics")).text.splitlines()
    seen["metrics"] = [each for each in metrics if each.startswith("pearlgate_")]
    return seen


async def make_a_mess(exchange):
    alpha, bravo = await exchange.trader("alpha-fix-acod"), await exchange.trader("bravo-meo")
    await alpha.buy("A", 300, "IBM", "10.00")
    await bravo.sell("B", 100, "IBM", "10.00")
    await bravo.sell("B", 100, "IBM", "10.00")  # a reject
    for call, body in [
        ("PATCH /risk/mpid/ALFA", {"max_order_size": 1}),
        ("PUT /risk/mpid/ALFA/restricted/IBM", None),
        ("POST /mass-cancel", {"scope": "mpid", "name": "BRVO", "action": "block"}),
        ("POST /market/MSFT/halt", None),
        ("POST /faults", {"kind": "reject", "session": "alpha-meo", "code": "Z"}),
        ("POST /faults", {"kind": "silence", "session": "alpha-fix", "seconds": 600}),
        ("POST /faults", {"kind": "lose_packets", "feed": "dom-1", "count": 1000}),
        ("POST /faults", {"kind": "reorder_packets", "feed": "tom-1", "count": 1000}),
        ("POST /faults", {"kind": "delay", "feed": "dom-2", "milliseconds": 110}),
        ("POST /faults", {"kind": "delay", "session": "bravo-fix", **SLOW}),
        ("POST /rules", {"when": {"symbol": "IBM"}, "then": [{"after": 900, "do": "cancel"}]}),
        ("POST /orders", HOUSE_BID),
        ("POST /clock", {"by": 60}),
    ]:
        await exchange.call(*call.split(), body)
    await exchange.request("GET", "/api/clock", "a-guess")
    await exchange.get("/orders")


async def test_the_same_requests_give_the_same_bytes(busy, exchange):
    raw = copy.deepcopy(exchange.server.configuration.raw)
    first = await trade_by_wire(exchange, busy)
    assert b"\x01150=2\x01" in first["fix"] and all(first.values())
    for _ in range(2):
        await make_a_mess(exchange)
        for line in busy.values():
            line.datagrams()
        await exchange.reset()
        assert await trade_by_wire(exchange, busy) == first
    assert exchange.server.configuration.raw == raw
    verify(exchange.server.gateway.journal.log)


async def test_the_api_shows_what_it_showed_at_the_start(busy, exchange):
    def steady(seen):
        """A heartbeat may go out at any moment, and a message's id is its real time."""
        seen["messages"] = re.sub(r'"(id|real_time)": [^,]+', "", seen["messages"])
        seen["metrics"] = [m for m in seen["metrics"] if not re.search("datagrams|_bytes", m)]
        return seen

    first = steady(await views(exchange))
    await make_a_mess(exchange)
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    await exchange.reset()
    assert steady(await views(exchange)) == first


async def test_clients_are_told_why_and_start_again(exchange, alpha, via):
    await alpha.buy("A", 100, "IBM", "10.00")
    await exchange.reset()
    *_, last = await alpha.client.until_closed()
    assert last[58 if via == "fix" else "text"] == "the exchange was reset"
    again = await exchange.trader(f"alpha-{via}")
    assert await again.buy("A", 100, "IBM", "10.00") == ["accepted A"]
    assert [each["id"] for each in (await exchange.get("/orders"))["items"]] == [1]


async def test_a_random_token_and_an_open_http_connection_stay(config, start):
    del config["exchange"]["token"]
    exchange = await start()
    reader, writer = await asyncio.open_connection(HOST, exchange.ports["http"])
    head = f"HTTP/1.1\r\nHost: {HOST}\r\nAuthorization: Bearer {exchange.server.token}\r\n\r\n"
    with closing(writer):
        for call, end in [("POST /api/reset", b"}"), ("GET /api/clock", b"}}")] * 2:
            writer.write(f"{call} {head}".encode())
            assert (await reader.readuntil(end)).startswith(b"HTTP/1.1 200")


async def test_a_call_whose_body_comes_after_the_reset_meets_the_new_exchange(exchange):
    reader, writer = await asyncio.open_connection(HOST, exchange.ports["http"])
    head = f"POST /api/clock HTTP/1.1\r\nHost: {HOST}\r\nAuthorization: Bearer operator\r\n"
    head += "Content-Type: application/json\r\nContent-Length: 10\r\nExpect: 100-continue\r\n\r\n"
    with closing(writer):
        writer.write(head.encode())
        await reader.readuntil(b"\r\n\r\n")
        await exchange.reset()
        writer.write(b'{"by": 60}')
        assert (await reader.readuntil(b"}")).startswith(b"HTTP/1.1 200")
    assert "10:01:00" in (await exchange.get("/clock"))["time"]


async def test_the_throttle_forgets(exchange):
    for guess in range(3):
        await exchange.request("GET", "/api/clock", f"guess-{guess}")
    old = exchange.server.gateway.throttle
    await exchange.reset()
    await exchange.request("GET", "/api/clock", "guess-0")
    assert (old.failures, exchange.server.gateway.throttle.failures) == (3, 1)


async def test_only_the_operator_may(exchange):
    await exchange.call("POST", "/orders", HOUSE_BID)
    for token, status in [("alpha", 403), (None, 401)]:
        assert (await exchange.request("POST", "/api/reset", token)).status_code == status
    assert await exchange.book("IBM") == (["100@9.00"], [])


async def test_any_other_exchange_refuses(tmp_path):
    async with opened(write_config(tmp_path), tmp_path / "data") as exchange:
        response = await exchange.request("POST", "/api/reset")
        assert response.status_code == 409 and "serve --scratch" in response.text
        assert (await exchange.get("/audit"))["items"] == []


async def test_edits_of_the_files_play_no_part(tmp_path, config, start):
    trustme.CA().cert_pem.write_to_path(tmp_path / "ca.pem")
    hook = {"webhook": f"https://{HOST}:1/", "ca_certificate": "ca.pem"}  # It gets no alert.
    config["alerts"] = [{"name": "desk", "operator": True, **hook}]
    exchange = await start()
    for name in ("exchange.toml", "symbols.csv", "ca.pem"):
        (tmp_path / name).write_text("spoilt")
    await exchange.reset()
    assert await exchange.book("IBM") == ([], [])


async def test_a_waiting_alert_is_dropped(config, start):
    with socket.create_server((HOST, 0)) as mute:
        url = f"http://{HOST}:{mute.getsockname()[1]}/"
        config["alerts"] = [{"name": "desk", "operator": True, "webhook": url}]
        exchange = await start()
        block = {"scope": "mpid", "name": "ALFA", "action": "block"}
        await exchange.call("POST", "/mass-cancel", block)

        async def waiting(count):
            text = (await exchange.request("GET", "/api/metrics")).text
            return f'pearlgate_alerts_waiting{{destination="desk"}} {count}.0' in text

        await eventually(lambda: waiting(1))
        await exchange.reset()
        assert await waiting(0) and not exchange.server.gateway.members.changes.owed
        assert [each.name for each in threading.enumerate()].count("pearlgate-alerts") == 1


async def test_it_goes_to_a_backup_and_back_to_the_start(exchange, alpha, tmp_path, via):
    await alpha.buy("A", 100, "IBM", "10.00")
    await exchange.call("POST", "/clock", {"by": 60})
    back_up(exchange.server.data_dir, saved := tmp_path / "saved")
    before = contents(saved)
    await alpha.client.drop()  # or the goodbye would use up a number
    await exchange.reset(saved)
    await alpha.reconnect()  # with the numbers that it had at the backup
    assert await alpha.cancel("C", "A", "IBM") == ["cancelled A U"]
    await exchange.reset(saved)
    assert "10:01:00" in (await exchange.get("/clock"))["time"]
    assert await exchange.book("IBM") == (["100@10.00"], [])
    await exchange.reset()
    assert (await exchange.get("/orders"))["items"] == []
    assert contents(saved) == before


@pytest.mark.parametrize(
    ("flaw", "problem"),
    [
        ("missing", "there is no such directory"),
        ("empty", "there is no journal here"),
        ("damaged", "is damaged"),
        ("cut", "is damaged"),
        ("pipe", "not a regular file"),
        ("unfit", "does not fit the configuration"),
    ],
)
async def test_a_bad_backup_is_refused_and_trading_goes_on(
    lines, exchange, tmp_path, config, flaw, problem
):
    (other := tmp_path / "other").mkdir()
    path = write_config(other, symbols=SYMBOLS + "GONE,N,5.00,\n" * (flaw == "unfit"))
    async with opened(path, other / "data") as source:
        symbol = "GONE" if flaw == "unfit" else "IBM"
        await (await source.trader("alpha-fix")).buy("A", 100, symbol, "5.00")
    back_up(other / "data", saved := tmp_path / "saved")
    journal = saved / "journal.pgj"
    if flaw == "missing":
        shutil.rmtree(saved)
    elif flaw == "damaged":
        journal.write_bytes(journal.read_bytes().replace(b"IBM", b"IBN", 1))
    elif flaw == "cut":
        journal.write_bytes(journal.read_bytes()[:-9])
    elif flaw != "unfit":
        shutil.rmtree(saved)
        saved.mkdir()
        if flaw == "pipe":
            os.mkfifo(journal)
    alpha = await exchange.trader("alpha-meo")
    await alpha.buy("B", 200, "IBM", "10.00")
    lines["dom-1"].packets()
    response = await exchange.request("POST", "/api/reset", json={"from": str(saved)})
    detail = response.json()["detail"]
    assert response.status_code == 422 and detail.startswith(f"from: {saved}") and problem in detail
    assert lines["dom-1"].packets() == []
    assert await alpha.cancel("C", "B", "IBM") == ["cancelled B U"]
    assert sorted(os.listdir(exchange.data_dir)) == ["data", "run-1"]


@pytest.mark.parametrize(
    "body", [{"from": ""}, {"from": 1}, {"from": "a\0b"}, {"from": "x" * 4000}, {"backup": "x"}]
)
async def test_bad_terms(exchange, body):
    response = await exchange.request("POST", "/api/reset", json=body)
    assert response.status_code == 422 and "from" in response.json()["detail"]


async def test_what_comes_during_a_reset_meets_the_new_exchange(exchange, monkeypatch, via):
    await exchange.call("POST", "/orders", HOUSE_BID)
    midway, go_on, admit = asyncio.Event(), asyncio.Event(), scratch.admit_members

    async def slowly(*arguments):
        midway.set()
        await go_on.wait()
        await admit(*arguments)

    monkeypatch.setattr(scratch, "admit_members", slowly)
    reset = asyncio.create_task(exchange.reset())
    await midway.wait()
    arrivals = [exchange.book("IBM"), exchange.trader(f"alpha-{via}"), exchange.get("/health")]
    tasks = [asyncio.create_task(each) for each in arrivals]
    assert not (await asyncio.wait([reset, *tasks], timeout=0.2))[0]
    go_on.set()
    _, book, trader, _ = await asyncio.gather(reset, *tasks)
    assert book == ([], []) and await trader.buy("A", 100, "IBM", "10.00") == ["accepted A"]


async def test_many_resets_and_queries_at_once_all_succeed(busy, exchange):
    async def repeat(work, times):
        for _ in range(times):
            await work()

    queries = [lambda path=path: exchange.get(path) for path in ("/orders", "/messages", "/audit")]
    await asyncio.gather(
        *(repeat(exchange.reset, 3) for _ in range(3)), *(repeat(each, 15) for each in queries)
    )
    assert sorted(os.listdir(exchange.data_dir)) == ["data", "run-10"]


async def test_long_calls_and_runs_end(exchange, alpha, via):
    gateway = exchange.server.gateway
    await exchange.call("POST", "/certifications", {"session": "bravo-fix"})
    async with listening(exchange) as stream:
        long_calls = [
            asyncio.create_task(exchange.request("POST", path, json=body))
            for path, body in [
                ("/api/faults", {"kind": "fail_engine", "engine": 2}),
                ("/api/clock", {"by": 366 * 86_400}),
            ]
        ]
        while not gateway.driver.moving_to:
            await asyncio.sleep(0)
        await exchange.reset()
        async with asyncio.timeout(10):
            async for _ in stream:
                pass
    for response in await asyncio.gather(*long_calls):
        assert response.status_code == 503 and "was reset during this call" in response.text
    assert "the exchange was reset" in gateway.certifications["bravo-fix"].run.model_dump_json()
    assert (await exchange.get("/clock"))["time"].startswith("2026-03-02T10:00:00")
    assert (await exchange.request("GET", "/api/certifications/bravo-fix")).status_code == 404


async def test_a_scenario_is_stopped_and_its_watcher_is_told(exchange, alpha, via):
    """It must not take the reset's own disconnect for the one that it expects."""
    rules = [{"when": {"symbol": "IBM"}, "then": [{"do": "fill"}]}]
    body = {"session": f"alpha-{via}", "rules": rules, "steps": [{"expect": "disconnect"}]}
    run = await exchange.call("POST", "/scenarios", body)
    watching = asyncio.create_task(exchange.get(f"/scenarios/{run['id']}", wait=True))
    await asyncio.sleep(0.1)
    await exchange.reset()
    ended = await watching
    assert not ended["running"] and not ended["passed"] and "the exchange was reset" in str(ended)
    again = await exchange.trader(body["session"])
    assert await again.buy("A", 100, "IBM", "10.00") == ["accepted A"]


async def test_a_call_that_will_not_end_is_refused(exchange, monkeypatch):
    began = asyncio.Event()

    async def for_ever(*_):
        began.set()
        await asyncio.Event().wait()

    monkeypatch.setattr(History, "orders", for_ever)
    monkeypatch.setattr(calls, "_PATIENCE_SECONDS", 0.01)
    stuck = asyncio.create_task(exchange.request("GET", "/api/orders"))
    await began.wait()
    await exchange.reset()
    assert (await stuck).status_code == 503 and "was reset" in (await stuck).text


async def test_a_stop_lets_one_reset_finish_and_refuses_the_next(exchange, monkeypatch):
    midway, admit = asyncio.Event(), scratch.admit_members

    async def slowly(*arguments):
        midway.set()
        await asyncio.sleep(0.2)
        await admit(*arguments)

    monkeypatch.setattr(scratch, "admit_members", slowly)
    resets = [asyncio.create_task(exchange.request("POST", "/api/reset")) for _ in range(2)]
    await midway.wait()
    await asyncio.sleep(0.05)
    await exchange.stop()
    assert sorted(each.status_code for each in await asyncio.gather(*resets)) == [200, 503]
    assert not [each for each in threading.enumerate() if each.name == "pearlgate-flush"]


async def test_a_handshake_that_outlasts_its_gateway_is_closed(tmp_path, config, start):
    authority, trust = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    issued = authority.issue_cert(HOST)
    issued.cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    issued.private_key_pem.write_to_path(tmp_path / "key.pem")
    authority.configure_trust(trust)
    config["listen"] |= {"tls_certificate": "cert.pem", "tls_key": "key.pem", "tls_ports": ["fix"]}
    exchange = await start()
    reader, writer = await asyncio.open_connection(HOST, exchange.ports["fix"])
    with closing(writer):
        client = exchange.client("alpha-fix")
        client.tls = trust
        await client.logon()
        await exchange.reset()
        assert (await client.until_closed())[-1][58] == "the exchange was reset"
        async with asyncio.timeout(5):
            try:
                await writer.start_tls(trust, server_hostname=HOST)
                assert await reader.read() == b""
            except ConnectionError:
                pass


async def test_a_backup_that_meets_a_reset_is_of_the_new_exchange(exchange, tmp_path, monkeypatch):
    await exchange.call("POST", "/clock", {"to": "2026-03-04T10:00:00"})
    loop, copy_closed_days = asyncio.get_running_loop(), backup._copy_closed_days

    def after_a_reset(*arguments):
        monkeypatch.undo()
        asyncio.run_coroutine_threadsafe(exchange.reset(), loop).result()
        copy_closed_days(*arguments)

    monkeypatch.setattr(backup, "_copy_closed_days", after_a_reset)
    await asyncio.to_thread(back_up, exchange.server.data_dir, tmp_path / "saved")
    with closing(Log(tmp_path / "saved", read_only=True)) as log:
        assert log.days() == [1]
        verify(log)


async def test_a_failure_after_a_reset_still_ends_the_exchange(exchange, caplog):
    await exchange.reset()
    (exchange.server.data_dir / "journal.pgj").unlink()
    await asyncio.wait_for(exchange.server.failed.wait(), 10)
    assert (await exchange.request("POST", "/api/reset")).status_code == 503
    caplog.clear()


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="it reads /proc")
async def test_resets_leak_nothing(busy, exchange, monkeypatch):
    async def use_and_reset(times):
        for _ in range(times):
            await make_a_mess(exchange)
            await exchange.reset()
            while exchange._clients:
                await exchange._clients.pop()[0].drop()
        await asyncio.sleep(0.1)
        gc.collect()
        children = [each.read_text() for each in Path("/proc/self/task").glob("*/children")]
        return {
            "gateways": sum(type(each) is Gateway for each in gc.get_objects()),
            "tasks": len(asyncio.all_tasks()),
            "threads": threading.active_count(),
            "descriptors": len(os.listdir("/proc/self/fd")),
            "children": "".join(children).split(),
            "files": len(list(exchange.data_dir.rglob("*"))),
        }

    before = await use_and_reset(1)
    await use_and_reset(8)
    monkeypatch.setattr(follower, "THREAD_BYTES", 0)  # so that the history starts its process
    assert await use_and_reset(1) == before


async def test_a_reset_ends_a_statement_and_forgets_positions(start):
    exchange = await start()
    alpha = await exchange.trader("alpha-fix")
    await alpha.buy("B", 100, "IBM", "10.00")
    await alpha.sell("S", 100, "IBM", "10.00")
    assert (await exchange.get("/positions"))["items"]
    books = exchange.server.gateway.books
    asking = asyncio.create_task(exchange.request("GET", "/api/statement"))
    async with asyncio.timeout(20):
        while not books.statements:
            await asyncio.sleep(0.001)
        (child,) = books.statements
        child.process.send_signal(signal.SIGSTOP)  # as if the day were long
        await exchange.reset()
        assert (await asking).status_code == 503
    assert (await exchange.get("/positions"))["items"] == []
    assert (await exchange.get("/statement"))["fills"] == []
