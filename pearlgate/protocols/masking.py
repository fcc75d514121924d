"""Secrets in what clients send. A mask is as long as what it hides, so that lengths still fit."""

import re
from typing import Final

SECRET_TAGS: Final = (91, 96, 554, 925)  # SecureData, RawData, Password and NewPassword

_SECRET: Final = re.compile(rb"(\^A|[^0-9]|^)0*(91|96|554|925)=")
_UNSEPARATED: Final = re.compile(rb"(?:91|96|554|925)=")
_LENGTHS: Final = {
    b"91": re.compile(rb"(?<![0-9])0*90=([0-9]{1,9})"),
    b"96": re.compile(rb"(?<![0-9])0*95=([0-9]{1,9})"),
}
_LOGIN: Final = re.compile(
    rb"(?:^(?:.[\0-\x1f]|[\0-\x1f].)l.{5}|l[0-9]\.[0-9]..).{5}(.{1,8})", re.S
)
_BEFORE_PROTOCOL: Final = re.compile(rb"(.{1,8})MEO ?[0-9]", re.S | re.I)
_HTTP: Final = re.compile(rb"(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|CONNECT|PRI) [^?\r\n]*")


def is_http(data: bytes) -> bool:
    return _HTTP.match(data) is not None


def mask_fix(data: bytes) -> bytes:
    """FIX in any state of repair: the separator is taken to be whatever stands before the tag."""
    out, done = bytearray(data), 0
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
    for pattern in (_LOGIN, _BEFORE_PROTOCOL):
        for found in pattern.finditer(data):
            _hide(out, found.start(1), found.end(1))
    return bytes(out)


def _hide(out: bytearray, start: int, end: int) -> None:
    out[start:end] = b"*" * (end - start)
