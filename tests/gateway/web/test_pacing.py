"""A crowd of calls leaves room for trading between them."""

import asyncio
import json
import socket
from collections import Counter

from pearlgate.gateway.web.guards.gate import Gate


async def test_calls_that_arrive_together_begin_four_at_a_time(exchange, monkeypatch):
    loop, admit, passes, began = asyncio.get_running_loop(), Gate._admit, 0, Counter()

    def count_passes():
        nonlocal passes, counting
        passes, counting = passes + 1, loop.call_soon(count_passes)

    def note(gate, scope):
        began[passes] += 1
        return admit(gate, scope)

    address = "127.0.0.1", exchange.ports["http"]
    sockets = [await asyncio.open_connection(*address) for _ in range(40)]
    monkeypatch.setattr(Gate, "_admit", note)
    counting = loop.call_soon(count_passes)
    for _, writer in sockets:
        writer.write(b"GET /api/me HTTP/1.0\r\nAuthorization: Bearer alpha\r\n\r\n")
    answers = await asyncio.gather(*(reader.read() for reader, _ in sockets))
    counting.cancel()
    for _, writer in sockets:
        writer.close()
    assert all(b" 200 " in each for each in answers)
    assert began.total() == 40 and max(began.values()) == 4


async def test_every_change_of_a_crowd_that_hangs_up_at_once_is_made(exchange):
    sizes = range(1001, 1021)
    for size in sizes:  # The loop does not run meanwhile, so they all arrive together.
        body = json.dumps({"max_order_size": size})
        with socket.create_connection(("127.0.0.1", exchange.ports["http"])) as connection:
            connection.sendall(
                "PATCH /api/risk/mpid/ALFA HTTP/1.0\r\nAuthorization: Bearer alpha\r\n"
                f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode()
            )
    async with asyncio.timeout(30):
        while len(entries := (await exchange.get("/audit", target="ALFA"))["items"]) < len(sizes):
            await asyncio.sleep(0.02)
    assert sorted(each["new"] for each in entries) == [*sizes]


async def test_a_lone_caller_that_stops_sending_is_still_answered(exchange):
    reader, writer = await asyncio.open_connection("127.0.0.1", exchange.ports["http"])
    writer.write(b"GET /api/health HTTP/1.0\r\n\r\n")
    writer.write_eof()
    assert b" 200 " in await reader.read()
    writer.close()
