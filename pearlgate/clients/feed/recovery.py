"""Joining a session, and filling its gaps, from the retransmission port.

The books change only after the last answer, so a recovery that is cut short leaves them whole.
"""

from datetime import date, datetime

from pearlgate.clients.feed.arbiter import Arbiter
from pearlgate.clients.feed.book import Books
from pearlgate.clients.feed.retransmission import TO_THE_END, Login, Unavailable, logged_in
from pearlgate.engine.market.calendar import EASTERN
from pearlgate.protocols.feeds import messages

# A client that was following replays a new session this long, so as to miss none of its trades.
_REPLAY_OF_NEW_SESSION = 100_000


class Recovery:
    """A recovery brings the books up to date, by a gap fill if it can and otherwise anew."""

    def __init__(self, kind: str, books: Books, arbiter: Arbiter, replay: float) -> None:
        self.recovered = 0
        self.joins = 0  # how often the books were built anew
        self._kind = kind
        self._books = books
        self._arbiter = arbiter
        self._replay = replay
        self._opening = b""  # message 1, a System Time, which tells one day from another

    def forget(self) -> None:
        """The books cannot be trusted, so the next recovery builds them anew."""
        self._opening, self._arbiter.in_doubt = b"", True

    async def catch_up(self, login: Login) -> None:
        arbiter = self._arbiter
        if arbiter.in_doubt or not await self._fill(login):
            arbiter.in_doubt = True
            async with logged_in(login, 0) as port:
                opening = b"".join(await port.gap_fill(1, 1))
            if not opening:
                raise Unavailable("the channel has sent nothing yet")
            is_same = (port.session, opening) == (arbiter.session, self._opening)
            if not (is_same and await self._fill(login)):
                await self._join(login, port.session, port.highest, opening)
        arbiter.settle()

    async def _fill(self, login: Login) -> bool:
        """It asks for the last message again too. Returns whether the session is still ours."""
        arbiter = self._arbiter
        async with logged_in(login, 0) as port:
            if port.session != arbiter.session or port.highest < arbiter.last:
                return False
            last, *missed = await port.gap_fill(arbiter.last, TO_THE_END)
        if not arbiter.is_repeat(arbiter.last, last):
            return False
        for message in missed:
            arbiter.take(message)
        self.recovered += len(missed)
        return True

    async def _join(self, login: Login, session: int, highest: int, opening: bytes) -> None:
        arbiter, most = self._arbiter, self._replay
        if arbiter.session:
            most = max(most, _REPLAY_OF_NEW_SESSION)
        number, state = 1, [opening]
        if highest > most:
            number, state = await self._refresh(login, session, highest)
        async with logged_in(login, session) as port:
            if port.highest < number:
                raise Unavailable("the matching engine has begun another session")
            last, *later = await port.gap_fill(number, TO_THE_END)
        same_day = bool(self._opening) and _date(self._opening) == _date(opening)
        self._books.reset(keep_trades=same_day and session > arbiter.session)
        for message in state:
            self._books.apply(message)
        arbiter.begin(session, number, last)
        for message in later:
            arbiter.take(message)
        self._opening = opening
        self.joins += 1

    async def _refresh(self, login: Login, session: int, highest: int) -> tuple[int, list[bytes]]:
        """The state, and the number after which to apply the stream (DoM 3.2.2.2).

        ToM has no one refresh of everything. Each of its messages replaces the one before, so the
        stream from before the first request mends what changed between them.
        """
        found: list[tuple[int, bytes]] = []
        for kind in "O" if self._kind == "dom" else "StQ":
            async with logged_in(login, session) as port:
                found += await port.refresh(kind)
        return found[0][0] if self._kind == "dom" else highest, [each for _, each in found]


def _date(system_time: bytes) -> date:
    return datetime.fromtimestamp(messages.parse_message(system_time).seconds, EASTERN).date()
