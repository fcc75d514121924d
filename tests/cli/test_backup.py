"""`pearlgate backup`."""

import asyncio
import errno
import os
import shutil
import stat
from itertools import count
from pathlib import Path

import pytest

from pearlgate.errors import UserError
from pearlgate.journal.upkeep import backup
from support.busy_day import assert_all_of_it_stands
from support.config import write_config
from support.running import InProcess, contents, opened

RELEASED = Path(__file__).parents[1] / "journal"


def flip(path, offset):
    data = bytearray(path.read_bytes())
    data[offset] ^= 1
    path.write_bytes(data)


async def roll(exchange, day):
    await exchange.call("POST", "/clock", {"to": f"2026-03-{day:02}T10:00:00"})


async def test_a_running_exchange_is_found_and_its_copy_opens(start, pearlgate, tmp_path, via):
    exchange = await start(spawn=True)
    await roll(exchange, 3)
    alpha = await exchange.trader(f"alpha-{via}")
    await alpha.buy("before", 100, "IBM", "10.00")
    done = await pearlgate("backup", "kept/monday", "--ready-file", exchange.ready_file)
    assert done.returncode == 0 and "2 days" in done.stdout and "2026-03-03 10:00" in done.stdout
    await alpha.buy("after", 200, "IBM", "10.00")
    copy = tmp_path / "kept/monday"
    assert os.listdir(copy.parent) == ["monday"]
    modes = {each.name: stat.S_IMODE(each.stat().st_mode) for each in [copy, *copy.iterdir()]}
    assert modes == {"monday": 0o700} | dict.fromkeys(
        ["journal.pgj", "journal-000001.pgj", "flushed"], 0o600
    )
    async with opened(exchange.path, copy) as restored:
        assert await restored.book("IBM") == (["100@10.00"], [])
    exchange.ready_file.rename(tmp_path / "ready.json")
    assert (await pearlgate("backup", "found")).returncode == 0
    async with opened(exchange.path, tmp_path / "found") as restored:
        assert await restored.book("IBM") == (["300@10.00"], [])


async def test_copies_made_under_load_hold_all_that_was_acknowledged(exchange, tmp_path):
    alpha, acknowledged = await exchange.trader("alpha-meo"), set()

    async def trade():
        for number in count():
            await alpha.buy(f"A{number}", 1, "IBM", "9.00")
            acknowledged.add(f"A{number}")

    trading, wanted = asyncio.create_task(trade()), []
    for number in range(5):
        await asyncio.sleep(0.02)
        wanted.append(set(acknowledged))
        await asyncio.to_thread(backup.back_up, exchange.data_dir, tmp_path / str(number))
    trading.cancel()
    assert wanted[-1]
    for number, ids in enumerate(wanted):
        async with opened(exchange.path, tmp_path / str(number)) as restored:
            orders = (await restored.get("/orders", limit=1000))["items"]
            assert ids <= {each["client_id"] for each in orders}


@pytest.mark.parametrize(("copied", "days"), [(0, 1), (1, 1), (2, 2)])
async def test_new_days_delete_old_ones_during_the_copy(
    config, start, tmp_path, monkeypatch, copied, days
):
    config["exchange"]["keep_days"] = 2
    exchange, loop = await start(), asyncio.get_running_loop()
    await roll(exchange, 4)
    await (await exchange.trader("alpha-fix")).buy("A", 100, "IBM", "10.00")
    copy_file, numbers = backup.copy_file, count()

    def roll_meanwhile(source, target, flushes=False):
        if target.suffix != ".pgj":
            return copy_file(source, target, flushes)
        if copied == 0 == next(numbers):
            asyncio.run_coroutine_threadsafe(roll(exchange, 10), loop).result()
        copy_file(source, target, flushes)
        if copied and copied == next(numbers) + 1:
            asyncio.run_coroutine_threadsafe(roll(exchange, 10), loop).result()
        return None

    monkeypatch.setattr(backup, "copy_file", roll_meanwhile)
    made = await asyncio.to_thread(backup.back_up, exchange.data_dir, tmp_path / "copy")
    assert (made.days, made.damage) == (days, [])
    async with opened(exchange.path, tmp_path / "copy") as restored:
        assert [each["client_id"] for each in (await restored.get("/orders"))["items"]] == ["A"]


