from decimal import Decimal

import pytest

from pearlgate.testing import Refused


def test_a_rule_is_added_counted_and_deleted(exchange, via):
    alpha = exchange.trader(f"alpha-{via}")
    rule = exchange.rules.add(
        {"price": {"min": 190}}, {"do": "fill", "price": 189.99}, name="better"
    )
    alpha.order("buy", 100, "AAPL", 190)
    assert [(each.size, each.price) for each in alpha.reports()] == [(100, Decimal("189.99"))]
    alpha.order("sell", 100, "AAPL", 191)
    now = exchange.rules.get(rule)
    assert (now.name, now.matched, now.failed) == ("better", 2, 1)
    assert "189.99 is beyond 191.00" in now.problems[0]
    exchange.rules.delete(rule)
    assert exchange.rules.all() == []
    with pytest.raises(Refused, match="did you mean 'alpha-fix'"):
        exchange.rules.add({"session": "alpha-fx"}, [{"do": "drop"}])


def test_a_reset_ends_the_added_rules(exchange):
    exchange.rules.add({}, {"do": "reject"})
    exchange.reset()
    assert exchange.rules.all() == []
    assert exchange.trader("alpha-fix").order("buy", 100, "AAPL", 190).kind == "accepted"


def test_the_house_fills_a_share_through_the_market(exchange):
    exchange.market.quote("AAPL", 191, 192)
    order = exchange.trader("alpha-fix").order("buy", 200, "AAPL", 190)
    assert exchange.house.fill(order, percent=25, price=190, through=True).executed == 50
