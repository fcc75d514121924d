"""A `Trader` for a test that does not await."""

import asyncio
import inspect
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from functools import partial
from typing import Any, Self

from pearlgate.clients.base import Disconnected
from pearlgate.clients.spelling import Price, Size
from pearlgate.testing.report import Report
from pearlgate.testing.thread import held_in_thread
from pearlgate.testing.trader import Trader
from pearlgate.testing.wire import Fields


class BlockingTrader:
    """The calls of `Trader`. Its own thread keeps the session alive while the test is busy."""

    def __init__(self, connection: AbstractAsyncContextManager[Trader]) -> None:
        self._closed = False
        self._held = held_in_thread(connection, "pearlgate-trader")
        self._trader, self._loop = self._held.__enter__()
        self.name = self._trader.name
        self.raw: Any = _BlockingClient(self._trader.raw, self._call)

    @property
    def timeout(self) -> float:
        return self._trader.timeout

    @timeout.setter
    def timeout(self, seconds: float) -> None:
        self._trader.timeout = seconds

    def send(
        self,
        side: str,
        size: Size,
        symbol: str,
        price: Price | None = None,
        *,
        tif: str = "day",
        client_id: str | None = None,
        fields: Fields | None = None,
    ) -> str:
        """Send an order without waiting, and return its client id. No price means market."""
        send = partial(self._trader.send, tif=tif, client_id=client_id, fields=fields)
        return str(self._call(send, side, size, symbol, price))

    def order(
        self,
        side: str,
        size: Size,
        symbol: str,
        price: Price | None = None,
        *,
        tif: str = "day",
        client_id: str | None = None,
        fields: Fields | None = None,
    ) -> Report:
        """Send an order, and return its `accepted` or `rejected` report."""
        order = partial(self._trader.order, tif=tif, client_id=client_id, fields=fields)
        return self._report(order, side, size, symbol, price)

    def replace(
        self, order: Report | str, size: Size, price: Price, *, fields: Fields | None = None
    ) -> Report:
        """`size` is the new total. The answer has the order's new client id."""
        return self._report(partial(self._trader.replace, fields=fields), order, size, price)

    def cancel(self, order: Report | str) -> Report:
        return self._report(self._trader.cancel, order)

    def expect(self, kind: str, order: Report | str | None = None) -> Report:
        """The oldest report of this kind, and of this order if given. Others stay for later."""
        return self._report(self._trader.expect, kind, order)

    def reports(self) -> list[Report]:
        """All reports so far that have not been handed out, with no sleep and none missed."""
        return list(self._call(self._trader.reports))

    def disconnect(self) -> None:
        """Close the socket with no logout, and wait for the exchange to notice."""
        self._call(self._trader.disconnect)

    def reconnect(self) -> None:
        """Log in again, and recover the reports that were missed."""
        self._call(self._trader.reconnect)

    def close(self) -> None:
        """Disconnect for good."""
        if not self._closed:
            self._closed = True
            self._held.__exit__(None, None, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _report(self, function: Callable[..., object], *arguments: object) -> Report:
        __tracebackhide__ = True
        report: Report = self._call(function, *arguments)
        return report

    def _call(self, function: Callable[..., object], /, *arguments: object, **named: object) -> Any:
        __tracebackhide__ = True
        if self._closed:
            raise Disconnected(f"{self.name}: this trader is closed")

        async def run() -> object:
            __tracebackhide__ = True
            result = function(*arguments, **named)
            return await result if inspect.isawaitable(result) else result

        future = asyncio.run_coroutine_threadsafe(run(), self._loop)
        try:
            return future.result()
        finally:
            future.cancel()  # an interrupted wait must not go on taking reports


class _BlockingClient:
    """A protocol's client, whose methods run on the trader's thread and need no `await`."""

    def __init__(self, client: object, call: Callable[..., Any]) -> None:
        vars(self).update(_client=client, _call=call)

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._client, name)
        return partial(self._call, value) if inspect.ismethod(value) else value

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self._client, name, value)
