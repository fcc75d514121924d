"""`pearlgate journal repair`, and what the other commands do with a damaged journal."""

import os
import random
import shutil
import tomllib
from contextlib import closing
from itertools import count
from pathlib import Path

import pytest
from typer.testing import CliRunner

from pearlgate.cli.main import app
from pearlgate.cli.server.fresh import erase_journal
from pearlgate.errors import UserError
from pearlgate.journal.recovery import snapshot
from pearlgate.journal.recovery.migration import open_to_write
from pearlgate.journal.recovery.snapshot import load_state
from pearlgate.journal.store import records
from pearlgate.journal.store.day_files import FIRST_OFFSET, offset_at, start_of
from pearlgate.journal.store.flush_mark import erase_mark, set_mark
from pearlgate.journal.store.log import Log
from pearlgate.journal.upkeep.repair import repair
from support.busy_day import assert_all_of_it_stands
from support.running import InProcess
from support.trader import FixTrader, MeoTrader

RELEASED = Path(__file__).parents[1] / "journal"
BLOCK = {"scope": "firm", "name": "BRAVO", "action": "block"}


def journal(data_dir, *words):
    words = ["journal", "--data-dir", str(data_dir), *words]
    result = CliRunner().invoke(app, words, catch_exceptions=False)
    return result.exit_code, result.output


def contents(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir() if each.is_file()}


def flip(path, offset):
    data = bytearray(path.read_bytes())
    data[offset] ^= 2
    path.write_bytes(data)


def end_of(exchange):
    return (exchange.data_dir / "journal.pgj").stat().st_size


async def roll(exchange, day):
    await exchange.call("POST", "/clock", {"to": f"2026-03-{day:02}T10:00:00"})


async def client_ids(exchange):
    return sorted(each["client_id"] for each in (await exchange.get("/orders"))["items"])


async def trade(exchange):
    """The ids that a new trade of the house's is given."""
    before, order = await ids_of(exchange), {"symbol": "SPY", "size": 100, "price": "520.00"}
    for side in ("buy", "sell"):
        await exchange.call("POST", "/orders", order | {"side": side})
    ids = await ids_of(exchange) - before
    assert len(ids) == 5
    return ids


async def ids_of(exchange):
    trades = (await exchange.get("/trades"))["items"]
    sides = [each[side] for each in trades for side in ("buy", "sell")]
    ids = {(key, each[key]) for each in sides for key in ("order_id", "execution_id")}
    return ids | {("trade_id", each["id"]) for each in trades}


@pytest.fixture
async def eventful(exchange, via):
    """A stopped exchange, the offset of a record, and the ids that it gave out.

    Before the record an order rests. After it, that order trades and a firm is blocked.
    """
    alpha, bravo = await exchange.trader(f"alpha-{via}"), await exchange.trader(f"bravo-{via}")
    await alpha.buy("KEPT", 100, "IBM", "10.00")
    offset = end_of(exchange)
    await alpha.buy("UNREADABLE", 100, "IBM", "9.00")
    await exchange.call("POST", "/clock", {"to": "2026-03-02T10:05:00"})
    await bravo.sell("LOST", 100, "IBM", "10.00")
    await exchange.call("POST", "/mass-cancel", BLOCK)
    await exchange.call("PATCH", "/risk/mpid/ALFA", {"max_order_size": 500, "restricted": ["IBM"]})
    await exchange.call("PUT", "/risk/mpid/ALFA/restricted/SPY")
    await exchange.call("POST", "/market/MSFT/halt", {})
    ids = await ids_of(exchange)
    await exchange.stop()
    return exchange, offset, ids


