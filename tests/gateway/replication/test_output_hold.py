"""Releasing held output, and a pause that outlasts the lease just after a release."""

from math import inf
from unittest.mock import Mock, call

import pytest

from pearlgate.gateway.network import hold as hold_module
from pearlgate.gateway.network.feed_sender import Line
from pearlgate.gateway.network.hold import HeldConnection, OutputHold


@pytest.fixture
def hold(monkeypatch):
    """Its lease is good for one write, and for the release of a second."""
    monkeypatch.setattr(hold_module, "lease_clock", iter([1, 2, 3, 100]).__next__)
    hold = OutputHold(Mock(end=0, flushed=0), is_replicated=True)
    hold.lease_ends = 10
    return hold


@pytest.mark.parametrize(("flushed", "acknowledged"), [(2, 3), (3, 2)])
def test_the_turns_that_are_stored_leave_in_one_write_and_before_a_close(flushed, acknowledged):
    journal, socket = Mock(end=0, flushed=0), Mock(**{"is_closing.return_value": False})
    hold = OutputHold(journal, is_replicated=True)
    hold.lease_ends, held = inf, HeldConnection(Mock(), hold)
    held.connection_made(socket)
    for journal.end, data in enumerate([b"one ", b"two ", b"three"], 1):
        held.write(data)
    held.close()
    journal.flushed, hold.acknowledged = flushed, acknowledged
    hold.release()
    assert socket.write.call_args_list == [call(b"one two ")] and not socket.close.called
    journal.flushed = hold.acknowledged = 3
    hold.release()
    done = [each for each in socket.method_calls if each != call.is_closing()]
    assert done == [call.write(b"one two "), call.write(b"three"), call.close()]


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
