"""The server's fast reader of a framed message. `fix_fields.py` has the tolerant one.

One pass notes where each value lies, and a value becomes a string only if it is asked for as one.
Each tag that the dialects know has a slot, a small number, so that finding a value is two array
reads and no hashing.
"""

from typing import Final, final

from librt.strings import BytesWriter, read_u64_le
from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr, u8, u64

from pearlgate.engine.model.prices import price_in
from pearlgate.protocols.fix.framing import SOH
from pearlgate.protocols.fix.tags import FIELDS, STOCK_FIELDS
from pearlgate.protocols.fix.times import NOT_A_TIME, time_in
from pearlgate.protocols.fix_fields import DATA_TAGS, LONGEST_NUMBER, LONGEST_TAG
from pearlgate.protocols.words import index_of, mask_of, word_of

_TAG_LIMIT: Final = 10_000
_RAW_DATA_LENGTH: Final = 95  # the one length tag that has a slot

TAG_IN: Final = [0, *sorted(FIELDS | STOCK_FIELDS)]  # by slot; slot 0 is for every other tag
_SLOT_OF: Final = {tag: slot for slot, tag in enumerate(TAG_IN)}
_SLOTS: Final = bytes([_SLOT_OF.get(tag, 0) for tag in range(_TAG_LIMIT)])
_NO_SPANS: Final = vec[i64]([0] * len(TAG_IN))
assert len(TAG_IN) <= 128  # the bits of a `Tags`


def slot_of(tag: i64) -> i64:
    if tag >= _TAG_LIMIT:
        return 0
    return i64(_SLOTS[tag])


def start_of(span: i64) -> i64:
    """A span is where a value starts and ends, in one number. A missing value's is 0."""
    return span >> 32


def end_of(span: i64) -> i64:
    return span & 0xFFFF_FFFF