async def test_it_keeps_what_precedes_the_damage_and_says_what_is_lost(eventful, via):
    exchange, offset, ids = eventful
    data = exchange.data_dir
    flip(data / "journal.pgj", offset + 20)
    before = contents(data)
    with pytest.raises(UserError, match="damaged"):
        await exchange.start()
    status, said = journal(data, "repair")
    assert status == 0
    for words in (
        f"damaged at byte {offset}. It is kept up to 2026-03-02 10:00:00",
        "to 2026-03-02 10:05:00",
        f"(bravo-{via} LOST): sell 100 IBM at 10.00",
        "trade 1: 100 IBM at 10.00, order 1 (KEPT), order 3 (LOST)",
        "a block on firm/BRAVO",
        "max_order_size from null to 500",
        'restricted added ["SPY"]',
        "halt: MSFT",
        f"order 1 (alpha-{via} KEPT): buy 100 IBM at 10.00, since executed",
        "bytes that cannot be read",
        "Sequence numbers and the API's event ids ARE used again",
    ):
        assert words in said
    [folder] = data.glob("damaged-*")
    aside = contents(folder)
    assert aside.pop("lost.txt").decode() in said and aside == before
    assert folder.stat().st_mode & 0o077 == (data / "journal.pgj").stat().st_mode & 0o077 == 0
    await exchange.start()
    assert await client_ids(exchange) == ["KEPT"]
    assert (await exchange.get("/clock"))["time"].startswith("2026-03-02T10:05")
    new = await trade(exchange)
    assert not new & ids and {("trade_id", 2), ("order_id", 4)} <= new
    client = exchange.client(f"bravo-{via}")  # as the report says
    await (client.logon(reset=True) if via == "fix" else client.login())
    await (FixTrader if via == "fix" else MeoTrader)(client).sell("AGAIN", 40, "IBM", "10.00")
    assert await exchange.book("IBM") == (["60@10.00"], [])
    await exchange.stop()
    for words in (["verify"], ["days"], ["--messages"], ["order", "KEPT"], []):
        assert journal(data, *words)[0] == 0, words
    assert contents(folder).items() >= before.items()


async def test_the_other_commands_read_up_to_the_damage_and_advise_it(eventful, tmp_path):
    exchange, offset, _ = eventful
    flip(exchange.data_dir / "journal.pgj", offset + 20)
    before = contents(exchange.data_dir)
    shown = {"": "KEPT", "--messages": "KEPT", "order KEPT": "accepted", "order LOST": ""}
    shown |= {"days": "2026-03-02", "verify": "up to the damage", f"-o {tmp_path}/day.csv": ""}
    for words, expected in shown.items():
        status, said = journal(exchange.data_dir, *words.split())
        assert status == 1 and expected in said and "LOST" not in said, words
        assert f"byte {offset} is damaged" in said and "--fresh" not in said
        assert f"pearlgate journal repair --data-dir {exchange.data_dir}" in said
    assert "KEPT" in (tmp_path / "day.csv").read_text()
    assert contents(exchange.data_dir) == before


@pytest.mark.parametrize("how", ["cut", "zeros", "emptied", "deleted", "garbage"])
async def test_ids_that_cannot_be_read_are_not_used_again(eventful, how):
    exchange, offset, ids = eventful
    path, size = exchange.data_dir / "journal.pgj", end_of(exchange)
    start = path.read_bytes()[:offset]
    left = {"cut": start, "zeros": start.ljust(size, b"\0"), "garbage": b"x" * size}
    path.write_bytes(left.get(how, b""))
    if how == "deleted":
        path.unlink()
    status, said = journal(exchange.data_dir)
    assert status == 1 and "journal repair" in said
    status, said = journal(exchange.data_dir, "repair")
    assert status == 0 and "no telling how much more" in said
    assert list(exchange.data_dir.glob("damaged-*/history.db"))
    await exchange.start()
    assert await client_ids(exchange) == (["KEPT"] if how in ("cut", "zeros") else [])
    assert not await trade(exchange) & ids
    await exchange.stop()
    for words in (["verify"], ["days"], ["--messages"], []):
        assert journal(exchange.data_dir, *words)[0] == 0, words


