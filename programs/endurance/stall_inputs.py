"""Inputs, each of which once stopped trading for everyone, and what each must get instead."""

import asyncio
import os
import re
import socket
import struct
import subprocess
import time
from contextlib import asynccontextmanager, closing, suppress
from pathlib import Path

from endurance.program import require
from endurance.stall_bench import COPIED, DROP_COPIES, FULL_SIZE, PATIENCE, PLAIN
from endurance.wire import fix_message
from pearlgate.journal.store.day_files import FILE_NAME
from pearlgate.journal.store.log import Log
from support.busy_day import RISK_GROUP
from support.running import HOST, PEARLGATE

_MIB = 2**20
_SOCKET_BUFFERS = 24 * _MIB  # more than Linux holds for both ends, in both directions
_LARGEST_RECORD = 64 * _MIB
_LINES_TO_OVERFLOW = 50_000  # more than the 4 MiB that may wait for a log's reader
_ON_TMPFS = 'mount -t tmpfs -o "size=$1" none "$2" && cp -a "$3/." "$2" && shift 3 && exec "$@"'


class Unavailable(Exception):
    """This machine cannot make the input."""


def _expect(response, status):
    got = f"{response.status_code} {response.text[:200]}"
    require(response.status_code == status, f"{response.url.path} got {got}, not {status}")


async def _until(condition, what, seconds=60):
    end = time.monotonic() + seconds
    while not await condition():
        require(time.monotonic() < end, f"waited {seconds} s for {what}")
        await asyncio.sleep(0.1)


async def first_query(bench):
    for when in ("after the load", "after a restart"):
        if when == "after a restart":
            await bench.stop()
            await bench.start()
        async with bench.watched():
            for path in ("/orders", "/trades"):
                response = await bench.timed(f"query {when}", "GET", f"{path}?limit=1")
                _expect(response, 200)
                require(response.json()["items"], f"{path} is empty {when}")


async def unfinished_posts(bench):
    head = f"POST /api/mass-cancel HTTP/1.1\r\nHost: {HOST}\r\nContent-Length: {_MIB}\r\n\r\n"
    body, writers = bytes(_MIB - 1), []

    async def post():
        reader, writer = await asyncio.open_connection(HOST, bench.ports["http"])
        writers.append(writer)
        writer.write(head.encode())
        answer = b""
        with suppress(TimeoutError, ConnectionError):
            answer = await asyncio.wait_for(reader.readline(), 8)
        with suppress(TimeoutError, ConnectionError):
            writer.write(body)
            await asyncio.wait_for(writer.drain(), 8)
        return answer

    async with bench.watched():
        try:
            answers = await asyncio.gather(*(post() for _ in range(bench.scaled(250))))
        finally:
            for writer in writers:
                writer.transport.abort()
    wrong = [answer for answer in answers if b" 401 " not in answer]
    require(not wrong, f"{len(wrong)} got no 401 before their bodies, but {wrong[:1]}")


async def bad_patch(bench):
    body = {"price_protection": [{"x": 1}] * bench.scaled(70_000)}
    async with bench.watched():
        response = await bench.timed(
            "query refused", "PATCH", "/risk/mpid/ALFA", "alpha", json=body
        )
    _expect(response, 422)
    require(len(response.content) < 2000, f"the 422 has {len(response.content)} bytes")


async def unread_answers(bench):
    def flood():
        with socket.create_connection((HOST, bench.ports["fix"]), timeout=3) as connection:
            connection.sendall(fix_message("ALPHA1", 1, "A", "98=0|108=30|141=Y|"))
            sent, number = 0, 2
            with suppress(TimeoutError, ConnectionError):
                while sent < most:
                    message = fix_message("ALPHA1", number, "1", f"112={'x' * 16_000}|")
                    connection.sendall(message)
                    sent, number = sent + len(message), number + 1
            return sent

    allowed = bench.unsent_limit + _SOCKET_BUFFERS
    most = max(bench.scaled(400 * _MIB), allowed + _MIB)
    async with bench.watched():
        sent = await asyncio.to_thread(flood)
    bench.figures["MiB taken"] = sent / _MIB
    require(sent >= bench.unsent_limit, "it was stopped before it reached the limit")
    require(sent <= allowed, "its input was still taken over the limit")


