"""A bad configuration is refused with its file, key and reason."""

import pytest

from pearlgate.errors import UserError
from pearlgate.settings.load import load_configuration
from support.config import write_config

GONE = object()


@pytest.fixture
def refusal(tmp_path, config):
    """Sets a key such as `sessions[2].firm`, and returns what is said after the file's name."""
    config["risk"] = [
        {"scope": "mpid", "name": "ALFA", "max_order_size": 5000},
        {"scope": "session", "name": "alpha-fix", "max_order_size": 100},
    ]

    def refusal(key, value):
        place, name = key.split(".")
        table, _, number = place.rstrip("]").partition("[")
        keys = config[table][int(number) - 1] if number else config.setdefault(table, {})
        if value is GONE:
            del keys[name]
        else:
            keys[name] = value
        return said_of(write_config(tmp_path, config))

    return refusal


def said_of(path):
    with pytest.raises(UserError) as caught:
        load_configuration(path)
    lines = str(caught.value).splitlines()
    assert all(line.startswith(f"{path}: ") for line in lines), lines
    return [line.removeprefix(f"{path}: ") for line in lines]


# In the test configuration, session 1 is FIX, 2 MEO, 5 purge and 6 a drop copy, all ALPHA's.
@pytest.mark.parametrize(
    ("key", "value", "reason"),
    [
        ("exchange.engines", 0, "greater than or equal to 1"),
        ("exchange.engines", 25, "less than or equal to 24"),
        ("exchange.engines", "2", "a whole number, with no quotes"),
        ("exchange.engines", True, "a whole number"),
        ("exchange.comp_id", "EP RL", "no space"),
        ("exchange.comp_id", 7, "text, in quotes"),
        ("exchange.environment", "test", "'TEST' or 'PROD'"),
        ("exchange.symbols", "", "must not be empty"),
        ("exchange.symbols", "absent.csv", "there is no file"),
        pytest.param("exchange.symbols", "x" * 4000, "there is no file", id="long-name"),
        pytest.param("exchange.symbols", "x" * 5000, "at most 4096", id="too-long-a-name"),
        ("exchange.symbols", "a\0b", "there is no file"),
        ("exchange.clock", "fast", "'open', 'manual' or 'wall'"),
        ("exchange.start", GONE, "missing"),
        ("exchange.start", "03/02/2026 10:00", "a date and time"),
        ("exchange.meo_idle_seconds", 0, "greater than 0"),
        ("exchange.token", "", "ASCII"),
        ("listen.fix", 65536, "65535"),
        ("listen.http", -1, "greater than or equal to 0"),
        ("listen.host", "", "must not be empty"),
        ("firms[1].name", GONE, "missing"),
        ("firms[1].mpids", [], "must not be empty"),
        ("firms[1].mpids", "ALFA", "a list"),
        ("firms[2].name", "ALPHA", "already used by firms[1].name"),
        ("firms[2].mpids", ["BRVO", "ALFA"], "'ALFA' is already used by firms[1].mpids"),
        ("sessions[1].protocol", "ouch", "'fix', 'meo', 'purge', 'drop' or 'market_data'"),
        ("sessions[1].firm", "ALPH", "not a firm; did you mean 'ALPHA'?"),
        ("sessions[1].mpids", ["BRVO"], "'BRVO' is not an MPID of ALPHA"),
        ("sessions[1].comp_id", GONE, "missing"),
        ("sessions[1].username", "ALPH9", "does not apply to a fix session"),
        ("sessions[1].acod", "true", "true or false"),
        ("sessions[1].requests", ["mass_cancel"], "no mass_cancel request"),
        ("sessions[2].name", "alpha-fix", "already used by sessions[1].name"),
        ("sessions[2].username", "ALPHA1", "1 to 5"),
        ("sessions[2].computer_id", "HOST56789", "1 to 8"),
        ("sessions[2].computer_id", GONE, "missing"),
        ("sessions[2].dialect", "fix42", "does not apply to a meo session"),
        ("sessions[4].username", "alph1", "already used by sessions[2].username"),
        ("sessions[5].acod", True, "does not apply to a purge session"),
        ("sessions[6].comp_id", "ALPHA1", "already used by sessions[1].comp_id"),
        ("sessions[6].covers", GONE, "covers or mpids"),
        ("sessions[6].covers", ["bravo-fix"], "not an order entry session of ALPHA"),
        ("sessions[6].covers", ["alpha-purge"], "not an order entry session of ALPHA"),
        ("risk[1].name", "ALFZ", "not an MPID"),
        ("risk[2].name", "alpha-drop", "not an order entry session"),
        ("risk[1].max_order_size", 0, "from 1 to 1000000"),
        ("risk[1].max_order_size", 1_000_001, "1000000"),
        ("exchange.engine", 2, "unknown key; did you mean 'engines'?"),
        ("exchange.Comp_ID", "X", "unknown key; did you mean 'comp_id'?"),
        ("listen.https", 1, "unknown key; did you mean 'http'?"),
        ("listen.zzz", 1, "unknown key; the choices are host, fix, meo, purge, http"),
        ("firms[2].mpid", "BRVO", "unknown key; did you mean 'mpids'?"),
        ("sessions[3].compid", "X", "unknown key; did you mean 'comp_id'?"),
        ("risk[1].max_size", 1, "unknown key; did you mean 'max_order_size'?"),
        ("risk[1].scope", "desk", "'mpid', 'session' or 'firm'"),
        ("risk[1].max_limit_notional", "0.001", "from 0.01 to"),
        ("risk[1].allow_short", "no", "true or false"),
        ("risk[1].restricted", ["MSFTT"], "'MSFTT' is not"),
    ],
)
def test_a_bad_key(refusal, key, value, reason):
    first = refusal(key, value)[0]
    assert first.startswith(f"{key}: ") and reason in first


