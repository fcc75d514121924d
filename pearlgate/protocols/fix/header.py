"""The checks of a message's header, and of the logon that must come first."""

from typing import Final

from pearlgate.protocols.fix import dialects
from pearlgate.protocols.fix.dialects import Fault
from pearlgate.protocols.fix.message import Message
from pearlgate.protocols.fix.session import FixSession
from pearlgate.protocols.fix.times import NOT_A_TIME, format_time
from pearlgate.protocols.fix.writer import BEGIN_STRING
from pearlgate.protocols.masking import quoted

_MAX_LATENCY_MS: Final = 120_000
_QUARTER_MS: Final = 900_000


def fatal_fault(message: Message, fix: FixSession) -> Fault | None:
    """A CompID or SendingTime problem, which earns a Reject and a Logout (FIX 4.2, Reject).

    The 120 seconds are our reading. A missing or malformed tag is left to `Dialect`.
    """
    if not message.says(49, fix.session.login) and message.text(49):
        return Fault(dialects.COMP_ID, 49, f"SenderCompID must be {fix.session.login}")
    if not message.says(56, fix.port.comp_id) and message.text(56):
        return Fault(dialects.COMP_ID, 56, f"TargetCompID must be {fix.port.comp_id}")
    sent = message.time(52)
    if sent == NOT_A_TIME:
        return None
    if abs(sent - fix.now.real // 1_000_000) > _MAX_LATENCY_MS and _was_off_on_arrival(sent, fix):
        return Fault(dialects.SENDING_TIME, 52, "SendingTime is more than 120 seconds off")
    if _is_duplicate(message) and message.time(122) > sent:
        return Fault(dialects.SENDING_TIME, 122, "OrigSendingTime is after SendingTime")
    return None


def fault_of(message: Message, fix: FixSession) -> Fault | None:
    """Find a fault that earns a Reject, after which the session goes on."""
    fault = fix.dialect.fault_of(message) or duplicate_fault(message)
    environment = message.get(57)
    if fault is None and environment is not None and environment != fix.port.environment:
        text = f"TargetSubID (57) is {quoted(environment)}, but this is {fix.port.environment}"
        return Fault(dialects.OUT_OF_RANGE, 57, text)
    return fault


def duplicate_fault(message: Message) -> Fault | None:
    """PossDupFlag needs OrigSendingTime (FIX 4.2, Standard Message Header)."""
    if _is_duplicate(message) and message.get(122) is None:
        return dialects.tag_fault(dialects.MISSING_TAG, 122, "is missing")
    return None


def logon_problem(message: Message, fix: FixSession) -> str:
    """Say why a logon is refused and how to mend it, or nothing (FIX 4.2, Logon)."""
    if message.text(8) != BEGIN_STRING:
        return f"BeginString (8) is {quoted(message.text(8))}; set it to {BEGIN_STRING}"
    fault = fatal_fault(message, fix) or fault_of(message, fix)
    if fault is not None:
        return f"{fault.text}; {_remedy(fault, fix, 'logon')}"
    if message.number(108) < 0:
        return "HeartBtInt (108) is negative; send the seconds between heartbeats, or 0 for none"
    if message.flag(141) and message.number(34) != 1:
        return "a logon that resets the numbers must be number 1; send 34=1, or leave out 141"
    return ""


def explain(fault: Fault, message: Message, fix: FixSession) -> str:
    """A reject's cause and cure, for the message inspector."""
    if fault.tag == 49 and fault.reason == dialects.COMP_ID:
        return f"{fault.text}; keep one connection to one session"
    if fault.tag == 122 and fault.reason == dialects.SENDING_TIME:
        return f"{fault.text}; put the first copy's SendingTime in 122, and the time now in 52"
    return f"{fault.text}; {_remedy(fault, fix, 'message')}{zone_hint(message, fix)}"


def zone_hint(message: Message, fix: FixSession) -> str:
    """Time zones differ from UTC by whole quarters of an hour, and by at most fourteen hours."""
    sent = message.time(52)
    if sent == NOT_A_TIME:
        return ""
    ahead = sent - fix.now.real // 1_000_000
    quarters = (abs(ahead) + _QUARTER_MS // 2) // _QUARTER_MS
    if not 0 < quarters <= 56 or abs(abs(ahead) - quarters * _QUARTER_MS) > _MAX_LATENCY_MS:
        return ""
    side = "ahead of" if ahead > 0 else "behind"
    return f" (52 is {quarters / 4:g} h {side} UTC, so it looks like a local time)"


def _was_off_on_arrival(sent: int, fix: FixSession) -> bool:
    """A delay fault keeps a message for as long as a manual clock stands still."""
    waited = 0 if fix.link is None else fix.link.waited()
    return abs(sent - (fix.now.real - waited) // 1_000_000) > _MAX_LATENCY_MS


def _remedy(fault: Fault, fix: FixSession, within: str) -> str:
    tag, reason = fault.tag, fault.reason
    if reason == dialects.SENDING_TIME and tag == 52:
        return f"send UTC, and set your clock: it is {format_time(fix.now.real // 1_000_000)} here"
    if tag == 56:
        return f"send 56={fix.port.comp_id}"
    if tag == 57:
        return f"send 57={fix.port.environment}, or leave it out"
    if reason == dialects.MISSING_TAG:
        return "add it"
    if reason == dialects.NO_CODE:
        return "send it once"
    if reason in (dialects.INVALID_TAG, dialects.WRONG_MESSAGE, dialects.UNDEFINED_TAG):
        return f"leave it out of the {within}"
    if reason == dialects.BAD_FORMAT and tag in (52, 122):
        return "send UTC as YYYYMMDD-HH:MM:SS"
    return "correct its value"


def _is_duplicate(message: Message) -> bool:
    """A gap fill carries PossDup too, but has no original whose time it could give."""
    return message.flag(43) and message.type != "4"
