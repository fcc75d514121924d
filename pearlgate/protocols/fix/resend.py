"""The answer to a ResendRequest: stored messages as possible duplicates.

Admin messages are gap-filled, and so is market data, which would be stale. The journal has an empty
message for that, though the days of older releases have all of it.
"""

from typing import Final, final

from pearlgate.protocols.fix import tags
from pearlgate.protocols.fix.session import FixSession
from pearlgate.protocols.fix.times import format_time
from pearlgate.protocols.fix.writer import frame
from pearlgate.protocols.streams import Replay

_SKIPPED: Final = {f"35={msg_type}\x01".encode() for msg_type in [*tags.ADMIN, "W", "X"]}


@final
class Resend(Replay):
    """FIX 4.2, Resend Request."""

    def __init__(self, fix: FixSession, first: int, last: int) -> None:
        super().__init__(fix.stream, first, last)
        self._fix = fix
        self._skipped_from = 0  # a run of skipped messages may span pages

    def render(self, messages: list[bytes]) -> bytes:
        now = format_time(self._fix.now.real // 1_000_000).encode()
        parts: list[bytes] = []
        for message in messages:
            body = message[message.find(b"\x0135=") + 1 : message.rfind(b"10=")]
            if not body or body[:5] in _SKIPPED:
                self._skipped_from = self._skipped_from or self.next
            else:
                parts.append(self._fill_gap())
                parts.append(frame(_as_duplicate(body, now)))
            self.next += 1
        if self.next > self.last:
            parts.append(self._fill_gap())
        return b"".join(parts)

    def _fill_gap(self) -> bytes:
        """A Gap Fill in place of a run of skipped messages (FIX 4.2, Sequence Reset)."""
        if not self._skipped_from:
            return b""
        out = self._fix.begin("4", self._skipped_from)
        out.text(43, "Y")
        out.time(122, self._fix.now.real)
        out.number(36, self.next)
        out.text(123, "Y")
        self._skipped_from = 0
        return out.finish()


def _as_duplicate(body: bytes, now: bytes) -> bytes:
    """The old SendingTime becomes OrigSendingTime."""
    return body.replace(b"\x0152=", b"\x0143=Y\x0152=" + now + b"\x01122=", 1)
