"""One direction of a TCP connection, put back in order."""

import heapq
from collections.abc import Iterator

from pearlgate.decoding.capture.segments import Segment
from pearlgate.decoding.capture.streams import Stream
from pearlgate.decoding.explained import Explained
from pearlgate.protocols.link import SECOND

# A hole is given up when this much waits behind it, or has waited this long.
_MOST_BYTES = 2**22
_MOST_SEGMENTS = 4096
_LONGEST_WAIT = 10 * SECOND
_SEGMENT_BYTES = 500  # about what it takes to keep one, besides its data


class Flow:
    """A flow takes segments as they were captured, and gives its stream their bytes once, in order."""

    def __init__(self, first: int, stream: Stream) -> None:
        self.stream = stream
        self.frames = 0  # that had data
        self.time: int | None = None  # when all that the stream has been given had come
        self.first = first  # a sequence number; the rest are offsets from it, which never wrap
        self.too_late = 0  # segments that came after their place had been passed over
        self._next = 0
        self._hole = range(-(2**31), 0)  # the latest that was given up
        self._waiting: list[tuple[int, int, Segment]] = []
        self._bytes = 0
        self._count = 0

    def add(self, sequence: int, segment: Segment) -> Iterator[Explained]:
        at = self._next + (sequence - self.first - self._next + 2**31) % 2**32 - 2**31
        self.too_late += at in self._hole and len(segment.data) > 1  # a keep-alive may have one
        self.frames += bool(segment.data or segment.cut)
        self._count += 1
        self._bytes += len(segment.data)
        heapq.heappush(self._waiting, (at, self._count, segment))
        while self._waiting and (self._waiting[0][0] <= self._next or self._gives_up(segment)):
            yield from self._take()

    def held_bytes(self) -> int:
        return self._bytes + len(self._waiting) * _SEGMENT_BYTES + self.stream.held_bytes()

    def finish(self) -> Iterator[Explained]:
        while self._waiting:
            yield from self._take()
        yield from self.stream.finish()

    def _gives_up(self, latest: Segment) -> bool:
        waited = (latest.time or 0) - (self._waiting[0][2].time or 0)
        is_full = self._bytes > _MOST_BYTES or len(self._waiting) > _MOST_SEGMENTS
        return is_full or waited > _LONGEST_WAIT

    def _take(self) -> Iterator[Explained]:
        at, _, segment = heapq.heappop(self._waiting)
        self._bytes -= len(segment.data)
        end = at + len(segment.data)
        if end + segment.cut + segment.closes <= self._next:
            return
        if segment.time is not None:
            self.time = max(self.time or 0, segment.time)
        if at > self._next:
            yield from self._skip_to(at)
        if end > self._next:
            data, self._next = segment.data[self._next - at :], end
            yield from self.stream.add(data)
        if end + segment.cut > self._next:
            yield from self._skip_to(end + segment.cut)
        if segment.closes:
            self._next += 1
            yield from self.stream.finish()

    def _skip_to(self, at: int) -> Iterator[Explained]:
        self._hole, self._next = range(self._next, at), at
        return self.stream.skip(len(self._hole))
