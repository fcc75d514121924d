import inspect
import threading
import time

import pytest

from pearlgate.testing import BlockingTrader, Disconnected, LoginRefused, Trader, run_exchange


def test_it_has_every_call_of_the_async_trader():
    for name, method in inspect.getmembers(Trader, inspect.isfunction):
        if not name.startswith("_"):
            assert inspect.signature(getattr(BlockingTrader, name)) == inspect.signature(method)


def test_an_orders_life_in_a_plain_test(exchange, via):
    alpha, bravo = exchange.trader(f"alpha-{via}"), exchange.trader("bravo-meo")
    order = alpha.order("buy", 300, "AAPL", 190)
    alpha.disconnect()
    bravo.expect("traded", bravo.send("sell", 100, "AAPL", 190))
    alpha.reconnect()
    assert alpha.expect("traded", order).leaves == 200
    new = alpha.replace(order, 200, 189)
    assert (new.kind, new.leaves) == ("replaced", 100)
    assert alpha.cancel(new).kind == "cancelled"
    assert alpha.reports() == []
    alpha.timeout = 0.05
    with pytest.raises(TimeoutError, match=r"no busted report in 0\.05 s"):
        alpha.expect("busted")


async def test_it_works_inside_an_async_test(exchange, alpha):
    order = await alpha.order("buy", 100, "AAPL", 190)
    with exchange.trader("bravo-fix") as bravo:
        bravo.order("sell", 100, "AAPL", 190)
    assert (await alpha.expect("traded", order)).size == 100
    assert not exchange.api("GET", "sessions?name=bravo-fix")["items"][0]["connected"]


def test_it_outlasts_the_heartbeat_limits_while_the_test_is_busy(exchange):
    fix, meo = exchange.trader("alpha-fix"), exchange.trader("alpha-meo")
    fix.disconnect()
    assert fix.raw.logon(heartbeat=1)[108] == "1"
    time.sleep(4.2)  # ESesM gives a silent client three seconds, and FIX fewer at this interval
    assert [each.order("buy", 100, "AAPL", 190).kind for each in (fix, meo)] == ["accepted"] * 2


def test_it_is_closed_with_the_exchange(via):
    with run_exchange() as exchange:
        alpha = exchange.trader(f"alpha-{via}")
        with pytest.raises(LoginRefused):
            exchange.trader(f"alpha-{via}")
        with pytest.raises(ValueError, match="did you mean 'alpha-fix'"):
            exchange.trader("alpha-fx")
    with pytest.raises(Disconnected, match="closed"):
        alpha.reports()
    for thread in threading.enumerate():
        assert thread.name != "pearlgate-trader"
