"""What Prometheus finds at /api/metrics."""

from prometheus_client.parser import text_string_to_metric_families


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
