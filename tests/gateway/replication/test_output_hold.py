"""A pause that outlasts the lease, and begins just after output has been released."""

from unittest.mock import Mock

import pytest

from pearlgate.gateway.network import acknowledgement
from pearlgate.gateway.network.acknowledgement import HeldConnection, OutputHold
from pearlgate.gateway.network.feed_sender import Line


@pytest.fixture
def hold(monkeypatch):
    """Its lease is good for one write, and for the release of a second."""
    monkeypatch.setattr(acknowledgement, "lease_clock", iter([1, 2, 3, 100]).__next__)
    hold = OutputHold(0)
    hold.lease_ends = 10
    return hold


def test_a_connection_is_cut_and_its_output_counts_as_unsent(hold):
    connection, socket = Mock(), Mock(**{"is_closing.return_value": False})
    held = HeldConnection(connection, hold)
    held.connection_made(socket)
    held.write(b"in time")
    held.write(b"late")
    socket.write.assert_called_once_with(b"in time")
    socket.abort.assert_called_once()
    assert list(connection.unacknowledged) == [b"late"]


def test_a_datagram_is_not_sent(hold):
    sent = []
    line = hold.line(Line("a", lambda datagram, _: sent.append(datagram), ()))
    line.send(b"in time")
    line.send(b"late")
    assert (sent, line.sent, line.failed) == ([b"in time"], 1, 1)
