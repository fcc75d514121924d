"""A file for each day, each opening from its own snapshot, and `keep_days`."""

import os
from contextlib import closing

import pytest

from pearlgate.errors import UserError
from pearlgate.gateway.sequencer.verify import verify
from pearlgate.history.listings.days import days_in
from pearlgate.journal.recovery.state import JournalState
from pearlgate.journal.store import records
from pearlgate.journal.store.log import Log
from support.busy_day import trade_some_of_everything


def files(exchange):
    return sorted(each.name for each in exchange.data_dir.glob("journal*"))


async def roll(exchange, day):
    await exchange.call("POST", "/clock", {"to": f"2026-03-{day:02}T10:00:00"})


def verified_days(exchange):
    with closing(Log(exchange.data_dir, read_only=True)) as log:
        assert verify(log).commands
        return [day.number for day in days_in(log)]


async def test_without_keep_days_every_day_is_kept(exchange):
    await roll(exchange, 5)
    await exchange.stop()
    await exchange.start()
    assert files(exchange) == [*(f"journal-00000{n}.pgj" for n in (1, 2, 3)), "journal.pgj"]
    assert verified_days(exchange) == [1, 2, 3, 4]


@pytest.mark.parametrize(("keep", "days"), [(0, [5]), (2, [3, 4, 5])])
async def test_keep_days_at_a_new_day_and_at_a_start(config, start, keep, days):
    exchange = await start()
    await roll(exchange, 5)
    await exchange.stop()
    config["exchange"]["keep_days"] = keep
    exchange = await start()
    assert verified_days(exchange) == [day - 1 for day in days]
    await roll(exchange, 6)
    await (await exchange.trader("alpha-meo")).buy("A", 100, "IBM", "10.00")
    assert verified_days(exchange) == days


async def test_a_start_reads_no_earlier_day_and_has_all_that_carries_over(exchange):
    await trade_some_of_everything(exchange)
    await exchange.call("PUT", "/market/IBM/short-sale-period", {"active": True})
    await roll(exchange, 3)
    paths = ["/books/IBM", "/risk/mpid/ALFA", "/risk-groups", "/blocks", "/venues", "/clock"]
    before = [await exchange.get(path) for path in paths]
    await exchange.stop()
    (exchange.data_dir / "journal-000001.pgj").write_bytes(b"not read")
    await exchange.start()
    assert [await exchange.get(path) for path in paths] == before
    assert before[0]["short_sale_period"] and before[0]["prior_close"] == "10.00"
    alpha = await exchange.trader("alpha-meo")
    assert await alpha.buy("blocked", 1, "IBM", "9.95", mpid="ALFB") == ["rejected blocked L"]
    await alpha.buy("A", 1, "IBM", "9.95")
    assert alpha.order_ids["A"] > 7  # ids are unique across days (DoM 4.6)


async def test_an_opening_is_what_the_days_before_add_up_to(config, start):
    config["risk"] = [
        {"scope": "session", "name": "alpha-fix", "duplicate_count": 5, "duplicate_ms": 900}
    ]
    exchange = await start()
    await trade_some_of_everything(exchange)
    await roll(exchange, 4)
    added, compared = JournalState(), 0
    with closing(Log(exchange.data_dir, read_only=True)) as log:
        for position, payload, after in log.scan(log.first()):
            record, opened = records.decode(payload), JournalState()
            tables = record.tables()
            if tables.opening is not None:
                opened.add(record, position, after)
                tables.opening = None
                record.state = records.encode(tables)
            added.add(record, position, after)
            if opened.state.has_day:
                assert opened.state == added.state
                compared += 1
    assert compared == 2


@pytest.mark.parametrize(("renames", "day"), [(0, 1), (1, 2)])
def test_a_kill_as_the_day_changes_leaves_one_day_or_the_other(tmp_path, monkeypatch, renames, day):
    replace, calls = os.replace, []

    def dying(*paths):
        if len(calls) == renames:
            raise KeyboardInterrupt
        calls.append(replace(*paths))

    with closing(Log(tmp_path)) as log, monkeypatch.context() as patch:
        log.append(b"one")
        patch.setattr(os, "replace", dying)
        with pytest.raises(KeyboardInterrupt):
            log.begin_day(b"two")
    for read_only in (True, False):
        with closing(Log(tmp_path, read_only)) as log:
            assert [each[1] for each in log.scan(log.first())] == [b"one", b"two"][:day]
    assert not (tmp_path / "journal.next").exists()


def test_the_lock_passes_to_the_new_day(tmp_path):
    with closing(Log(tmp_path)) as log:
        log.begin_day(b"two")
        with pytest.raises(UserError, match="another exchange"):
            Log(tmp_path)


def test_a_new_journal_never_takes_over_closed_days(tmp_path):
    with closing(Log(tmp_path)) as log:
        log.begin_day(b"two")
    log.path.unlink()
    with pytest.raises(UserError, match=r"missing or empty, but journal-000001.pgj is there"):
        Log(tmp_path)
    assert os.listdir(tmp_path) == ["journal-000001.pgj"]
