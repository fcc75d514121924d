"""What a request must pass before its body is read: its size, and its token."""

import asyncio
import json
from collections import deque
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from time import monotonic_ns

from fastapi.responses import Response
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from pearlgate.gateway.network.api_activity import ApiActivity
from pearlgate.gateway.network.tokens import Tokens
from pearlgate.gateway.web.guards.revocation import UntilRevoked
from pearlgate.protocols.link import SECOND
from pearlgate.protocols.throttle import LoginThrottle
from pearlgate.settings.types import FieldProblem

MAX_HEAD = 16 * 1024
MAX_BODY = 1024 * 1024
BODY_TOO_LARGE = [FieldProblem("body", f"must be at most {MAX_BODY} bytes")]
_HEAD_TOO_LARGE = [FieldProblem("headers", f"with the URL, must be at most {MAX_HEAD} bytes")]
LONGEST_DETAIL = 1000
_MOST_REFUSED = 100
_NEEDS_TOKEN = "this call needs the header Authorization: Bearer <token>, with a valid token"
_REVOKED = "a reload took this token away during the call, which may have taken effect"
_BEARER = {"WWW-Authenticate": "Bearer"}


def error_response(
    status: int, wrong: str | list[FieldProblem], headers: Mapping[str, str] | None = None
) -> Response:
    """The body is ASCII, since a problem may repeat a key that JSON can spell and UTF-8 cannot."""
    problems = [FieldProblem("", wrong)] if isinstance(wrong, str) else wrong
    body = {
        "detail": _cut("; ".join(map(str, problems))),
        "problems": [{key: _cut(text) for key, text in vars(each).items()} for each in problems],
    }
    return Response(json.dumps(body, separators=(",", ":")), status, headers, "application/json")


def hanging_up(scope: Scope) -> asyncio.Event:
    """Give the event that is set once the request's socket has closed."""
    event: asyncio.Event = scope.setdefault("pearlgate.hung_up", asyncio.Event())
    return event


def _cut(text: str) -> str:
    return text if len(text) <= LONGEST_DETAIL else text[: LONGEST_DETAIL - 3] + "..."


async def _refuse_as_revoked(scope: Scope, receive: Receive, send: Send) -> None:
    await error_response(401, _REVOKED, _BEARER)(scope, receive, send)


@dataclass(eq=False)
class Gate:
    """It refuses a request that is too large or lacks a valid token, and notes whose it is."""

    app: ASGIApp
    tokens: Tokens
    throttle: LoginThrottle
    activity: ApiActivity
    _refused: deque[bytes] = field(default_factory=lambda: deque(maxlen=_MOST_REFUSED))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path, app = scope["path"], self.app
        head = len(path) + len(scope["query_string"])
        is_admitted = False
        if head + sum(len(name) + len(value) for name, value in scope["headers"]) > MAX_HEAD:
            app = error_response(431, _HEAD_TOO_LARGE)
        elif path.startswith("/api/") and path != "/api/health":
            is_admitted = await self._admit(scope)
            if not is_admitted:
                app = error_response(401, _NEEDS_TOKEN, _BEARER)
        # Starlette counts the body, but would refuse a declared length in plain text.
        if app is self.app and int(Headers(scope=scope).get("content-length", 0)) > MAX_BODY:
            app = error_response(413, BODY_TOO_LARGE)
        if is_admitted:
            app = UntilRevoked(app, self.tokens, _refuse_as_revoked)
        with self.activity.calling() if is_admitted and path != "/api/metrics" else nullcontext():
            await app(scope, receive, send)

    async def _admit(self, scope: Scope) -> bool:
        digest, firms = self.tokens.presented(scope), self.tokens.firms
        if digest is None:
            return False  # A missing token is no guess, so the throttle ignores it.
        # Nor is a repeat, as from a portal with an old token. A reload may have made it valid.
        if digest in self._refused and digest not in firms:
            self.throttle.failures += 1
            return False
        name = f"token of {firms[digest] or 'the operator'}" if digest in firms else ""
        address = scope["client"][0] if scope.get("client") else ""
        if pause := self.throttle.pause_for(address, name, monotonic_ns()):
            with suppress(TimeoutError):
                await asyncio.wait_for(hanging_up(scope).wait(), pause / SECOND)
                return False
        if not name or digest not in self.tokens.firms:  # A reload may have come in the pause.
            self._refused.append(digest)
            return False
        self.throttle.prove(address, name)
        scope["pearlgate.firm"] = self.tokens.firms[digest]
        return True
