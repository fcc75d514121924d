"""A crowd of calls leaves room for trading between them."""

import asyncio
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
