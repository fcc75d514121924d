"""Risk settings, from a test."""

from decimal import Decimal
from typing import Any, Literal

from pearlgate.clients.api import ApiClient, segment

Scope = Literal["session", "mpid", "firm"]
ListKey = Literal["restricted", "reg_sho", "adv_symbols", "locate_accounts"]
Setting = bool | int | str | Decimal | list[str] | dict[str, Any] | None


class Risk:
    def __init__(self, api: ApiClient) -> None:
        self._api = api

    def get(self, scope: Scope, name: str) -> dict[str, Any]:
        """The keys that are set."""
        return dict(self._api("GET", f"risk/{scope}/{segment(name)}"))

    def set(self, scope: Scope, name: str, /, **settings: Setting) -> None:
        """The keys are those of `[[risk]]`. None removes one."""
        self._api("PATCH", f"risk/{scope}/{segment(name)}", settings)

    def add(
        self,
        scope: Scope,
        name: str,
        key: ListKey,
        entry: str,
        percent: str | Decimal | None = None,
    ) -> None:
        """Put one symbol or locate account on a list. Only `adv_symbols` takes a percent."""
        body = None if percent is None else {"percent": percent}
        self._api("PUT", f"risk/{scope}/{segment(name)}/{key}/{segment(entry)}", body)

    def delete(self, scope: Scope, name: str, key: ListKey, entry: str) -> None:
        self._api("DELETE", f"risk/{scope}/{segment(name)}/{key}/{segment(entry)}")
