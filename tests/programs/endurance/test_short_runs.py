"""Each check at a small size, and proof that the checks can fail."""

import math
import subprocess
import sys

import pytest

from endurance.failover import failover
from endurance.kill_loop import one_loop
from endurance.large_day import large_day
from endurance.large_market import large_market
from endurance.program import Failure, child_environment
from endurance.sixty_days import sixty_days
from endurance.soak import soak
from endurance.stalls import stalls
from endurance.whole_day import LISTINGS, whole_day
from pearlgate.journal.store.day_files import FILE_NAME
from support.running import as_if_never_flushed

needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="it reads processes from /proc")


@needs_proc
async def test_kills_lose_and_double_nothing(tmp_path):
    places = ["in_company", "in_a_start", "after_an_engine_fails", "in_a_roll", "in_a_reload"]
    places.append("in_a_long_cancel")
    figures, _ = await one_loop(tmp_path, len(places), seed=1, places=places)
    assert figures["fills"] and figures["comparisons with a resend"]
    assert figures["feed packets compared with a gap fill"]
    assert figures["long cancels"] == 1
    assert figures["answered reloads found again"] and figures["orders found filled by a rule"]
    for moment in ("in a scenario", "while the clock ran", "while a report was delayed"):
        assert figures[f"kills {moment}"]


@needs_proc
async def test_the_kill_loop_notices_a_journal_cut_short(tmp_path):
    def cut(data_dir):
        as_if_never_flushed(data_dir, (data_dir / FILE_NAME).stat().st_size // 2)

    with pytest.raises(Failure, match=r"round 1: .*(c[ao]me back|was both|become shorter)"):
        await one_loop(tmp_path, 1, seed=1, places=["in_trading"], after_kill=cut)


@needs_proc
async def test_failovers_lose_and_double_nothing(tmp_path):
    plan = [("pause", "in_trading"), ("nats_leader", "in_trading"), ("kill", "in_a_roll")]
    figures = await failover(tmp_path, 3, "loopback", 2, seed=1, plan=[*plan, plan[0]])
    assert figures["fills"] and figures["comparisons with a resend"]
    assert figures["feed packets compared with a gap fill"]


_FEW_DAYS = {"days": 11, "settling_days": 6, "requests": 200, "growth_mib": 10, "seed": 1}
_FEW_DAYS["spare_disk_mib"] = 2  # so few orders take days to fill the history's 1 MiB log
_UNTIMED = dict.fromkeys(["worst_ms", "query_seconds", "silence_seconds"], math.inf)


@needs_proc
@pytest.mark.parametrize(
    "only",
    [
        "first-query,unfinished-posts,bad-patch,unread-answers,far-clock,group-name",
        "unread-log,large-cancel,backup,copied-cancel",
        "full-disk",
    ],
)
async def test_each_troublesome_input_gets_its_answer(tmp_path, only):
    try:
        await stalls(tmp_path, requests=200, only=only, cap_mib=512, seed=1, **_UNTIMED)
    except Failure as failure:
        if "not run: unshare cannot" not in str(failure):
            raise
        pytest.skip(str(failure))


@needs_proc
async def test_the_stalls_notice_a_figure_over_its_limit(tmp_path):
    limits = _UNTIMED | {"worst_ms": 0, "cap_mib": 1}
    with pytest.raises(Failure, match=r"(?s)peak MiB.*worst round trip|worst round trip.*peak MiB"):
        await stalls(tmp_path, requests=200, only="far-clock", seed=1, **limits)


@needs_proc
async def test_days_that_are_deleted_leave_the_disk_flat(tmp_path):
    figures = await sixty_days(tmp_path, keep_days=1, **_FEW_DAYS)
    assert figures["fills"] and figures["feed packets compared"]


@needs_proc
async def test_the_days_notice_a_disk_that_grows(tmp_path):
    with pytest.raises(Failure, match="the journal was"):
        await sixty_days(tmp_path, keep_days=60, **_FEW_DAYS)


async def test_two_runs_through_a_crash_are_the_same(tmp_path):
    figures = await whole_day(tmp_path, 2, minutes=10, most_seconds=math.inf, shock=-30, seed=1)
    assert "MSFT halt" in figures["account"]
    assert "MSFT trading, short sale period" in figures["account"]


@pytest.mark.parametrize("name", ["the events", "the messages", "feed tom-2", "the account"])
async def test_the_whole_day_notices_a_run_that_differs(tmp_path, monkeypatch, name):
    listings = iter(["1 accepted\n2 executed\n", "1 accepted\n"])

    async def one_day(*_):
        return 1, dict.fromkeys([*LISTINGS, "the account"], "1 fills") | {name: next(listings)}

    monkeypatch.setattr("endurance.whole_day.one_day", one_day)
    with pytest.raises(Failure, match=f"differ in {name}, at line 2"):
        await whole_day(tmp_path, 2, minutes=1, most_seconds=math.inf, shock=0, seed=1)


@pytest.mark.parametrize("readers", ["fix,meo", "journal", "feed,imports", "days"])
def test_mutated_input_crashes_no_reader(readers):
    """In a process of its own, which the watchdog may end."""
    run = subprocess.run(
        [sys.executable, "-P", "-m", "endurance.fuzz", "--inputs", "4000", "--readers", readers],
        env=child_environment(),
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr


@needs_proc
async def test_many_sessions_trade_in_flat_memory(tmp_path):
    figures = await soak(tmp_path, sessions=20, seconds=2, rate=500, growth_mib=10, seed=1)
    assert figures["fills"]


@needs_proc
async def test_a_large_market_takes_its_logins_alone_and_as_a_pair(tmp_path):
    untimed = {"start_seconds": math.inf, "worst_ms": math.inf, "seed": 1}
    figures = await large_market(tmp_path, symbols=2500, sessions=40, cap_mib=300, **untimed)
    # A copy of the list for each session would take 6 MiB, and of each replay's first page 2.
    assert figures["journal, MiB"] < 1.5
    assert figures["worst round trip while reloading a session, ms"]


@needs_proc
async def test_a_large_day_is_stated_and_reconciled_and_its_limits_hold(tmp_path):
    limits = dict.fromkeys(["most_seconds", "worst_ms", "growth_mib"], math.inf)
    # The limits are judged last, so every other check has passed by then.
    with pytest.raises(Failure, match=r"over its limit: .*reconcile a log: \d+ command MiB"):
        await large_day(tmp_path, fills=2000, queue=1500, command_mib=1, seed=1, **limits)
