import time
from collections.abc import Callable, Mapping

from pearlgate.clients.api import Call, segment
from pearlgate.gateway.certification.results import Certification

_POLL_SECONDS = 0.03


class Following:
    """This starts a certification and follows it. `run` outlasts the exchange, as last seen."""

    def __init__(self, call: Call, request: Mapping[str, object]) -> None:
        self._call = call
        self.run = Certification.model_validate(call("POST", "/certifications", request))
        self._path = f"/certifications/{segment(self.run.session)}"

    def until_done(self, on_progress: Callable[[Certification], object]) -> None:
        """If anything cuts that short, the run is stopped, and its faults are undone first."""
        try:
            on_progress(self.run)
            while self.run.running:
                time.sleep(_POLL_SECONDS)
                self._update("GET")
                on_progress(self.run)
        finally:
            if self.run.running:
                self._update("DELETE")

    def _update(self, method: str) -> None:
        latest = Certification.model_validate(self._call(method, self._path, None))
        if latest.id == self.run.id:
            self.run = latest
        else:
            self.run.end("another run took its place before its end was read")
