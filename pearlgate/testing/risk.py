"""Risk settings, from a test."""

from functools import cache
from typing import Any

from pydantic import TypeAdapter

from pearlgate.clients.api import ApiClient, segment
from pearlgate.clients.spelling import Price, folded, price_text, whole
from pearlgate.settings.risk import RiskSettings
from pearlgate.settings.types import Dollars

Setting = bool | Price | list[Any] | dict[str, Any] | None
_DOLLARS = TypeAdapter(Dollars).json_schema()


class Risk:
    """A scope is session, mpid or firm."""

    def __init__(self, api: ApiClient) -> None:
        self._api = api

    def get(self, scope: str, name: str) -> dict[str, Any]:
        """The keys that are set."""
        return dict(self._api("GET", _path(scope, name)))

    def set(self, scope: str, name: str, /, **settings: Setting) -> None:
        """The keys are those of `[[risk]]`. None removes one."""
        self._api("PATCH", _path(scope, name), _spelt(settings, _schema()))

    def add(
        self,
        scope: str,
        name: str,
        key: str,
        entry: str,
        percent: Price | None = None,
    ) -> None:
        """Put one symbol or locate account on a list. Only `adv_symbols` takes a percent."""
        body = None if percent is None else {"percent": price_text(percent)}
        self._api("PUT", f"{_path(scope, name)}/{segment(folded(key))}/{segment(entry)}", body)

    def delete(self, scope: str, name: str, key: str, entry: str) -> None:
        self._api("DELETE", f"{_path(scope, name)}/{segment(folded(key))}/{segment(entry)}")


def _path(scope: str, name: str) -> str:
    return f"risk/{segment(folded(scope))}/{segment(name)}"


@cache
def _schema() -> dict[str, Any]:
    return RiskSettings.model_json_schema()


def _spelt(value: Any, schema: dict[str, Any]) -> Any:
    """As the API takes it. Only the schema can tell an amount in dollars from a count."""
    schema = schema.get("anyOf", [schema])[0]
    if "$ref" in schema:
        schema = _schema()["$defs"][schema["$ref"].split("/")[-1]]
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, dict):
        known, other = schema.get("properties", {}), schema.get("additionalProperties") or {}
        return {key: _spelt(each, known.get(key, other)) for key, each in value.items()}
    if isinstance(value, list):
        return [_spelt(each, schema.get("items", {})) for each in value]
    if "enum" in schema:
        return next((each for each in schema["enum"] if folded(each) == folded(value)), value)
    if schema.get("examples") == _DOLLARS["examples"]:
        return price_text(value)
    return whole(value) if schema.get("type") == "integer" else value
