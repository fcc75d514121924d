"""`pearlgate serve` from start to stop: what it prints, writes and logs."""

import asyncio
import json
import os
import pty
import re
import signal
import stat
import sys
from contextlib import contextmanager, suppress
from subprocess import PIPE, Popen

import pytest

from pearlgate.cli.common.ready import announcing
from pearlgate.errors import UserError
from support.config import write_config
from support.running import HOST, PEARLGATE, Running


async def test_a_run_with_its_output_in_files(start, config):
    del config["exchange"]["token"]
    config["firms"][0]["token"] = "firm-secret"
    exchange = await start(spawn=True)

    ready = json.loads(exchange.ready_file.read_text())
    assert set(ready) == {"fix", "meo", "purge", "http", "token", "host", "config", "data_dir"}
    assert stat.S_IMODE(exchange.ready_file.stat().st_mode) == 0o600
    banner = exchange.stdout.read_text()
    assert all(f"{HOST}:{ready[name]}" in banner for name in ("fix", "meo", "purge", "http"))
    assert all(login in banner for login in ("EPRL", "ALPHA1", "ALPH1"))
    assert "HOST1" not in banner

    alpha, bravo = await exchange.trader("alpha-fix"), await exchange.trader("bravo-meo")
    logged_in = exchange.stderr.read_text()
    await alpha.sell("S", 100, "AAPL", "190.00")
    assert await bravo.buy("B", 100, "AAPL", "190.00") == ["accepted B", "traded B 100@190.00"]
    assert await bravo.buy("R", 100, "AAPL", "190.001") == ["rejected R J"]
    for token in (ready["token"], "firm-secret"):
        assert len((await exchange.get("/trades", token))["items"]) == 1
    assert exchange.stderr.read_text() == logged_in

    assert await exchange.stop(signal.SIGTERM) == 0
    assert not exchange.ready_file.exists()
    log = [json.loads(line) for line in exchange.stderr.read_text().splitlines()]
    assert all({"event", "level", "timestamp"} <= set(line) for line in log)
    assert [x["session"] for x in log if x["event"] == "logged_in"] == ["alpha-fix", "bravo-meo"]
    output = exchange.stdout.read_text() + exchange.stderr.read_text()
    assert ready["token"] not in output and "firm-secret" not in output


@contextmanager
def serving(tmp_path, stderr, command=PEARLGATE):
    """With the default data directory and ready file."""
    arguments = [*command, "serve", "--config", write_config(tmp_path)]
    with Popen(arguments, stdout=PIPE, stderr=stderr, cwd=tmp_path, text=True) as process:
        try:
            assert any(line.startswith("Ready") for line in process.stdout)
            yield process
        finally:
            process.kill()


async def trade_once(tmp_path, config):
    ready_file = tmp_path / "pearlgate-data" / "ready.json"
    async with asyncio.timeout(10):
        while not ready_file.exists():
            await asyncio.sleep(0.01)
    exchange = Running(config, None, None)
    exchange.ports = json.loads(ready_file.read_text())
    alpha, bravo = await exchange.trader("alpha-fix"), await exchange.trader("bravo-meo")
    await alpha.sell("S", 100, "AAPL", "190.00")
    assert await bravo.buy("B", 100, "AAPL", "190.00") == ["accepted B", "traded B 100@190.00"]
    for trader in (alpha, bravo):
        await trader.client.logout()


def test_a_terminal_gets_readable_logs_and_ctrl_c_stops_cleanly(tmp_path):
    ours, theirs = pty.openpty()
    with serving(tmp_path, theirs) as process:
        os.close(theirs)
        process.send_signal(signal.SIGINT)
        shown = b""
        with suppress(OSError):  # Linux's way to say that the other end has closed
            while data := os.read(ours, 4096):
                shown += data
        assert process.wait() == 0
    os.close(ours)
    text = re.sub(r"\x1b\[[0-9;]*m", "", shown.decode())
    assert re.search(r"\[info *\] journal_opened .*open_orders=0", text)
    assert "{" not in text and "Traceback" not in text


async def test_plain_asyncio_serves_when_uvloop_is_missing(tmp_path, config):
    without = "import sys; sys.modules['uvloop'] = None; import pearlgate.__main__"
    with serving(tmp_path, PIPE, [sys.executable, "-P", "-c", without]) as process:
        await trade_once(tmp_path, config)
        process.terminate()
        assert process.wait() == 0
        assert {json.loads(line)["level"] for line in process.stderr} == {"info"}


async def test_trading_goes_on_when_nobody_reads_the_log(tmp_path, config):
    with serving(tmp_path, PIPE) as process:
        process.stderr.close()
        await trade_once(tmp_path, config)
        process.terminate()
        assert process.wait() == 0


def test_the_ready_file_appears_whole_and_replaces_an_open_one(tmp_path):
    path = tmp_path / "ready"
    path.write_text("old")
    path.chmod(0o644)
    before = []
    with (
        path.open() as reader,
        announcing(path, {"fix": 1}, lambda: before.append(path.read_text())),
    ):
        assert before == ["old"] and reader.read() == "old"
        assert json.loads(path.read_text()) == {"fix": 1}
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
        assert list(tmp_path.iterdir()) == [path]


def test_an_unwritable_ready_file_is_found_before_the_banner(tmp_path):
    (tmp_path / "file").touch()
    with (
        pytest.raises(UserError, match="cannot write the ready file"),
        announcing(tmp_path / "file" / "ready", {}, lambda: pytest.fail("it said ready")),
    ):
        pytest.fail("the exchange would have run")
