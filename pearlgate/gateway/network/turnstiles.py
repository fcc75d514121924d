"""Letting a session's messages in one at a time, so that a scenario can act between any two.

What has not been let in stays in the link's buffer, hidden from the link while it reads. An inbound
delay lies behind the turnstile, so a request's wait begins when it is let in.
"""

from collections.abc import Callable
from typing import Final, final

from pearlgate.protocols.link import Link

SHUT: Final = 0
ONE: Final = 1  # It shuts behind the next message.
OPEN: Final = 2

Read = Callable[[], bool]  # It has a link read its share, and says whether more may be waiting.


@final
class Turnstile:
    """All the sessions of one scenario pass through one turnstile."""

    def __init__(self, on_passing: Callable[[], None]) -> None:
        self.state = SHUT
        # Whether it has kept each link out. The last to pass is last, so that none can starve.
        self._kept_out: dict[Link, bool] = {}
        self._on_passing = on_passing
        self._admitted: dict[Link, int] = {}  # bytes that have been let in, but not yet read

    def run(self, link: Link, read: Read) -> bool:
        limit = link.position + self._admitted.pop(link, 0)
        while self.state != SHUT:
            end = link.message_end(link.buffer, limit)
            if end <= limit:
                break
            limit = end
            self._kept_out.pop(link, None)
            self.note_passing()
        has_more = _read_until(link, limit, read)
        if link.closed:
            self._kept_out.pop(link, None)
        else:
            self._kept_out[link] = self.state == SHUT
            if limit > link.position:
                self._admitted[link] = limit - link.position
        return has_more

    def kept_out(self) -> list[Link]:
        """Return the links that need a turn when it opens, in the order in which to serve them."""
        self._kept_out = {
            link: is_out for link, is_out in self._kept_out.items() if not link.closed
        }
        return [link for link, is_out in self._kept_out.items() if is_out]

    def note_passing(self) -> None:
        if self.state == ONE:
            self.state = SHUT
            self._on_passing()


@final
class Turnstiles:
    """This holds the turnstiles by session name, so that they outlast a connection."""

    def __init__(self) -> None:
        self.active = False  # all that an ordinary request looks at
        self._by_session: dict[str, Turnstile] = {}

    def place(self, name: str, turnstile: Turnstile | None) -> None:
        if turnstile is None:
            self._by_session.pop(name, None)
        else:
            self._by_session[name] = turnstile
        self.active = len(self._by_session) > 0

    def run(self, link: Link, read: Read) -> bool:
        """A login is always let in, since only it tells whose the connection is. It comes alone."""
        if link.session is not None or link.closed:
            turnstile = self._of(link)
            return read() if turnstile is None else turnstile.run(link, read)
        end = link.message_end(link.buffer, link.position)
        if end <= link.position:
            return read()
        has_more = _read_until(link, end, read)
        turnstile = self._of(link)
        if turnstile is not None:
            turnstile.note_passing()
        return has_more or (not link.closed and link.position == end)

    def is_shut_to(self, link: Link) -> bool:
        turnstile = self._of(link)
        return turnstile is not None and turnstile.state == SHUT

    def lets_close(self, link: Link) -> bool:
        """A client's hanging up takes its turn like a message, since it may cancel orders."""
        turnstile = self._of(link)
        if turnstile is None or link.closed:
            return True
        is_let_in = turnstile.state != SHUT
        turnstile.note_passing()
        return is_let_in

    def _of(self, link: Link) -> Turnstile | None:
        return None if link.session is None else self._by_session.get(link.session.name)


def _read_until(link: Link, limit: int, read: Read) -> bool:
    if link.closed:
        return read()
    whole = link.buffer
    link.buffer = whole[:limit]
    try:
        return read()
    finally:
        if not link.closed:
            link.buffer = whole
