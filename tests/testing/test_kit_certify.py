"""A certification from the kit."""

import pytest


def test_a_prompt_reaches_the_tests_own_client(exchange, via, tmp_path):
    trader, orders = exchange.trader(f"alpha-{via}"), []

    def do(prompt):
        if prompt.action == "new_order":
            orders.append(trader.order("buy", 100, "IBM", "180.00"))
        else:
            trader.cancel(orders[-1])

    report = tmp_path / "report.html"
    run = exchange.certify(f"alpha-{via}", do, steps=["cancel", "new_order"], report=report)
    assert run.passed and [step.name for step in run.steps] == ["new_order", "cancel"], str(run)
    assert "2 passed" in report.read_text()
    run = exchange.certify(f"alpha-{via}", steps=["new_order"], timeout=0.2)
    assert not run.passed and "new_order: not exercised" in str(run)


def test_an_error_in_the_test_leaves_no_fault(exchange):
    exchange.trader("alpha-fix")

    def do(prompt):
        assert exchange.api("GET", "faults")
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        exchange.certify("alpha-fix", do, steps=["rejected_order"])
    assert exchange.api("GET", "faults") == []
