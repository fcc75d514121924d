"""Writing a message, field by field."""

from typing import Final, final

from librt.strings import BytesWriter, read_u64_le, write_u64_le
from mypy_extensions import i64, mypyc_attr, u8, u64

from pearlgate.engine.model.prices import DOLLAR, PENNY, format_price
from pearlgate.protocols.fix.framing import SOH, checksum
from pearlgate.protocols.fix.tags import LAST_STOCK_TAG, STOCK_VALUES
from pearlgate.protocols.fix.times import NOT_A_TIME, format_time
from pearlgate.protocols.words import (
    counted,
    word_of,
    write_after,
    write_digits,
    write_text,
    write_word,
)

BEGIN_STRING: Final = "FIX.4.2"
_PREFIX: Final = f"8={BEGIN_STRING}\x019=".encode()
# Nearly every BodyLength has three digits, so room for them is left before the body.
_OPENING: Final = _PREFIX + b"000\x01"
_BODY: Final = 16  # where it then starts
_SENDING_TIME: Final = 52
# By tag, its digits and "=" as a counted word. No tag that we send has more than four digits.
_OPENINGS: Final = b"".join(
    [(b"%d=" % tag).ljust(7, b"\0") + bytes([len(str(tag)) + 1]) for tag in range(10_000)]
)
_END: Final = 0x0100_0000_0000_0001  # SOH, as a counted word
_POINT: Final = 0x2E
_ZEROS: Final = 0x30_3030


@final
class _Stamp:
    """The latest time that was written. A millisecond has many messages."""

    def __init__(self) -> None:
        self._milliseconds = NOT_A_TIME
        self._second = b""  # up to the point
        self._text = b""

    def text_of(self, milliseconds: int) -> bytes:
        if milliseconds != self._milliseconds:
            if milliseconds // 1000 != self._milliseconds // 1000:
                self._second = format_time(milliseconds)[:-3].encode()
            out = BytesWriter()
            out.write(self._second)
            write_word(out, _three_digits(u64(milliseconds % 1000)) | SOH << 24, 4)
            self._milliseconds, self._text = milliseconds, out.getvalue()
        return self._text


_REAL_TIME: Final = _Stamp()
_MARKET_TIME: Final = _Stamp()


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Writer:
    """A writer builds one message. With `stock`, it leaves out what stock FIX 4.2 lacks."""

    def __init__(self, msg_type: str, stock: bool = False) -> None:
        out = self._out = BytesWriter()
        write_u64_le(out, read_u64_le(_OPENING, 0))
        write_u64_le(out, read_u64_le(_OPENING, 8))
        self.stock = stock
        self.text(35, msg_type)

    def text(self, tag: i64, value: str) -> None:
        """An empty value writes nothing: FIX has no empty fields."""
        length: i64 = len(value)
        if length == 0 or not self._takes(tag):
            return
        out, opening = self._out, _opening(tag)
        size = i64(opening >> 56)
        if length == 1:  # as half of a report's are
            word = u64(u8(ord(value[0]))) | SOH << 8
            write_word(out, opening | word << u64(8 * size), size + 2)
        elif length < 8:
            word = word_of(value, 0, length) | u64(SOH) << u64(8 * length)
            write_after(out, opening, word, length + 1)
        else:
            write_word(out, opening, size)
            write_text(out, value)
            out.append(SOH)

    def fields(self, written: bytes) -> None:
        self._out.write(written)

    def choice(self, tag: i64, value: str) -> None:
        if not self.stock or value in STOCK_VALUES[tag]:
            self.text(tag, value)

    def number(self, tag: i64, value: i64) -> None:
        """Write a whole number, which must not be negative."""
        if self._takes(tag):
            write_digits(self._out, _opening(tag), u64(value), _END)

    def price(self, tag: i64, value: int) -> None:
        if value < 0 or value % PENNY:
            self.text(tag, format_price(value))
        elif self._takes(tag):  # the same text, without making a string
            cents = _three_digits(u64(value) % DOLLAR // PENNY) & 0xFF_FF00
            after = counted(_POINT | cents | SOH << 24, 4)
            write_digits(self._out, _opening(tag), u64(value) // DOLLAR, after)

    def time(self, tag: i64, nanoseconds: int) -> None:
        if self._takes(tag):
            opening = _opening(tag)
            write_word(self._out, opening, i64(opening >> 56))
            stamp = _REAL_TIME if tag == _SENDING_TIME else _MARKET_TIME
            self._out.write(stamp.text_of(nanoseconds // 1_000_000))

    def finish(self) -> bytes:
        out = self._out
        length = len(out) - _BODY
        if not 100 <= length <= 999:
            return frame(out.getvalue()[_BODY:])
        digits = _three_digits(u64(length))
        out[_BODY - 4] = u8(digits & 255)
        out[_BODY - 3] = u8(digits >> 8 & 255)
        out[_BODY - 2] = u8(digits >> 16)
        return _with_checksum(out)

    def finish_with(self, fields: "Fields") -> bytes:
        """Add these fields and finish. They are copied but not summed again, so many cost little."""
        body = self._out.getvalue()[_BODY:]
        head = b"%b%d\x01%b" % (_PREFIX, len(body) + fields.length, body)
        total = (int(checksum(head, 0, len(head))) + fields.checksum) % 256
        return b"".join([head, *fields.parts, b"10=%03d\x01" % total])

    def _takes(self, tag: i64) -> bool:
        return not self.stock or tag <= LAST_STOCK_TAG


@final
class Fields:
    """A group's entries, written once for any number of messages, with their part of the checksum."""

    def __init__(self) -> None:
        self.parts: list[bytes] = []
        self.count = 0  # of entries
        self.length = 0
        self.checksum = 0

    def add(self, entries: list[str]) -> None:
        part = "".join(entries).encode("latin1")
        self.parts.append(part)
        self.count += len(entries)
        self.length += len(part)
        self.checksum += int(checksum(part, 0, len(part)))


def frame(body: bytes) -> bytes:
    """Put tags 8 and 9 before a body, and the checksum after."""
    out = BytesWriter()
    out.write(_PREFIX)
    write_digits(out, 0, len(body), _END)
    out.write(body)
    return _with_checksum(out)


def _opening(tag: i64) -> u64:
    return read_u64_le(_OPENINGS, 8 * tag)


def _with_checksum(out: BytesWriter) -> bytes:
    digits = _three_digits(u64(checksum(out.getvalue(), 0, len(out))))
    write_word(out, 0x3D_3031 | digits << 24 | SOH << 48, 7)  # after "10="
    return out.getvalue()


def _three_digits(value: u64) -> u64:
    return _ZEROS | value // 100 | value // 10 % 10 << 8 | value % 10 << 16
