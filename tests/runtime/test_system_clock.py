"""Market time never runs back and never stands still, whatever the system clock does."""

import asyncio
import os
import random
import signal
import time
from datetime import datetime

import pytest
from structlog.testing import capture_logs

from pearlgate.runtime.clock import TRUST_SECONDS, Clock
from support.config import START_NS

SECOND = 10**9
DAY = 86_400 * SECOND


@pytest.fixture
def set_clock(monkeypatch):
    """Sets the system clock so far from 10:00 on a trading day. It keeps running."""
    real, began = time.time_ns, time.time_ns()

    def set_clock(off_by):
        monkeypatch.setattr(time, "time_ns", lambda: real() - began + START_NS + off_by)

    set_clock(0)
    return set_clock


@pytest.fixture(params=["wall", "open"])
def config(config, request):
    config["exchange"]["clock"] = request.param
    del config["exchange"]["start"]
    return config


async def market_time(exchange):
    return datetime.fromisoformat((await exchange.get("/clock"))["time"]).timestamp() * SECOND


async def assert_a_rate_limit_lifts(exchange, session):
    rates = [{"per": "session", "count": 1, "seconds": 1}]
    await exchange.call("PATCH", f"/risk/session/{session}", {"order_rates": rates})
    alpha, answers = await exchange.trader(session), []
    for pause in (1.1, 0):
        answers += [(await alpha.buy("B", 100, "IBM", "9.00", tif="ioc"))[0]]
        await asyncio.sleep(pause)
    assert answers == ["accepted B", "accepted B"]


async def test_a_date_that_is_wrong_for_a_moment_changes_nothing(set_clock, start, via):
    exchange = await start()
    bravo = await exchange.trader(f"bravo-{via}")
    await bravo.sell("rests", 100, "IBM", "10.00")
    with capture_logs() as logged:
        set_clock(DAY)
        during = await market_time(exchange)
        set_clock(0)
        after = await market_time(exchange)
    assert START_NS < during <= after < START_NS + 600 * SECOND
    steps = [round(each["seconds"]) for each in logged if each["event"] == "system_clock_stepped"]
    assert steps == [86_400, -86_400]
    await assert_a_rate_limit_lifts(exchange, f"alpha-{via}")
    assert await bravo.reports() == []


async def test_time_runs_on_when_the_clock_is_set_back_and_through_a_restart(set_clock, start, via):
    set_clock(DAY)
    exchange = await start()
    times = [await market_time(exchange)]
    set_clock(0)
    for session in (f"alpha-{via}", f"bravo-{via}"):
        await assert_a_rate_limit_lifts(exchange, session)
        times.append(await market_time(exchange))
        await exchange.stop()
        with capture_logs() as logged:
            await exchange.start()
        assert "system_clock_stepped" in [each["event"] for each in logged]
        times.append(await market_time(exchange))
    assert times == sorted(set(times)) and times[0] > START_NS + DAY


async def test_a_crash_takes_back_no_time_that_the_api_showed(set_clock, start):
    set_clock(DAY)
    exchange = await start()
    set_clock(0)
    await asyncio.sleep(1)
    shown = await market_time(exchange)
    exchange.server.gateway.sequencer.abandon()
    await exchange.stop()
    await exchange.start()
    assert await market_time(exchange) > shown


@pytest.mark.parametrize("config", ["open"], indirect=True)
async def test_a_standby_whose_clock_is_a_day_behind_takes_time_on(nodes, tmp_path, monkeypatch):
    primary = await nodes.start("a", "primary")
    (tmp_path / "behind").mkdir()
    (tmp_path / "behind" / "sitecustomize.py").write_text(
        f"import time\nreal = time.time_ns\ntime.time_ns = lambda: real() - {DAY}\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "behind"), prepend=os.pathsep)
    standby = await nodes.start("b", "standby")
    shown = await market_time(primary)
    await primary.stop(signal.SIGKILL)
    await standby.until("primary")
    assert shown < await market_time(standby) < shown + 600 * SECOND
    await assert_a_rate_limit_lifts(standby, "alpha-meo")
    assert "system_clock_stepped" in standby.stderr.read_text()


class Machine:
    def __init__(self, monkeypatch):
        self.steady, self.asleep, self.off_by = SECOND, 0, 0
        monkeypatch.setattr(time, "monotonic_ns", lambda: self.steady)
        monkeypatch.setattr(time, "clock_gettime_ns", lambda _: self.steady + self.asleep)
        monkeypatch.setattr(time, "time_ns", lambda: self.true_time() + self.off_by)

    def true_time(self):
        return START_NS + self.steady + self.asleep


def test_a_clock_that_stays_ahead_is_followed_and_a_sleep_at_once(monkeypatch):
    machine = Machine(monkeypatch)
    clock = Clock(None)
    machine.asleep += DAY
    assert clock.read() == machine.true_time()
    machine.off_by = DAY
    for _ in range(TRUST_SECONDS):
        assert clock.read() == machine.true_time()
        machine.steady += SECOND
    assert clock.read() == machine.true_time() + DAY


def test_a_clock_that_was_set_back_is_met_again(monkeypatch):
    machine = Machine(monkeypatch)
    clock = Clock(None)
    machine.off_by = -5 * SECOND
    for _ in range(500):
        assert clock.read() > time.time_ns()
        machine.steady += SECOND
    assert clock.read() == time.time_ns()


def test_under_any_steps_it_keeps_nearly_the_steady_clocks_pace_or_better(monkeypatch):
    machine, chance = Machine(monkeypatch), random.Random(1)
    clock = Clock(None)
    before = clock.read()
    for _ in range(5000):
        elapsed = chance.choice([1000, 10**6, 10**8, 20 * SECOND])
        machine.steady += elapsed
        if chance.random() < 0.1:
            machine.off_by += chance.choice([1, -1]) * chance.choice([10**6, SECOND, DAY])
        now = clock.read()
        assert now - before >= 0.99 * elapsed
        before = now
