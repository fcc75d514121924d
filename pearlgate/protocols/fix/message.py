"""A framed message as tags and values.

Each tag that the dialects know has a slot, a small number, so that finding a value is two array
reads and no hashing.
"""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64, mypyc_attr, u8

from pearlgate.protocols.fix.framing import SOH
from pearlgate.protocols.fix.standard import DATA_TAGS
from pearlgate.protocols.fix.tags import FIELDS, STOCK_FIELDS

_LONGEST_TAG: Final = 9
_LONGEST_NUMBER: Final = 18
_TAG_LIMIT: Final = 10_000
_RAW_DATA_LENGTH: Final = 95  # the one length tag that has a slot

TAG_IN: Final = [0, *sorted(FIELDS | STOCK_FIELDS)]  # by slot; slot 0 is for every other tag
_SLOT_OF: Final = {tag: slot for slot, tag in enumerate(TAG_IN)}
_SLOTS: Final = bytes([_SLOT_OF.get(tag, 0) for tag in range(_TAG_LIMIT)])
_NO_PLACES: Final = bytes(len(TAG_IN))


def slot_of(tag: i64) -> i64:
    return i64(_SLOTS[tag]) if tag < _TAG_LIMIT else 0


@final
@mypyc_attr(acyclic=True)
class Message:
    """Reading never fails. What is wrong with a message is noted here and judged by `Dialect`."""

    def __init__(self, raw: bytes) -> None:
        self.raw = raw
        self.type = ""  # stays empty unless MsgType is the third field
        # The fields that have a slot, in the order they came.
        self.slots = BytesWriter()
        self.texts: list[str] = []
        self.other_fields: dict[int, list[str]] | None = None  # the others, by tag
        self.bad_tag: str | None = None  # the first that is not a positive number
        self.repeated: list[int] | None = None
        self._places = BytesWriter()  # by slot: where in `texts`, from 1
        self._places.write(_NO_PLACES)
        self._read(raw, raw.decode("latin1"))

    def has(self, tag: i64) -> bool:
        """Like the three below, it takes a tag that has a slot."""
        return self._places[slot_of(tag)] != 0

    def get(self, tag: i64) -> str | None:
        place = i64(self._places[slot_of(tag)])
        return self.texts[place - 1] if place else None

    def text(self, tag: i64, default: str = "") -> str:
        place = i64(self._places[slot_of(tag)])
        return self.texts[place - 1] if place else default

    def flag(self, tag: i64) -> bool:
        return self.has(tag) and self.text(tag) == "Y"

    def number(self, tag: i64) -> int:
        """A whole number of zero or more; -1 if the tag is missing or holds something else."""
        return parse_number(self.text(tag))

    def other_text(self, tag: int) -> str:
        """The first value of a tag that has no slot."""
        return (
            self.other_fields[tag][0]
            if self.other_fields is not None and tag in self.other_fields
            else ""
        )

    def _read(self, raw: bytes, text: str) -> None:
        size: i64 = len(raw)
        start: i64 = 0
        count: i64 = 0
        data_tag: i64 = 0
        data_length: i64 = 0
        while start < size:
            index: i64 = start
            tag: i64 = 0
            while index - start < _LONGEST_TAG and ord("0") <= i64(raw[index]) <= ord("9"):
                tag = tag * 10 + i64(raw[index]) - ord("0")
                index += 1
            valid = tag > 0 and i64(raw[index]) == ord("=")
            end: i64 = index
            if valid and tag == data_tag and 0 <= data_length < size - index - 1:
                end += 1 + data_length
            while i64(raw[end]) != SOH:  # a frame ends with one
                end += 1
            count += 1
            if valid:
                value, slot = text[index + 1 : end], slot_of(tag)
                self._keep(tag, slot, value)
                if count == 3 and tag == 35:
                    self.type = value
                elif (slot == 0 or tag == _RAW_DATA_LENGTH) and tag in DATA_TAGS:
                    data_tag, data_length = DATA_TAGS[tag], parse_number(value)
            elif self.bad_tag is None:
                self.bad_tag = text[start:end].split("=")[0]
            start = end + 1

    def _keep(self, tag: i64, slot: i64, value: str) -> None:
        if slot == 0:
            self.other_fields = self.other_fields or {}
            self.other_fields.setdefault(tag, []).append(value)
        elif self._places[slot]:
            self.repeated = self.repeated or []
            self.repeated.append(tag)
        else:
            self.texts.append(value)
            self.slots.append(u8(slot))
            self._places[slot] = u8(len(self.slots))


def parse_number(text: str) -> int:
    length: i64 = len(text)
    if not 0 < length <= _LONGEST_NUMBER:
        return -1
    value: i64 = 0
    for index in range(length):
        digit: i64 = ord(text[index]) - ord("0")
        if not 0 <= digit <= 9:
            return -1
        value = value * 10 + digit
    return value
