"""Nobody hears of what the disk lacks, whether the disk is slow, fails or is taken away."""

import asyncio
import errno
import os
import shutil
import stat
import threading

import pytest

from pearlgate.errors import UserError
from pearlgate.journal.store import flusher
from pearlgate.journal.store.day_files import FILE_NAME
from pearlgate.journal.store.log import Log
from support import meo_wire
from support.nodes import eventually


class Disk:
    """Its flushes of files wait while it is stalled."""

    def __init__(self):
        self.error = None
        self.flushes = 0
        self._ready = threading.Event()
        self._ready.set()
        self.stall, self.resume = self._ready.clear, self._ready.set

    def fsync(self, descriptor):
        if stat.S_ISREG(os.fstat(descriptor).st_mode):
            assert self._ready.wait(30)
            self.flushes += 1
            if error := self.error:
                self.error = None  # as the system reports it: once
                raise error


@pytest.fixture
def disk(start, monkeypatch):
    """It asks for `start`, so that it resumes before the exchanges are stopped."""
    disk = Disk()
    monkeypatch.setattr(os, "fsync", disk.fsync)
    yield disk
    disk.resume()


async def until(condition):
    await eventually(lambda: asyncio.sleep(0, condition()))


async def until_open(exchange, count):
    await until(lambda: len(exchange.server.gateway.exchange.orders.by_id) == count)


def send(trader, client_id):
    trader.send_order(client_id, "buy", 100, "IBM", "10.00", "day", {})


async def test_turns_go_on_while_all_output_waits_and_then_share_a_flush(
    disk, lines, exchange, alpha
):
    lines["dom-1"].news()
    disk.stall()
    flushes = disk.flushes
    for number in range(5):
        send(alpha, f"B{number}")
        await until_open(exchange, number + 1)
    waiting = [asyncio.create_task(each) for each in (alpha.client.receive(), exchange.book("IBM"))]
    done, _ = await asyncio.wait(waiting, timeout=0.3)
    assert not done and not lines["dom-1"].news()
    disk.resume()
    assert (await asyncio.gather(*waiting))[1] == (["500@10.00"], [])
    assert disk.flushes - flushes <= 2
    assert (await alpha.reports())[-4:] == [f"accepted B{number}" for number in range(1, 5)]
    assert len(lines["dom-1"].news()) == 5


async def test_the_event_stream_waits_too(disk, exchange, alpha):
    reader, writer = await asyncio.open_connection("127.0.0.1", exchange.ports["http"])
    writer.write(
        b"GET /api/events HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer operator\r\n\r\n"
    )
    await reader.readuntil(b": waiting")
    disk.stall()
    send(alpha, "B1")
    event = asyncio.create_task(reader.readuntil(b"B1"))
    await until_open(exchange, 1)
    assert not (await asyncio.wait([event], timeout=0.3))[0]
    disk.resume()
    await event
    writer.close()


async def test_a_replay_waits_for_the_flush_of_what_it_repeats(disk, exchange):
    resting, taker = await exchange.trader("alpha-meo"), await exchange.trader("bravo-fix")
    await resting.sell("S1", 100, "IBM", "10.00")
    await resting.client.drop()
    await exchange.until_disconnected("alpha-meo")
    disk.stall()
    send(taker, "B1")
    await until_open(exchange, 0)
    replay = asyncio.create_task(resting.reconnect())
    assert not (await asyncio.wait([replay], timeout=0.3))[0]
    disk.resume()
    assert await replay == ["traded S1 100@10.00"]


async def test_in_a_stall_meo_gets_heartbeats_and_is_not_cut_off(disk, config, start):
    config["exchange"] |= {"max_unsent_bytes": 65536, "meo_idle_seconds": 60}
    exchange = await start()
    wires = meo_wire.Wires(exchange)
    wire = await wires.login()
    wire.heartbeats = True
    disk.stall()
    wire.send_bytes(b"".join(meo_wire.order(f"B{number}") for number in range(6000)))
    assert meo_wire.types(await wire.take(4)) == "0 0 0 0"  # longer than a slow reader is given
    assert 0 < len(exchange.server.gateway.exchange.orders.by_id) < 6000  # the rest is left unread
    disk.resume()
    assert meo_wire.types(await wire.ask()).count("NR") == 6000
    await wires.close()


