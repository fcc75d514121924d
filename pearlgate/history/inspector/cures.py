"""What to do about each drop. Where the cure needs a link's state, the link has it."""

import re

BY_CLIENT = ("the client closed the connection", "the connection was lost")

_CURES = {
    "the client closed": "if that was not meant, see the client's log. A clean end is a logout",
    "the connection was lost": "the client's process or the network failed, so log in again",
    "no log(on|in) within": "send the login first, as soon as the connection is open",
    "no answer to a test": "send a heartbeat each HeartBtInt, and answer a Test Request with its 112",
    "no heartbeat for": "send one each second, or raise meo_idle_seconds while you debug",
    "cut off:": "read faster, or raise max_unsent_bytes, then log in and ask for what you missed",
    "dropped by the operator": "that is an injected fault, so log in again",
    "the exchange is stopping": "log in again once it has started",
    "the exchange is at its limit": "close other connections, or raise max_connections",
    "the exchange is closed": "wait, or have the operator move the clock",
    "the trading day has ended": "log in from 03:00 of the next one, with new sequence numbers",
    "more than .* behind a sequence gap": "answer the Resend Request before you send more",
    "more than .* mass cancels": "send them more slowly, or raise purge_rate",
    "message type .* is not a request": "send N1, M1, CO, CX or XS, or XQ on a purge port",
    "a purge port takes only": "send it to the meo port",
    "XQ needs a purge port": "send it on a purge session",
    "MEO 2.6 has no": "log in with MEO2.7",
    ".. is [0-9]+ bytes long": "send every field, the reserved bytes too",
    "internal error": "the exchange's log has the details",
}
_PATTERNS = [(re.compile(cause), cure) for cause, cure in _CURES.items()]


def with_cure(cause: str) -> str:
    cure = next((cure for pattern, cure in _PATTERNS if pattern.match(cause)), None)
    return cause if cure is None else f"{cause}; {cure}"
