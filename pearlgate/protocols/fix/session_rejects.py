"""Rejects of messages that never reach the engine. `rejects` has those that the engine refuses."""

from typing import Final

from pearlgate.protocols.fix import dialects
from pearlgate.protocols.fix.dialects import Fault
from pearlgate.protocols.fix.message import Message
from pearlgate.protocols.fix.session import FixSession
from pearlgate.protocols.fix.writer import Writer

# BusinessRejectReason (380)
UNSUPPORTED_TYPE: Final = 3
CONDITIONAL_TAG: Final = 5


def reject(fix: FixSession, message: Message, fault: Fault) -> None:
    """A session-level reject (FIX 4.2, Reject)."""
    out = _begin_reject(fix, "3", message)
    if fault.tag is not None:
        out.text(371, str(fault.tag))
    out.text(372, message.type)
    if fault.reason != dialects.NO_CODE:
        out.number(373, fault.reason)
    out.text(58, fault.text)
    fix.send(out)


def business_reject(fix: FixSession, message: Message, reason: int, text: str) -> None:
    """For a valid message that cannot be acted on (FIX 4.2, Business Message Reject)."""
    out = _begin_reject(fix, "j", message)
    out.text(372, message.type)
    out.text(379, message.get(11) or "NONE")
    out.number(380, reason)
    out.text(58, text)
    fix.send(out)


def _begin_reject(fix: FixSession, msg_type: str, message: Message) -> Writer:
    out = fix.begin(msg_type)
    out.text(128, message.get(115) or "")
    out.text(129, message.get(116) or "")
    if out.stock:  # The other routing tags are reversed too.
        out.text(145, message.other_text(144))
        out.text(115, message.text(128))
        out.text(116, message.text(129))
        out.text(144, message.other_text(145))
    out.number(45, message.number(34))
    return out
