"""Each shipped scenario passes over MEO too, with a client that does what its prompts say."""

from decimal import Decimal

import pytest

from pearlgate.settings.scenario_files import shipped_scenarios
from pearlgate.testing import Disconnected


def bought(reports):
    return sum(each.size for each in reports if each.kind == "traded")


def partial_fills(trader):
    bid = trader.order("buy", 500, "AAPL", "190.00")
    fills = [trader.expect("traded"), trader.expect("traded")]
    bid = trader.replace(bid, 500, "190.05")
    fills.append(trader.expect("traded"))
    trader.cancel(bid)
    trader.order("sell", bought(fills), "AAPL", "191.00")


def cancel_race(trader):
    lacking, price = 500, Decimal("190.00")
    while lacking:
        trader.cancel(trader.order("buy", lacking, "AAPL", price))
        lacking -= bought(trader.reports())
        price += Decimal("0.05")


def halt(trader):
    assert trader.order("buy", 500, "AAPL", "190.00", tif="ioc").code == "p"
    bid = trader.order("buy", 500, "AAPL", "190.00")
    fill = trader.expect("traded")
    trader.cancel(bid)
    trader.order("sell", fill.size, "AAPL", fill.price + Decimal("0.50"))


def risk_breach(trader):
    bids = [trader.send("buy", 300, "AAPL", price) for price in ("190.00", "189.99", "189.98")]
    assert [trader.expect("cancelled", bid).code for bid in bids[:2]] == ["A", "A"]
    assert trader.expect("rejected", bids[2]).code == "R"


def cancel_on_disconnect(trader):
    bid = trader.send("buy", 500, "AAPL", "190.00")
    with pytest.raises(Disconnected):
        trader.expect("traded")
    trader.reconnect()
    assert trader.expect("cancelled", bid).code == "D"
    trader.order("buy", 500 - bought(trader.reports()), "AAPL", "190.00")


CLIENTS = {
    "partial-fills": partial_fills,
    "cancel-race": cancel_race,
    "halt": halt,
    "risk-breach": risk_breach,
    "cancel-on-disconnect": cancel_on_disconnect,
}
CASES = [(name, session) for name in shipped_scenarios() for session in ("alpha-meo", "alpha-fix")]
CASES += [(name, "bravo-fix42") for name in CLIENTS if name != "cancel-on-disconnect"]


@pytest.mark.parametrize(("scenario", "session"), CASES)
def test_a_kit_client_passes(demo, scenario, session):
    def client():
        trader = demo.trader(session)
        CLIENTS[scenario](trader)
        trader.raw.logout()

    demo.reset()
    run = demo.play(scenario, client=client, session=session)
    assert run.passed, run


def test_cancel_on_disconnect_says_that_a_session_lacks_it(demo):
    demo.reset()
    trader = demo.trader("bravo-meo")
    run = demo.play(
        "cancel-on-disconnect",
        client=lambda: trader.send("buy", 500, "AAPL", "190.00"),
        session="bravo-meo",
    )
    [failed] = [each for each in run.steps if each.outcome == "failed"]
    assert "lacks acod = true" in failed.usual_cause
