"""The tolerant reader of FIX fields, for everything that is not on an order's path.

The server reads a valid frame with `fix/message.py`, which is built for speed. This reader takes
any text, even a message that is damaged or cut short. On a valid frame the two find the same
fields, and a test holds them to that. A third reader would sooner or later take `11=OTHER` inside
XmlData for the ClOrdID, and so name the wrong order.
"""

from collections.abc import Iterator
from typing import Final, final

# Each length tag has a data tag, whose value is that long and may hold any byte, even SOH.
DATA_TAGS: Final = {90: 91, 93: 89, 95: 96, 212: 213, 445: 446} | {
    tag: tag + 1 for tag in range(348, 366, 2)
}
LONGEST_TAG: Final = 9  # digits
LONGEST_NUMBER: Final = 18


@final
class Field:
    """A field is a tag and its value, with their place in the text. No valid tag gives tag 0."""

    def __init__(self, tag: int, value: str, start: int, end: int, is_data: bool) -> None:
        self.tag = tag
        self.value = value
        self.start = start
        self.end = end  # where its SOH is
        self.value_start = end - len(value)
        self.is_data = is_data


def fields_in(text: str, is_stream: bool = False) -> Iterator[Field]:
    """Read Latin-1 text, in which each character is one byte of the wire.

    As on the server, a data field runs to the first SOH at or after its stated length. In a stream
    of messages the length counts only if it is exact, or a wrong one would hide those that follow.
    """
    is_cut_short = not text[-8:].startswith("\x0110=")
    start = data_tag = length = 0
    while start < len(text):
        end = _next_soh(text, start)
        name, equals, value = text[start:end].partition("=")
        tag = int(name) if equals and name.isdecimal() and len(name) <= LONGEST_TAG else 0
        is_data = False
        if tag and tag == data_tag:
            first = end - len(value)
            if first + length >= len(text):
                is_data = is_stream or is_cut_short
            else:
                is_data = not is_stream or text[first + length] == "\x01"
            if is_data:
                end = _next_soh(text, first + length)
                value = text[first:end]
        elif tag in DATA_TAGS:
            is_number = value.isdecimal() and len(value) <= LONGEST_NUMBER
            data_tag, length = (DATA_TAGS[tag], int(value)) if is_number else (0, 0)
        yield Field(tag, value, start, end, is_data)
        start = end + 1


def values_in(data: bytes) -> dict[int, str]:
    """Give the first value of each tag, which is the one that the server acts on."""
    values: dict[int, str] = {}
    for field in fields_in(data.decode("latin1")):
        values.setdefault(field.tag, field.value)
    return values


def _next_soh(text: str, start: int) -> int:
    found = text.find("\x01", start)
    return len(text) if found < 0 else found