@pytest.mark.parametrize("name", ["format-1", "format-1-days", "format-2"])
async def test_a_released_format_is_copied_as_it_is(pearlgate, tmp_path, name):
    old = shutil.copytree(RELEASED / name, tmp_path / "pearlgate-data")
    assert (await pearlgate("backup", "copy")).returncode == 0
    assert contents(old) == contents(RELEASED / name)
    days = {name: data for name, data in contents(old).items() if name.endswith(".pgj")}
    assert contents(tmp_path / "copy") == days
    async with opened(old / "exchange.toml", tmp_path / "copy") as restored:
        await assert_all_of_it_stands(restored)


async def test_it_overwrites_nothing(exchange, pearlgate, tmp_path):
    (tmp_path / "full").mkdir()
    (tmp_path / "full/notes").write_text("mine")
    (tmp_path / "file").write_text("mine")
    for name in ("full", "file", "data"):
        done = await pearlgate("backup", name, "--data-dir", "data")
        assert done.returncode == 1 and "overwrites nothing" in done.stderr
    assert contents(tmp_path / "full") == {"notes": b"mine"}
    assert (tmp_path / "file").read_text() == "mine"
    (tmp_path / "empty").mkdir()
    assert backup.back_up(exchange.data_dir, tmp_path / "empty").days == 1


async def test_with_no_journal_nothing_is_made(pearlgate, tmp_path):
    done = await pearlgate("backup", "kept/copy")
    assert done.returncode == 1 and "give --data-dir" in done.stderr
    done = await pearlgate("backup", "kept/copy", "--data-dir", "typo")
    assert done.returncode == 1 and "typo: there is no journal" in done.stderr
    assert os.listdir(tmp_path) == []


async def test_a_full_disk_leaves_nothing(exchange, tmp_path, monkeypatch):
    def fill_up(source, copy, flushes):
        copy.write(source.read(100))
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(backup, "copy_in_steps", fill_up)
    with pytest.raises(UserError, match=r"data: cannot copy it to .*kept: No space left"):
        backup.back_up(exchange.data_dir, tmp_path / "kept/copy")
    assert os.listdir(tmp_path / "kept") == []


async def test_damage_is_named_in_the_source(exchange, pearlgate, tmp_path):
    await roll(exchange, 3)
    await exchange.stop()
    flip(exchange.data_dir / "journal-000001.pgj", 200)
    done = await pearlgate("backup", "old", "--data-dir", "data")
    assert done.returncode == 1 and "pearlgate: data/journal-000001.pgj: the record" in done.stderr
    assert "was written and opens" in done.stderr
    async with opened(exchange.path, tmp_path / "old") as restored:
        assert (await restored.get("/clock"))["time"].startswith("2026-03-03")
    flip(exchange.data_dir / "journal.pgj", 200)
    done = await pearlgate("backup", "today", "--data-dir", "data")
    assert done.returncode == 1 and "pearlgate: data/journal.pgj: the record" in done.stderr
    assert "no backup was written" in done.stderr and "journal repair" in done.stderr
    assert list(tmp_path.glob("*today*")) == []


async def test_a_hole_that_a_power_cut_left_is_no_damage_but_a_backups_lost_tail_is(
    exchange, tmp_path
):
    await (await exchange.trader("alpha-fix")).buy("A", 100, "IBM", "10.00")
    await exchange.stop()
    whole = (exchange.data_dir / "journal.pgj").read_bytes()
    (exchange.data_dir / "journal.pgj").write_bytes(whole + bytes(4096) + b"never flushed")
    backup.back_up(exchange.data_dir, copy := tmp_path / "copy")
    assert (copy / "journal.pgj").read_bytes() == whole
    os.truncate(copy / "journal.pgj", len(whole) - 1)
    with pytest.raises(UserError, match="damaged"):
        await InProcess(exchange.config, exchange.path, copy).start()


async def test_a_nodes_backup_opens_alone_and_cannot_join_its_old_stream(
    nodes, config, pearlgate, tmp_path
):
    primary = await nodes.start("a", "primary")
    await (await primary.trader("alpha-fix")).buy("A", 100, "IBM", "10.00")
    done = await pearlgate("backup", "copy", "--ready-file", primary.ready_file)
    assert done.returncode == 0 and "belongs to no pair" in done.stdout
    joiner, seeder = nodes.make("b"), nodes.make("c", stream="restored")
    for node in (joiner, seeder):
        shutil.copytree(tmp_path / "copy", node.data_dir)
    assert "not a copy of stream" in await joiner.refusal()
    assert joiner.journals() == {"journal.pgj": (tmp_path / "copy/journal.pgj").read_bytes()}
    await seeder.start()
    await seeder.until("primary")
    assert await seeder.book("IBM") == (["100@10.00"], [])
    async with opened(write_config(tmp_path, config), tmp_path / "copy") as restored:
        assert await restored.book("IBM") == (["100@10.00"], [])
