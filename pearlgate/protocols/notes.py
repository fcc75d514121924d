"""What a link tells the message inspector.

The journal has each request and each numbered message already. A note is for everything else:
session messages, garbled input, resent copies, and the cause and cure of whatever went wrong.
"""

from typing import Final, final

from pearlgate.protocols.masking import is_http

# The kinds of note. The journal stores them.
RECEIVED: Final = "in"
HELD: Final = "held"  # behind a sequence gap; it is noted again when its turn comes
DELAYED: Final = "delayed"  # by a fault; it too is noted again
UNREAD: Final = "unread"  # bytes that are no whole message
REFUSED: Final = "refused"  # the request that the engine has just been given
SENT: Final = "out"
RESENT: Final = "resent"  # a page of messages
CLOSED: Final = "closed"  # by the client, or for a message that has the problem itself
DROPPED: Final = "dropped"  # closed, for a cause that no message carries
# FIX market data, of which the journal has only the number. The inspector shows this as its type.
NUMBER_ONLY: Final = "unstored"

LONGEST_NOTE: Final = 17_000  # bytes of input; the longest FIX message fits


@final
class Problem:
    """A problem says why a connection ends, and what its client can do about it.

    The client and the log are told the cause. The inspector shows the cure as well.
    """

    def __init__(self, cause: str, cure: str = "", by_client: bool = False) -> None:
        self.cause = cause
        self.cure = cure
        self.by_client = by_client  # the client hung up, so the exchange did not drop it

    def text(self) -> str:
        return f"{self.cause}; {self.cure}" if self.cure else self.cause


LOGOUT: Final = Problem("logout")


@final
class Note:
    """A note is one thing that happened on a link. It may change until its turn ends."""

    def __init__(self, kind: str, data: bytes, problem: str) -> None:
        self.kind = kind
        self.data = data
        self.problem = problem
        self.order_id = 0  # the one that a refused request named
        self.unsent: dict[str, int] = {}  # at a close, each stream's next number
        self.is_last_problem = False  # it is why a login failed, or a connection ended
        self.is_login = False  # it is a login that was accepted
        self.unknown_login = ""


def foreign(data: bytes) -> str:
    """Give the cause and the cure if the bytes are TLS or HTTP, and otherwise nothing."""
    if data.startswith(b"\x16\x03"):
        return (
            "this is TLS, but the port is plain; turn TLS off in the client, or on under [listen]"
        )
    if is_http(data):
        return "this is HTTP, sent to a trading port; the API and the portal are on the http port"
    return ""
