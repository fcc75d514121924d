"""A table's rows, written straight as MessagePack.

Lists of boxed values for a library to encode cost several times what the engine does with an order.
"""

from typing import Final, final

import msgspec
from librt.strings import BytesWriter, write_i64_be, write_u16_be, write_u32_be
from mypy_extensions import i64, u8, u16, u32, u64

from pearlgate.journal.store.records import encode
from pearlgate.protocols.words import word_of, write_text, write_word

_NIL: Final = 0xC0
_FALSE: Final = 0xC2
_TRUE: Final = 0xC3
_SHORT_TEXT: Final = 0xA0  # plus a length under 32
_SHORT_ARRAY: Final = 0x90  # plus a length under 16
_BYTES16: Final = 0xC5
_UINT16: Final = 0xCD
_UINT32: Final = 0xCE
_INT64: Final = 0xD3
_ARRAY16: Final = 0xDC
_HEADER: Final = b"\xdd\0\0\0\0"  # of an array, with room for its length
_MOST_KEPT: Final = 1 << 20  # bytes of room, from one record to the next
_RAW: Final = msgspec.Raw
_WIDEST: Final = (1 << 62) - 1


@final
class Table:
    """A table gathers rows as bytes. Each method returns it, so that a row reads as one chain."""

    def __init__(self) -> None:
        self.rows = 0
        self._out = BytesWriter()
        self._out.write(_HEADER)

    def row(self, columns: i64) -> "Table":
        self.rows += 1
        return self.row_within(columns)

    def row_within(self, columns: i64) -> "Table":
        """Begin a column that is itself a row."""
        if columns < 16:
            self._out.append(u8(_SHORT_ARRAY + columns))
        else:
            self._out.append(_ARRAY16)
            write_u16_be(self._out, u16(columns))
        return self

    def add(self, row: object) -> None:
        self.rows += 1
        self.other(row)

    def number(self, value: int) -> "Table":
        out = self._out
        if 0 <= value < 128:
            out.append(u8(value))
        elif 0 <= value < 1 << 16:
            out.append(_UINT16)
            write_u16_be(out, u16(value))
        elif 0 <= value < 1 << 32:
            out.append(_UINT32)
            write_u32_be(out, u32(value))
        elif -_WIDEST <= value <= _WIDEST:
            out.append(_INT64)
            write_i64_be(out, value)
        else:
            self.other(value)
        return self

    def text(self, value: str) -> "Table":
        out, length = self._out, i64(len(value))
        if length >= 32 or not value.isascii():
            return self.other(value)
        if length == 0:
            out.append(_SHORT_TEXT)
        elif length == 1:
            write_u16_be(out, u16((_SHORT_TEXT + 1) << 8 | ord(value[0])))
        elif length < 8:
            write_word(out, u64(_SHORT_TEXT + length) | word_of(value, 0, length) << 8, 1 + length)
        else:
            out.append(u8(_SHORT_TEXT + length))
            write_text(out, value)
        return self

    def data(self, value: bytes) -> "Table":
        if len(value) >= 1 << 16:
            return self.other(value)
        self._out.append(_BYTES16)
        write_u16_be(self._out, u16(len(value)))
        self._out.write(value)
        return self

    def flag(self, value: bool) -> "Table":
        self._out.append(u8(_TRUE) if value else u8(_FALSE))
        return self

    def other(self, value: object) -> "Table":
        if value is None:
            self._out.append(_NIL)
        else:
            self._out.write(encode(value))
        return self

    def take(self) -> msgspec.Raw:
        out = self._out
        for index in range(i64(4)):
            out[4 - index] = u8(i64(self.rows) >> 8 * index & 255)
        packed = out.getvalue()
        if len(packed) > _MOST_KEPT:
            out = self._out = BytesWriter()
        out.truncate(0)
        out.write(_HEADER)
        self.rows = 0
        return _RAW(packed)
