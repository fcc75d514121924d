"""A primary, its standby, and what their clients see."""

import asyncio
import json
import signal
import ssl
from contextlib import asynccontextmanager, suppress
from urllib.parse import urlsplit

import pytest
import trustme
from prometheus_client.parser import text_string_to_metric_families

from pearlgate.clients import Disconnected
from support.candidates import candidate_for, certified, outcomes
from support.config import session_in
from support.event_stream import listening
from support.nodes import eventually, move, until_same_journals
from support.quickfix_engine import STOCK_DICTIONARY, Relay, quickfix_engine
from support.running import HOST


@asynccontextmanager
async def relay_to(url):
    relay = Relay(urlsplit(url).port)
    server = await asyncio.start_server(relay.serve, HOST, 0)
    try:
        yield relay, f"nats://{HOST}:{server.sockets[0].getsockname()[1]}"
    finally:
        server.close()
        relay.cut()


async def has_no_lease(node):
    return (await node.health()).get("role") == "standby"


async def stop_sending(client):
    client._writer.write_eof()
    client._writer.write = lambda _: None  # its heartbeats


async def metrics_of(node):
    families = text_string_to_metric_families((await node.request("GET", "/api/metrics")).text)
    return {sample.name: sample.value for each in families for sample in each.samples}


async def test_a_takeover_is_a_crash_to_the_clients(nodes, config, via):
    """Risk guide 6: ACOSF and ACOD cancel, and every other order keeps its place."""
    session_in(config, f"bravo-{via}")["acosf"] = True
    first, second = await nodes.pair()
    names = [f"alpha-{via}", f"alpha-{via}-acod", f"bravo-{via}"]
    plain, acod, acosf = [await first.trader(name) for name in names]
    for trader in (plain, acod, acosf):
        assert await trader.buy("B1", 100, "IBM", "10.00") == ["accepted B1"]
    await first.stop(signal.SIGKILL)
    await second.until("primary")
    assert await move(plain, second) == []
    for trader in (acod, acosf):
        assert [line[:12] for line in await move(trader, second)] == ["cancelled B1"]
    assert await acosf.sell("S1", 300, "IBM", "10.00") == ["accepted S1", "traded S1 100@10.00"]
    assert await plain.reports() == ["traded B1 100@10.00"]
    assert acosf.order_ids["S1"] != acosf.order_ids["B1"]


async def test_a_standby_takes_connections_but_no_messages(nodes, lines):
    """MEO 1.4."""
    first, second = await nodes.pair()
    for port in [
        *(second.ports[n] for n in ("fix", "meo", "purge")),
        second.ports["feeds"]["dom-1"],
    ]:
        reader, writer = await asyncio.open_connection(HOST, port)
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(reader.read(), 0.1)
        writer.write(b"8=FIX.4.2")
        with suppress(ConnectionResetError):
            assert await reader.read() == b""
        writer.close()
    for name in ("alpha-fix", "alpha-meo"):
        with pytest.raises((Disconnected, ConnectionError)):
            await second.login(name)
    for method, path in [("GET", "/api/orders"), ("POST", "/api/market/halt")]:
        response = await second.request(method, path)
        assert response.status_code == 503 and "standby" in response.json()["detail"]
    assert (await second.request("GET", "/api/metrics", None)).status_code == 401
    assert (await second.request("GET", "/api/metrics", "alpha")).status_code == 403
    assert (await first.get("/books/IBM"))["halts"] == []


async def test_health_and_metrics_show_the_role_and_the_lag(nodes):
    first, second = await nodes.pair()
    assert (await first.health())["replication"]["standbys"] == 1
    for node, is_primary in [(first, 1), (second, 0)]:
        metrics = await metrics_of(node)
        assert metrics["pearlgate_primary"] == is_primary
        assert metrics["pearlgate_replication_takeovers_total"] == is_primary
        assert metrics["pearlgate_replication_up"] == 1
        assert metrics["pearlgate_replication_lag_seconds"] >= 0
    await second.stop()

    async def is_alone():
        return (await first.health())["replication"]["lag_seconds"] is None

    await eventually(is_alone)
    assert "no standby is following" in (await first.switch_over()).stderr


async def test_without_nats_nothing_is_told_until_it_is_back(nodes, lines, via):
    async with relay_to(nodes.url) as (relay, url):
        node = await nodes.start("a", "primary", servers=[url], lease_seconds=3)
        trader = await node.trader(f"alpha-{via}")
        await trader.reports()
        lines["dom-1"].datagrams()
        relay.cut()
        order = asyncio.create_task(trader.buy("B1", 100, "IBM", "10.00"))
        halt = await node.request("POST", "/api/market/AAPL/halt")
        assert halt.status_code == 503 and "may yet take effect" in halt.text
        health = await node.request("GET", "/api/health")
        assert health.status_code == 503 and "nothing is acknowledged" in health.text
        assert "NATS" in health.text or "JetStream" in health.text
        refused = await node.request("POST", "/api/market/MSFT/halt")
        assert refused.status_code == 503 and "may yet" not in refused.text
        metrics = await metrics_of(node)
        assert metrics["pearlgate_replication_unacknowledged_records"] >= 2  # turns go on
        assert metrics["pearlgate_replication_up"] == 0
        assert not order.done() and lines["dom-1"].messages() == []
        relay.mended.set()
        assert await order == ["accepted B1"]
        await node.until("primary")
        assert (await node.get("/books/AAPL"))["halts"] == ["regulatory"]
        assert (await node.get("/books/MSFT"))["halts"] == []
        assert any(line.startswith("Add") for line in lines["dom-1"].news())


