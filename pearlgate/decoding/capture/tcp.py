"""One direction of a TCP connection, put back in order."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

from pearlgate.decoding.capture.segments import Segment
from pearlgate.protocols.link import SECOND

# A hole is given up when this much waits behind it, or has waited this long.
_MOST_BYTES = 2**22
_MOST_SEGMENTS = 4096
_LONGEST_WAIT = 10 * SECOND
_SEGMENT_BYTES = 500  # about what it takes to keep one, besides its data


class Piece(NamedTuple):
    time: int | None  # when it and all before it had come
    data: bytes = b""
    missing: int = 0  # bytes that the capture lacks, in place of data
    closes: bool = False


class Reassembly:
    """A reassembly takes segments as they were captured, and gives their bytes once, in order."""

    def __init__(self, first: int) -> None:
        self.first = first  # a sequence number; the rest are offsets from it, which never wrap
        self.too_late = 0  # segments that came after their place had been passed over
        self._next = 0
        self._hole = range(-(2**31), 0)  # the latest that was given up
        self._time: int | None = None
        self._waiting: list[tuple[int, int, Segment]] = []
        self._bytes = 0
        self._count = 0

    def add(self, sequence: int, segment: Segment) -> Iterator[Piece]:
        at = self._next + (sequence - self.first - self._next + 2**31) % 2**32 - 2**31
        self.too_late += at in self._hole and len(segment.data) > 1  # a keep-alive may have one
        self._count += 1
        self._bytes += len(segment.data)
        heapq.heappush(self._waiting, (at, self._count, segment))
        while self._waiting and (self._waiting[0][0] <= self._next or self._gives_up(segment)):
            yield from self._take()

    def held_bytes(self) -> int:
        return self._bytes + len(self._waiting) * _SEGMENT_BYTES

    def finish(self) -> Iterator[Piece]:
        while self._waiting:
            yield from self._take()

    def _gives_up(self, latest: Segment) -> bool:
        waited = (latest.time or 0) - (self._waiting[0][2].time or 0)
        is_full = self._bytes > _MOST_BYTES or len(self._waiting) > _MOST_SEGMENTS
        return is_full or waited > _LONGEST_WAIT

    def _take(self) -> Iterator[Piece]:
        at, _, segment = heapq.heappop(self._waiting)
        self._bytes -= len(segment.data)
        end = at + len(segment.data)
        if end + segment.cut + segment.closes <= self._next:
            return
        if segment.time is not None:
            self._time = max(self._time or 0, segment.time)
        if at > self._next:
            yield self._skip_to(at)
        if end > self._next:
            data, self._next = segment.data[self._next - at :], end
            yield Piece(self._time, data)
        if end + segment.cut > self._next:
            yield self._skip_to(end + segment.cut)
        if segment.closes:
            self._next += 1
            yield Piece(self._time, closes=True)

    def _skip_to(self, at: int) -> Piece:
        self._hole, self._next = range(self._next, at), at
        return Piece(self._time, missing=len(self._hole))
