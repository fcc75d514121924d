"""`pearlgate check`."""

import pytest
from typer.testing import CliRunner

from pearlgate.cli.main import app
from support.config import SYMBOLS, session_in, write_config


def check(*arguments):
    return CliRunner().invoke(app, ["check", *map(str, arguments)], catch_exceptions=False)


def test_a_bare_check_reads_the_file_that_is_here(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    path = write_config(tmp_path)
    assert check().stdout.startswith("exchange.toml is valid.")
    path.write_text("[exchange")
    result = check()
    assert result.exit_code == 1 and "exchange.toml: not valid TOML" in result.stderr


def test_the_demo_is_valid(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    result = check()
    assert result.exit_code == 0 and "The demo is valid.\n  symbols: 12\n" in result.stdout


def test_every_mistake_is_named(tmp_path, config):
    config["exchange"]["engines"] = "two"
    config["listen"]["fixx"] = 1
    result = check("--config", write_config(tmp_path, config))
    assert (result.exit_code, result.stdout) == (1, "")
    first, second = result.stderr.splitlines()
    assert "exchange.engines: must be a whole number" in first and "did you mean 'fix'?" in second


@pytest.mark.parametrize(
    ("level", "parent", "warns"),
    [("parent", None, True), ("parent", "HOLDING", False), ("firm", None, False)],
)
def test_a_parent_level_that_protects_nothing_is_warned_of(tmp_path, config, level, parent, warns):
    config["firms"][0] |= {"parent": parent} if parent else {}
    stp = {"stp_level": level, "stp_action": "newest"}
    config["risk"] = [{"scope": "session", "name": "alpha-fix", **stp}]
    result = check("--config", write_config(tmp_path, config))
    warning = 'Warning: session alpha-fix has stp_level = "parent", which protects nothing'
    assert (result.exit_code, warning in result.stdout) == (0, warns)


async def test_so_is_one_that_was_set_through_the_api(exchange):
    stp = {"stp_level": "parent", "stp_action": "newest"}
    await exchange.call("PATCH", "/risk/session/bravo-meo", stp)
    await exchange.stop()
    result = check("--config", exchange.path, "--data-dir", exchange.data_dir)
    assert "session bravo-meo" in result.stdout and "firm BRAVO has no parent" in result.stdout


def test_the_symbol_list_is_checked_too(tmp_path):
    result = check("--config", write_config(tmp_path, symbols="symbol,close\nIBM,ten\n"))
    assert result.exit_code == 1 and "symbols.csv: line 2, column close" in result.stderr


def test_a_missing_data_directory_is_not_made(tmp_path):
    result = check("--data-dir", tmp_path / "data")
    assert result.exit_code == 1 and "cannot open the journal" in result.stderr
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    ("change", "status", "said"),
    [
        ("none", 0, "It fits the journal, which has 1 open order."),
        ("session", 1, "session bravo-fix has open orders, but is no longer configured"),
        ("protocol", 1, "session bravo-fix has open fix orders, but is now meo"),
        ("symbol", 1, "NEWCO has open orders, but is no longer listed"),
    ],
)
async def test_against_the_journal_of_a_running_exchange(
    start, config, tmp_path, change, status, said
):
    symbols = SYMBOLS.replace("NEWCO,Q,,true", "NEWCO,Q,10.00,")
    exchange = await start(symbols)
    await (await exchange.trader("bravo-fix")).buy("B", 100, "NEWCO", "10.00")
    session = session_in(config, "bravo-fix")
    if change == "session":
        config["sessions"].remove(session)
    elif change == "protocol":
        del session["comp_id"]
        session.update(protocol="meo", username="BRAV9", computer_id="HOST1")
    elif change == "symbol":
        symbols = symbols[: symbols.index("NEWCO")]
    (tmp_path / "new").mkdir()
    path = write_config(tmp_path / "new", config, symbols)
    result = check("--config", path, "--data-dir", exchange.data_dir)
    assert result.exit_code == status and said in result.output
    assert ("To go on" in result.output) == bool(status) and "fresh" not in result.output
