"""A scenario's steps in the making, with the waits that keep them at the log's times."""

from collections import deque
from dataclasses import dataclass
from math import ceil

from pearlgate.incidents.conversation import MOMENT, Logged
from pearlgate.incidents.events import Event
from pearlgate.incidents.fills import Keys
from pearlgate.incidents.notes import Notes
from pearlgate.protocols.fix.times import parse_time

_SHORTEST_WAIT = 0.01  # seconds. A shorter one is added to the next.
_LONGEST_WAIT = 86_400
LONGEST_SILENCE = 3600
PATIENCE = 60  # seconds for which a step expects something, unless it says otherwise


@dataclass
class Entry:
    """An entry is a rule or a step, with a comment on it and the log's line that it stands for."""

    line: int
    comment: str
    keys: Keys


class Timeline:
    """A timeline adds steps, and knows what time of the log they have reached."""

    def __init__(self, events: list[Event], precision: float, notes: Notes) -> None:
        self.steps: list[Entry] = []
        self._notes = notes
        self._late = MOMENT + precision
        self._unread = deque(each for each in events if each.kind == "request")
        self._now = self._silent_until = events[0].time if events else 0.0
        self._real_now = self._now  # as far as the client's requests show it
        self._late_line = 0  # of the answer that the latest silence holds back
        reports = (each.message for each in events if each.kind in ("accepted", "rejected"))
        self._market_time = next(filter(None, map(_manual_time, reports)), None)

    def expect(self, event: Event, comment: str, keys: Keys) -> None:
        if event.kind == "request":
            self._unread.popleft()
        wait, self._now = event.time - self._now, max(self._now, event.time)
        self._real_now = self._now
        if wait > PATIENCE / 2:
            keys["within"] = min(ceil(wait) + PATIENCE, _LONGEST_WAIT)
        self.steps.append(Entry(event.line, comment, keys))

    def do(self, event: Event, comment: str, keys: Keys) -> None:
        if self._market_time is not None:  # That clock is moved as it was, and by nothing else.
            if (step := (_manual_time(event.message) or 0) - self._market_time) > 0:
                keys = {"after": min(step / 1000, _LONGEST_WAIT)} | keys
                self._market_time += step
            self._now = max(self._now, event.time)
        elif (wait := event.time - self._now) >= _SHORTEST_WAIT:
            # A request that is on its way must stay unread, which only a pause sees to.
            how = "pause" if self.is_request_on_its_way(event) else "after"
            keys, self._now = {how: min(round(wait, 3), _LONGEST_WAIT)} | keys, event.time
        self.steps.append(Entry(event.line, comment, keys))

    def wait(self, event: Event, comment: str, keys: Keys) -> None:
        """Add a step that only takes real time."""
        self._now += keys.get("pause") or keys["seconds"]
        self.steps.append(Entry(event.line, comment, keys))

    def hold_back(self, answer: Event) -> float:
        """Return the seconds of silence that make this answer as late as it was, or else 0."""
        if answer.time - max(self._now, self._silent_until) < self._late:
            return 0
        if self._silent_until > self._now:  # A new silence would hold back the earlier answer too.
            self._notes.differ(answer.line, "the answer comes sooner, with the late one before it")
            return 0
        self._late_line = answer.line
        self._silent_until = min(answer.time, self._now + LONGEST_SILENCE)
        return round(self._silent_until - self._now, 3)

    def is_request_on_its_way(self, event: Event) -> bool:
        return bool(self._unread) and self._unread[0].place < event.place

    def let_silence_end(self) -> None:
        """A silence runs in real time, which a manual clock's `after` does not take."""
        if (left := self._silent_until - self._real_now) > 0:
            self._real_now, self._now = self._silent_until, max(self._now, self._silent_until)
            keys = {"pause": round(left + MOMENT, 3)}
            self.steps.append(Entry(self._late_line, "The late answer has time to arrive.", keys))


def _manual_time(report: Logged) -> int | None:
    """Return TransactTime in milliseconds, if it is on another day and so from a manual clock."""
    market, real = parse_time(report[60]), parse_time(report[52])
    return market if market and real and abs(market - real) > _LONGEST_WAIT * 1000 else None
