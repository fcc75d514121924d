"""What a link tells the message inspector: all that is neither a request nor in a stream."""

from typing import Final, final

from pearlgate.protocols.masking import is_http

# The kinds of note. The journal stores them.
RECEIVED: Final = "in"
HELD: Final = "held"  # behind a sequence gap; it is noted again when its turn comes
UNREAD: Final = "unread"  # bytes that are no whole message
REFUSED: Final = "refused"  # the request that the engine has just been given
SENT: Final = "out"
RESENT: Final = "resent"  # a page of messages
CLOSED: Final = "closed"
DROPPED: Final = "dropped"  # closed, for a cause that no message carries
NUMBER_ONLY: Final = "unstored"  # sent, and empty in its stream; this kind is kept only in memory

LOGOUT: Final = "logout"


@final
class Note:
    def __init__(self, kind: str, data: bytes, problem: str) -> None:
        self.kind = kind
        self.data = data
        self.problem = problem
        self.order_id = 0  # the one that a refused request named
        self.unsent: dict[str, int] = {}  # at a close, each stream's next number
        self.is_last_problem = False  # it is why a login failed, or a connection ended
        self.unknown_login = ""


def foreign(data: bytes) -> str:
    """The cause and the cure, if the bytes belong to neither FIX nor MEO."""
    if data.startswith(b"\x16\x03"):
        return (
            "this is TLS, but the port is plain; turn TLS off in the client, or on under [listen]"
        )
    if is_http(data):
        return "this is HTTP, sent to a trading port; the API and the portal are on the http port"
    return ""
