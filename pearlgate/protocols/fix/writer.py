"""Writing a message, field by field."""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64

from pearlgate.engine.model.prices import format_price
from pearlgate.protocols.fix import standard
from pearlgate.protocols.fix.framing import SOH, checksum
from pearlgate.protocols.fix.times import format_time

BEGIN_STRING: Final = "FIX.4.2"
_PREFIX: Final = f"8={BEGIN_STRING}\x019=".encode()


@final
class Writer:
    """With `stock`, it leaves out each tag and value that stock FIX 4.2 does not define."""

    def __init__(self, msg_type: str, stock: bool = False) -> None:
        self._body = BytesWriter()
        self.stock = stock
        self.text(35, msg_type)

    def text(self, tag: i64, value: str) -> None:
        """An empty value writes nothing: FIX has no empty fields."""
        if value and self._open(tag):
            self._body.write(value.encode("latin1"))
            self._body.append(SOH)

    def choice(self, tag: i64, value: str) -> None:
        if not self.stock or value in standard.VALUES[tag]:
            self.text(tag, value)

    def number(self, tag: i64, value: i64) -> None:
        """Zero or more."""
        if self._open(tag):
            _write_digits(self._body, value)
            self._body.append(SOH)

    def price(self, tag: i64, value: int) -> None:
        self.text(tag, format_price(value))

    def time(self, tag: i64, nanoseconds: int) -> None:
        self.text(tag, format_time(nanoseconds // 1_000_000))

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
    head = out.getvalue()
    total = (checksum(head, 0, len(head)) + checksum(body, 0, len(body))) & 255
    out.write(body)
    out.write(b"10=")
    out.append(ord("0") + total // 100)
    out.append(ord("0") + total // 10 % 10)
    out.append(ord("0") + total % 10)
    out.append(SOH)
    return out.getvalue()


def _write_digits(out: BytesWriter, value: i64) -> None:
    if value >= 10:
        _write_digits(out, value // 10)
    out.append(ord("0") + value % 10)
