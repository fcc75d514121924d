import pytest

from pearlgate.errors import UserError
from pearlgate.settings.load import load_configuration
from support.config import SYMBOLS, base_config, write_config

DOM = {"kind": "dom", "engine": 1, "a": "127.0.0.1:9101"}


@pytest.mark.parametrize(
    ("feeds", "words"),
    [
        ([DOM | {"a": "9101"}], r"feeds\[1\].a: must be a host and a port"),
        ([DOM | {"b": "127.0.0.1:0"}], r"feeds\[1\].b: must be a host and a port"),
        ([DOM | {"b": DOM["a"]}], r"feeds\[1\].b: .* is already used by feeds\[1\].a"),
        ([DOM, DOM | {"kind": "tom"}], r"feeds\[2\].a: .* is already used"),
        ([DOM, DOM | {"a": "127.0.0.1:9102"}], "'dom-1' is already used"),
        ([DOM | {"engine": 3}], "engine: must be from 1 to 2"),
        ([DOM | {"ttl": 4}], "ttl: applies only when a or b is a multicast group"),
        ([DOM | {"a": "239.1.2.3:9101", "interface": "eth0"}], "must be the IPv4 address"),
        ([DOM | {"retransmission": 9001}], "9001 is already used by listen.fix"),
    ],
)
def test_a_bad_feed(tmp_path, feeds, words):
    with pytest.raises(UserError, match=words):
        load_configuration(write_config(tmp_path, base_config() | {"feeds": feeds, "listen": {}}))


def test_a_lot_must_fit_a_symbol_update(tmp_path):
    config = base_config() | {"feeds": [DOM]}
    load_configuration(write_config(tmp_path, config, SYMBOLS))
    with pytest.raises(UserError, match="BIG has a lot of 65536"):
        load_configuration(write_config(tmp_path, config, "symbol,lot\nBIG,65536\n"))
