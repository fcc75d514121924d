import subprocess
import sys
from decimal import Decimal

import pytest


@pytest.fixture
def alpha(exchange, via):
    exchange.inspector.timeout = 0.05
    trader = exchange.trader(f"alpha-{via}")
    trader.order("short", 1000, "AAPL", "190.50", client_id="S1")
    return trader


def test_the_terms_are_the_same_over_both_protocols(exchange, alpha):
    new = alpha.replace("S1", 500, 191)
    alpha.cancel(new)
    expect = exchange.inspector.expect
    assert expect(alpha.name, "Logon").problem is None
    order = expect(alpha.name, "NEW ORDER", side="SHORT", size="1,000", price="$190.50", tif="Day")
    assert order.terms == {
        "client_id": "S1",
        "original_id": None,
        "side": "short",
        "size": 1000,
        "symbol": "AAPL",
        "price": Decimal("190.5"),
        "tif": "day",
    }
    replace = expect(alpha.name, "replace", original_id="S1", side="short", size=500, price=191)
    assert replace.terms["client_id"] == new.client_id
    expect(alpha.name, "cancel", original_id=new.client_id, symbol="AAPL")
    with pytest.raises(AssertionError, match="handed out already"):
        expect(alpha.name, "cancel")


def test_fields_are_found_by_tag_name_or_meaning(exchange, alpha, via):
    wire_type, right, wrong = {
        "fix": (
            "NewOrderSingle",
            {11: "S1", "orderqty": 1000, 44: "190.5", "Side": "sell short", 111: None},
            [{11: "s1"}, {44: 190}, {"Side": "sell"}, {111: 100}, {38: None}],
        ),
        "meo": (
            "n1",
            {"client_id": "S1", "size": 1000, "price": 190.5, "instructions.displayed": True},
            [{"client_id": "s1"}, {"price": 190}, {"instructions.iso": True}, {"tif": "ioc"}],
        ),
    }[via]
    [order] = exchange.inspector.sent(alpha.name, wire_type, right)
    assert order[{"fix": "ClOrdID", "meo": "client_id"}[via]] == "S1" and b"S1" in order.raw
    for fields in wrong:
        assert exchange.inspector.sent(alpha.name, wire_type, fields) == []
    with pytest.raises(LookupError, match="no field 'colour'; it has"):
        order["colour"]


def test_a_failure_shows_what_was_sent_instead(exchange, alpha):
    alpha.order("buy", 100, "AAPL", "190.001", client_id="B2")
    with pytest.raises(AssertionError) as failure:
        exchange.inspector.expect(alpha.name, "new_order", client_id="S1", size=100)
    instead, problems = str(failure.value).split("Problems:")
    assert "(size is 1000, not 100)" in instead and "(client_id is B2, not S1)" in instead
    assert "B2" in problems and "S1" not in problems


def test_a_misspelling_does_not_pass_for_nothing_sent(exchange, alpha):
    sent = exchange.inspector.sent
    assert alpha.reports() == []  # the kit's own ping is no problem
    assert sent(alpha.name, "cancel") == sent(alpha.name, side="buy") == []
    for call, error in [
        (lambda: sent("alpha-fx"), "did you mean 'alpha-fix'"),
        (lambda: sent(alpha.name, "cancle"), "not a type: .*cancel"),
        (lambda: sent(alpha.name, qty=100), "not a term: .*size"),
        (lambda: sent(alpha.name, side="bid"), "not a side"),
        (lambda: sent(alpha.name, fields={"OrdQty": 1}), "did you mean 'OrderQty'"),
    ]:
        with pytest.raises(ValueError, match=error):
            call()
    with pytest.raises(AssertionError, match="nothing new was refused"):
        exchange.inspector.expect_problem(alpha.name)


def test_an_orders_messages_go_both_ways(exchange, alpha, via):
    alpha.order("buy", 100, "IBM", 180)
    order = exchange.house.fill("S1", 100)
    for name in (order.id, "S1"):
        types = [(each.direction, each.type) for each in exchange.inspector.messages(order=name)]
        if via == "fix":
            assert types == [("in", "D"), ("out", "8"), ("out", "8")]
        else:
            assert types[:2] == [("in", "N1"), ("out", "NR")] and types[-1] == ("out", "E1")
    assert {each.direction for each in exchange.inspector.messages(direction="OUT")} == {"out"}


def test_a_session_says_why_it_was_dropped(exchange, alpha):
    assert exchange.inspector.last_problem(alpha.name) is None
    exchange.faults.drop(alpha.name)
    alpha.disconnect()
    why = exchange.inspector.last_problem(alpha.name)
    assert why and why in exchange.inspector.summary()


FAILING = """
import socket
pytest_plugins = ["pearlgate.testing"]

def test_logon(exchange):
    with socket.create_connection((exchange.host, exchange.fix_port), timeout=5) as own:
        own.sendall(b"8=FIX.4.2|9=28|35=A|34=1|49=ALPHA1|56=EPRL|10=000|")
        exchange.inspector.expect_problem()
    assert False

def test_nothing_was_refused(exchange):
    assert False
"""


def test_a_failed_tests_report_shows_the_problems(tmp_path):
    (tmp_path / "test_own.py").write_text(FAILING)
    command = [sys.executable, "-P", "-m", "pytest", "--disable-plugin-autoload"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60).stdout
    before, section = said.split("pearlgate problems")
    assert "E       assert False" in before
    assert "SOH" in section and "2 failed" in section


def test_a_message_behind_a_gap_counts_once(exchange):
    alpha = exchange.trader("alpha-fix")
    alpha.raw.next_out += 1
    alpha.raw.manual = True  # so that the gap stays open
    alpha.send("buy", 100, "AAPL", 190, client_id="B1")
    first = alpha.raw.receive()[7]
    assert exchange.inspector.sent("alpha-fix", "new_order") == []
    alpha.raw.send("4", {34: first, 123: "Y", 36: int(first) + 1})
    alpha.expect("accepted", "B1")
    assert len(exchange.inspector.sent("alpha-fix", "new_order")) == 1
