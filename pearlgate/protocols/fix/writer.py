"""Writing a message, field by field."""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64, mypyc_attr, u8

from pearlgate.engine.model.prices import DOLLAR, PENNY, format_price
from pearlgate.protocols.fix import standard
from pearlgate.protocols.fix.framing import SOH, checksum
from pearlgate.protocols.fix.times import format_time

BEGIN_STRING: Final = "FIX.4.2"
_PREFIX: Final = f"8={BEGIN_STRING}\x019=".encode()
_PREFIX_SUM: Final = sum(_PREFIX)
_SENDING_TIME: Final = 52


@final
class _Stamp:
    """The latest time that was written. A millisecond has many messages."""

    def __init__(self) -> None:
        self._milliseconds = -1
        self._text = b""

    def text_of(self, milliseconds: int) -> bytes:
        if milliseconds != self._milliseconds:
            self._milliseconds, self._text = milliseconds, format_time(milliseconds).encode()
        return self._text


_REAL_TIME: Final = _Stamp()
_MARKET_TIME: Final = _Stamp()


@final
@mypyc_attr(acyclic=True)
class Writer:
    """With `stock`, it leaves out each tag and value that stock FIX 4.2 does not define."""

    def __init__(self, msg_type: str, stock: bool = False) -> None:
        self._body = BytesWriter()
        self.stock = stock
        self.text(35, msg_type)

    def text(self, tag: i64, value: str) -> None:
        """An empty value writes nothing: FIX has no empty fields."""
        length: i64 = len(value)
        if length and self._open(tag):
            body = self._body
            for index in range(length):
                body.append(u8(ord(value[index])))
            body.append(SOH)

    def fields(self, written: bytes) -> None:
        self._body.write(written)

    def choice(self, tag: i64, value: str) -> None:
        if not self.stock or value in standard.VALUES[tag]:
            self.text(tag, value)

    def number(self, tag: i64, value: i64) -> None:
        """Zero or more."""
        if self._open(tag):
            _write_digits(self._body, value)
            self._body.append(SOH)

    def price(self, tag: i64, value: int) -> None:
        if value < 0 or value % PENNY:
            self.text(tag, format_price(value))
        elif self._open(tag):  # the same text, without making a string
            body, cents = self._body, i64(value % DOLLAR // PENNY)
            _write_digits(body, value // DOLLAR)
            body.append(ord("."))
            _write_digits(body, cents // 10)
            _write_digits(body, cents % 10)
            body.append(SOH)

    def time(self, tag: i64, nanoseconds: int) -> None:
        if self._open(tag):
            stamp = _REAL_TIME if tag == _SENDING_TIME else _MARKET_TIME
            self._body.write(stamp.text_of(nanoseconds // 1_000_000))
            self._body.append(SOH)

    def finish(self) -> bytes:
        return frame(self._body.getvalue())

    def _open(self, tag: i64) -> bool:
        if self.stock and tag > standard.LAST_TAG:
            return False
        _write_digits(self._body, tag)
        self._body.append(ord("="))
        return True


def frame(body: bytes) -> bytes:
    """Put tags 8 and 9 before a body, and the checksum after."""
    out = BytesWriter()
    out.write(_PREFIX)
    _write_digits(out, len(body))
    out.append(SOH)
    total: i64 = _PREFIX_SUM + checksum(body, 0, len(body))
    for index in range(i64(len(_PREFIX)), len(out)):
        total += i64(out[index])
    total &= 255
    out.write(body)
    out.write(b"10=")
    _write_digits(out, total // 100)
    _write_digits(out, total // 10 % 10)
    _write_digits(out, total % 10)
    out.append(SOH)
    return out.getvalue()


def _write_digits(out: BytesWriter, value: i64) -> None:
    if value >= 100:
        _write_digits(out, value // 100)
    if value >= 10:
        out.append(u8(ord("0") + value // 10 % 10))
    out.append(u8(ord("0") + value % 10))
