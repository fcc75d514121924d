"""No large file reaches the disk all at once, since the journal's flush would wait behind it."""

import asyncio
import os
import time
from contextlib import closing
from itertools import pairwise

import pytest

from pearlgate.history.sqlite import database, follower
from pearlgate.journal.recovery import snapshot
from pearlgate.journal.store import records, writeback
from pearlgate.journal.store.flush_mark import erase_mark, set_mark
from pearlgate.journal.store.log import Log
from pearlgate.journal.upkeep.backup import back_up, copy_journal
from support.busy_day import assert_all_of_it_stands, trade_some_of_everything
from support.running import opened

STEP = 512
# A child process loads this as it starts, and leaves a file for each inode that it flushes.
WATCHER = """
import os, pathlib
fsync = os.fsync
os.fsync = lambda fd: (fsync(fd), pathlib.Path(__file__).with_name(str(os.fstat(fd).st_ino)).touch())
"""


@pytest.fixture
def flushes(monkeypatch):
    """The status of each file, at each flush."""
    seen, fsync = [], os.fsync
    monkeypatch.setattr(os, "fsync", lambda fd: (fsync(fd), seen.append(os.fstat(fd))))
    monkeypatch.setattr(writeback, "_STEP", STEP)
    return seen


def most_unflushed(flushes, path):
    status = path.stat()
    sizes = sorted(each.st_size for each in flushes if os.path.samestat(each, status))
    assert status.st_size > 4 * STEP
    return max(after - before for before, after in pairwise([0, *sizes, status.st_size]))


async def test_a_backup_is_flushed_as_it_is_copied(exchange, flushes, tmp_path):
    await trade_some_of_everything(exchange)
    await asyncio.to_thread(back_up, exchange.data_dir, tmp_path / "copy")
    assert most_unflushed(flushes, tmp_path / "copy/journal.pgj") == STEP
    async with opened(exchange.path, tmp_path / "copy") as restored:
        assert (await restored.get("/trades")) == (await exchange.get("/trades"))


async def test_a_scratch_copy_and_its_snapshot_never_wait_for_the_disk(exchange, flushes, tmp_path):
    await trade_some_of_everything(exchange)
    await exchange.stop()
    (copy := tmp_path / "copy").mkdir()
    erase_mark(exchange.data_dir)
    flushes.clear()
    assert copy_journal(exchange.data_dir, copy).size > 4 * STEP
    snapshot.take(copy, 2**62)
    assert (copy / "snapshot.pgs").stat().st_size > 4 * STEP and flushes == []


async def test_a_snapshot_is_flushed_as_it_is_written(config, start, flushes):
    config["exchange"]["sync"] = "always"
    exchange = await start()
    await trade_some_of_everything(exchange)
    await exchange.stop()
    snapshot.take(exchange.data_dir, 2**62)
    path = exchange.data_dir / "snapshot.pgs"
    assert most_unflushed(flushes, path) < 2 * STEP and snapshot.read(path) is not None
    await exchange.start()
    await assert_all_of_it_stands(exchange)


async def test_the_historys_child_flushes_what_it_has_copied(config, start, tmp_path, monkeypatch):
    config["exchange"]["sync"] = "always"
    exchange = await start()
    await exchange.stop()
    with closing(Log(exchange.data_dir, sync=True)) as log:
        log.append(records.encode((0, 0, [bytes(2 * follower.THREAD_BYTES)], [], {})))
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(WATCHER)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    await exchange.start()
    await exchange.get("/orders")
    flushed = tmp_path / "site" / str((exchange.data_dir / "history.db").stat().st_ino)
    async with asyncio.timeout(30):
        while not flushed.exists():
            await asyncio.sleep(0.05)
    assert (await exchange.get("/orders"))["items"] == []


@pytest.mark.parametrize("journal_is_flushed", [True, False])
def test_an_earlier_days_file_is_flushed_only_beside_a_flushed_journal(
    tmp_path, flushes, journal_is_flushed
):
    if journal_is_flushed:
        set_mark(tmp_path, 1)
    with database.filling_unnamed(tmp_path) as db, closing(db):
        end = time.monotonic() + (30 if journal_is_flushed else 0.3)
        while time.monotonic() < end and all(each.st_nlink for each in flushes):
            time.sleep(0.01)
        assert any(each.st_nlink == 0 for each in flushes) == journal_is_flushed
