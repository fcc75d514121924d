"""Sharing the event loop between a crowd of calls and trading."""

import asyncio

from starlette.types import ASGIApp, Receive, Scope, Send

from pearlgate.gateway.network.tokens import Tokens

_CALLS_AT_ONCE = 4


class FewAtOnce:
    """It begins only a few calls in each pass of the loop, in order, so that turns come between.

    A call that may change something never waits here. Its caller may hang up without waiting for
    the answer, and uvicorn would then drop its body.
    """

    def __init__(self, app: ASGIApp, tokens: Tokens) -> None:
        self._app = app
        self._tokens = tokens
        self._places = asyncio.Semaphore(_CALLS_AT_ONCE)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["method"] == "GET" or self._tokens.presented(scope) not in self._tokens.firms:
            await self._places.acquire()
            asyncio.get_running_loop().call_soon(self._places.release)
        await self._app(scope, receive, send)
