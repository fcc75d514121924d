"""The reports that a session has had today, and the keys that find them again.

They are the record of which requests were answered and of how each order stands, so nothing else
is kept for PossResend or a status request.
"""

from collections.abc import Iterator
from typing import Final

from mypy_extensions import mypyc_attr

# A key is the client's CompID, one of these letters, and an id.
NEW_ORDER: Final = b"D"  # these three by ClOrdID: the answers to such a request
CANCEL: Final = b"F"
REPLACE: Final = b"G"
REPORT: Final = b"8"  # these three by OrderID: the messages of that type
CANCEL_REJECT: Final = b"9"
ADJUSTMENT: Final = b"U"


@mypyc_attr(allow_interpreted_subclasses=True)
class Archive:
    """An empty archive, for an exchange with no journal. `ReportIndex` is the real one."""

    def catch_up(self) -> bool:
        """Do a little of the work that must come before `find`. True once it is all done."""
        return True

    def find(self, key: bytes) -> Iterator[tuple[int, bytes]]:
        """The journaled messages that have the key, newest first, each with its place."""
        none: list[tuple[int, bytes]] = []
        return iter(none)


def key_of(login: bytes, letter: bytes, name: bytes) -> bytes:
    return b"\x01".join([login, letter, name])


def keys_of(message: bytes) -> list[bytes]:
    kind = _value(message, b"\x0135=")
    if (kind != b"8" and kind != b"9" and kind != b"UCC") or is_repeat(message):
        return []
    login, order_id = _value(message, b"\x0156="), _value(message, b"\x0137=")
    about, answers = REPORT, b""
    if kind == b"UCC":
        about = ADJUSTMENT
    elif kind == b"9":
        about = CANCEL_REJECT
        answers = CANCEL if _value(message, b"\x01434=") == b"1" else REPLACE
    elif _value(message, b"\x0120=") == b"0":
        outcome = _value(message, b"\x01150=")
        if outcome == b"8":
            answers, order_id = NEW_ORDER, b"NONE"
        elif outcome == b"0":
            answers = NEW_ORDER
        elif outcome == b"5" or outcome == b"E":
            answers = REPLACE
        elif _value(message, b"\x0141="):
            answers = CANCEL
    keys = [] if order_id == b"NONE" else [key_of(login, about, order_id)]
    if answers:
        keys.append(key_of(login, answers, _value(message, b"\x0111=")))
    return keys


def is_repeat(message: bytes) -> bool:
    """A status report, or a reject that was sent again. No command makes either."""
    return message.find(b"\x0120=3\x01") >= 0 or message.find(b"\x0197=Y\x01") >= 0


def _value(message: bytes, opening: bytes) -> bytes:
    """No value that the exchange sends holds the separator."""
    start = message.find(opening)
    if start < 0:
        return b""
    start += len(opening)
    return message[start : message.find(b"\x01", start)]
