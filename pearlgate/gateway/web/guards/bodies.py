"""Reading a call's JSON, so that no value is lost and a long body does not hold up trading."""

import json
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any

from fastapi import Request, Response
from fastapi.routing import APIRoute

from pearlgate.gateway.operations.base import Refused
from pearlgate.gateway.web.guards.values import TWO_VALUES
from pearlgate.runtime.background import in_background
from pearlgate.settings.types import shortened

_LONG_BODY = 32 << 10  # bytes; a shorter one takes a few milliseconds at most


class JsonRoute(APIRoute):
    """FastAPI takes this route's body from a `_JsonRequest`."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_json(request: Request) -> Response:
            return await handle(_JsonRequest(request.scope, request.receive))

        return handle_json


class _JsonRequest(Request):
    async def json(self) -> Any:
        body = await self.body()
        if len(body) < _LONG_BODY:
            return json.loads(body, object_pairs_hook=_object_of)
        # They wait here, or a reload would find them all before it in the queue for a thread.
        async with self.app.state.calls.reading_long_body:
            return await in_background(partial(_read_with_pauses, body))


def _read_with_pauses(body: bytes) -> Any:
    """The reader is written in C, and lets trading have the interpreter only within our hooks."""
    return json.loads(
        body,
        object_pairs_hook=_object_of,
        parse_int=lambda text: int(text),
        parse_float=lambda text: float(text),
    )


def _object_of(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """Of `{"name": "A", "name": "B"}`, JSON's reader would silently keep only B."""
    kept = dict(pairs)
    if len(kept) < len(pairs):
        for key, value in pairs:
            if kept[key] is not value and kept[key] != value:
                raise Refused("invalid", shortened(key), TWO_VALUES)
    return kept
