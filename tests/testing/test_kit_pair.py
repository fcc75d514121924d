"""The kit's primary and standby."""

from pearlgate.testing import run_pair


def test_a_pair_fails_over_and_switches_back(via):
    with run_pair(lease_seconds=2) as pair:
        first, second = pair.primary, pair.standby
        assert first.fix_port != second.fix_port
        with first.trader(f"alpha-{via}") as trader:
            trader.order("buy", 100, "IBM", "180.00")
        pair.fail_over()
        assert (pair.primary, pair.standby) == (second, first)
        assert first.api("GET", "health")["role"] == "standby"
        assert second.house.order("sell", 40, "IBM", "180.00").leaves == 0
        pair.switch_over()
        assert pair.primary is first
        assert [order["leaves"] for order in first.api("GET", "orders")["items"]] == [60, 0]
        assert first.feed("IBM").bids


def test_a_trader_outlasts_each_takeover(via):
    with run_pair(lease_seconds=2) as pair:
        trader = pair.primary.trader(f"alpha-{via}")
        closed_late = pair.primary.trader(f"bravo-{via}")
        order = trader.order("buy", 100, "IBM", "180.00")
        for take_over, leaves in [(pair.fail_over, 60), (pair.switch_over, 20)]:
            take_over()
            closed_late.close()
            pair.primary.house.order("sell", 40, "IBM", "180.00")
            trader.reconnect()
            assert [(each.kind, each.leaves) for each in trader.reports()] == [("traded", leaves)]
        assert trader.cancel(order).kind == "cancelled"
        pair.switch_over()  # the pair's end closes the trader
