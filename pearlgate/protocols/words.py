"""Up to eight bytes held in one integer, the first in its lowest byte.

Compiled, a word stays in a register. Writing one costs about as much as writing one byte.
"""

from typing import Final

from librt.strings import BytesWriter, read_u64_le, write_u64_le
from mypy_extensions import i64, u8, u64

_BYTES: Final = 0xFF_FFFF_FFFF_FFFF  # of a counted word
_ONES: Final[u64] = 0x0101_0101_0101_0101


def word_of(text: str, start: i64, end: i64) -> u64:
    """Pack at most eight Latin-1 characters. The word is 0 if `end` is not past `start`."""
    if not 0 <= start < end:
        return 0
    # With one read before the loop, the compiler asks only once how the string is stored.
    end -= 1
    word = u64(u8(ord(text[end])))
    while end > start:
        end -= 1
        word = word << 8 | u64(u8(ord(text[end])))
    return word


def mask_of(size: i64) -> u64:
    """Give the mask that keeps only a word's first bytes."""
    if size == 8:
        return 0xFFFF_FFFF_FFFF_FFFF
    return (u64(1) << u64(8 * size)) - 1


def index_of(data: bytes, code: u64, start: i64) -> i64:
    """Find where a byte next comes. The caller must know that it does."""
    while start + 8 <= len(data):
        word = read_u64_le(data, start) ^ code * _ONES
        # The top bit of the first byte that is now zero, and perhaps of later ones.
        zeros = (word - _ONES) & ~word & _ONES << 7
        if zeros:
            before = (zeros - 1 & ~zeros) >> 7 & _ONES  # a one in each earlier byte
            return start + i64(before * _ONES >> 56 & 255)
        start += 8
    while u64(data[start]) != code:
        start += 1
    return start


def write_word(out: BytesWriter, word: u64, size: i64) -> None:
    write_u64_le(out, word)
    if size < 8:
        out.truncate(len(out) - 8 + size)


def write_text(out: BytesWriter, text: str) -> None:
    start: i64 = 0
    length: i64 = len(text)
    while start + 8 < length:
        write_u64_le(out, word_of(text, start, start + 8))
        start += 8
    write_word(out, word_of(text, start, length), length - start)


def write_digits(out: BytesWriter, before: u64, value: u64, after: u64) -> None:
    """Write a number in decimal between two counted words. Most numbers take one write."""
    word, size = after & _BYTES, i64(after >> 56)
    while True:
        word = word << 8 | 48 + value % 10
        value //= 10
        size += 1
        if value == 0 or size == 8:
            break
    if value:
        write_digits(out, before, value, 0)
        before = 0
    write_after(out, before, word, size)


def write_after(out: BytesWriter, before: u64, word: u64, size: i64) -> None:
    """Write a counted word, and then a word of at least one byte."""
    first = i64(before >> 56)
    if first + size <= 8:
        write_word(out, before & _BYTES | word << u64(8 * first), first + size)
    else:
        write_word(out, before, first)
        write_word(out, word, size)


def counted(word: u64, size: u64) -> u64:
    """Make a counted word, which has up to seven bytes and holds its size in the eighth."""
    return word | size << 56
