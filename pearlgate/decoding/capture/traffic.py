"""Finding the FIX, MEO and feed messages in a capture. Only recent connections are remembered."""

from collections import Counter, OrderedDict
from collections.abc import Iterator
from hashlib import sha256

from pearlgate.decoding.capture.files import frames
from pearlgate.decoding.capture.segments import OTHER, Segment, segment_of
from pearlgate.decoding.capture.streams import Stream
from pearlgate.decoding.capture.tcp import Flow
from pearlgate.decoding.explained import Explained
from pearlgate.decoding.feeds import Feed, is_mach
from pearlgate.errors import UserError
from pearlgate.formats.text import Read
from pearlgate.formats.times import exact_time_text
from pearlgate.protocols.feeds import mach

_MOST_FLOWS = 4096
_MOST_HELD = 2**25  # bytes, by all connections together, and again by all lines
_MOST_DATAGRAMS = 4096  # among which a copy is looked for

Ends = tuple[str, str]  # the source and the destination


def explain_capture(magic: bytes, read: Read) -> Iterator[Explained]:
    traffic, problems = _Traffic(), []
    try:
        for frame in frames(magic, read):
            segment = segment_of(frame)
            if isinstance(segment, str):
                traffic.skipped[segment] += 1
            else:
                yield from traffic.add(segment)
    except UserError as error:  # what came before the damage is still worth showing
        problems.append(str(error))
    yield from traffic.finish()
    if not traffic.found:
        problems.append("it has no FIX, MEO or market data that can be read")
    rows = [("frames skipped", str(n), what) for what, n in traffic.skipped.items() if n]
    if rows or problems:
        yield Explained("The capture", rows, problems)


class _Traffic:
    """The traffic sorts segments into connections and UDP lines, within a bound on memory."""

    def __init__(self) -> None:
        self.skipped: Counter[str] = Counter()
        self.found = False
        self._tickers: dict[int, str] = {}
        self._flows: OrderedDict[Ends, Flow] = OrderedDict()
        self._lines: OrderedDict[Ends, Feed] = OrderedDict()
        self._datagrams: OrderedDict[bytes, str] = OrderedDict()  # by hash: where it first went
        self._held_by_flows = self._held_by_lines = 0

    def add(self, segment: Segment) -> Iterator[Explained]:
        ends = segment.source, segment.destination
        if segment.sequence is None:
            for each in self._datagram(ends, segment):
                yield self._placed(each, segment.time, ends)
        elif segment.data or segment.cut or segment.opens or segment.closes:
            yield from self._tcp(ends, (segment.sequence + segment.opens) % 2**32, segment)

    def finish(self) -> Iterator[Explained]:
        for ends in list(self._flows):
            yield from self._forget(ends)

    def _datagram(self, ends: Ends, segment: Segment) -> list[Explained]:
        data = segment.data
        if ends not in self._lines and not is_mach(data):
            self.skipped["datagrams cut by the snap length" if segment.cut else OTHER] += 1
            return []
        feed = self._lines[ends] = self._lines.get(ends) or Feed(self._tickers)
        self._lines.move_to_end(ends)
        held, found = feed.held_bytes(), list(feed.packets(data))
        self._held_by_lines += feed.held_bytes() - held
        if segment.cut:
            problem = f"{segment.cut} bytes are beyond the capture's snap length"
            found.append(Explained("MACH datagram", problems=[problem]))
        elif len(data) > mach.HEADER_SIZE and not any(each.problems for each in found):
            digest = sha256(data).digest()
            if first := self._datagrams.get(digest):
                copy = ("packets", str(len(found)), f"the same bytes went to {first}")
                found = [Explained("MACH copy", [*found[0].rows[:2], copy])]
            else:
                self._datagrams[digest] = segment.destination
        if len(self._datagrams) > _MOST_DATAGRAMS:
            self._datagrams.popitem(last=False)
        while len(self._lines) > _MOST_FLOWS or self._held_by_lines > _MOST_HELD:
            self._held_by_lines -= self._lines.popitem(last=False)[1].held_bytes()
        return found

    def _tcp(self, ends: Ends, sequence: int, segment: Segment) -> Iterator[Explained]:
        if segment.opens and ends in self._flows and self._flows[ends].first != sequence:
            yield from self._forget(ends)  # a new connection between the same ports
        flow = self._flows[ends] = self._flows.get(ends) or Flow(sequence, Stream(self._tickers))
        self._flows.move_to_end(ends)
        held = flow.held_bytes()
        for each in flow.add(sequence, segment):
            yield self._placed(each, flow.time, ends)
        self._held_by_flows += flow.held_bytes() - held
        while len(self._flows) > _MOST_FLOWS or self._held_by_flows > _MOST_HELD:
            yield from self._forget(next(iter(self._flows)))

    def _forget(self, ends: Ends) -> Iterator[Explained]:
        flow = self._flows.pop(ends)
        self._held_by_flows -= flow.held_bytes()
        for each in flow.finish():
            yield self._placed(each, flow.time, ends)
        if flow.stream.is_ours():
            self.skipped["TCP segments too late for their place"] += flow.too_late
        else:
            self.skipped[flow.stream.protocol or OTHER] += flow.frames

    def _placed(self, message: Explained, time: int | None, ends: Ends) -> Explained:
        self.found = True
        when = "" if time is None else f"{exact_time_text(time)} "
        message.before = when.strip()
        message.title += f" ({when}{ends[0]} > {ends[1]})"
        return message