async def test_health_tells_of_a_stall(disk, exchange, monkeypatch):
    async def health():
        return (await exchange.request("GET", "/api/health")).json().get("detail")

    trader = await exchange.trader("alpha-meo")
    monkeypatch.setattr(flusher, "STALLED_SECONDS", 0.1)
    disk.stall()
    send(trader, "B1")
    await eventually(health)
    assert (await health()).startswith("the disk has not flushed the journal for")
    monkeypatch.setattr(flusher, "STALLED_SECONDS", 60)
    disk.resume()
    assert await trader.reports() == ["accepted B1"] and await health() is None


async def test_a_clean_stop_waits_for_the_disk_and_then_says_goodbye(disk, exchange):
    client = await exchange.login("alpha-fix")
    disk.stall()
    stopping = asyncio.create_task(exchange.stop())
    goodbye = asyncio.create_task(client.until_closed())
    assert not (await asyncio.wait([stopping, goodbye], timeout=1.3))[0]
    disk.resume()
    assert [(each[35], each[58]) for each in await goodbye] == [("5", "the exchange is stopping")]
    await stopping


async def test_after_a_failed_flush_nothing_more_is_sent(disk, lines, exchange, alpha):
    await alpha.buy("B1", 100, "IBM", "10.00")
    lines["dom-1"].news()
    disk.error = OSError(errno.EIO, os.strerror(errno.EIO))
    send(alpha, "B2")
    assert await alpha.client.until_closed() == []
    sequencer = exchange.server.gateway.sequencer
    assert sequencer.failure.endswith("journal.pgj: cannot flush the journal: Input/output error")
    assert (await exchange.request("GET", "/api/orders")).status_code == 503
    with pytest.raises(UserError, match="cannot flush"):  # though the system would now say yes
        exchange.server.gateway.journal.log.flush()
    await exchange.stop()
    assert not lines["dom-1"].news()


def test_a_mark_that_cannot_be_written_fails_for_good(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.EIO, os.strerror(errno.EIO))

    log = Log(tmp_path, sync=True)
    position = log.append(b"first")
    assert log.sync() and log.flushed == position
    with monkeypatch.context() as patch:
        patch.setattr(os, "pwrite", fail)
        with pytest.raises(UserError, match="cannot write"):
            log.confirm()
    log.close()
    with pytest.raises(UserError, match="Input/output"):  # and no closed file is written to
        log.confirm()
    assert log.flushed == position


async def test_trading_waits_for_a_disk_that_is_far_behind(disk, tmp_path):
    log = Log(tmp_path, sync=True)
    thread = flusher.Flusher(log, lambda: None, lambda _: None)
    log.append(b"first")
    disk.stall()
    threading.Timer(0.5, disk.resume).start()
    for _ in range(5):
        log.append(bytes(flusher.MOST_UNFLUSHED // 4))
        assert log.end - log.flushed <= flusher.MOST_UNFLUSHED
    thread.close()
    log.close()


def replace_the_directory(data_dir):
    shutil.copytree(data_dir.rename(data_dir.with_name("old")), data_dir)


def overwrite_the_journal(data_dir):
    (data_dir / FILE_NAME).write_bytes(b"x" * 100_000)


@pytest.mark.parametrize(
    ("harm", "what"),
    [
        (shutil.rmtree, "deleted or moved"),
        (lambda data_dir: (data_dir / FILE_NAME).unlink(), "deleted or moved"),
        (lambda data_dir: data_dir.rename(data_dir.with_name("moved")), "deleted or moved"),
        (replace_the_directory, "replaced"),
        (lambda data_dir: os.truncate(data_dir / FILE_NAME, 0), "changed by another program"),
        (overwrite_the_journal, "changed by another program"),
    ],
)
async def test_it_stops_when_its_journal_is_taken_away(exchange, alpha, harm, what):
    await alpha.buy("B1", 100, "IBM", "10.00")
    harm(exchange.data_dir)
    send(alpha, "B2")
    assert await alpha.client.until_closed() == []
    failure = exchange.server.gateway.sequencer.failure
    assert failure.endswith(f"the journal was {what} while the exchange was running")


@pytest.mark.parametrize("sync", ["always", "never"])
async def test_an_idle_exchange_notices_too_and_exits_with_the_reason(config, start, sync):
    config["exchange"]["sync"] = sync
    exchange = await start(spawn=True)
    shutil.rmtree(exchange.data_dir)
    assert await exchange.process.wait() == 1
    assert "was deleted or moved while the exchange was running" in exchange.stderr.read_text()
    assert "put it back, or restore a backup" in exchange.stderr.read_text()
    assert not exchange.data_dir.exists()
