"""Starting an exchange, finding it again with no options, and starting afresh."""

import json
import socket
from contextlib import ExitStack, contextmanager
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen

import pytest
from typer.testing import CliRunner

from pearlgate.cli.common.location import locate
from pearlgate.cli.common.ready import announcing
from pearlgate.cli.main import app
from pearlgate.cli.server import serve
from pearlgate.errors import UserError
from pearlgate.settings.load import demo_path
from support.config import write_config
from support.running import HOST, PEARLGATE


@pytest.fixture(autouse=True)
def in_an_empty_directory(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(serve, "configure_logs", lambda level: None)


def run(words):
    result = CliRunner().invoke(app, words.split(), catch_exceptions=False)
    return result.exit_code, " ".join(result.output.split())


@contextmanager
def serving(words):
    """Gives the banner. The exchange is killed, so it leaves its ready file."""
    command = [*PEARLGATE, "serve", "--free-ports", *words.split()]
    with Popen(command, stdout=PIPE, stderr=DEVNULL, text=True) as process:
        try:
            banner = ""
            while "Ready." not in banner:
                banner += next(process.stdout)
            assert locate(None, None).ready_file  # "Ready" comes after the file.
            yield banner
        finally:
            process.kill()


def test_init_serve_trade_resume_and_start_afresh():
    options = run("init mine")[1].partition("pearlgate serve")[2]
    with serving(options) as banner:
        assert "afresh" not in banner
        assert run("order buy 100 AAPL 190 --house")[0] == 0
        assert "100 190.00" in run("book AAPL")[1]
        assert "100 190.00" in run("book AAPL --config mine/exchange.toml")[1]
        assert "another exchange is using" in run(f"serve {options} --free-ports --fresh")[1]
    assert Path("mine/pearlgate-data/ready.json").exists()
    assert locate(None, None).config == demo_path()
    with serving(options) as banner:
        assert "Resumed" in banner and "--scratch" in banner and "--fresh" not in banner
        assert "AAPL" in run("orders")[1]
    notes = Path("mine/pearlgate-data/notes.txt")
    notes.write_text("mine")
    with serving(f"{options} --fresh") as banner:
        assert "Resumed" not in banner and run("orders") == (0, "No orders today.")
    assert notes.read_text() == "mine"


def test_a_bare_serve_says_that_it_ignores_the_file_and_takes_a_port():
    Path("exchange.toml").write_text("[broken")
    with socket.create_server((HOST, 0)) as probe:
        port = probe.getsockname()[1]
    with serving(f"--meo-port {port}") as banner:
        assert "ignores the exchange.toml" in banner and "--config exchange.toml" in banner
        assert json.loads(Path("pearlgate-data/ready.json").read_text())["meo"] == port
        assert "accepted" in run("order buy 100 AAPL 190 --via meo")[1]


def test_fresh_erases_nothing_that_is_not_ours_or_for_a_start_that_fails():
    journal = Path("pearlgate-data/journal.pgj")
    journal.parent.mkdir()
    journal.write_text("someone else's")
    assert "not a pearlgate journal" in run("serve --free-ports --fresh")[1]
    assert journal.read_text() == "someone else's"
    journal.write_bytes(ours := b"PEARLGATE JOURNAL\n\x01\x00" + b"damaged" * 9)
    with socket.create_server((HOST, 0)) as holder:
        status, said = run(f"serve --free-ports --fresh --fix-port {holder.getsockname()[1]}")
    assert status == 1 and "already in use" in said and journal.read_bytes() == ours
    for words in ("serve --free-ports", "check --data-dir pearlgate-data"):
        status, said = run(words)
        assert status == 1 and "damaged" in said and "journal repair" in said
        assert "--fresh" not in said


def test_two_options_cannot_name_one_port():
    assert "is the meo port too" in run("serve --fix-port 9002")[1]


def test_several_exchanges(tmp_path, capsys):
    with ExitStack() as stack:

        def announce(name, config, port):
            content = {"http": port, "config": str(config), "host": "127.0.0.2"}
            stack.enter_context(announcing(Path(name, "ready.json"), content, lambda: None))

        for name in ("a", "b"):
            Path(name).mkdir()
            announce(name, write_config(tmp_path / name), ord(name))
        with pytest.raises(UserError, match=r"--ready-file a/ready.json\n.*b/ready.json"):
            locate(None, None)
        assert locate(Path("b/exchange.toml"), None).address("http") == ("127.0.0.2", ord("b"))
        assert locate(None, Path("a/ready.json")).config == tmp_path / "a/exchange.toml"
        announce("demo", demo_path(), 9080)
        assert locate(None, None).config == demo_path()
        assert "using demo/ready.json" in capsys.readouterr().err
