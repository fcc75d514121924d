from datetime import datetime, time, timedelta

from pearlgate.clients.api import ApiClient


class Clock:
    """This moves the manual clock. A call returns its Eastern time, once all that fell due has run."""

    def __init__(self, api: ApiClient) -> None:
        self._api = api

    def now(self) -> datetime:
        return datetime.fromisoformat(self._api("GET", "clock")["time"])

    def advance(self, by: float | timedelta) -> datetime:
        """A number is seconds."""
        return self._move(by=by.total_seconds() if isinstance(by, timedelta) else by)

    def advance_to(self, to: str | time | datetime) -> datetime:
        """Move to a time today, such as "16:00", or to a date and time."""
        return self._move(to=to if isinstance(to, str) else to.isoformat())

    def _move(self, **body: object) -> datetime:
        return datetime.fromisoformat(self._api("POST", "clock", body)["time"])
