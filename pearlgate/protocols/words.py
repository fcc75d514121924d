"""Up to eight bytes held in one integer, the first in its lowest byte.

Compiled, a word stays in a register. Writing one costs about as much as writing one byte.
"""

from librt.strings import BytesWriter, write_u64_le
from mypy_extensions import i64, u8, u64


def word_of(text: str, start: i64, end: i64) -> u64:
    """At most eight Latin-1 characters. It is 0 if `end` is not past `start`."""
    word: u64 = 0
    while end > start:
        end -= 1
        word = word << 8 | u64(u8(ord(text[end])))
    return word


def write_word(out: BytesWriter, word: u64, size: i64) -> None:
    write_u64_le(out, word)
    out.truncate(len(out) - 8 + size)


def write_text(out: BytesWriter, text: str) -> None:
    start: i64 = 0
    length: i64 = len(text)
    while start + 8 < length:
        write_u64_le(out, word_of(text, start, start + 8))
        start += 8
    write_word(out, word_of(text, start, length), length - start)


def write_digits(out: BytesWriter, value: u64, word: u64, size: i64) -> None:
    """A number in decimal, and then a word of up to seven bytes."""
    while True:
        word = word << 8 | 48 + value % 10
        value //= 10
        size += 1
        if value == 0 or size == 8:
            break
    if value:
        write_digits(out, value, 0, 0)
    write_word(out, word, size)