def test_a_bad_item_of_a_list_is_counted_from_one(refusal):
    assert refusal("firms[1].mpids", ["ALFA", "alfb"]) == [
        "firms[1].mpids[2]: must be four capital letters or digits"
    ]


def test_a_drop_copy_by_mpid_cannot_cancel_on_disconnect(refusal, config):
    drop = config["sessions"][5]
    del drop["covers"]
    drop["mpids"] = ["ALFA"]
    assert refusal("sessions[6].acod", True) == [
        "sessions[6].acod: applies only to a drop copy with covers, not one by MPID"
    ]


def test_a_firm_has_no_maximum_order_size(refusal):
    assert refusal("risk[1].scope", "firm")[0].startswith("risk[1].max_order_size: does not apply")


def test_a_start_needs_the_manual_clock(refusal):
    assert refusal("exchange.clock", "open")[0].startswith("exchange.start: applies only with")


def test_two_listeners_cannot_share_a_port(refusal, config):
    config["listen"]["fix"] = 9001
    assert refusal("listen.meo", 9001) == ["listen.meo: 9001 is already used by listen.fix"]


def test_a_shared_token_is_refused_without_being_shown(refusal):
    assert refusal("firms[1].token", "operator") == [
        "firms[1].token: it is already used by exchange.token"
    ]


def test_faults_in_several_tables_are_all_listed(refusal, config):
    config["exchange"]["engines"] = 0
    keys = [line.split(":")[0] for line in refusal("sessions[2].acod", 1)]
    assert keys == ["exchange.engines", "sessions[2].acod"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (b"[listener]", "listener: unknown key; did you mean 'listen'?"),
        (b"[[session]]", "session: unknown key; did you mean 'sessions'?"),
        (b"[[risk_groups]]", "risk_groups[1].name: missing"),
        (b"[firms]", "firms: must be written as [[firms]]"),
        (b"[[listen]]", "listen: must be written as one table, [listen]"),
        (b"", "sessions: missing"),
        (b"[exchange]\ncomp_id = EPRL", "not valid TOML: Invalid value (at line 2"),
        pytest.param(b"a = " + b"9" * 5000, "not valid TOML", id="huge-number"),
        pytest.param(b"a = " + b"[" * 5000, "not valid TOML", id="deep-list"),
        (
            "[exchange]".encode("utf-16-le"),
            "this is not a TOML file, but UTF-32, or UTF-16 with no",
        ),
        ("[exchange]".encode("utf-32"), "this is not a TOML file, but UTF-32"),
        (b"\xff\xfe[", "not valid TOML"),
    ],
)
def test_a_bad_file(tmp_path, text, said):
    path = tmp_path / "exchange.toml"
    path.write_bytes(text)
    assert said_of(path)[0].startswith(said)


def test_a_missing_file_or_a_folder(tmp_path):
    assert said_of(tmp_path / "absent.toml") == ["cannot read the file: No such file or directory"]
    assert said_of(tmp_path) == ["cannot read the file: Is a directory"]
