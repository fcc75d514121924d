"""MEO 2.6. Streams are kept in 2.7, and each packet is downgraded as it is sent or replayed.

So a session may log in with either version, and a sequence number means the same in both.
"""

from typing import Final

from pearlgate.engine.model.values import NbboRole, NbboStanding
from pearlgate.protocols.esesm.data import (
    LENGTH_SIZE,
    UNSEQUENCED_SIZE,
    length_prefix,
    message_start,
)
from pearlgate.protocols.esesm.fields import layout, span
from pearlgate.protocols.meo import messages

VERSION: Final = "MEO2.6"

_P1: Final = layout(messages.PRICED)
_PU: Final = layout(messages.PRICED_2_6)
_ROLES: Final = {
    ord(NbboRole.SETTER_WITH_SIZE): ord(NbboRole.SETTER),
    ord(NbboRole.JOINER_WITH_SIZE): ord(NbboRole.JOINER),
}
# Where each message has its code, and the codes that 2.6 lacks.
_NEWER_CODES: Final = {
    b"NR": (span(messages.NEW_ORDER_RESPONSE, "status")[0], b"@#$"),
    b"MR": (span(messages.MODIFY_RESPONSE, "status")[0], b"p@#$"),
    b"XN": (span(messages.CANCELLED, "reason")[0], b"9@#$"),
}
_SN_VERSION: Final = span(messages.SYSTEM_STATE, "version")[0]
_O1_HIGH_BITS: Final = span(messages.ACCEPTED, "instructions")[1] - 1
_O1_EXPIRY: Final = span(messages.ACCEPTED, "expiry")[0]
_MN_TIF: Final = span(messages.MODIFIED, "tif")[0]
_E1_EXTRA_LIQUIDITY: Final = span(messages.EXECUTED, "extra_liquidity")[0]
_BIT_13: Final = 1 << 5  # within the high byte


def downgrade(packet: bytes) -> bytes:
    """A 2.7 packet as a 2.6 client expects it. What stands in for newer codes is our reading."""
    start = message_start(packet) or UNSEQUENCED_SIZE
    message = _downgrade_message(packet[start:])
    return length_prefix(start - LENGTH_SIZE + len(message)) + packet[LENGTH_SIZE:start] + message


def _downgrade_message(message: bytes) -> bytes:
    kind = message[:2]
    if kind == b"P1":
        _, time, symbol, order_id, _, price, role = _P1.unpack(message)
        return _PU.pack(b"PU", time, symbol, order_id, price, _ROLES.get(role, role))
    if kind == b"SN":
        return _put(message, _SN_VERSION, VERSION.ljust(8).encode())
    if kind == b"O1":
        message = _put(message, _O1_HIGH_BITS, bytes([message[_O1_HIGH_BITS] & ~_BIT_13]))
        return message[:_O1_EXPIRY].ljust(len(message), b"\0")
    if kind == b"MN":
        return message[:_MN_TIF].ljust(len(message), b"\0")
    if kind == b"E1":
        standing = message[_E1_EXTRA_LIQUIDITY] - NbboStanding.WITH_SIZE
        if 0 < standing <= NbboStanding.WITH_SIZE:
            return _put(message, _E1_EXTRA_LIQUIDITY, bytes([standing]))
    if kind in _NEWER_CODES:
        at, codes = _NEWER_CODES[kind]
        if message[at] in codes:
            return _put(message, at, b"*")
    return message


def _put(message: bytes, at: int, value: bytes) -> bytes:
    return message[:at] + value + message[at + len(value) :]
