"""Risk settings, from a test."""

from decimal import Decimal
from typing import Any, Literal

from pearlgate.gateway.kit.api import Api, segment

Scope = Literal["session", "mpid", "firm"]
Setting = bool | int | str | Decimal | list[str] | dict[str, Any] | None


class Risk:
    def __init__(self, api: Api) -> None:
        self._api = api

    def get(self, scope: Scope, name: str) -> dict[str, Any]:
        """The keys that are set."""
        return dict(self._api("GET", f"risk/{scope}/{segment(name)}"))

    def set(self, scope: Scope, name: str, /, **settings: Setting) -> None:
        """The keys are those of `[[risk]]`. None removes one."""
        self._api("PATCH", f"risk/{scope}/{segment(name)}", settings)
