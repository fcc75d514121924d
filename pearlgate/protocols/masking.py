"""Hiding the secrets in what clients send. A mask is as long as its secret, so lengths still fit."""

import re
from itertools import pairwise
from typing import Final

from pearlgate.engine.model import reasons
from pearlgate.protocols.fix_fields import fields_in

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
_NEXT_FIELD: Final = re.compile(rb"\x01[0-9]+=")
_LOGIN: Final = re.compile(
    rb"(?:^(?:.[\0-\x1f]|[\0-\x1f].)[lL].{5}|[lL][0-9]\.[0-9]..).{5}(.{1,8})", re.S
)
_BEFORE_PROTOCOL: Final = re.compile(rb"(.{1,8})(?:MEO|DoM|ToM) ?[0-9]", re.S | re.I)
_HTTP: Final = re.compile(rb"(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|CONNECT|PRI) [^?#\r\n]*")


def is_http(data: bytes) -> bool:
    return _HTTP.match(data) is not None


def without_secrets(data: bytes) -> bytes:
    """Hide the secret fields and change nothing else, so that `verify` can run the request again."""
    out = bytearray(data)
    for field in fields_in(data.decode("latin1")):
        if field.tag in SECRET_TAGS:
            _hide(out, field.value_start, field.end)
    return bytes(out)


def mask_fix(data: bytes) -> bytes:
    """Hide all that may be a secret, even where its tag is mistyped or its separator is wrong.

    A data field is searched on its own, so that nothing in it can mask the fields after it.
    """
    out, cuts = bytearray(data), [0]
    for field in fields_in(data.decode("latin1")):
        if field.tag in SECRET_TAGS:
            _hide(out, field.value_start, field.end)
        if field.is_data and _NEXT_FIELD.match(data, field.end):
            cuts += [field.value_start, field.end]
    for start, end in pairwise([*cuts, len(data)]):
        for first, last in _suspects(data[start:end]):
            _hide(out, start + first, start + last)
    return bytes(out)


def mask_any(data: bytes) -> bytes:
    """Hide the secrets in bytes that may be FIX, HTTP or an ESesM login, even a misplaced one."""
    request = _HTTP.match(data)
    if request is not None:  # its query and its headers may hold a token
        return request[0]
    out = bytearray(mask_fix(data))
    for pattern in (_LOGIN, _BEFORE_PROTOCOL, _HEADER):
        for found in pattern.finditer(data):
            _hide(out, found.start(1), found.end(1))
    return bytes(out)


def quoted(value: str) -> str:
    """Quote a FIX value for an error. After a wrong separator, a value may hold a password."""
    return reasons.quoted(
        mask_fix(b"=" + value[:64].encode("latin1", "replace")).decode("latin1")[1:]
    )


def _suspects(data: bytes) -> list[tuple[int, int]]:
    """Find where secrets may start and end. The separator is whatever stands before the tag."""
    spans = [slip.span(1) for pattern in (_MISTYPED, _WIDE) for slip in pattern.finditer(data)]
    if b"\x01" not in data and b"|" not in data and (bare := _UNSEPARATED.search(data)):
        return [*spans, (bare.end(), len(data))]
    done = 0
    while found := _SECRET.search(data, done):
        start = least = found.end()
        if found[2] in _LENGTHS:
            length = _LENGTHS[found[2]].search(data, max(0, start - 32), start)
            least += int(length[1]) if length else 0
        separator = re.escape(found[1]) if found[1] in (b"|", b"^A") else b"\x01"
        ending = re.compile(b"(?:\x01|" + separator + rb")(?:[0-9]+=|\Z)").search(data, least)
        done = ending.start() if ending else len(data)
        spans.append((start, done))
    return spans


def _hide(out: bytearray, start: int, end: int) -> None:
    out[start:end] = b"*" * (end - start)
