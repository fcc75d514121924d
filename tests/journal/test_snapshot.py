"""A snapshot is a shortcut that changes nothing, and hides nothing."""

import asyncio
import os
import signal
from contextlib import closing

import pytest

from pearlgate.errors import UserError
from pearlgate.journal.recovery import snapshot, snapshotter
from pearlgate.journal.recovery.state import JournalState
from pearlgate.journal.store.day_files import FIRST_OFFSET, SNAPSHOT_NAME
from pearlgate.journal.store.log import Log
from support.busy_day import assert_all_of_it_stands, trade_some_of_everything


@pytest.fixture
async def stopped(exchange):
    await trade_some_of_everything(exchange)
    await exchange.stop()
    snapshot.take(exchange.data_dir, 2**62)
    return exchange


async def test_a_snapshot_at_any_record_gives_what_the_whole_journal_gives(stopped):
    (stopped.data_dir / SNAPSHOT_NAME).unlink()
    log, whole = Log(stopped.data_dir), JournalState()
    whole.catch_up(log)
    for _, _, end in log.scan(log.first()):
        snapshot.take(stopped.data_dir, end)  # each builds on the one before
        journal_state, covered = snapshot.load_state(log)
        assert (journal_state.state, covered) == (whole.state, end)
    log.close()


async def test_a_snapshot_is_taken_on_a_machine_with_no_idle_time(start, config, monkeypatch):
    starved = []

    def starve(pid):
        starved.append(pid)
        os.kill(pid, signal.SIGSTOP)

    monkeypatch.setattr(snapshotter, "put_in_background", starve)
    monkeypatch.setattr(snapshotter, "_IDLE_POLLS", 1)
    config["exchange"]["snapshot_bytes"] = 4096
    exchange = await start()
    await trade_some_of_everything(exchange)
    async with asyncio.timeout(30):
        while not (exchange.data_dir / SNAPSHOT_NAME).exists():
            await asyncio.sleep(0.02)
    assert starved


@pytest.mark.parametrize(("behind_for", "waits"), [(3, 3), (1000, 20)])
async def test_a_snapshot_waits_for_the_history_but_not_for_long(
    stopped, monkeypatch, behind_for, waits
):
    asked, began = [], asyncio.get_running_loop().create_future()

    def is_behind():
        asked.append(len(asked) < behind_for)
        return asked[-1]

    monkeypatch.setattr(snapshotter, "_POLL_SECONDS", 0)
    monkeypatch.setattr(snapshotter, "put_in_background", lambda _: began.set_result(sum(asked)))
    with (
        closing(Log(stopped.data_dir, read_only=True)) as log,
        closing(snapshotter.Snapshotter(log, log.first(), 1024, is_behind)),
    ):
        assert await began == waits


async def test_a_snapshot_gives_way_to_a_waiting_query_and_is_taken_afterwards(
    stopped, monkeypatch, capsys
):
    children, asked = [], []

    def hold_the_first(pid):
        children.append(pid)
        if len(children) == 1:
            os.kill(pid, signal.SIGSTOP)

    def is_query_waiting():
        """One waits from when the first child has begun, for 30 polls."""
        asked.append(len(children))
        return 0 < asked.count(1) <= 30

    (path := stopped.data_dir / SNAPSHOT_NAME).unlink()
    monkeypatch.setattr(snapshotter, "_POLL_SECONDS", 0.001)
    monkeypatch.setattr(snapshotter, "_IDLE_POLLS", 10**9)
    monkeypatch.setattr(snapshotter, "_GIVING_WAY_POLLS", 10**9)
    monkeypatch.setattr(snapshotter, "put_in_background", hold_the_first)
    with (
        closing(Log(stopped.data_dir, read_only=True)) as log,
        closing(snapshotter.Snapshotter(log, log.first(), 1024, must_yield=is_query_waiting)),
    ):
        async with asyncio.timeout(30):
            while not path.exists():
                await asyncio.sleep(0.02)
        assert snapshot.read(path).state.end == log.end
    assert len(children) == 2 and asked.count(1) == 31
    assert "snapshot_failed" not in capsys.readouterr().out


async def test_a_query_that_always_waits_puts_a_snapshot_off_for_only_a_minute(
    stopped, monkeypatch
):
    asked, began = [], asyncio.get_running_loop().create_future()

    def is_query_waiting():
        asked.append(True)
        return True

    minute = 60 / snapshotter._POLL_SECONDS
    (path := stopped.data_dir / SNAPSHOT_NAME).unlink()
    monkeypatch.setattr(snapshotter, "_POLL_SECONDS", 0.001)
    monkeypatch.setattr(snapshotter, "_IDLE_POLLS", 10**9)
    monkeypatch.setattr(snapshotter, "put_in_background", lambda _: began.set_result(len(asked)))
    with (
        closing(Log(stopped.data_dir, read_only=True)) as log,
        closing(snapshotter.Snapshotter(log, log.first(), 1024, must_yield=is_query_waiting)),
    ):
        async with asyncio.timeout(30):
            assert await began == minute
            while not path.exists():
                await asyncio.sleep(0.02)


async def test_a_killed_exchange_restarts_from_the_snapshot_it_took(start, config):
    config["exchange"]["snapshot_bytes"] = 4096
    exchange = await start(spawn=True)
    await trade_some_of_everything(exchange)
    async with asyncio.timeout(30):
        while not (exchange.data_dir / SNAPSHOT_NAME).exists():
            await asyncio.sleep(0.02)
    await exchange.stop(signal.SIGKILL)
    await exchange.start()
    assert "snapshot_discarded" not in exchange.stderr.read_text()
    await assert_all_of_it_stands(exchange)


@pytest.mark.parametrize("spoil", [lambda data: data[:-9], lambda data: b"", lambda d: d[::-1]])
async def test_a_damaged_snapshot_is_passed_over(stopped, spoil):
    path = stopped.data_dir / SNAPSHOT_NAME
    path.write_bytes(spoil(path.read_bytes()))
    await stopped.start()
    await assert_all_of_it_stands(stopped)


async def test_damage_behind_a_snapshot_still_stops_the_start(stopped):
    path = stopped.data_dir / "journal.pgj"
    data = bytearray(path.read_bytes())
    data[FIRST_OFFSET + 100] ^= 1
    path.write_bytes(data)
    with pytest.raises(UserError, match=f"at byte {FIRST_OFFSET} is damaged"):
        await stopped.start()
    assert path.read_bytes() == data
    assert (stopped.data_dir / SNAPSHOT_NAME).exists()


async def test_event_ids_and_the_audit_trail_outlast_a_day_and_a_restart(exchange):
    await exchange.call("PATCH", "/risk/mpid/ALFA", {"max_order_size": 5000})
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    await exchange.call("PATCH", "/risk/mpid/ALFA", {"max_order_size": 6000})
    before = await exchange.get("/audit")
    assert [each["new"] for each in before["items"]] == [5000, {"to": "2026-03-03T10:00:00"}, 6000]
    await exchange.stop()
    snapshot.take(exchange.data_dir, 2**62)
    await exchange.start()
    assert await exchange.get("/audit") == before
