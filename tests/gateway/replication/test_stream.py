"""Appending to a real stream, and reading it in pages."""

import asyncio
import random
from unittest.mock import AsyncMock

import nats
import pytest
from msgspec.structs import replace

from pearlgate.errors import UserError
from pearlgate.gateway.replication import inbox
from pearlgate.gateway.replication.connection import NO_QUORUM, NatsConnection, NoAnswer
from pearlgate.gateway.replication.entries import (
    EMPTY,
    Batch,
    Entry,
    pack_quickly,
    pack_tightly,
    unpack,
)
from pearlgate.gateway.replication.stream import Stream
from pearlgate.settings.replication import ReplicationSettings

SUBJECT = "pearlgate.log"


def entry(sequence, data=b""):
    return Entry(journal_id="j", term_id="t", sequence=sequence, end=EMPTY, data=data)


@pytest.fixture
async def connection(nodes, tmp_path):
    connection = NatsConnection(ReplicationSettings(servers=[nodes.url]), tmp_path)
    yield connection
    await connection.close()


@pytest.fixture
async def stream(connection):
    stream = Stream(connection, "pearlgate", SUBJECT)
    await stream.create()
    return stream


@pytest.fixture
async def stranger(nodes):
    client = await nats.connect(nodes.url)
    yield client
    await client.close()


async def pages_from(stream, first):
    pages, is_last = [], False
    while not is_last:
        found, is_last = await stream.read_on(first)
        pages.append(dict(found))
        first = max(pages[-1], default=0) + 1
    return pages


@pytest.mark.parametrize(
    ("version", "has_batches"),
    [((2, 11, 0), True), ((2, 10, 26), False), ((2, 11, 0), False), ((2, 10, 26), True)],
)
async def test_pages_hold_all_that_is_kept(stream, connection, monkeypatch, version, has_batches):
    """In a cluster that is being upgraded, a server of another version may answer."""
    entries = {number: entry(number, b"%d" % number) for number in range(1, 301)}
    for each in entries.values():
        assert await stream.append(each)
    await stream.trim(20)
    connection.version = version
    if not has_batches:  # such a server ignores those fields
        monkeypatch.setattr(inbox, "_BATCH", {})
    read = [each for page in await pages_from(stream, 1) for each in page.items()]
    assert read == list(entries.items())[19:]
    assert await stream.read_on(301) == ([], True)


async def test_a_page_is_one_request_and_of_bounded_size(stream):
    for number in range(1, 4):
        assert await stream.append(entry(number))
    assert [list(page) for page in await pages_from(stream, 1)] == [[1, 2, 3]]
    for number in range(4, 10):
        assert await stream.append(entry(number, bytes(stream.room)))
    assert [list(page) for page in await pages_from(stream, 4)] == [[4, 5, 6, 7], [8, 9]]


async def test_an_append_counts_once_and_never_in_the_place_of_another(stream):
    assert await stream.append(entry(1, b"ours"))
    assert await stream.append(entry(1, b"ours"))
    assert not await stream.append(replace(entry(1, b"ours"), term_id="other"))
    assert await stream.kept() == range(1, 2)


@pytest.mark.parametrize(("term_id", "is_ours"), [("t", True), ("other", False)])
async def test_a_repeated_append_waits_for_a_replica_that_is_behind(stream, term_id, is_ours):
    assert await stream.append(entry(1))
    stream.read = AsyncMock(side_effect=[None, None, await stream.read(1)])
    assert await stream.append(replace(entry(1), term_id=term_id)) is is_ours


async def test_a_repeated_append_that_cannot_be_checked_has_no_answer(stream):
    assert await stream.append(entry(1))
    stream.read = AsyncMock(return_value=None)
    with pytest.raises(NoAnswer, match="stream pearlgate does not give its message 1"):
        await stream.append(entry(1))


async def test_a_refusal_gives_its_reason(stream, nodes):
    async with nodes.jetstream() as jetstream:
        config = (await jetstream.stream_info("pearlgate")).config
        await jetstream.update_stream(config.evolve(max_msg_size=9000))
    with pytest.raises(NoAnswer, match="JetStream refuses: message size exceeds maximum"):
        await stream.append(entry(1, bytes(10_000)))


async def test_a_stream_that_is_gone_is_not_taken_for_an_empty_one(stream, nodes):
    async with nodes.jetstream() as jetstream:
        await jetstream.delete_stream("pearlgate")
    with pytest.raises(NoAnswer, match=NO_QUORUM):
        await stream.read_on(1)


@pytest.mark.parametrize("answer", [b"", b"+OK", b"{}", b"[1]"])
async def test_another_subscribers_answer_is_no_acknowledgement(connection, stranger, answer):
    async def respond(message):
        await stranger.publish(message.reply, answer)

    await stranger.subscribe(SUBJECT, cb=respond)
    await stranger.flush()
    with pytest.raises(NoAnswer, match="something other than JetStream answers"):
        await connection.publish(SUBJECT, b"", 0)


async def test_a_late_acknowledgement_does_not_count_for_the_next_append(stranger):
    asked, own = await stranger.subscribe(SUBJECT), inbox.Inbox(stranger, timeout=0.2)
    await own.listen()
    with pytest.raises(TimeoutError):
        await own.publish(SUBJECT, b"first", 0)
    second = asyncio.create_task(own.publish(SUBJECT, b"second", 1))
    await stranger.publish((await asked.next_msg()).reply, b'{"seq": 1}')
    with pytest.raises(TimeoutError):
        await second


async def test_a_page_that_comes_slowly_is_waited_for(stranger):
    asked, own = await stranger.subscribe("$JS.API.DIRECT.GET.s"), inbox.Inbox(stranger, timeout=1)
    await own.listen()
    page = asyncio.create_task(own.get_page("s", SUBJECT, 1))
    reply_to = (await asked.next_msg()).reply
    for number in range(1, 25):
        headers = {"Nats-Sequence": str(number), "Nats-Num-Pending": str(24 - number)}
        await stranger.publish(reply_to, b"entry", headers=headers)
        await asyncio.sleep(0.1)
    await stranger.publish(reply_to, headers={"Status": "204", "Nats-Num-Pending": "0"})
    assert await page == ([(number, b"entry") for number in range(1, 25)], True)


async def test_an_earlier_format_is_read_and_a_later_one_is_refused(stream):
    first = replace(entry(1), format=2)
    assert await stream.append(first)
    assert await stream.read_on(1) == ([(1, first)], True)
    assert await stream.append(replace(entry(2), format=4))
    with pytest.raises(UserError, match="message 2 of stream pearlgate is not one that this reads"):
        await stream.read_on(2)


@pytest.mark.parametrize("pack", [pack_quickly, pack_tightly])
def test_records_come_back_whole_or_not_at_all(pack):
    batch = Batch(0, 0, [b"", b"turn" * 5000, random.Random(1).randbytes(70_000)])
    data = pack(batch)
    assert unpack(entry(7), data) == batch
    for damaged in (data[:2], data[:-1], data[4:], b"\xff\xff\xff\xff" + data[4:]):
        with pytest.raises(UserError, match="the records in NATS message 7 are damaged"):
            unpack(entry(7), damaged)
