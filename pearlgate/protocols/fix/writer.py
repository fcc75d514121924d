"""Writing a message, field by field."""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64, mypyc_attr, u8, u64

from pearlgate.engine.model.prices import DOLLAR, PENNY, format_price
from pearlgate.protocols.fix import standard
from pearlgate.protocols.fix.framing import SOH, checksum
from pearlgate.protocols.fix.times import format_time
from pearlgate.protocols.words import word_of, write_digits, write_text, write_word

BEGIN_STRING: Final = "FIX.4.2"
_PREFIX: Final = f"8={BEGIN_STRING}\x019=".encode()
# Nearly every BodyLength has three digits, so room for them is left before the body.
_OPENING: Final = _PREFIX + b"000\x01"
_BODY: Final = 16  # where it then starts
_SENDING_TIME: Final = 52
_EQUALS: Final = 0x3D
_POINT: Final = 0x2E
_ZEROS: Final = 0x30_3030


@final
class _Stamp:
    """The latest time that was written. A millisecond has many messages."""

    def __init__(self) -> None:
        self._milliseconds = -1
        self._text = b""

    def text_of(self, milliseconds: int) -> bytes:
        if milliseconds != self._milliseconds:
            text = f"{format_time(milliseconds)}\x01".encode()
            self._milliseconds, self._text = milliseconds, text
        return self._text


_REAL_TIME: Final = _Stamp()
_MARKET_TIME: Final = _Stamp()


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Writer:
    """With `stock`, it leaves out each tag and value that stock FIX 4.2 does not define."""

    def __init__(self, msg_type: str, stock: bool = False) -> None:
        self._out = BytesWriter()
        self._out.write(_OPENING)
        self.stock = stock
        self.text(35, msg_type)

    def text(self, tag: i64, value: str) -> None:
        """An empty value writes nothing: FIX has no empty fields."""
        length: i64 = len(value)
        if length == 0 or not self._takes(tag):
            return
        out = self._out
        if length == 1:
            write_digits(out, u64(tag), _EQUALS | word_of(value, 0, 1) << 8 | SOH << 16, 3)
        else:
            write_digits(out, u64(tag), _EQUALS, 1)
            write_text(out, value)
            out.append(SOH)

    def fields(self, written: bytes) -> None:
        self._out.write(written)

    def choice(self, tag: i64, value: str) -> None:
        if not self.stock or value in standard.VALUES[tag]:
            self.text(tag, value)

    def number(self, tag: i64, value: i64) -> None:
        """Zero or more."""
        if self._open(tag):
            write_digits(self._out, u64(value), SOH, 1)

    def price(self, tag: i64, value: int) -> None:
        if value < 0 or value % PENNY:
            self.text(tag, format_price(value))
        elif self._open(tag):  # the same text, without making a string
            cents = _three_digits(u64(value) % DOLLAR // PENNY) & 0xFF_FF00
            write_digits(self._out, u64(value) // DOLLAR, _POINT | cents | SOH << 24, 4)

    def time(self, tag: i64, nanoseconds: int) -> None:
        if self._open(tag):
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

    def _takes(self, tag: i64) -> bool:
        return not self.stock or tag <= standard.LAST_TAG

    def _open(self, tag: i64) -> bool:
        if not self._takes(tag):
            return False
        write_digits(self._out, u64(tag), _EQUALS, 1)
        return True


def frame(body: bytes) -> bytes:
    """Put tags 8 and 9 before a body, and the checksum after."""
    out = BytesWriter()
    out.write(_PREFIX)
    write_digits(out, len(body), SOH, 1)
    out.write(body)
    return _with_checksum(out)


def _with_checksum(out: BytesWriter) -> bytes:
    digits = _three_digits(u64(checksum(out.getvalue(), 0, len(out))))
    write_word(out, 0x3D_3031 | digits << 24 | SOH << 48, 7)  # after "10="
    return out.getvalue()


def _three_digits(value: u64) -> u64:
    return _ZEROS | value // 100 | value // 10 % 10 << 8 | value % 10 << 16
