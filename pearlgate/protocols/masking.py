"""Secrets in what clients send. A mask is as long as what it hides, so that lengths still fit."""

import re
from typing import Final

from pearlgate.engine.model import reasons

SECRET_TAGS: Final = (91, 96, 554, 925)  # SecureData, RawData, Password and NewPassword

_SECRET: Final = re.compile(rb"(\^A|[^0-9]|^)0*(91|96|554|925)=")
# A password whose tag is mistyped: no SOH before it, no = after it, or written as JSON.
_MISTYPED: Final = re.compile(
    rb"(?:[^0-9\x01|][0-9]+(?:554|925)=|[\x01|\"'{](?:554|925)(?![0-9=])|, (?:554|925):)([^\x01]*)"
)
_WIDE: Final = re.compile(rb"(?:9\x00[16]|5\x005\x004|9\x002\x005)\x00=(.*)", re.S)  # UTF-16
_HEADER: Final = re.compile(rb"(?:authorization:|cookie:|token=)([^\r\n]*)", re.I)
_UNSEPARATED: Final = re.compile(rb"(?:91|96|554|925)=")
_LENGTHS: Final = {
    b"91": re.compile(rb"(?<![0-9])0*90=([0-9]{1,9})"),
    b"96": re.compile(rb"(?<![0-9])0*95=([0-9]{1,9})"),
}
_LOGIN: Final = re.compile(
    rb"(?:^(?:.[\0-\x1f]|[\0-\x1f].)[lL].{5}|[lL][0-9]\.[0-9]..).{5}(.{1,8})", re.S
)
_BEFORE_PROTOCOL: Final = re.compile(rb"(.{1,8})(?:MEO|DoM|ToM) ?[0-9]", re.S | re.I)
_HTTP: Final = re.compile(rb"(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|CONNECT|PRI) [^?#\r\n]*")


def is_http(data: bytes) -> bool:
    return _HTTP.match(data) is not None


def mask_fix(data: bytes) -> bytes:
    """FIX in any state of repair: the separator is taken to be whatever stands before the tag."""
    out, done = bytearray(data), 0
    for pattern in (_MISTYPED, _WIDE):
        for slip in pattern.finditer(data):
            _hide(out, slip.start(1), slip.end(1))
    if b"\x01" not in data and b"|" not in data and (bare := _UNSEPARATED.search(data)):
        _hide(out, bare.end(), len(data))
        return bytes(out)
    while found := _SECRET.search(data, done):
        start = least = found.end()
        if found[2] in _LENGTHS:
            length = _LENGTHS[found[2]].search(data, max(0, start - 32), start)
            least += int(length[1]) if length else 0
        separator = re.escape(found[1]) if found[1] in (b"|", b"^A") else b"\x01"
        ending = re.compile(b"(?:\x01|" + separator + rb")(?:[0-9]+=|\Z)").search(data, least)
        done = ending.start() if ending else len(data)
        _hide(out, start, done)
    return bytes(out)


def mask_any(data: bytes) -> bytes:
    """Bytes of unknown kind: FIX, an ESesM login even if it is out of place, or HTTP."""
    request = _HTTP.match(data)
    if request is not None:  # its query and its headers may hold a token
        return request[0]
    out = bytearray(mask_fix(data))
    for pattern in (_LOGIN, _BEFORE_PROTOCOL, _HEADER):
        for found in pattern.finditer(data):
            _hide(out, found.start(1), found.end(1))
    return bytes(out)


def quoted(value: str) -> str:
    """A FIX value for an error or a log. With a wrong separator it has the next fields in it."""
    return reasons.quoted(
        mask_fix(b"=" + value[:64].encode("latin1", "replace")).decode("latin1")[1:]
    )


def _hide(out: bytearray, start: int, end: int) -> None:
    out[start:end] = b"*" * (end - start)
