"""The kit's reset, its backups, and one exchange for a whole suite."""

import pytest

from pearlgate.testing import Disconnected, Refused
from pearlgate.testing.exchange import SharedExchange
from support.config import write_config

ports = set()


def test_a_reset_closes_the_traders_and_the_inspector_starts_again(exchange, via):
    for _ in range(2):
        trader = exchange.trader(f"alpha-{via}")
        assert trader.order("buy", 100, "IBM", "180.00", client_id="A").order_id == 1
        assert exchange.inspector.expect(trader.name, "new_order").terms["client_id"] == "A"
        assert exchange.feed("IBM").bids
        exchange.reset()
        assert not exchange.feed("IBM").bids
        with pytest.raises(Disconnected):
            trader.order("buy", 100, "IBM", "180.00")


def test_a_saved_state(exchange, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    order = exchange.house.order("buy", 100, "IBM", "180.00")
    exchange.backup("saved")
    for _ in range(2):
        assert exchange.house.cancel(order).status == "cancelled"
        exchange.reset("saved")
    with pytest.raises(ValueError, match="overwrites nothing"):
        exchange.backup("saved")
    with pytest.raises(Refused, match="no such directory"):
        exchange.reset("typo")


@pytest.mark.parametrize("turn", range(3))
def test_a_suite_shares_one_exchange(shared_exchange, turn):
    ports.add(shared_exchange.fix_port)
    assert len(ports) == 1 and shared_exchange.inspector.timeout == 5
    assert shared_exchange.trader("alpha-fix").order("buy", 100, "IBM", "180.00").order_id == 1
    assert shared_exchange.clock.advance(60).minute == 1
    shared_exchange.inspector.timeout = 1


def test_another_configuration_gets_another_exchange(tmp_path):
    shared, counts = SharedExchange(), []
    for config in (None, write_config(tmp_path), None):
        with shared.lent(config) as exchange:
            counts.append(len(exchange.api("GET", "symbols")["items"]))
    shared.close()
    assert counts == [4, 6, 4]
