"""Looking through what a client has sent for the message that a step is about."""

from functools import partial

from pearlgate.gateway.runs.examiner import Failed
from pearlgate.gateway.scenarios import steps
from pearlgate.gateway.scenarios.transcript import Arrival, Transcript
from pearlgate.history.inspector.index import Pace
from pearlgate.history.patterns.message import REQUESTS

NEAREST_SHOWN = 3


class Search:
    """A search goes through a transcript for one step, and looks at each arrival only once."""

    def __init__(
        self,
        transcript: Transcript,
        step: steps.AboutMessages,
        order_id: int | None,
        after: int,
        scenario: steps.Scenario,
    ) -> None:
        self.transcript = transcript
        self.kind = step.pattern.kind_over(transcript.protocol)
        self._step = step
        self._after = after
        self._differences = partial(transcript.differences, step, order_id, scenario.in_order)
        self._is_strict = scenario.strict and isinstance(step, steps.Expect)
        self._next = 0

    async def look(self) -> Arrival | None:
        pace, unclaimed = Pace(), self.transcript.unclaimed
        for arrival in unclaimed[self._next :]:
            if self._is_candidate(arrival):
                if not any(self._differences(arrival)):
                    return arrival
                if arrival.is_delayed() and self._step.rejected is not None:
                    return None  # Its fate is not known yet, and the later ones wait behind it.
            if self._is_strict and arrival.kind in REQUESTS and not arrival.is_repeat:
                head = f"{self._step.session} was to send {self._step.wanted()}"
                raise Failed(f"{head}; instead came {self._told(arrival)}")
            self._next += 1
            await pace.rest()
        return None

    def instead(self) -> str:
        """Return the end of a failure's sentence, which says what came."""
        unclaimed = self.transcript.unclaimed
        others = [each for each in unclaimed if each.number and each.kind != "heartbeat"]
        others = [x for x in others if x.kind != "logon" or x.number > self.transcript.passed]
        nearest = list(filter(self._is_candidate, unclaimed)) or others
        told = list(map(self._told, nearest[-NEAREST_SHOWN:]))
        away = "" if self.transcript.is_connected() else "; it is not logged on"
        return (f"; instead came {', then '.join(told)}" if told else "") + away

    def _told(self, arrival: Arrival) -> str:
        if not self._is_candidate(arrival):
            return brief(arrival)
        return f"{brief(arrival)} ({'; '.join(self._differences(arrival))})"

    def _is_candidate(self, arrival: Arrival) -> bool:
        is_of_type = self._step.pattern.type in (arrival.kind, arrival.wire.type)
        return is_of_type and arrival.number > self._after


def brief(arrival: Arrival) -> str:
    terms = [f"{key}={value}" for key, value in arrival.message.terms.items() if value is not None]
    return " ".join([arrival.kind or arrival.wire.type, *terms])
