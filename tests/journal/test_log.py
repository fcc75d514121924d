"""The journal's file: a torn end is dropped, and anything worse stops the start."""

import errno
import os
import random

import pytest

from pearlgate.errors import UserError
from pearlgate.journal.recovery.state import JournalState
from pearlgate.journal.store.day_files import FIRST_OFFSET
from pearlgate.journal.store.index import Index
from pearlgate.journal.store.journal import Journal
from pearlgate.journal.store.log import Log
from pearlgate.protocols.streams import Outbox


@pytest.fixture
def path(tmp_path):
    log = Log(tmp_path)
    for payload in (b"first", b"second"):
        log.append(payload)
    log.close()
    return log.path


def payloads(path, then_append=None):
    log = Log(path.parent)
    try:
        found = [payload for _, payload, _ in log.scan(log.first())]
        if then_append:
            log.append(then_append)
        return found
    finally:
        log.close()


def test_a_file_cut_at_any_byte_keeps_its_whole_records_and_takes_more(path):
    whole = path.read_bytes()
    for size in range(len(whole)):
        path.write_bytes(whole[:size])
        kept = [b"first"] if size >= whole.index(b"first") + 5 else []
        assert payloads(path, then_append=b"more") == kept
        assert payloads(path) == [*kept, b"more"]


def test_damage_at_any_byte_is_named_and_nothing_is_deleted(path):
    whole = path.read_bytes()
    for at in range(len(whole)):
        damaged = whole[:at] + bytes([whole[at] ^ 0x40]) + whole[at + 1 :]
        path.write_bytes(damaged)
        words = "not a pearlgate journal" if at < 18 else r"at byte \d+ is damaged"
        with pytest.raises(UserError, match=words):
            payloads(path)
        assert path.read_bytes() == damaged


def test_one_exchange_at_a_time(path):
    log = Log(path.parent)
    with pytest.raises(UserError, match="another exchange"):
        Log(path.parent)
    log.close()


def test_any_range_of_any_stream_reads_back(tmp_path):
    chance = random.Random(1)
    journal, outbox = Journal(Log(tmp_path), Index({}), dict, None), Outbox()
    streams = {outbox.stream(name): [] for name in ("a", "b", "c")}
    for turn in range(900):
        for stream, stored in chance.choices(list(streams.items()), k=2):
            if stream.name == "c" and turn % 200 == 0:
                stream.restart()
                stored.clear()
            for _ in range(chance.choice([1, 1, 2, 40])):
                stored.append(f"{stream.name} {turn} {stream.next}".encode())
                stream.add(stored[-1])
        journal.append(0, 0, [], outbox.take(), {})
    journal.log.close()

    log, journal_state = Log(tmp_path), JournalState()
    journal_state.catch_up(log)
    journal = Journal(log, journal_state.index, dict, None)
    assert sum(1 for _ in log.scan(log.first())) == 900
    for stream, stored in streams.items():
        assert journal_state.index.next_number(stream.name) == len(stored) + 1
        for _ in range(10):
            first, last = sorted(chance.choices(range(1, len(stored) + 1), k=2))
            found = []
            while first + len(found) <= last:
                found += journal.messages(stream.name, first + len(found), last)
            assert found == stored[first - 1 : last]
    journal.log.close()


def test_zeros_after_the_last_record_are_a_torn_end_but_zeros_before_one_are_damage(path):
    whole = path.read_bytes()
    path.write_bytes(whole + bytes(4096))
    assert payloads(path) == [b"first", b"second"]
    path.write_bytes(whole + bytes(4096) + whole[FIRST_OFFSET:])
    with pytest.raises(UserError, match="damaged"):
        payloads(path)


def test_a_last_record_whose_last_sectors_never_reached_the_disk_is_torn(path):
    payloads(path, then_append=b"x" * 2000)
    whole = path.read_bytes()
    path.write_bytes(whole[:1024].ljust(len(whole), b"\0"))
    assert payloads(path) == [b"first", b"second"]


def test_a_reader_neither_locks_nor_mends(path):
    torn = path.read_bytes()[:-1]
    path.write_bytes(torn)
    writer, reader = Log(path.parent), Log(path.parent, read_only=True)
    assert [payload for _, payload, _ in reader.scan(reader.first())] == [b"first"]
    assert path.read_bytes() == torn
    writer.close()
    reader.close()


@pytest.mark.parametrize(("sync", "syncs"), [("always", 1), ("never", 0)])
async def test_sync_costs_one_fsync_for_a_turn_of_many_orders(
    start, config, monkeypatch, sync, syncs
):
    config["exchange"]["sync"] = sync
    exchange = await start()
    client = await exchange.login("alpha-meo")
    journal, sizes = exchange.server.gateway.journal.log, []
    monkeypatch.setattr(os, "fsync", lambda descriptor: sizes.append(os.fstat(descriptor).st_size))
    for number in range(3):
        client.new_order(f"B{number}", "buy", 100, "IBM", "10.00")
    await exchange.book("IBM")
    assert await exchange.book("IBM") == (["300@10.00"], [])
    assert sizes == [journal.size()] * syncs


def test_a_record_that_passes_its_checksum_but_is_no_turn_is_damage(path):
    log = Log(path.parent)
    with pytest.raises(UserError, match=f"at byte {FIRST_OFFSET} is damaged"):
        JournalState().catch_up(log)
    log.close()


def test_a_read_that_comes_short_is_taken_up_again(path, monkeypatch):
    """As the kernel's does at 2 GiB."""
    pread = os.pread
    monkeypatch.setattr(os, "pread", lambda file, length, at: pread(file, min(length, 3), at))
    assert payloads(path) == [b"first", b"second"]


def test_a_read_error_gets_a_message(path, monkeypatch):
    def fail(*_):
        raise OSError(errno.EIO, os.strerror(errno.EIO))

    log = Log(path.parent)
    monkeypatch.setattr(os, "pread", fail)
    with pytest.raises(UserError, match="cannot read the journal: Input/output error"):
        list(log.scan(log.first()))
    log.close()
