"""What a test's exchange is built with."""

from pathlib import Path

from pearlgate.gateway.settings.load import Configuration, build_configuration, load_configuration

HOST = "127.0.0.1"

# The logins are the demo's, so one client setup serves both.
_BUILT_IN = """\
firms = [{name = "ALPHA", mpids = ["ALFA"]}, {name = "BRAVO", mpids = ["BRVO"]}]
sessions = [
  {name = "alpha-fix", firm = "ALPHA", protocol = "fix", comp_id = "ALPHA1"},
  {name = "alpha-meo", firm = "ALPHA", protocol = "meo", username = "ALPH1", computer_id = "HOST1"},
  {name = "bravo-fix", firm = "BRAVO", protocol = "fix", comp_id = "BRAVO1"},
  {name = "bravo-fix42", firm = "BRAVO", protocol = "fix", comp_id = "BRAVO42", dialect = "fix42"},
  {name = "bravo-meo", firm = "BRAVO", protocol = "meo", username = "BRAV1", computer_id = "HOST1"},
]

[exchange]
clock = "manual"
start = 2026-03-02T10:00:00
"""
_SYMBOLS = "symbol,primary,close\nAAPL,Q,190.00\nMSFT,Q,420.00\nIBM,N,180.00\nF,N,12.00\n"


def write_built_in(folder: Path) -> Path:
    (folder / "symbols.csv").write_text(_SYMBOLS)
    path = folder / "exchange.toml"
    path.write_text(_BUILT_IN)
    return path


def load_for_test(path: Path) -> Configuration:
    loaded = load_configuration(path)
    listen = {"host": HOST, **dict.fromkeys(loaded.settings.listen.ports(), 0)}
    # Polling would keep the interpreter's lock from the test's own thread.
    exchange = loaded.raw.get("exchange", {}) | {"busy_poll_microseconds": 0}
    raw = loaded.raw | {"listen": listen, "exchange": exchange}
    return build_configuration(path, raw, loaded.directory.symbols)