async def far_clock(bench):
    async with bench.watched():
        for _ in range(18):
            _expect(
                await bench.timed("query refused", "POST", "/clock", json={"by": 366 * 86_400}), 422
            )


async def group_name(bench):
    async with bench.watched():
        for firm in ("ALPHA", "BRAVO"):
            body = RISK_GROUP | {"members": [firm], "limit": "1000000000"}
            _expect(await bench.request("POST", "/api/risk-groups", firm.lower(), json=body), 200)
        for firm in ("ALPHA", "BRAVO"):
            response = await bench.request("GET", "/api/risk-groups/credit", firm.lower())
            _expect(response, 200)
            require(response.json()["members"] == [firm], f"{firm} was shown {response.text}")
            await bench.request("DELETE", "/api/risk-groups/credit", firm.lower())


async def unread_log(bench):
    def connect(times):
        for _ in range(times):
            with socket.create_connection((HOST, bench.ports["meo"]), timeout=10) as connection:
                # A reset leaves no port waiting.
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                connection.sendall(b"not a packet")
                connection.recv(1000)

    async def dropped():
        metrics = await bench.request("GET", "/api/metrics")
        found = re.search(r"^pearlgate_log_lines_dropped_total (\S+)", metrics.text, re.M)
        require(found, "no metric counts the dropped lines")
        return int(float(found[1]))

    async def each_is_read_or_counted():
        nonlocal lines
        with suppress(BlockingIOError):
            while data := os.read(reading, _MIB):
                lines += data.count(b"\n")
                await asyncio.sleep(0.001)
        return lines + await dropped() >= connects

    reading, writing = os.pipe()
    os.set_blocking(reading, False)
    connects = lines = 0
    try:
        await bench.stop()
        await bench.start(stderr=writing)
        async with bench.watched():
            # 600 fill the pipe. It takes many more to fill what waits behind it.
            while not connects or (
                connects < bench.scaled(_LINES_TO_OVERFLOW) and not await dropped()
            ):
                await asyncio.to_thread(connect, 600)
                connects += 600
        lost = await dropped()
        bench.figures |= {"connects": connects, "lines dropped": lost}
        require(lost or connects < _LINES_TO_OVERFLOW, "no line was dropped")
        await _until(each_is_read_or_counted, "a line, read or counted, for each connect")
    finally:
        await bench.stop()
        os.close(reading)
        os.close(writing)


async def full_disk(bench):
    """A journal that cannot be written stops the exchange, so its room is reserved beforehand."""

    async def answers(status):
        paths = ["/orders?limit=1", "/health"]
        responses = [await bench.timed("slowest answer", "GET", path) for path in paths]
        statuses = [response.status_code for response in responses]
        require({*statuses} <= {200, 503}, f"the orders and the health got {statuses}")
        return statuses == [status, status]

    mount, room = bench.data_dir.with_name("tmpfs"), 64 * _MIB
    mount.mkdir()
    await bench.stop()
    size = 2 * sum(each.stat().st_size for each in bench.data_dir.iterdir()) + 2 * room
    prefix = ["unshare", "-rm", "sh", "-c", _ON_TMPFS, "sh", str(size), mount]
    try:
        subprocess.run(
            ["unshare", "-rm", "mount", "-t", "tmpfs", "none", mount],
            check=True,
            capture_output=True,
        )
    except (OSError, subprocess.CalledProcessError) as error:
        raise Unavailable(
            f"unshare cannot mount a tmpfs here: {getattr(error, 'stderr', error)}"
        ) from None
    try:
        await bench.start([*prefix, bench.data_dir, "env", f"TMPDIR={mount}"], mount)
        inside = Path(f"/proc/{bench.process.pid}/root{mount}")
        journal, filler = inside / FILE_NAME, inside / "filler"
        reserve = ["--keep-size", "--length", str(journal.stat().st_size + room), journal]
        subprocess.run(["fallocate", *reserve], check=True)
        await _until(lambda: answers(200), "the history")
        async with bench.watched():
            for _ in range(40):  # the history's files have some room of their own
                await asyncio.to_thread(_fill, filler)
                await bench.load(1000)
                if await answers(503):
                    break
            else:
                require(False, "the orders and the health never both got 503")
            filler.unlink()
            await _until(lambda: answers(200), "recovery")
            await bench.rest(PLAIN, 1)
            response = await bench.timed("slowest answer", "GET", "/orders?status=open&mpid=ALFA")
            _expect(response, 200)
            require(response.json()["items"], "the history has not caught up")
    finally:
        await bench.stop()


