from typing import final

from pearlgate.engine.model.order import BookEntry


@final
class Queue:
    """A queue is a linked list of book entries in time priority."""

    def __init__(self) -> None:
        self.first: BookEntry | None = None
        self.last: BookEntry | None = None

    def insert(self, entry: BookEntry) -> None:
        ahead = self._last_older_than(entry.timestamp)
        behind = self.first if ahead is None else ahead.behind
        self._join(ahead, entry)
        self._join(entry, behind)

    def remove(self, entry: BookEntry) -> None:
        self._join(entry.ahead, entry.behind)
        entry.ahead = entry.behind = None

    def _join(self, ahead: BookEntry | None, behind: BookEntry | None) -> None:
        if ahead is None:
            self.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            self.last = ahead
        else:
            behind.ahead = ahead

    def _last_older_than(self, timestamp: int) -> BookEntry | None:
        """This is nearly always the last entry. For an older time it is sought from both ends."""
        front, back = self.first, self.last
        while back is not None and back.timestamp > timestamp:
            assert front is not None
            if front.timestamp > timestamp:
                return front.ahead
            front, back = front.behind, back.ahead
        return back
