"""What a good configuration gives, the demo included."""

import pytest

from pearlgate.settings.load import demo_path, load_configuration, load_settings
from support.config import START_NS, session_in, write_config


def test_the_demo_has_several_firms_every_kind_of_session_and_a_dozen_symbols():
    demo = load_configuration(demo_path())
    assert len(demo.settings.firms) >= 3
    assert {s.protocol for s in demo.settings.sessions} == {
        "fix",
        "meo",
        "purge",
        "drop",
        "market_data",
    }
    assert {s.dialect for s in demo.settings.sessions} == {"pearl", "fix42"}
    assert len(demo.directory.symbols) == 12
    assert {symbol.engine for symbol in demo.directory.symbols} == {1, 2}


def test_the_demo_is_open_at_any_hour_on_the_usual_loopback_ports():
    demo = load_settings(demo_path())
    assert (demo.exchange.clock, demo.listen.host) == ("open", "127.0.0.1")
    assert demo.listen.ports() == {"fix": 9001, "meo": 9002, "purge": 9003, "http": 9080}


def test_defaults(tmp_path, config):
    del config["exchange"], config["listen"]
    settings = load_settings(write_config(tmp_path, config))
    exchange, session = settings.exchange, settings.sessions[0]
    assert (exchange.comp_id, exchange.environment, exchange.clock) == ("EPRL", "TEST", "open")
    assert (exchange.engines, exchange.meo_idle_seconds, exchange.token) == (2, 3, None)
    assert settings.listen.host == "127.0.0.1"
    assert (session.acod, session.acosf, session.cancel_on_halt) == (False, False, False)


def test_a_session_has_its_firms_mpids_unless_it_narrows_them(tmp_path, config):
    session_in(config, "alpha-meo")["mpids"] = ["ALFB"]
    fix, meo, *_ = load_configuration(write_config(tmp_path, config)).directory.sessions
    assert (fix.mpids, meo.mpids) == ({"ALFA", "ALFB"}, {"ALFB"})


@pytest.mark.parametrize(
    "start", ['"2026-03-02T10:00:00"', "2026-03-02T10:00:00", "2026-03-02T15:00:00Z"]
)
def test_start_is_eastern_unless_it_names_a_zone(tmp_path, start):
    path = write_config(tmp_path)
    path.write_text(path.read_text().replace('"2026-03-02T10:00:00"', start))
    assert load_settings(path).exchange.start.timestamp() == START_NS / 10**9


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(tmp_path, encoding):
    path = write_config(tmp_path)
    plain = load_settings(path)
    path.write_text("# café\n" + path.read_text(), encoding, newline="\r\n")
    assert load_settings(path) == plain
