"""Pearl's data types in construct, and the `struct` formats that follow from them."""

import struct
from typing import Any

from construct import (
    BitStruct,
    Bytes,
    ByteSwapped,
    Default,
    ExprAdapter,
    FormatField,
    GreedyBytes,
    Int8ul,
    Padded,
)

Definition = Any  # construct has no type information

Char = ExprAdapter(Int8ul, lambda code, _: chr(code), lambda char, _: ord(char))
Text = ExprAdapter(
    GreedyBytes, lambda raw, _: raw.decode("latin1"), lambda s, _: s.encode("latin1")
)


def alpha(size: int) -> Definition:
    """The Alphanumeric data type, padded with spaces (MEO 1.5; ESesM 2.4)."""
    return _padded(size, " ")


def string(size: int) -> Definition:
    """The String data type, padded with NULs (MEO 1.5)."""
    return _padded(size, "\0")


def bits(*fields: Definition) -> Definition:
    """Bit fields of a little-endian integer, listed from bit 0 up. Left out, a field is zero."""
    members = [field.name / Default(field.subcon, 0) for field in reversed(fields)]
    return ByteSwapped(BitStruct(*members))


def _padded(size: int, pad: str) -> Definition:
    # Latin-1, and only trailing padding removed: even an invalid value is echoed byte for byte.
    return ExprAdapter(
        Bytes(size),
        lambda raw, _: raw.decode("latin1").rstrip(pad),
        lambda text, _: text.ljust(size, pad).encode("latin1"),
    )


def layout(definition: Definition) -> struct.Struct:
    """Read the same bytes as a flat tuple, in which a character or a bit field is an integer."""
    return struct.Struct("<" + "".join(_format(field) for field in definition.subcons))


def span(definition: Definition, name: str) -> tuple[int, int]:
    """Where a field starts and ends."""
    start = 0
    for field in definition.subcons:
        if field.name == name:
            return start, start + field.sizeof()
        start += field.sizeof()
    raise KeyError(name)


def _format(field: Definition) -> str:
    size = field.sizeof()
    while not isinstance(field, FormatField | Bytes | Padded):
        if not hasattr(field, "subcon"):  # the Struct inside `bits`
            return {1: "B", 2: "H"}[size]
        field = field.subcon
    if isinstance(field, FormatField):
        return str(field.fmtstr[1:])
    return f"{size}x" if isinstance(field, Padded) else f"{size}s"