def _fill(path):
    with path.open("ab", buffering=0) as file, suppress(OSError):
        while True:
            file.write(bytes(_MIB))


@asynccontextmanager
async def _event_stream(bench):
    """Gives a function that says how many of ALPHA's orders the stream has shown as cancelled."""
    reader, writer = await asyncio.open_connection(HOST, bench.ports["http"])
    writer.write(b"GET /api/events HTTP/1.0\r\nAuthorization: Bearer alpha\r\n\r\n")
    status, seen = await reader.readline(), 0
    require(b" 200 " in status, f"the event stream got {status}")

    async def read():
        nonlocal seen
        rest = b""
        while data := await reader.read(_MIB):
            whole, _, rest = (rest + data).rpartition(b"\n")
            seen += whole.count(b'"event": "cancelled"')

    reading = asyncio.create_task(read())
    try:
        yield lambda: seen
    finally:
        reading.cancel()
        writer.transport.abort()


async def _cancel(bench, username, orders):
    async def all_were_streamed():
        return streamed() >= orders

    await bench.rest(username, orders)
    body = {"scope": "firm", "name": "ALPHA", "action": "cancel"}
    async with _event_stream(bench) as streamed, bench.watched():
        cancel = asyncio.create_task(bench.timed("the cancel", "POST", "/mass-cancel", json=body))
        await asyncio.sleep(0.1)
        during = asyncio.create_task(bench.timed("slowest answer", "GET", "/orders?limit=1"))
        response = await cancel
        await bench.take_timings("round trip behind the cancel")
        _expect(response, 200)
        require(response.json() == {"cancelled": orders}, f"of {orders}, it says {response.text}")
        _expect(await during, 200)
        await _require_none_open(bench)
        await _until(all_were_streamed, "the event stream to show each cancel", PATIENCE)
        require(streamed() == orders, f"the event stream showed {streamed()} cancels")


async def _require_none_open(bench):
    response = await bench.timed("slowest answer", "GET", "/orders?limit=1&status=open", "alpha")
    _expect(response, 200)
    require(not response.json()["items"], "an order outlasted the cancel")


async def large_cancel(bench):
    await _cancel(bench, PLAIN, bench.scaled(FULL_SIZE // 2))


async def backup(bench):
    command = [*PEARLGATE, "backup", bench.data_dir.with_name("copy"), "--data-dir", bench.data_dir]
    async with bench.watched():
        done = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True)
    require(done.returncode == 0, f"the backup failed: {done.stderr}")


async def copied_cancel(bench):
    orders = bench.scaled(250_000)
    await _cancel(bench, COPIED, orders)
    await bench.stop()
    began = time.monotonic()
    await bench.start()
    bench.figures["the restart"] = time.monotonic() - began
    await _require_none_open(bench)
    reader, writer = await asyncio.open_connection(HOST, bench.ports["fix"])
    with closing(writer):
        writer.write(fix_message(f"DROP{DROP_COPIES - 1}", 1, "A", "98=0|108=30|"))
        logon = await reader.readuntil(b"\x0110=")
    due = b"\x0134=%d\x01" % (2 * orders + 1)  # it has each order's acceptance and its cancel
    require(due in logon, f"a drop copy of {orders} orders was told {logon}")
    await bench.stop()
    with closing(Log(bench.data_dir, read_only=True)) as log:
        largest = max(len(payload) for _, payload, _ in log.scan(log.first()))
        bench.figures |= {"journal MiB": log.size() / _MIB, "largest record MiB": largest / _MIB}
    require(largest <= _LARGEST_RECORD, "a record is too large")


# The first needs the process that took the load, and the last leaves gigabytes.
INPUTS = {
    each.__name__.replace("_", "-"): each
    for each in (
        *(first_query, unfinished_posts, bad_patch, unread_answers, far_clock, group_name),
        *(unread_log, full_disk, large_cancel, backup, copied_cancel),
    )
}
