"""`init`, `cancel`, `purge`, `book`, `feed`, `decode` and `serve --host`."""

import asyncio
import json
import re
import time
from subprocess import PIPE, Popen

import pytest
from typer.testing import CliRunner

from pearlgate.cli.main import app
from pearlgate.cli.server import serve
from pearlgate.clients.fix import FixClient
from pearlgate.errors import UserError
from pearlgate.protocols.meo.messages import build_packet
from pearlgate.settings.load import load_configuration
from support.config import write_config
from support.running import HOST, PEARLGATE


def run(*arguments, stdin=None):
    """The status, and the output with single spaces."""
    result = CliRunner().invoke(app, list(map(str, arguments)), stdin, catch_exceptions=False)
    return result.exit_code, " ".join(result.output.split())


@pytest.fixture
async def remote(start, config, tmp_path):
    for session in config["sessions"]:
        session.pop("acod", None)
    exchange = await start()
    (tmp_path / "ready").write_text(json.dumps(exchange.ports))
    options = ["--config", exchange.path, "--ready-file", tmp_path / "ready"]
    return lambda words: asyncio.to_thread(run, *words.split(), *options)


def test_init_writes_fresh_tokens_and_never_overwrites(tmp_path):
    status, said = run("init", tmp_path / "new")
    path = tmp_path / "new" / "exchange.toml"
    assert status == 0 and f"pearlgate serve --config {path}" in said
    settings = load_configuration(path).settings
    tokens = [settings.exchange.token, *(firm.token for firm in settings.firms if firm.token)]
    assert len(set(tokens)) == len(tokens) and not any("demo" in token for token in tokens)
    path.unlink()
    status, said = run("init", path.parent)
    assert status == 1 and "symbols.csv already exists" in said and not path.exists()


async def test_cancel_by_either_id(remote, via):
    for pattern in (r"accepted order (\d+)", r"\((cli-\w+)\)"):
        name = re.search(pattern, (await remote(f"order buy 100 AAPL 190 --via {via}"))[1])[1]
        assert "100 190.00" in (await remote("book aapl"))[1]
        status, said = await remote(f"cancel {name}")
        assert status == 0 and "cancelled order" in said, said
        assert "No orders" in (await remote("book AAPL"))[1]
        assert "already cancelled" in (await remote(f"cancel {name}"))[1]
    assert "no order has" in (await remote("cancel 999"))[1]


async def test_cancel_logs_in_as_another_session_only_when_told(remote):
    for number, option, how in [(1, "", "the operator"), (2, "--session bravo-fix", "bravo-fix")]:
        await remote("order buy 100 AAPL 190 --session bravo-fix")
        status, said = await remote(f"cancel {number} {option}")
        assert status == 0 and f"as {how}" in said and "cancelled" in said
    assert "No orders" in (await remote("book AAPL"))[1]


async def test_purge_cancels_blocks_and_resets(remote):
    order = "order buy 100 AAPL 190 --mpid ALFA"
    await remote(order)
    assert (await remote("purge ALFA --group 7"))[0] == 0
    assert "100 190.00" in (await remote("book AAPL"))[1]
    status, said = await remote("purge ALFA --action cancel_and_block")
    assert status == 0 and "accepted engine 1" in said
    assert "No orders" in (await remote("book AAPL"))[1]
    assert (await remote(order))[0] == 1
    await remote("purge ALFA --action reset")
    assert (await remote(order))[0] == 0
    assert "no purge session has 'NONE'" in (await remote("purge NONE"))[1]


async def test_feed_plays_a_spreadsheet_in_time(remote, tmp_path):
    rows = (
        "Time;Symbol;Bid;Ask;Price;Size\r\n9:30;AAPL;189,99;190,01;;\r\n9:30:30;AAPL;;;190;200\r\n"
    )
    (tmp_path / "t.csv").write_text(rows, "utf-16")
    began = time.monotonic()
    assert await remote(f"feed {tmp_path}/t.csv --speed 100") == (0, "Sent 1 quote and 1 trade.")
    assert time.monotonic() - began >= 0.3
    assert "NBBO 189.99 x 190.01, last sale 200 at 190.00" in (await remote("book AAPL"))[1]


async def test_feed_sends_nothing_from_a_bad_file(remote, tmp_path):
    mistakes = {
        "5,AAPL,190.001,,,": "bid",
        "5,NOPE,10,,,": "symbol",
        "4,AAPL,10,,,": "time",
        "09:30,AAPL,10,,,": "time",
        "5,AAPL,,10,,": "size",
        "5,AAPL,10,,H,": "venue",
    }
    for row, column in mistakes.items():
        (tmp_path / "t.csv").write_text(f"time,symbol,bid,price,venue,size\n5,AAPL,190,,,\n{row}\n")
        status, said = await remote(f"feed {tmp_path}/t.csv")
        assert status == 1 and f"line 3, column {column}:" in said, said
    assert "NBBO none x none" in (await remote("book AAPL"))[1]


@pytest.mark.parametrize("separator", [b"\x01", b"|"])
def test_decode_fix(separator):
    fields = {54: 5, 554: "hunter2", 58: "\x1b[2J[red]"}
    raw = FixClient(HOST, 0, "ME").encode("D", fields).replace(b"\x01", separator)
    status, said = run("decode", stdin=(b"09:30:00 : " + raw + b"\n") * 2)
    assert status == 0 and "2. FIX NewOrderSingle, ME to EPRL (09:30:00)" in said
    assert "54 Side 5 sell short" in said and r"\x1b[2J[red]" in said and "hunter2" not in said
    status, said = run("decode", raw.replace(b"54=5", b"54=55").decode())
    assert status == 1 and "Wrong: BodyLength" in said and "Wrong: CheckSum" in said


def test_decode_meo(tmp_path):
    login = {"version": "1.0", "username": "ME", "computer_id": "SECRET", "protocol": "MEO2.7"}
    data = build_packet({"type": "l", "engines": [{"trading_session": 0, "sequence": 1}], **login})
    answer = {"type": "NR", "time": 10**18, "mpid": "ALFA", "client_id": "A", "symbol": 1}
    answer |= {"order_id": 0, "price": 190_250_000, "size": 1, "status": "J"}
    data += build_packet({"type": "s", "sequence": 4, "engine": 1, "message": answer})
    (tmp_path / "hex").write_text(data.hex(" "))
    status, said = run("decode", tmp_path / "hex")
    assert status == 0 and "ESesM login" in said and "SECRET" not in said
    assert "$190.25" in said and "status J invalid price" in said
    status, said = run("decode", data[:-1].hex())
    assert status == 1 and "Wrong: the length says" in said
    assert "is not a file" in run("decode", tmp_path / "absent")[1]


def test_host_overrides_the_configuration(tmp_path):
    command = [*PEARLGATE, "serve", "--config", write_config(tmp_path), "--host", "127.0.0.2"]
    with Popen(command, stdout=PIPE, stderr=PIPE, cwd=tmp_path, text=True) as process:
        try:
            portal = next(line for line in process.stdout if "Portal" in line)
        finally:
            process.kill()
    assert re.fullmatch(r"  Portal http://127\.0\.0\.2:\d+/\n", portal)


def test_the_warning_about_credentials_sees_the_host(monkeypatch, tmp_path):
    def stop(settings):
        raise UserError(f"judged {settings.listen.host}")

    monkeypatch.setattr(serve, "configure_logs", lambda level: None)
    monkeypatch.setattr(serve, "exposure_warning", stop)
    said = run("serve", "--host", "127.0.0.3", "--data-dir", tmp_path)
    assert said == (1, "pearlgate: judged 127.0.0.3")