async def test_a_snapshot_tells_what_an_empty_journal_had(eventful):
    exchange, _, _ = eventful
    with closing(Log(exchange.data_dir, read_only=True)) as log:
        snapshot.take(exchange.data_dir, log.end)
    (exchange.data_dir / "journal.pgj").write_bytes(b"")
    said = journal(exchange.data_dir, "repair")[1]
    assert "a block on firm/BRAVO" in said and "UNREADABLE" in said and "is empty" in said
    assert list(exchange.data_dir.glob("damaged-*/snapshot.pgs"))
    assert not (exchange.data_dir / "snapshot.pgs").exists()


@pytest.mark.parametrize("first", [False, True], ids=["midway", "first record"])
async def test_damage_in_a_closed_day_leaves_today_alone(exchange, first):
    await roll(exchange, 3)
    alpha = await exchange.trader("alpha-meo")
    await alpha.buy("OLD", 100, "IBM", "10.00")
    offset = FIRST_OFFSET if first else end_of(exchange)
    await exchange.call("POST", "/mass-cancel", BLOCK)
    await exchange.call("PATCH", "/risk/mpid/ALFA", {"max_order_size": 500})
    await roll(exchange, 4)
    await (await exchange.trader("alpha-fix")).buy("TODAY", 100, "IBM", "10.00")
    await exchange.stop()
    data = exchange.data_dir
    flip(data / "journal-000002.pgj", offset + 20)
    before = contents(data)
    assert journal(data)[0] == 0
    status, said = journal(data, "days")
    assert status == 1 and "2026-03-02" in said and "2026-03-04" in said
    status, said = journal(data, "repair")
    assert status == 0 and "The current day is whole" in said and "used again" not in said
    for name in ("journal.pgj", "journal-000001.pgj"):
        assert (data / name).read_bytes() == before[name]
    assert journal(data, "verify")[0] == 0
    assert journal(data, "order", "OLD")[0] == first
    await exchange.start()
    assert await client_ids(exchange) == ["TODAY"]
    assert (await exchange.get("/risk/mpid/ALFA"))["max_order_size"] == 500
    await exchange.get("/audit")


@pytest.mark.parametrize("keep_days", [0, 5])
@pytest.mark.parametrize("how", ["opening", "deleted"])
async def test_without_todays_opening_it_goes_on_from_the_day_before(config, start, how, keep_days):
    config["exchange"]["keep_days"] = keep_days
    exchange = await start()
    await exchange.call("PATCH", "/risk/mpid/ALFA", {"max_order_size": 500})
    await roll(exchange, 3)
    ids = await trade(exchange)
    await exchange.stop()
    path = exchange.data_dir / "journal.pgj"
    path.unlink() if how == "deleted" else flip(path, FIRST_OFFSET + 20)
    assert "Nothing of day 2 is kept" in journal(exchange.data_dir, "repair")[1]
    await exchange.start()
    limits = await exchange.get("/risk/mpid/ALFA")
    assert limits.get("max_order_size") == (500 if keep_days else None)
    await roll(exchange, 4)
    assert not await trade(exchange) & ids
    await exchange.stop()
    assert journal(exchange.data_dir, "verify")[0] == 0


@pytest.mark.parametrize("name", ["journal.pgj", "journal-000001.pgj"])
async def test_a_damaged_preamble_loses_nothing(exchange, name):
    await roll(exchange, 3)
    await trade(exchange)
    await exchange.stop()
    path = exchange.data_dir / name
    whole = path.read_bytes()
    for offset in (0, 18, 19, 20, 27, None):
        path.write_bytes(bytes(FIRST_OFFSET) + whole[FIRST_OFFSET:])
        if offset is not None:
            path.write_bytes(whole)
            flip(path, offset)
        status, said = journal(exchange.data_dir, "verify")
        assert status == 1 and "journal repair" in said, offset
        assert "It loses nothing" in journal(exchange.data_dir, "repair")[1]
        assert path.read_bytes() == whole


