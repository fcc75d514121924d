"""What a request must pass before its body is read: the size of its head, and its token."""

import asyncio
import json
from collections import deque
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from hashlib import sha256
from time import monotonic_ns

from fastapi.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from pearlgate.gateway.simulator.audience import Audience
from pearlgate.protocols.link import SECOND
from pearlgate.protocols.throttle import LoginThrottle
from pearlgate.settings.schema import Settings

MAX_HEAD = 16 * 1024
LONGEST_DETAIL = 1000
HUNG_UP = "pearlgate.hung_up"  # in the scope of a request that the throttle has paused
_MOST_REFUSED = 100
_NEEDS_TOKEN = "this call needs the header Authorization: Bearer <token>, with a valid token"


def error_response(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    """In ASCII: the detail may repeat a key that JSON can spell and UTF-8 cannot."""
    if len(detail) > LONGEST_DETAIL:
        detail = detail[: LONGEST_DETAIL - 3] + "..."
    return Response(json.dumps({"detail": detail}), status, headers, "application/json")


class Tokens:
    """They are looked up by digest, so the time that it takes says nothing of a token."""

    def __init__(self, settings: Settings, operator_token: str) -> None:
        holders: list[tuple[str | None, str | None]] = [(operator_token, None)]
        holders += [(firm.token, firm.name) for firm in settings.firms]
        self.firms = {sha256(token.encode()).digest(): firm for token, firm in holders if token}

    def presented(self, scope: Mapping[str, object]) -> bytes | None:
        """The digest of a request's bearer token, whether or not it is anyone's."""
        headers = scope["headers"]
        assert isinstance(headers, list)
        value = next((value for name, value in headers if name == b"authorization"), b"")
        scheme, _, token = value.partition(b" ")
        return sha256(token.strip()).digest() if scheme.lower() == b"bearer" else None


class Gate:
    def __init__(
        self, app: ASGIApp, tokens: Tokens, throttle: LoginThrottle, audience: Audience
    ) -> None:
        self._app = app
        self._tokens = tokens
        self._throttle = throttle
        self._audience = audience
        self._refused: deque[bytes] = deque(maxlen=_MOST_REFUSED)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path, app = scope["path"], self._app
        head = len(path) + len(scope["query_string"])
        is_visit = False
        if head + sum(len(name) + len(value) for name, value in scope["headers"]) > MAX_HEAD:
            app = error_response(431, f"headers: with the URL, must be at most {MAX_HEAD} bytes")
        elif path.startswith("/api/") and path != "/api/health":
            if await self._admit(scope):
                is_visit = path != "/api/metrics"
            else:
                app = error_response(401, _NEEDS_TOKEN, {"WWW-Authenticate": "Bearer"})
        with self._audience.calling() if is_visit else nullcontext():
            await app(scope, receive, send)

    async def _admit(self, scope: Scope) -> bool:
        digest, firms = self._tokens.presented(scope), self._tokens.firms
        if digest is None:
            return False  # which is no guess
        if digest in self._refused:  # nor is this, as from a portal that polls with an old token
            self._throttle.failures += 1
            return False
        name = f"token of {firms[digest] or 'the operator'}" if digest in firms else ""
        address = scope["client"][0] if scope.get("client") else ""
        if pause := self._throttle.pause_for(address, name, monotonic_ns()):
            scope[HUNG_UP] = hung_up = asyncio.Event()
            with suppress(TimeoutError):
                await asyncio.wait_for(hung_up.wait(), pause / SECOND)
                return False
        if name:
            self._throttle.prove(address, name)
            scope["pearlgate.firm"] = firms[digest]
        else:
            self._refused.append(digest)
        return bool(name)
