"""Market data in `pearlgate journal` and in the message inspector."""

import csv
import json

import pytest
from typer.testing import CliRunner

from pearlgate.cli.main import app
from support import feed_wire as wire
from support.feed_wire import ask, gap_fill, login, packet, refresh


@pytest.fixture
async def exchange(lines, start):
    return await start()


@pytest.fixture
def run(tmp_path):
    def run(*arguments):
        arguments = ["journal", *arguments, "--data-dir", str(tmp_path / "data")]
        return CliRunner().invoke(app, arguments, catch_exceptions=False)

    return run


def listed(result):
    assert result.exit_code == 0, result.output
    return [json.loads(line) for line in result.stdout.splitlines()]


async def test_a_channel_is_listed_as_it_was_sent(exchange, alpha, lines, run):
    await alpha.buy("A", 100, "IBM", "10.05")
    sent = [each for each in lines["dom-1"].packets() if each.type == wire.DATA]
    entries = listed(run("--feed", "dom-1", "--format", "jsonl"))
    assert [(e["number"], bytes.fromhex(e["hex"])[12:]) for e in entries] == [
        (each.sequence, each.data) for each in sent
    ]
    only = run("--feed", "dom-1", "--format", "csv", "--type", "add_order", "--symbol", "ibm")
    (row,) = csv.DictReader(only.stdout.splitlines())
    assert row["order_id"] == "1" and "side=B price=10.05 size=100" in row["message"]
    assert "symbol=IBM bid=10.05 bid_size=100" in run("--feed", "tom-1").stdout.splitlines()[-1]
    for arguments, said in [
        (["dom-9"], "it has dom-1, dom-2, tom-1, tom-2"),
        (["dom-1", "--messages"], "does not go with --feed"),
        (["dom-1", "--firm", "ALPHA"], "does not go with --feed"),
        (["dom-1", "--type", "add_ordr"], "add_order"),
    ]:
        result = run("--feed", *arguments)
        assert (result.exit_code, result.stdout) == (1, "") and said in result.stderr


async def test_a_market_data_sessions_packets(exchange, run):
    port = exchange.ports["feeds"]["dom-1"]
    for request in (refresh("O"), gap_fill(2, 3), packet("U", b"N1" + bytes(100))):
        await ask(port, login(), request, until=None)
    items = (await exchange.get("/messages", session="alpha-data"))["items"]
    assert "".join(each["type"] for each in items) == "lrREG" + "lraG" + "lrUG"
    assert [each["name"] for each in items[2:4]] == ["refresh request", "end of refresh"]
    assert items[2]["fields"][-1]["meaning"] == "order book"
    entries = listed(run("--messages", "--session", "alpha-data", "--format", "jsonl"))
    assert [each["type"] for each in entries] == [each["type"] for each in items]
    assert [entries[at]["message"] for at in (2, 3, 7)] == [
        "refresh=O",
        "refresh=O",
        "first=2 last=3",
    ]
    assert "protocol=DoM1.3" in entries[0]["message"]
    for secret in ("HOST1", b"HOST1".hex()):
        assert secret not in str(items) + str(entries)


async def test_a_login_at_the_wrong_port_is_explained(exchange, config):
    meo = next(each for each in config["sessions"] if each["name"] == "alpha-meo")
    theirs = login("MEO2.7", username=meo["username"], computer=meo["computer_id"])
    await ask(exchange.ports["meo"], login(), until=None)
    await ask(exchange.ports["feeds"]["dom-1"], theirs, until=None)
    items = (await exchange.get("/messages", problems=True))["items"]
    assert [(each["session"], each["problem"].partition(";")[0]) for each in items] == [
        ("alpha-data", "this login is for a feed's retransmission port"),
        ("alpha-meo", "this login is for the meo port"),
    ]
