"""The journal's file: a torn end is dropped, and anything worse stops the start."""

import random

import pytest

from pearlgate.gateway.errors import UserError
from pearlgate.gateway.journal.journal import Journal
from pearlgate.gateway.journal.log import FIRST, Log
from pearlgate.protocols.streams import Outbox


@pytest.fixture
def path(tmp_path):
    log = Log(tmp_path / "journal")
    for payload in (b"first", b"second"):
        log.append(payload)
    log.close()
    return log.path


def payloads(path, then_append=None):
    log = Log(path)
    try:
        found = [payload for _, payload, _ in log.scan(FIRST)]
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
        words = "not a pearlgate journal|has format" if at < FIRST else r"at byte \d+ is damaged"
        with pytest.raises(UserError, match=words):
            payloads(path)
        assert path.read_bytes() == damaged


def test_one_exchange_at_a_time(path):
    log = Log(path)
    with pytest.raises(UserError, match="another exchange"):
        Log(path)
    log.close()


def test_any_range_of_any_stream_reads_back(tmp_path):
    chance = random.Random(1)
    journal, outbox = Journal(tmp_path), Outbox()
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

    journal = Journal(tmp_path)
    assert sum(1 for _ in journal.load()) == 900
    for stream, stored in streams.items():
        assert journal.next_number(stream.name) == len(stored) + 1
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
    path.write_bytes(whole + bytes(4096) + whole[FIRST:])
    with pytest.raises(UserError, match="damaged"):
        payloads(path)
