"""What `pearlgate decode` is given: a file, standard input or the text itself, gzipped or not."""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import chain

from pearlgate.errors import UserError
from pearlgate.gateway.history.decoding.binary import explain_binary, is_binary
from pearlgate.gateway.history.decoding.explained import Explained
from pearlgate.gateway.history.decoding.fix import explain_fix

_GZIP = b"\x1f\x8b\x08"
# pcap with microseconds, with nanoseconds and in its modified form, and pcapng.
_MAGICS = [bytes.fromhex(each) for each in ("a1b2c3d4", "a1b23c4d", "a1b2cd34", "0a0d0d0a")]


def messages_in(source: str | None) -> Iterator[Explained]:
    is_text = source not in (None, "-") and not os.path.exists(source or "")
    name = "the input" if is_text or source in (None, "-") else source
    try:
        with ExitStack() as stack:
            read: Callable[[int], bytes]
            if source is None or source == "-":
                read = sys.stdin.buffer.read
            elif is_text:
                read = io.BytesIO(os.fsencode(source)).read
            else:
                read = stack.enter_context(open(source, "rb")).read
            start = read(4)
            # A MACH sequence number may begin as gzip does, but it goes on with zeros.
            if start.startswith(_GZIP) and not is_binary(start := start + read(9)):
                read = stack.enter_context(gzip.GzipFile(fileobj=_Rewound(start, read))).read
                start = read(4)
            if start in _MAGICS or start[::-1] in _MAGICS:
                from pearlgate.gateway.history.capture.traffic import explain_capture

                yield from explain_capture(start, read)
            else:
                yield from _explain_all(start + read(-1), is_text)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise UserError(f"{name}: the gzip data is cut off or damaged") from None
    except OSError as error:
        raise UserError(f"{name}: cannot read the file: {error.strerror}") from None


class _Rewound(io.RawIOBase):
    """A pipe cannot seek, so what has been read from it is given again."""

    def __init__(self, start: bytes, read: Callable[[int], bytes]) -> None:
        self._start = io.BytesIO(start)
        self._read = read

    def read(self, size: int = -1) -> bytes:
        data = self._start.read(size)
        return data + self._read(size - len(data) if size >= 0 else -1)


def _explain_all(data: bytes, is_text: bool) -> Iterator[Explained]:
    if is_binary(data):
        return explain_binary(data)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    # Latin-1 keeps every byte, which lengths and checksums count.
    text = data.removeprefix(codecs.BOM_UTF8).decode("latin1")
    found = explain_fix(text)
    if first := next(found, None):
        return chain([first], found)
    digits = re.sub(r"0x|\\x|[\s,:]", "", text)
    if not re.fullmatch(r"[0-9a-fA-F]+", digits):
        file = "a file, " if is_text else ""
        raise UserError(
            f"the input is not {file}a FIX log (8=FIX...), a pcap, or MEO or MACH in hex or binary"
        )
    if len(digits) % 2:
        raise UserError("the hex has an odd number of digits")
    return explain_binary(bytes.fromhex(digits))
