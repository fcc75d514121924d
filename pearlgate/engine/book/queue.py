"""Places in time priority."""

from typing import final

from pearlgate.engine.model.order import BookEntry


@final
class Queue:
    def __init__(self) -> None:
        self.first: BookEntry | None = None
        self.last: BookEntry | None = None

    def insert(self, place: BookEntry) -> None:
        ahead = self._last_older_than(place.timestamp)
        behind = self.first if ahead is None else ahead.behind
        self._join(ahead, place)
        self._join(place, behind)

    def remove(self, place: BookEntry) -> None:
        self._join(place.ahead, place.behind)
        place.ahead = place.behind = None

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
        """Nearly always the last. An order that moves with its old time is sought from both ends."""
        front, back = self.first, self.last
        while back is not None and back.timestamp > timestamp:
            assert front is not None
            if front.timestamp > timestamp:
                return front.ahead
            front, back = front.behind, back.ahead
        return back
