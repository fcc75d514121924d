"""Output that nobody reads is dropped and counted, and holds nothing up."""

import asyncio
import json
import os
import threading
from contextlib import suppress

from pearlgate.runtime import queued_stream
from pearlgate.runtime.queued_stream import QueuedStream
from support.config import write_config
from support.running import PEARLGATE, Spawned


def full_pipe():
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writing, b"\n" * 4096)
    os.set_blocking(writing, True)
    return reading, writing


def test_lines_are_dropped_and_counted_and_then_reported(monkeypatch):
    monkeypatch.setattr(queued_stream, "MOST_WAITING", 1000)
    reading, writing = full_pipe()
    out = QueuedStream(writing, lambda count: out.write(f"dropped-{count}\n"))
    for n in range(300):
        out.write(f"{n:09}\n")
    assert out.dropped == 200 and not out.drain(0.01)
    with open(reading) as pipe:
        lines = []
        reader = threading.Thread(target=lambda: lines.extend(pipe.read().split()))
        reader.start()
        assert out.drain(20)
        os.close(writing)
        reader.join()
    assert lines == [*(f"{n:09}" for n in range(100)), "dropped-200"]


def test_a_file_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(queued_stream, "MOST_WAITING", 1)
    with (tmp_path / "log").open("w") as file:
        out = QueuedStream(file.fileno())
        for n in range(1000):
            out.write(f"{n}\n")
    assert (tmp_path / "log").read_text().split() == [str(n) for n in range(1000)]


async def serve(tmp_path, config, output):
    exchange, ready = Spawned(config, write_config(tmp_path, config), tmp_path), tmp_path / "ready"
    options = ["--config", exchange.path, "--data-dir", tmp_path / "data", "--ready-file", ready]
    exchange.process = await asyncio.create_subprocess_exec(
        *PEARLGATE, "serve", *options, stdout=output, stderr=output
    )
    os.close(output)
    return exchange, ready


async def trade(exchange, ready):
    while not ready.exists():
        await asyncio.sleep(0.02)
    exchange.ports = json.loads(ready.read_text())
    trader = await exchange.trader("alpha-fix")
    assert await trader.buy("B", 100, "IBM", "10.00") == ["accepted B"]


async def test_the_exchange_starts_trades_and_stops_with_a_full_pipe(tmp_path, config):
    reading, writing = full_pipe()
    exchange, ready = await serve(tmp_path, config, writing)
    try:
        async with asyncio.timeout(60):
            await trade(exchange, ready)
            assert await exchange.stop() == 0
    finally:
        os.close(reading)
        await exchange.close()


async def test_a_late_reader_gets_everything_at_the_exit(tmp_path, config):
    reading, writing = full_pipe()
    exchange, ready = await serve(tmp_path, config, writing)
    with open(reading) as pipe:
        try:
            async with asyncio.timeout(60):
                await trade(exchange, ready)
                text, _ = await asyncio.gather(asyncio.to_thread(pipe.read), exchange.stop())
        finally:
            await exchange.close()
    for words in ("Ready. Ctrl-C", "journal_opened", "logged_in", "the exchange is stopping"):
        assert words in text
