"""Reading the API's lists, and waiting for them to change."""

from collections.abc import Iterator
from time import monotonic, sleep
from typing import Any
from urllib.parse import urlencode

from pearlgate.clients.api import ApiClient
from pearlgate.settings.types import suggestion

_PAUSE_SECONDS = 0.01


def every(api: ApiClient, route: str, after: int = 0, **filters: object) -> list[dict[str, Any]]:
    """The items of all pages. A filter of None is left out."""
    given = {key: value for key, value in filters.items() if value is not None}
    items: list[dict[str, Any]] = []
    while True:
        page = api("GET", f"{route}?{urlencode(given | {'after': after, 'limit': 1000})}")
        items += page["items"]
        if page["next"] is None:
            return items
        after = page["next"]


def session_named(api: ApiClient, name: str) -> dict[str, Any]:
    """A misspelt session must not pass for one that sent nothing."""
    sessions = {each["name"]: each for each in every(api, "sessions")}
    if name not in sessions:
        raise ValueError(f"{name!r} is not a session; {suggestion(name, sessions)}")
    return sessions[name]


def tries(seconds: float) -> Iterator[None]:
    """Yields at once, and then after each short pause until the time is up."""
    deadline = monotonic() + seconds
    yield
    while monotonic() < deadline:
        sleep(_PAUSE_SECONDS)
        yield
