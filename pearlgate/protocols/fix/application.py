"""Application messages that have passed the session layer, on their way to the engine."""

from typing import Final

from pearlgate.protocols.fix import inquiries, requests
from pearlgate.protocols.fix.message import Message
from pearlgate.protocols.fix.session import FixSession
from pearlgate.protocols.fix.session_rejects import CONDITIONAL_TAG, business_reject
from pearlgate.protocols.link import Link

_ANSWERED: Final = (
    "not run again: it has PossResend (97), and its ClOrdID was answered today; "
    "give a new request a new ClOrdID"
)


def is_request(fix: FixSession, message: Message) -> bool:
    kind = message.type
    return (kind == "D" or kind == "F" or kind == "G") and fix.session.protocol == "fix"


def is_status_request(fix: FixSession, message: Message) -> bool:
    return message.type == "H" and fix.dialect.stock and fix.session.protocol == "fix"


def submit_request(fix: FixSession, message: Message, link: Link) -> None:
    """With PossResend, a request that was answered today is not run again (FIX 4.2, D31)."""
    missing = requests.missing_condition(message)
    if missing is not None:
        text = f"{missing.reason.code}: {missing.text}"
        link.hear(message.raw, f"{text}; add the tag and send the request again")
        business_reject(fix, message, CONDITIONAL_TAG, text)
    elif message.flag(97) and inquiries.answer_resent(fix, message):
        link.hear(message.raw, _ANSWERED)
    else:
        directory, stock, now = fix.port.directory, fix.dialect.stock, fix.now.market
        link.host.submit(requests.decode(message, fix.session, directory, stock, now))
