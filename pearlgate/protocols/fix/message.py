"""A framed message as tags and values."""

from typing import Final, final

from mypy_extensions import i64

from pearlgate.protocols.fix.framing import SOH
from pearlgate.protocols.fix.standard import DATA_TAGS

_LONGEST_TAG: Final = 9
_LONGEST_NUMBER: Final = 18


@final
class Message:
    """Reading never fails. What is wrong with a message is noted here and judged by `Dialect`."""

    def __init__(self, raw: bytes) -> None:
        self.raw = raw
        self.values: dict[int, str] = {}
        self.type = ""  # stays empty unless MsgType is the third field
        self.bad_tag: str | None = None  # the first that is not a positive number
        self.repeated: list[int] | None = None
        self._read(raw, raw.decode("latin1"))

    def get(self, tag: int) -> str | None:
        return self.values.get(tag)

    def flag(self, tag: int) -> bool:
        return self.values.get(tag) == "Y"

    def number(self, tag: int) -> int:
        """A whole number of zero or more; -1 if the tag is missing or holds something else."""
        return parse_number(self.values.get(tag, ""))

    def _read(self, raw: bytes, text: str) -> None:
        values = self.values
        size: i64 = len(raw)
        start: i64 = 0
        count: i64 = 0
        data_tag = data_length = 0
        while start < size:
            index: i64 = start
            tag: i64 = 0
            while index - start < _LONGEST_TAG and ord("0") <= raw[index] <= ord("9"):
                tag = tag * 10 + raw[index] - ord("0")
                index += 1
            sound = tag > 0 and raw[index] == ord("=")
            end: i64 = index
            if sound and tag == data_tag and 0 <= data_length < size - index - 1:
                end += 1 + data_length
            while raw[end] != SOH:  # a frame ends with one
                end += 1
            count += 1
            if not sound:
                if self.bad_tag is None:
                    self.bad_tag = text[start:end].split("=")[0]
            elif tag in values:
                self.repeated = self.repeated or []
                self.repeated.append(tag)
            else:
                value = values[tag] = text[index + 1 : end]
                if count == 3 and tag == 35:
                    self.type = value
                elif tag >= 90 and tag in DATA_TAGS:
                    data_tag, data_length = DATA_TAGS[tag], parse_number(value)
            start = end + 1


def parse_number(text: str) -> int:
    if not 0 < len(text) <= _LONGEST_NUMBER:
        return -1
    value: i64 = 0
    for index in range(len(text)):
        digit: i64 = ord(text[index]) - ord("0")
        if not 0 <= digit <= 9:
            return -1
        value = value * 10 + digit
    return value
