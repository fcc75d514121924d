from typing import Any

from pearlgate.clients.api import ApiClient, segment
from pearlgate.formats.numbers import plain_price
from pearlgate.formats.spelling import Price, folded

Setting = bool | Price | list[Any] | dict[str, Any] | None

_CHOICES = {"stp_level", "stp_action", "duplicate_action", "per"}  # keys whose values are words


class Risk:
    """This reads and changes risk settings. A scope is session, mpid or firm."""

    def __init__(self, api: ApiClient) -> None:
        self._api = api

    def get(self, scope: str, name: str) -> dict[str, Any]:
        """Return the keys that are set."""
        return dict(self._api("GET", _path(scope, name)))

    def set(self, scope: str, name: str, /, **settings: Setting) -> None:
        """The keys are those of `[[risk]]`. None removes one."""
        self._api("PATCH", _path(scope, name), _as_text(settings))

    def add(
        self, scope: str, name: str, key: str, entry: str, percent: Price | None = None
    ) -> None:
        """Put one symbol or locate account on a list. Only `adv_symbols` takes a percent."""
        body = None if percent is None else {"percent": plain_price(percent)}
        self._api("PUT", f"{_path(scope, name)}/{segment(folded(key))}/{segment(entry)}", body)

    def delete(self, scope: str, name: str, key: str, entry: str) -> None:
        self._api("DELETE", f"{_path(scope, name)}/{segment(folded(key))}/{segment(entry)}")


def _path(scope: str, name: str) -> str:
    return f"risk/{segment(folded(scope))}/{segment(name)}"


def _as_text(value: Any, key: str = "") -> Any:
    """Give every number as text, which the API reads as an amount or a count, as the key needs."""
    if isinstance(value, dict):
        return {name: _as_text(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return [_as_text(each) for each in value]
    if isinstance(value, str):
        return folded(value) if key in _CHOICES else value
    return value if value is None or isinstance(value, bool) else plain_price(value)
