"""Input that is no FIX message: what is wrong with it, and how to show it safely."""

import re
from typing import Final, final

from pearlgate.engine.model.reasons import quoted
from pearlgate.protocols.fix import framing
from pearlgate.protocols.fix_fields import values_in
from pearlgate.protocols.masking import mask_fix
from pearlgate.protocols.notes import LONGEST_NOTE, foreign

_CONTEXT: Final = 4096
_SEPARATOR: Final = re.compile(rb"8=FIXT?\.[0-9]\.[0-9]([^0-9]{1,6}?)9=")
_LENGTH: Final = re.compile(rb"8=[^\x01]*\x019=([^\x01]*)\x01")
_TRAILER: Final = re.compile(rb"\x0110=([^\x01]{0,8})(\x01?)")
_WHOLE: Final = re.compile(rb"[\x01|]10=[0-9]{3}[\x01|]")


@final
class Garbled:
    """TCP can cut garbled input anywhere, even inside a secret, so this remembers what led up."""

    def __init__(self, since: int) -> None:
        self.since = since  # the time of the last valid message
        self.shown = 0  # bytes at the link's position that have been noted already
        self._before = b""

    def masked(self, data: bytes) -> bytes:
        before = b"" if data.startswith(b"8=FIX") else self._before
        self._before = (before + data)[-_CONTEXT:]
        kept = data[:LONGEST_NOTE]
        return mask_fix(before + kept)[len(before) :] if before else kept


def looks_whole(data: bytes) -> bool:
    return _WHOLE.fullmatch(data[-8:]) is not None


def sender_in(data: bytes) -> str:
    """Find whose logon it is, even if the client wrote | or ^A where SOH belongs."""
    data = data[: framing.MAX_BODY_LENGTH]
    mended = data.replace(b"|", b"\x01").replace(b"^A", b"\x01")
    return values_in(data).get(49) or values_in(mended).get(49, "")


def diagnose(data: bytes) -> str:
    """Give the cause and the cure (FIX 4.2, Standard Message Header; Standard Message Trailer)."""
    if not data.startswith(b"8=FIX"):
        if data[2:3] == b"l" and data[1] < 32:
            return "this is a MEO login, sent to the FIX port; connect to the meo port"
        if b"8\x00=\x00F\x00" in data[:9]:
            return "the text is UTF-16; encode it as ASCII, one byte for each character"
        return foreign(data) or (
            "these bytes are outside any message; begin each with 8=FIX.4.2, and send nothing "
            "between messages, not even a newline"
        )
    separator = _SEPARATOR.match(data)
    if separator is not None and separator[1] != b"\x01":
        used = quoted(separator[1].decode("latin1"))
        return f"the fields are separated by {used}; send SOH, the byte 0x01, in its place"
    length = _LENGTH.match(data)
    if length is None:
        return "BodyLength (9) is not the second field; begin with 8, 9 and 35, each ended by SOH"
    trailers = list(_TRAILER.finditer(data, length.end() - 1))
    stated = length[1].decode("latin1")
    is_number = length[1].isdigit() and len(stated) < 20
    if not trailers:
        if is_number and int(stated) > framing.MAX_BODY_LENGTH:
            limit = framing.MAX_BODY_LENGTH
            return f"BodyLength (9) is {stated}, over the limit of {limit}; send a shorter message"
        return "the message ends before its CheckSum (10); send all of it, with 10 last"
    trailer = trailers[-1]
    end = trailer.start() + 1
    size = end - length.end()
    if not is_number or int(stated) != size:
        return (
            f"BodyLength (9) is {stated if is_number else 'not a number'}, but the body has {size} "
            f"bytes; send 9={size}, counting from 35= through the SOH before 10="
        )
    if size > framing.MAX_BODY_LENGTH:
        return f"BodyLength (9) is over the limit of {framing.MAX_BODY_LENGTH}; send less"
    right = str(1000 + sum(data[:end]) % 256)[1:]
    if not trailer[2]:
        return f"no SOH follows the CheckSum (10); end the message with 10={right} and SOH"
    if trailer[1] != right.encode():
        given = trailer[1].decode() if trailer[1].isdigit() else "not a number"
        return (
            f"CheckSum (10) is {given}, but should be {right}; sum every byte before 10=, "
            "modulo 256, and send three digits"
        )
    return "MsgType (35) is not the third field, or is empty; begin with 8, 9 and 35, in that order"
