import time
from collections.abc import Callable, Mapping
from typing import Generic

from pearlgate.clients.api import Call, Refused, segment
from pearlgate.gateway.runs.results import AnyRun

_POLL_SECONDS = 0.03


class Following(Generic[AnyRun]):
    """This starts a certification or a scenario, and follows it. `run` outlasts the exchange."""

    def __init__(self, call: Call, kind: type[AnyRun], request: Mapping[str, object]) -> None:
        self.call = call
        self.run = kind.model_validate(call("POST", kind.route, request))
        self.path = f"{kind.route}/{segment(self.run.key())}"

    def until_done(self, on_progress: Callable[[AnyRun], object]) -> None:
        """If anything cuts that short, the run is stopped, and its faults are undone first."""
        try:
            on_progress(self.run)
            while self.run.running:
                time.sleep(_POLL_SECONDS)
                self._update("GET", self.run.query())
                on_progress(self.run)
        finally:
            if self.run.running:
                self._update("DELETE")

    def _update(self, method: str, query: str = "") -> None:
        try:
            latest = self.run.model_validate(self.call(method, self.path + query, None))
        except Refused as refusal:
            if refusal.status not in self.run.ending_statuses:
                raise
            self.run.end(str(refusal))
            return
        if latest.id == self.run.id:
            self.run = self.run.updated(latest)
        else:
            self.run.end("another run took its place before its end was read")
