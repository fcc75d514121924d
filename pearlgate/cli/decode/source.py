"""What `pearlgate decode` is given: a file, standard input or the text itself, gzipped or not.

Its first block tells what it is, and the rest is read a block at a time.
"""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import chain
from typing import Any

from pearlgate.decoding.binary import explain_binary, is_binary
from pearlgate.decoding.explained import Explained
from pearlgate.decoding.fix import explain_log
from pearlgate.errors import UserError

Read = Callable[[int], bytes]

_BLOCK = 2**18
_GZIP = b"\x1f\x8b\x08"
# pcap with microseconds, with nanoseconds and in its modified form, and pcapng.
_MAGICS = [bytes.fromhex(each) for each in ("a1b2c3d4", "a1b23c4d", "a1b2cd34", "0a0d0d0a")]
_BETWEEN_DIGITS = {code: None for code in range(256) if chr(code).isspace() or chr(code) in ",:"}
_DIGITS = re.compile(r"[0-9a-fA-F]*")


def messages_in(source: str | None) -> Iterator[Explained]:
    is_text = source not in (None, "-") and not os.path.exists(source or "")
    name = "the input" if is_text or source in (None, "-") else source
    try:
        with ExitStack() as stack:
            read: Read
            if source is None or source == "-":
                read = sys.stdin.buffer.read
            elif is_text:
                read = io.BytesIO(os.fsencode(source)).read
            else:
                read = stack.enter_context(open(source, "rb")).read
            start = read(4)
            # A MACH sequence number may begin as gzip does, but it goes on with zeros.
            if start.startswith(_GZIP) and not is_binary(start := start + read(9)):
                read = stack.enter_context(
                    gzip.GzipFile(fileobj=_Joined(_blocks(start, read)))
                ).read
                start = read(4)
            if start in _MAGICS or start[::-1] in _MAGICS:
                from pearlgate.decoding.capture.traffic import explain_capture

                yield from explain_capture(start, read)
            else:
                yield from _explain_all(start + read(_BLOCK - len(start)), read, is_text)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise UserError(f"{name}: the gzip data is cut off or damaged") from None
    except OSError as error:
        raise UserError(f"{name}: cannot read the file: {error.strerror}") from None


class _Joined(io.RawIOBase):
    """Blocks of bytes as one file. A pipe cannot seek, so this gives its start again."""

    def __init__(self, blocks: Iterable[bytes]) -> None:
        self._blocks = filter(None, blocks)
        self._block = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if count := self._block.readinto(buffer):
            return count
        self._block = io.BytesIO(next(self._blocks, b""))
        return self._block.readinto(buffer)

    def read(self, size: int = -1) -> bytes:
        """Less than `size` only at the end."""
        data = b""
        while len(data) < size and (more := super().read(size - len(data))):
            data += more
        return data


def _blocks(start: bytes, read: Read) -> Iterator[bytes]:
    return chain([start], iter(partial(read, _BLOCK), b""))


def _explain_all(start: bytes, read: Read, is_text: bool) -> Iterator[Explained]:
    blocks = _blocks(start, read)
    if is_binary(start, has_more=len(start) == _BLOCK):
        yield from explain_binary(start, _Joined(blocks).read)
        return
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        blocks = map(str.encode, codecs.iterdecode(blocks, "utf-16", "replace"))
    # Latin-1 keeps every byte, which lengths and checksums count.
    first = next(blocks, b"").removeprefix(codecs.BOM_UTF8).decode("latin1")
    texts = chain([first], (each.decode("latin1") for each in blocks))
    digits = _digits_of(first.removesuffix("\\"))
    if digits and _DIGITS.fullmatch(digits):
        read = _Joined(_from_hex(texts)).read
        start = read(_BLOCK)
        yield from explain_binary(start, _Joined(_blocks(start, read)).read)
        return
    found = explain_log(texts)
    if (message := next(found, None)) is None:
        file = "a file, " if is_text else ""
        raise UserError(
            f"the input is not {file}a FIX log (8=FIX...), a pcap, or MEO or MACH in hex or binary"
        )
    yield message
    yield from found


def _from_hex(texts: Iterable[str]) -> Iterator[bytes]:
    odd = held = ""
    for text in chain(texts, [" "]):
        text = held + text
        held = text[-1:] if text.endswith(("0", "\\")) else ""  # an x may begin the next block
        digits = odd + _digits_of(text.removesuffix(held))
        if not _DIGITS.fullmatch(digits):
            raise UserError("the input begins as hex, but has other text in it")
        odd = digits[-1] if len(digits) % 2 else ""
        yield bytes.fromhex(digits.removesuffix(odd))
    if odd:
        raise UserError("the hex has an odd number of digits")


def _digits_of(text: str) -> str:
    return text.replace("0x", "").replace("\\x", "").translate(_BETWEEN_DIGITS)
