"""Blocking calls to the control API, with the operator's token."""

import json
from collections.abc import Mapping
from contextlib import closing
from decimal import Decimal
from http.client import HTTPConnection
from typing import Any
from urllib.parse import quote

_TIMEOUT_SECONDS = 30


class Refused(Exception):
    """The API refused a call. The text is its message."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status


class Api:
    def __init__(self, host: str, port: int, token: str) -> None:
        self._address = host, port
        self._headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}

    def __call__(self, method: str, path: str, body: Mapping[str, object] | None = None) -> Any:
        """Any route, by its path under `/api`. Returns the JSON answer."""
        __tracebackhide__ = True
        data = None if body is None else json.dumps(body, default=_text)
        with closing(HTTPConnection(*self._address, timeout=_TIMEOUT_SECONDS)) as connection:
            connection.request(method, f"/api/{path.removeprefix('/')}", data, self._headers)
            response = connection.getresponse()
            answer = response.read().decode()
        if response.status >= 400:
            is_json = "json" in response.getheader("Content-Type", "")
            raise Refused(response.status, json.loads(answer)["detail"] if is_json else answer)
        return json.loads(answer) if answer else None


def segment(name: str) -> str:
    return quote(name, safe="")


def _text(value: object) -> str:
    return f"{value:f}" if isinstance(value, Decimal) else str(value)
