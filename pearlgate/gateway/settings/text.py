"""Reading a text file as an editor or a spreadsheet saved it."""

import codecs
from pathlib import Path

from pearlgate.errors import UserError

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


def read_text(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise UserError(f"{path}: cannot read the file: {error.strerror}") from None
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    try:
        # A code page is never guessed. In a comment or a title a replacement character does no
        # harm; in a value it is refused.
        text = raw.decode(encoding) if encoding else raw.decode("utf-8", "replace")
    except UnicodeDecodeError:
        raise UserError(f"{path}: the file is marked as {encoding}, but is not") from None
    if "\0" in text:
        raise UserError(
            f"{path}: this is not text, or is UTF-16 with no byte order mark; save it as UTF-8"
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")
