"""What Prometheus finds at /api/metrics."""

from prometheus_client.parser import text_string_to_metric_families

from pearlgate import __version__
from pearlgate.build import COMPILED
from support.busy_day import trade_some_of_everything
from support.feed_wire import DATA, HEARTBEAT, packets_of


async def scrape(exchange):
    """Values by name, and by session or group where there is one."""
    response = await exchange.request("GET", "/api/metrics")
    assert response.status_code == 200 and response.headers["content-type"].startswith("text/plain")
    found = {}
    for family in text_string_to_metric_families(response.text):
        for sample in family.samples:
            name = sample.name.removeprefix("pearlgate_")
            owner = sample.labels.get("session") or sample.labels.get("group")
            found[(name, owner) if owner else name] = sample.value
    return found


async def test_only_the_operator_may_scrape(exchange):
    for token, status in [(None, 401), ("alpha", 403)]:
        assert (await exchange.request("GET", "/api/metrics", token)).status_code == status


async def test_the_metrics_follow_trading(start, config):
    group = {"name": "credit", "scope": "firm", "members": ["ALPHA"], "metric": "gross_open"}
    config["risk_groups"] = [group | {"limit": "4000", "action": "cancel_and_block"}]
    exchange = await start()
    before = await scrape(exchange)
    await (await exchange.trader("alpha-fix")).buy("B", 300, "IBM", "10.00")
    await (await exchange.trader("bravo-meo")).sell("S", 100, "IBM", "10.00")
    await exchange.call("POST", "/market/SPY/halt")
    after = await scrape(exchange)
    expected = {
        "build_info": 1,
        "orders_total": 2,
        "trades_total": 1,
        "halted_symbols": 1,
        "journal_bytes": (exchange.data_dir / "journal.pgj").stat().st_size,
        ("session_connected", "alpha-fix"): 1,
        ("session_connected", "alpha-meo"): 0,
        ("session_open_orders", "alpha-fix"): 1,
        ("session_open_orders", "bravo-meo"): 0,
        ("risk_group_usage_ratio", "credit"): 0.5,
        ("risk_group_tripped", "credit"): 0,
    }
    assert {key: after[key] for key in expected} == expected
    sent = [("session_messages_sent_total", name) for name in ("alpha-fix", "bravo-meo")]
    assert all(after[key] > before[key] for key in ["events_total", *sent])


def samples(text):
    return {
        (sample.name.removeprefix("pearlgate_"), *sorted(sample.labels.values())): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
        if sample.name.startswith("pearlgate_")
    }


async def recount(exchange):
    """From the lists of the API, and from the journal's own messages."""
    found = {("build_info", *sorted([__version__, str(COMPILED).lower()])): 1}

    def put(name, value, *labels):
        found[name, *sorted(labels)] = value

    orders = (await exchange.get("/orders", limit=1000))["items"]
    put("orders_total", len(orders))
    put("trades_total", len((await exchange.get("/trades"))["items"]))
    put("halted_symbols", sum(bool(s["halts"]) for s in (await exchange.get("/symbols"))["items"]))
    logged_in = {
        link.session.name
        for link in exchange.server.gateway.sequencer.connections
        if link.session and not link.closed
    }
    for session in exchange.config["sessions"]:
        name, labels = session["name"], [session[key] for key in ("name", "firm", "protocol")]
        put("session_connected", name in logged_in, *labels)
        own = [each for each in orders if each["session"] == name and each["status"] == "open"]
        put("session_open_orders", len(own), *labels)
        sent = (await exchange.get("/messages", session=name, direction="out", limit=1000))["items"]
        stored = [
            each
            for each in sent
            if each["delivery"] != "resent"
            and (each["protocol"] == "fix" or len(each["type"]) == 2)
        ]
        # The inspector leaves out the day's first messages: each engine's state, and six symbols.
        announced = 2 + 6 if session["protocol"] == "meo" else 0
        put("session_messages_sent_total", len(stored) + announced, *labels)
    for group in await exchange.get("/risk-groups"):
        labels = group["name"], group["firm"]
        put("risk_group_usage_ratio", float(group["value"]) / float(group["limit"]), *labels)
        put("risk_group_tripped", group["tripped"], *labels)
    put("journal_bytes", sum(each.stat().st_size for each in exchange.data_dir.rglob("*.pgj")))
    return found


async def test_every_metric_agrees_with_a_recount(config, lines, start):
    config["exchange"]["meo_idle_seconds"] = 60
    exchange = await start()
    alpha, bravo = await trade_some_of_everything(exchange)
    await alpha.buy("ioc", 100, "IBM", "9.50", tif="ioc")
    await bravo.buy("unknown", 100, "IBM", "10.001")
    await exchange.call("POST", "/clock", {"by": 30})
    await exchange.call("POST", "/trades/1/correct", {"size": 10})
    await exchange.call("POST", "/faults", {"kind": "skip_sequence", "session": "alpha-fix"})
    purge = await exchange.login("alpha-purge")
    purge.mass_cancel("P", "B")
    await purge.receive()
    await exchange.request("GET", "/api/me", "wrong")

    expected = await recount(exchange)
    metrics = samples((await exchange.request("GET", "/api/metrics")).text)
    expected |= {("failed_logins_total",): 1, ("log_lines_dropped_total",): 0, ("primary",): 1}
    for name, line in lines.items():
        feed, side = name.removesuffix("b"), "b" if name.endswith("b") else "a"
        datagrams = line.datagrams()
        sent = int(metrics[("feed_datagrams_total", *sorted([feed, side, "sent"]))])
        packets = [packet for each in datagrams for packet in packets_of(each)]
        # Only a heartbeat can have gone out since the scrape.
        assert all(packets_of(each)[0].type == HEARTBEAT for each in datagrams[sent:])
        expected["feed_datagrams_total", *sorted([feed, side, "sent"])] = len(datagrams[:sent])
        expected["feed_datagrams_total", *sorted([feed, side, "failed"])] = 0
        expected["feed_messages_total", feed] = sum(packet.type == DATA for packet in packets)
    events = metrics.pop(("events_total",))
    assert metrics == expected  # the alerts' metrics are recounted in their own tests

    for _ in range(2):  # a reject is one event, and nothing follows from it
        order = {"side": "buy", "size": 10**8, "symbol": "SPY", "price": "519.00"}
        assert (await exchange.request("POST", "/api/orders", json=order)).status_code == 422
    before = await scrape(exchange)
    assert before["events_total"] == events + 2
    await exchange.stop()
    await exchange.start()
    after = await scrape(exchange)
    assert all(after[key] == before[key] for key in ("orders_total", "trades_total"))
