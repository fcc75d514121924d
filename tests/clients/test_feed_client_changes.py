"""The feed client, when a session or a symbol changes under it."""

import struct

import pytest

from pearlgate.clients.feed.book import Books
from pearlgate.clients.feed.retransmission import Login, Unavailable, logged_in
from pearlgate.engine.model.faults import FailEngine
from support.running import HOST


@pytest.mark.parametrize("ask", [lambda port: port.gap_fill(1, 2), lambda port: port.refresh("O")])
async def test_an_answer_from_a_newer_session_than_the_login_is_not_taken(lines, start, ask):
    """ESesM 3.2.7."""
    exchange = await start()
    gateway = exchange.server.gateway
    login = Login(HOST, exchange.ports["feeds"]["dom-1"], "ALPHM", "HOST1", "DoM1.3", None, 10)
    async with logged_in(login, 1) as port:
        gateway.sequencer.run(FailEngine(1))
        gateway.sequencer.run(gateway.restoring(1))
        with pytest.raises(Unavailable, match="another session"):
            await ask(port)


def test_a_symbol_whose_id_goes_to_another_is_dropped():
    """DoM 4.2: an id maps to one symbol."""
    books, rest = Books(), b"\0N\0\x64\x0004:00:0020:00:00Q"
    books.apply(struct.pack("<BII11s", 1, 0, 7, b"OLD".ljust(11)) + rest)
    books.apply(struct.pack("<BIIBBc", 4, 0, 7, 2, 3, b"N"))
    old = books.by_symbol["OLD"]
    books.apply(struct.pack("<BII11s", 1, 0, 7, b"NEW".ljust(11)) + rest)
    assert (list(books.by_symbol), old.status) == (["NEW"], "unknown")
