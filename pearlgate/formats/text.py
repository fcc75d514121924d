"""Reading a text file as an editor or a spreadsheet saved it."""

import codecs
import gzip
import io
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pearlgate.errors import UserError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

UNREADABLE = "\N{REPLACEMENT CHARACTER}"
NOT_UTF8 = "the file is in a code page, so save it as UTF-8"

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_OTHER_KINDS = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save it as CSV",
    b"PAR1": "Parquet; save it as CSV",
    **{b"DBN%c" % version: "DBN; have Databento encode it as CSV" for version in range(1, 9)},
}
_LONGEST_LINE = 2**24


def read_text(path: Path) -> str:
    return "".join(read_lines(path))


def read_lines(path: Path) -> Iterator[str]:
    """One at a time, each ending in a plain newline. The file may be gzip or Zstandard."""
    encoding = None
    try:
        with ExitStack() as stack:
            file: Any = stack.enter_context(path.open("rb"))
            if file.peek(4).startswith(b"\x1f\x8b"):
                file = stack.enter_context(gzip.open(file))
            elif file.peek(4).startswith(b"\x28\xb5\x2f\xfd"):
                file = stack.enter_context(zstd.open(file))
            head = file.peek(4)
            if head[:4] in _OTHER_KINDS:
                raise UserError(f"{path}: this is {_OTHER_KINDS[head[:4]]}")
            encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
            # A code page is never guessed. In a comment or a title a replacement character does
            # no harm; in a value it is refused.
            text = io.TextIOWrapper(file, encoding or "utf-8", "strict" if encoding else "replace")
            while line := text.readline(_LONGEST_LINE):
                if "\0" in line or len(line) == _LONGEST_LINE:
                    raise UserError(
                        f"{path}: this is not text, or is UTF-16 with no byte order mark; "
                        "save it as UTF-8"
                    )
                yield line
    except (EOFError, gzip.BadGzipFile, zlib.error, zstd.ZstdError):
        raise UserError(f"{path}: the compressed file is damaged or cut short") from None
    except OSError as error:
        raise UserError(f"{path}: cannot read the file: {error.strerror}") from None
    except UnicodeDecodeError:
        raise UserError(f"{path}: the file is marked as {encoding}, but is not") from None