@pytest.mark.parametrize("is_replaced", [False, True])
async def test_alerts_and_events_wait_for_the_acknowledgement(nodes, config, is_replaced):
    """One order passes the limit, so it brings the warnings at 75% and 90%, and the breach."""
    heard = []

    async def hook(reader, writer):
        await reader.readuntil(b"\r\n\r\n")
        heard.append("webhook")
        writer.write(b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n")
        await reader.read()
        writer.close()

    async def listen(lines):
        async for line in lines:
            if line == "event: alert":
                heard.append("stream")

    server = await asyncio.start_server(hook, HOST, 0)
    webhook = f"http://{HOST}:{server.sockets[0].getsockname()[1]}/"
    config["alerts"] = [{"name": "desk", "firm": "ALPHA", "webhook": webhook}]
    group = {"name": "credit", "scope": "firm", "members": ["ALPHA"], "metric": "gross_open"}
    config["risk_groups"] = [group | {"limit": "500", "action": "block"}]
    async with server, relay_to(nodes.url) as (relay, url):
        first = await nodes.start("a", "primary", servers=[url])
        second = await nodes.start("b", "standby") if is_replaced else None
        client = await first.login("alpha-fix")
        async with listening(first) as lines:
            listener = asyncio.create_task(listen(lines))
            relay.cut()
            client.new_order("B1", "buy", 100, "IBM", "10.00")
            await eventually(lambda: has_no_lease(first))
            assert heard == []
            if is_replaced:
                await second.until("primary")
            relay.mended.set()
            await first.until("standby" if is_replaced else "primary")
            if not is_replaced:
                await eventually(lambda: asyncio.sleep(0, len(heard) == 6))
            await first.stop()
            await asyncio.gather(listener, return_exceptions=True)
        assert sorted(heard) == ([] if is_replaced else ["stream"] * 3 + ["webhook"] * 3)


@pytest.mark.parametrize("leaving", ["drop", "logout", "half_close"])
async def test_a_report_that_waited_for_nats_comes_once_if_its_engine_fails(nodes, leaving):
    """MEO 1.4: the new trading session has what the client never got."""
    async with relay_to(nodes.url) as (relay, url):
        node = await nodes.start("a", "primary", servers=[url])
        alpha = await node.trader("alpha-meo")
        await alpha.buy("B1", 100, "IBM", "10.00")
        relay.cut()
        alpha.client.cancel("X1", "B1", "IBM")
        await eventually(lambda: has_no_lease(node))
        if leaving == "logout":
            alpha.client.send_packet("X", reason=" ", text="")
        await (stop_sending(alpha.client) if leaving == "half_close" else alpha.client.drop())
        await eventually(lambda: asyncio.sleep(0, "disconnected" in node.stderr.read_text()))
        relay.mended.set()
        await node.until("primary")
        if leaving == "half_close":
            assert "XN" not in [each.type for each in await alpha.client.until_closed()]
        await node.call("POST", "/faults", {"kind": "fail_engine", "engine": 1})
        assert [line[:12] for line in await alpha.reconnect()] == ["cancelled B1"]


async def test_a_client_that_only_stops_sending_gets_its_report_once(nodes):
    node = await nodes.start("a", "primary")
    alpha = await node.trader("alpha-meo")
    await alpha.buy("B1", 100, "IBM", "10.00")
    alpha.client.cancel("X1", "B1", "IBM")
    await stop_sending(alpha.client)
    before = [each for each in await alpha.client.until_closed() if each.type == "XN"]
    await node.call("POST", "/faults", {"kind": "fail_engine", "engine": 1})
    assert len(before + await alpha.reconnect()) == 1


async def test_a_certification_does_not_blame_the_client_for_our_silence(nodes):
    async with relay_to(nodes.url) as (relay, url):
        node = await nodes.start("a", "primary", servers=[url])
        candidate = await candidate_for(node, "alpha-fix")
        steps = ["heartbeats", "sequence_gap"]
        assert (await certified(node, candidate, "alpha-fix", steps))["passed"]
        body = {"session": "alpha-fix", "steps": steps, "timeout": 3}
        await node.call("POST", "/certifications", body)
        relay.cut()
        async with asyncio.timeout(30):
            while node.stderr.read_text().count("certification_ended") < 2:
                await candidate.read()
        relay.mended.set()
        await node.until("primary")
        run = await node.get("/certifications/alpha-fix")
        assert outcomes(run)["sequence_gap"] == "not_exercised" and not run["passed"]
        assert "JetStream" in run["steps"][-1]["detail"]


@pytest.mark.parametrize("keep_days", [0, 5])
async def test_a_primary_that_was_cut_off_forgets_what_nobody_heard(nodes, config, keep_days):
    """It had begun days of its own, too."""
    del config["exchange"]["start"]
    config["exchange"] |= {"clock": "open", "keep_days": keep_days}
    async with relay_to(nodes.url) as (relay, url):
        first = await nodes.start("a", "primary", servers=[url], lease_seconds=4)
        second = await nodes.start("b", "standby")
        trader = await first.trader("alpha-fix")
        assert await trader.buy("KEPT", 100, "IBM", "10.00") == ["accepted KEPT"]
        await first.get("/orders")
        relay.cut()
        trader.client.new_order("UNHEARD", "buy", 100, "IBM", "10.01")
        days = [first.request("POST", "/api/clock/next-day", timeout=30) for _ in range(2)]
        assert [each.status_code for each in await asyncio.gather(*days)] == [503, 503]
        assert "journal-000003.pgj" not in first.journals() != second.journals()
        await second.until("primary")
        relay.mended.set()
        await first.until("standby")
        with pytest.raises((Disconnected, ConnectionError)):
            await trader.client.receive()
        await until_same_journals(first, second)
        await second.stop()
        await first.until("primary")
        assert [each["client_id"] for each in (await first.get("/orders"))["items"]] == ["KEPT"]
        assert await first.book("IBM") == (["100@10.00"], [])


async def test_a_switchover_is_a_clean_stop_and_can_be_undone(nodes, config, via):
    session_in(config, f"alpha-{via}")["acosf"] = True
    first, second = await nodes.pair()
    acosf, acod = [await first.trader(f"alpha-{via}{end}") for end in ("", "-acod")]
    for trader in (acosf, acod):
        await trader.buy("B1", 100, "IBM", "10.00")
    assert "this node is a standby" in (await second.switch_over()).stderr
    assert (await first.request("POST", "/api/switchover", "alpha")).status_code == 403
    for old, new in [(first, second), (second, first)]:
        await old.until_followed()
        token = json.loads(old.ready_file.read_text())["token"]
        done = await old.switch_over()
        assert done.returncode == 0, done.stderr
        await new.until("primary")
        assert (await old.health())["role"] == "standby"
        assert (await old.request("GET", "/api/metrics", token)).status_code == 200
        assert await new.book("IBM") == (["100@10.00"], [])
    assert await move(acosf, first) == []
    assert [line[:12] for line in await move(acod, first)] == ["cancelled B1"]


async def test_an_exchange_with_no_replication_has_no_switchover(exchange):
    response = await exchange.request("POST", "/api/switchover")
    assert response.status_code == 409 and "not configured" in response.text


async def test_quickfix_moves_to_its_second_host_unaided(nodes, tmp_path):
    pytest.importorskip("quickfix")
    first, second = await nodes.pair()
    more = f"SocketConnectHost1={HOST}\nSocketConnectPort1={second.ports['fix']}\n"
    order = {21: 1, 55: "IBM", 54: 1, 40: 2, 38: 100, 44: "10.00"}
    port = first.ports["fix"]
    async with quickfix_engine(port, "BRAVO42", STOCK_DICTIONARY, tmp_path, more) as engine:

        async def report():
            while isinstance(event := await engine.event(), str):
                pass
            return event[11], event[150]

        assert await engine.event() == "logon"
        engine.send("D", order | {11: "B1"})
        assert await report() == ("B1", "0")
        await first.stop(signal.SIGKILL)
        await second.until("primary")
        await (await second.trader("alpha-meo")).sell("S1", 100, "IBM", "10.00")
        assert await report() == ("B1", "2")
        engine.send("D", order | {11: "B2"})
        assert await report() == ("B2", "0")


async def test_a_handshake_that_outlasts_the_primary_is_cut(nodes, config, tmp_path):
    authority, path = trustme.CA(), str(tmp_path / "own.pem")
    authority.issue_cert(HOST).private_key_and_cert_chain_pem.write_to_path(path)
    config["listen"] |= {"tls_certificate": path, "tls_ports": ["fix"]}
    first, _ = await nodes.pair()
    context = ssl.create_default_context()
    authority.configure_trust(context)
    reader, writer = await asyncio.open_connection(HOST, first.ports["fix"])
    await first.get("/clock")  # by now it has been accepted
    assert (await first.switch_over()).returncode == 0
    with suppress(ConnectionError):
        await writer.start_tls(context, server_hostname=HOST)
        assert await asyncio.wait_for(reader.read(), 10) == b""
    writer.close()
