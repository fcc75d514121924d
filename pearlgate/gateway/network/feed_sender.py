"""Sending a feed channel's packets over UDP, once the journal has them.

A send never waits. What a socket will not take is lost, as it could be on any network, and is
counted. Subscribers recover it from the retransmission port.
"""

import socket
from typing import Final, final

from pearlgate.protocols.feeds.channel import Channel
from pearlgate.protocols.feeds.mach import HEADER_SIZE
from pearlgate.protocols.link import SECOND

# It fits the standard MTU of 1,500 (MACH 2.1) over IPv6, and within a tunnel.
LARGEST_DATAGRAM: Final = 1400
_HEARTBEAT_AFTER: Final = SECOND * 19 // 20  # the next look is up to a twentieth away


@final
class LineFault:
    """It lasts for `count` datagrams of data, and touches every `every`th one."""

    def __init__(self, kind: str, count: int, every: int) -> None:
        self.kind = kind
        self.count = count
        self.every = every
        self.passed = 0


@final
class Line:
    """The A Feed or the B Feed."""

    def __init__(self, name: str, sock: socket.socket, address: tuple[object, ...]) -> None:
        self.name = name
        self.address = address
        self.fault: LineFault | None = None
        self.sent = 0
        self.failed = 0
        self._send_to = sock.sendto
        self._overtaken = b""

    def send_data(self, datagram: bytes) -> None:
        fault = self.fault
        if fault is None or self._overtaken:
            self.send(datagram)
            self.release()
            return
        fault.passed += 1
        if fault.passed % fault.every:
            self.send(datagram)
            return
        if fault.kind == "repeat_packets":
            self.send(datagram)
            self.send(datagram)
        elif fault.kind == "reorder_packets":
            self._overtaken = datagram
        fault.count -= 1
        if fault.count == 0:
            self.fault = None

    def release(self) -> None:
        """Send the datagram that was waiting for another to overtake it."""
        if self._overtaken:
            overtaken, self._overtaken = self._overtaken, b""
            self.send(overtaken)

    def send(self, datagram: bytes) -> None:
        try:
            self._send_to(datagram, self.address)
            self.sent += 1
        except OSError:
            self.failed += 1


@final
class FeedSender:
    def __init__(self, channel: Channel, lines: list[Line]) -> None:
        self.channel = channel
        self.lines = lines
        self._sent_at = 0

    def flush(self, now: int) -> None:
        """Bundle the packets (MACH 2.1). A Start or End of Session goes in a datagram of its own."""
        packets = self.channel.unsent
        if not packets:
            return
        self.channel.unsent, self._sent_at = [], now
        start = size = 0
        for index, packet in enumerate(packets):
            is_data = len(packet) > HEADER_SIZE
            if size + len(packet) > LARGEST_DATAGRAM or not is_data:
                self._send_data(packets[start:index])
                start, size = index, 0
            if is_data:
                size += len(packet)
            else:
                self._send_session_packet(packet)
                start = index + 1
        self._send_data(packets[start:])

    def keep_alive(self, now: int) -> None:
        """A Heartbeat after a second of silence (MACH 2.2.2). It is never bundled."""
        if now - self._sent_at >= _HEARTBEAT_AFTER:
            self._sent_at = now
            heartbeat = self.channel.heartbeat()
            if heartbeat:
                self._send_session_packet(heartbeat)

    def _send_data(self, packets: list[bytes]) -> None:
        if packets:
            datagram = b"".join(packets)
            for line in self.lines:
                line.send_data(datagram)

    def _send_session_packet(self, packet: bytes) -> None:
        for line in self.lines:
            line.release()
            line.send(packet)
