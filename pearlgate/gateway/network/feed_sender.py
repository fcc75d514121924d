"""Sending a feed channel's packets over UDP, once the journal has them.

A send never waits. What a socket will not take is lost, as it could be on any network, and is
counted. Subscribers recover it from the retransmission port.
"""

from collections.abc import Callable
from typing import Final, final

from librt.strings import BytesWriter

from pearlgate.gateway.network.delay import Delay, DelayedDatagrams
from pearlgate.protocols.feeds.channel import Channel
from pearlgate.protocols.feeds.mach import HEADER_SIZE
from pearlgate.protocols.link import SECOND

# It fits the standard MTU of 1,500 (MACH 2.1) over IPv6, and within a tunnel.
LARGEST_DATAGRAM: Final = 1400
LONGEST_WAIT: Final = SECOND // 500
_HEADER_SIZE: Final[int] = HEADER_SIZE
_HEARTBEAT_AFTER: Final = SECOND * 19 // 20  # the next look is up to a twentieth away

SendTo = Callable[[bytes, tuple[object, ...]], object]


@final
class LineFault:
    """This fault touches every `every`th datagram of data, until it has touched `count`."""

    def __init__(self, kind: str, count: int, every: int) -> None:
        self.kind = kind
        self.count = count
        self.every = every
        self.passed = 0


@final
class Line:
    """A line is the A Feed or the B Feed of a channel: an address, and any fault set on it."""

    def __init__(self, name: str, send_to: SendTo, address: tuple[object, ...]) -> None:
        self.name = name
        self.address = address
        self.fault: LineFault | None = None
        self.delayed: DelayedDatagrams | None = None
        self.sent = 0
        self.failed = 0
        self.send_to = send_to
        self._overtaken = b""

    def send_data(self, datagram: bytes) -> None:
        fault = self.fault
        if fault is None or len(self._overtaken):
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
        if len(self._overtaken):
            overtaken, self._overtaken = self._overtaken, b""
            self.send(overtaken)

    def set_delay(self, delay: Delay) -> None:
        if self.delayed is None:
            self.delayed = DelayedDatagrams(delay, self._send_now)
        else:
            self.delayed.change(delay)

    def end_delay(self) -> None:
        delayed, self.delayed = self.delayed, None
        if delayed is not None:
            for datagram in delayed.take_all():
                self._send_now(datagram)

    def end_fault(self) -> None:
        self.fault = None
        self.release()

    def abandon(self) -> None:
        """End every fault, and lose what they have kept."""
        if self.delayed is not None:
            self.delayed.take_all()
        self.fault, self.delayed, self._overtaken = None, None, b""

    def send(self, datagram: bytes) -> None:
        if self.delayed is None:
            self._send_now(datagram)
        elif not self.delayed.add(datagram):
            self.failed += 1

    def _send_now(self, datagram: bytes) -> None:
        try:
            self.send_to(datagram, self.address)
            self.sent += 1
        except OSError:
            self.failed += 1


@final
class FeedSender:
    """It bundles one channel's packets into datagrams, and sends each on all its lines."""

    def __init__(self, channel: Channel, lines: list[Line]) -> None:
        self.channel = channel
        self.lines = lines
        self._sent_at = 0
        self._bundle = BytesWriter()
        self._bundled_at = 0

    def flush(self, now: int, may_wait: bool = False) -> bool:
        """Bundle the packets (MACH 2.1). A Start or End of Session goes in a datagram of its own.

        A send costs as much as a request, so a last datagram that has room `may_wait` a moment for
        the next turn's packets. Returns whether one does.
        """
        packets = self.channel.unsent
        if packets:
            self.channel.unsent, self._sent_at = [], now
        for packet in packets:
            is_data = len(packet) > _HEADER_SIZE
            if len(self._bundle) + len(packet) > LARGEST_DATAGRAM or not is_data:
                self._send_bundle()
            if not is_data:
                self._send_session_packet(packet)
                continue
            if len(self._bundle) == 0:
                self._bundled_at = now
            self._bundle.write(packet)
        return self.send_waiting(now, may_wait)

    def send_waiting(self, now: int, may_wait: bool) -> bool:
        """Returns whether the datagram still waits."""
        if not may_wait or now - self._bundled_at >= LONGEST_WAIT:
            self._send_bundle()
        return len(self._bundle) > 0

    def keep_alive(self, now: int) -> None:
        """Send a Heartbeat after a second of silence (MACH 2.2.2). It is never bundled."""
        self._send_bundle()
        if now - self._sent_at >= _HEARTBEAT_AFTER:
            self._sent_at = now
            heartbeat = self.channel.heartbeat()
            if heartbeat:
                self._send_session_packet(heartbeat)

    def _send_bundle(self) -> None:
        if len(self._bundle):
            datagram = self._bundle.getvalue()
            self._bundle.truncate(0)
            for line in self.lines:
                line.send_data(datagram)

    def _send_session_packet(self, packet: bytes) -> None:
        for line in self.lines:
            line.release()
            line.send(packet)
