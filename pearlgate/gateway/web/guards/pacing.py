"""Sharing the event loop between a crowd of calls and trading."""

import asyncio

from starlette.types import ASGIApp, Receive, Scope, Send

_CALLS_AT_ONCE = 4


class FewAtOnce:
    """It begins only a few calls in each pass of the loop, in order, so that turns come between."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._places = asyncio.Semaphore(_CALLS_AT_ONCE)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async with self._places:
            await asyncio.sleep(0)
        await self._app(scope, receive, send)