async def test_it_changes_nothing_that_is_sound_in_use_or_not_ours(exchange, tmp_path):
    await trade(exchange)
    status, said = journal(exchange.data_dir, "repair")
    assert status == 1 and "another exchange is using" in said
    await exchange.stop()
    with (exchange.data_dir / "journal.pgj").open("ab") as file:
        file.write(bytes(4096) + b"never flushed")
    before = contents(exchange.data_dir)
    assert journal(exchange.data_dir, "repair") == (
        0,
        f"The journal in {exchange.data_dir} is sound. Nothing was changed.\n",
    )
    assert contents(exchange.data_dir) == before and sorted(before) == sorted(
        os.listdir(exchange.data_dir)
    )
    assert "there is no journal" in journal(tmp_path / "typo", "repair")[1]
    (tmp_path / "journal.pgj").write_text("someone else's")
    assert "not a pearlgate journal" in journal(tmp_path, "repair")[1]
    assert not list(tmp_path.glob("damaged-*")) and not (tmp_path / "typo").exists()


async def test_a_long_command_whose_end_is_lost_goes_whole(exchange):
    alpha, gateway = await exchange.trader("alpha-meo"), exchange.server.gateway
    for number in range(700):
        alpha.send_order(str(number), "buy", 1, "IBM", "10.00", "day", {})
    await alpha.reports()
    on_progress = gateway.members.on_progress

    def slowly():
        gateway.clock.now.steady -= 10**9
        on_progress()

    gateway.members.on_progress = slowly
    await exchange.call("POST", "/mass-cancel", BLOCK | {"name": "ALPHA", "action": "cancel"})
    await exchange.stop()
    with closing(Log(exchange.data_dir, read_only=True)) as log:
        found = [(records.decode(each[1]).tables(), each[2]) for each in log.scan(log.first())]
    ends = [offset_at(after) for tables, after in found if tables.unfinished]
    flip(exchange.data_dir / "journal.pgj", ends[0] + 20)
    said = journal(exchange.data_dir, "repair")[1]
    assert "open again" in said and "more\n" in said
    [report] = exchange.data_dir.glob("damaged-*/lost.txt")
    assert report.read_text().count("since cancelled") > said.count("since cancelled") == 20
    await exchange.start()
    assert await exchange.book("IBM") == (["700@10.00"], [])
    assert journal(exchange.data_dir, "verify")[0] == 0


async def test_it_finds_damage_exactly_where_a_start_or_a_reader_does(exchange, tmp_path):
    await trade(exchange)
    await roll(exchange, 3)
    await trade(exchange)
    await exchange.stop()
    chance, verdicts = random.Random(23), []

    def opens(data):
        try:
            with closing(open_to_write(data, sync=False)) as log:
                for _ in log.scan(log.first()):
                    pass
                load_state(log)
        except UserError:
            return False
        return True

    for number in range(150):
        data = shutil.copytree(exchange.data_dir, tmp_path / str(number))
        path = chance.choice([data / "journal.pgj", *sorted(data.glob("*.pgj"))])
        whole = path.read_bytes()
        at = chance.choice([chance.randrange(40), chance.randrange(len(whole))])
        mark = chance.choice(["kept", "none", "lags"])
        if mark != "kept":
            set_mark(data, start_of(2)) if mark == "lags" else erase_mark(data)
        hole = bytes(chance.choice([1, 512, 4096]))
        path.write_bytes(chance.choice([whole[:at], whole[:at] + hole + whole[at + len(hole) :]]))
        verdicts.append(opens(shutil.copytree(data, tmp_path / f"{number}-twin")))
        assert (repair(data) is None) == verdicts[-1], (path, at, mark)
        assert opens(data), (path, at, mark)
    assert 10 < sum(verdicts) < 140


class Crash(BaseException):
    pass


