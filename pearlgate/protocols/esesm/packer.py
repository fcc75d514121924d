"""Writing a message field by field, at the widths that its construct definition gives.

`struct.pack` would do, but boxing its arguments costs more than the rest of the message.
"""

from typing import Final, final

from librt.strings import BytesWriter, write_i64_le, write_u16_le, write_u32_le, write_u64_le
from mypy_extensions import i64, mypyc_attr, u8, u16, u32, u64

from pearlgate.protocols.esesm.fields import Definition, widths

_NULS: Final = [bytes(count) for count in range(256)]


@final
class Shape:
    def __init__(self, definition: Definition) -> None:
        pairs = widths(definition)
        self.widths = bytes([width for width, _ in pairs])
        self.reserved = bytes([reserved for _, reserved in pairs])  # after each field
        self.size = sum(self.widths) + sum(self.reserved)


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Packer:
    """Each method writes the next field and returns the packer, so a message reads as one chain."""

    def __init__(self, shape: Shape) -> None:
        self._widths = shape.widths
        self._reserved = shape.reserved
        self._field: i64 = 0
        self._out = BytesWriter()

    def number(self, value: int) -> "Packer":
        out, width = self._out, i64(self._widths[self._field])
        if width == 8:
            if value < 0:
                write_i64_le(out, value)
            else:
                write_u64_le(out, u64(value))
        elif width == 4:
            write_u32_le(out, u32(value))
        elif width == 2:
            write_u16_le(out, u16(value))
        else:
            out.append(u8(value))
        return self._next(0)

    def text(self, value: str) -> "Packer":
        """Cut to the field's width, or padded to it with NULs."""
        out, width = self._out, i64(self._widths[self._field])
        length = min(i64(len(value)), width)
        for index in range(length):
            out.append(u8(ord(value[index])))
        return self._next(width - length)

    def finish(self, tail: bytes = b"") -> bytes:
        assert self._field == len(self._widths)
        self._out.write(tail)
        return self._out.getvalue()

    def _next(self, padding: i64) -> "Packer":
        padding += i64(self._reserved[self._field])
        if padding:
            self._out.write(_NULS[padding])
        self._field += 1
        return self