@final
class Tags:
    """A set of tags that have slots, with a bit for each."""

    def __init__(self, tags: list[int]) -> None:
        assert not set(tags) - set(TAG_IN), "declare each tag in FIELDS, in tags.py"
        bits = sum([1 << _SLOT_OF[tag] for tag in set(tags)])
        self.low: u64 = bits % (1 << 64)
        self.high: u64 = bits >> 64


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Message:
    """A message gives the values of one frame by their tags.

    Reading never fails: what is wrong is noted here, and judged by `Dialect`.
    Unless it says otherwise, a method takes only tags that have slots.
    """

    def __init__(self, raw: bytes) -> None:
        self.raw = raw
        self.whole = raw.decode("latin1")
        self.type = ""  # stays empty unless MsgType is the third field
        self.slots = BytesWriter()  # of the fields that have one, in the order they came
        self.spans = _NO_SPANS[:]  # by slot
        self.other_fields: dict[int, list[str]] | None = None  # the others, by tag
        self.bad_tag: str | None = None  # the first that is not a positive number
        self.repeated: list[int] | None = None
        self._low: u64 = 0  # the tags that it has, as in `Tags`
        self._high: u64 = 0
        self._timed: i64 = 0
        self._time: i64 = NOT_A_TIME
        self._read(raw)

    def has(self, tag: i64) -> bool:
        return self._span(tag) != 0

    def has_any(self, tags: Tags) -> bool:
        return self._low & tags.low | self._high & tags.high != 0

    def has_all(self, tags: Tags) -> bool:
        return self._low & tags.low == tags.low and self._high & tags.high == tags.high

    def get(self, tag: i64) -> str | None:
        span = self._span(tag)
        return self.text_in(span) if span else None

    def text(self, tag: i64, default: str = "") -> str:
        span = self._span(tag)
        return self.text_in(span) if span else default

    def text_in(self, span: i64) -> str:
        start, end = start_of(span), end_of(span)
        return chr(self.raw[start]) if end == start + 1 else self.whole[start:end]

    def says(self, tag: i64, text: str) -> bool:
        """Whether this is its value, without making a string. A missing one counts as empty."""
        span, raw = self._span(tag), self.raw
        start, length = start_of(span), i64(len(text))
        if end_of(span) - start != length:
            return False
        if length == 0:
            return True
        if length <= 8 and start + 8 <= len(raw) and text.isascii():
            return (read_u64_le(raw, start) ^ word_of(text, 0, length)) & mask_of(length) == 0
        return self.whole[start : start + length] == text

    def flag(self, tag: i64) -> bool:
        span = self._span(tag)
        return end_of(span) == start_of(span) + 1 and self.raw[start_of(span)] == ord("Y")

    def number(self, tag: i64) -> int:
        """A whole number of zero or more; -1 if the tag is missing or holds something else."""
        span = self._span(tag)
        return number_in(self.raw, start_of(span), end_of(span))

    def price(self, tag: i64) -> int:
        """In millionths, or `NOT_A_PRICE`."""
        span = self._span(tag)
        return price_in(self.raw, start_of(span), end_of(span))

    def time(self, tag: i64) -> int:
        """In milliseconds since the epoch, or `NOT_A_TIME`."""
        return self.time_in(self._span(tag))

    def time_in(self, span: i64) -> i64:
        if span != self._timed:  # SendingTime is asked for twice running
            self._timed, self._time = span, time_in(self.raw, start_of(span), end_of(span))
        return self._time

    def after(self, tag: i64) -> bytes:
        """Give the fields that follow this one, without the CheckSum."""
        return self.raw[end_of(self._span(tag)) + 1 : start_of(self._span(10)) - len("10=")]

    def other_text(self, tag: int) -> str:
        """The first value of a tag that has no slot."""
        others = self.other_fields
        return others[tag][0] if others is not None and tag in others else ""

    def _span(self, tag: i64) -> i64:
        return self.spans[i64(_SLOTS[tag])]

    def _read(self, raw: bytes) -> None:
        spans, slots = self.spans, self.slots
        size: i64 = len(raw)
        start: i64 = 0
        count: i64 = 0
        data_tag: i64 = 0
        data_length: i64 = 0
        while 0 <= start < size:
            index: i64 = start
            tag: i64 = 0
            code = i64(raw[index])
            while ord("0") <= code <= ord("9") and index - start < LONGEST_TAG:
                tag = tag * 10 + code - ord("0")
                index += 1
                code = i64(raw[index])
            valid = tag > 0 and code == ord("=")
            end: i64 = index
            if valid:
                end += 1
                if tag == data_tag and 0 <= data_length < size - end:
                    end += data_length
            end = index_of(raw, SOH, end)  # a frame ends with one
            count += 1
            if valid:
                span, slot = (index + 1) << 32 | end, slot_of(tag)
                if slot and not spans[slot]:
                    spans[slot] = span
                    slots.append(u8(slot))
                    self._set_bit(slot)
                else:
                    self._keep_aside(tag, slot, span)
                if count == 3 and tag == 35:
                    self.type = self.text_in(span)
                elif (slot == 0 or tag == _RAW_DATA_LENGTH) and tag in DATA_TAGS:
                    data_tag, data_length = DATA_TAGS[tag], number_in(raw, index + 1, end)
            elif self.bad_tag is None:
                self.bad_tag = self.whole[start:end].split("=")[0]
            start = end + 1

    def _set_bit(self, slot: i64) -> None:
        bit = u64(1) << u64(slot & 63)
        if slot < 64:
            self._low |= bit
        else:
            self._high |= bit

    def _keep_aside(self, tag: int, slot: i64, span: i64) -> None:
        if slot == 0:
            self.other_fields = self.other_fields or {}
            self.other_fields.setdefault(tag, []).append(self.text_in(span))
        else:
            self.repeated = self.repeated or []
            self.repeated.append(tag)


def stored_message(data: bytes) -> Message | None:
    """Read a message of a stream, unless it is MEO's or is the empty place of market data."""
    return Message(data) if data.startswith(b"8=FIX") and data.endswith(b"\x01") else None


def parse_number(text: str) -> int:
    return number_in(text.encode("ascii", "replace"), 0, len(text))


def number_in(raw: bytes, start: i64, end: i64) -> i64:
    """A whole number of zero or more, or else -1."""
    if not 0 < end - start <= LONGEST_NUMBER:
        return -1
    value: i64 = 0
    for index in range(start, end):
        digit: i64 = i64(raw[index]) - ord("0")
        if not 0 <= digit <= 9:
            return -1
        value = value * 10 + digit
    return value