@pytest.mark.parametrize("place", ["midway", "opening"])
async def test_a_crash_at_any_step_is_mended_by_another_run(exchange, tmp_path, monkeypatch, place):
    await trade(exchange)
    old = end_of(exchange)
    await roll(exchange, 3)
    await trade(exchange)
    offset = end_of(exchange) if place == "midway" else FIRST_OFFSET
    ids = await trade(exchange)
    await exchange.stop()
    flip(exchange.data_dir / "journal-000001.pgj", old + 20)
    flip(exchange.data_dir / "journal.pgj", offset + 20)
    originals = {data for name, data in contents(exchange.data_dir).items() if ".pgj" in name}

    def crashing(call, steps, step):
        def instead(*arguments, **options):
            if next(steps) == step:
                raise Crash
            return call(*arguments, **options)

        return instead

    for step in count():
        data, steps = shutil.copytree(exchange.data_dir, tmp_path / str(step)), count()
        with monkeypatch.context() as patch:
            for name in ("link", "replace", "unlink", "write", "writev", "pwrite"):
                patch.setattr(os, name, crashing(getattr(os, name), steps, step))
            try:
                repair(data)
                break
            except Crash:
                pass
        repair(data)
        assert originals <= {each.read_bytes() for each in data.glob("damaged-*/*.pgj")}
        restored = InProcess(exchange.config, exchange.path, data)
        await restored.start()
        await roll(restored, 4)
        assert not await trade(restored) & ids, step
        await restored.close()
        assert journal(data, "verify")[0] == 0, step
    assert step > 10


@pytest.mark.parametrize("name", ["format-1", "format-1-days", "format-2"])
async def test_a_released_format_can_be_repaired_wherever_it_is_damaged(tmp_path, name):
    chance = random.Random(name)
    config = tomllib.loads((RELEASED / name / "exchange.toml").read_text())
    assert repair(shutil.copytree(RELEASED / name, tmp_path / "sound")) is None
    for number in range(8):
        data = shutil.copytree(RELEASED / name, tmp_path / str(number))
        path = chance.choice(sorted(data.glob("*.pgj")))
        flip(path, chance.randrange(path.stat().st_size) if number else 3)
        assert repair(data) is not None and repair(data) is None
        exchange = InProcess(config, data / "exchange.toml", data)
        await exchange.start()
        if not number:
            await assert_all_of_it_stands(exchange)
        await exchange.get("/orders")
        await exchange.close()
        assert journal(data, "days")[0] == 0


async def test_a_node_of_a_pair_is_sent_to_its_stream(nodes, config, tmp_path):
    node = await nodes.start("a", "primary")
    await (await node.trader("alpha-fix")).buy("KEPT", 100, "IBM", "10.00")
    offset = end_of(node)
    await trade(node)
    await node.stop()
    flip(node.data_dir / "journal.pgj", offset + 20)
    before = contents(node.data_dir)
    status, said = journal(node.data_dir, "repair")
    assert status == 1 and "copies the stream" in said and contents(node.data_dir) == before
    assert journal(node.data_dir, "repair", "--leave-pair")[0] == 0
    assert "not a copy of stream" in await node.refusal()


async def test_fresh_sets_a_damaged_journal_aside_and_erases_a_sound_one(eventful):
    exchange, offset, _ = eventful
    flip(exchange.data_dir / "journal.pgj", offset + 20)
    before = contents(exchange.data_dir)
    [note] = erase_journal(exchange.data_dir)
    [folder] = exchange.data_dir.iterdir()
    assert str(folder) in note and contents(folder) == before
    await exchange.start()
    assert await client_ids(exchange) == []
    await exchange.stop()
    assert erase_journal(exchange.data_dir) == []
    assert list(exchange.data_dir.iterdir()) == [folder]


async def test_fresh_sees_an_exchange_that_is_between_two_days(exchange):
    path = exchange.data_dir / "journal.pgj"
    path.rename(path.with_name("journal.next"))
    with pytest.raises(UserError, match="another exchange is using"):
        erase_journal(exchange.data_dir)
    assert not path.exists()
    path.with_name("journal.next").rename(path)
