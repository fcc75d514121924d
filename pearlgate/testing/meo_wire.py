from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from pearlgate.clients.meo import MeoClient
from pearlgate.engine.model.reasons import PENDING, meaning_of
from pearlgate.formats.spelling import Price, dollars
from pearlgate.testing.report import Kind, Report, Terms

_BY_TRADE_STATUS: dict[str, Kind] = {"E": "traded", "C": "corrected", "X": "busted"}
_NO_SYMBOL = 0  # the exchange rejects it, as it does an unknown ticker over FIX


@dataclass
class _Order:
    """What an order's later messages leave out."""

    id: int
    client_id: str
    price: int
    leaves: int
    cancel_id: str = ""


class MeoWire:
    """This sends a trader's requests over MEO, and reads the answers as reports."""

    def __init__(self, client: MeoClient) -> None:
        self.client = client
        self._by_id: dict[int, _Order] = {}
        self._by_client_id: dict[str, _Order] = {}

    async def log_in(self, first: bool) -> list[Any]:
        replayed = await self.client.login()
        if not first:
            return replayed
        for message in replayed:  # from before this test, but its orders may still be open
            self.report_of(message)
        return []

    def new_order(self, client_id: str, terms: Terms) -> None:
        symbol = self._id(terms.symbol)
        self.client.new_order(
            client_id, terms.side, terms.size, symbol, terms.price, terms.tif, **terms.fields
        )

    def replace(self, client_id: str, original_id: str, terms: Terms, price: Price) -> None:
        symbol = self._id(terms.symbol)
        self.client.replace(
            client_id, original_id, terms.side, terms.size, symbol, price, terms.tif, **terms.fields
        )

    def cancel(self, client_id: str, original_id: str, symbol: str) -> None:
        self.client.cancel(client_id, original_id, self._id(symbol))

    def ping(self, token: str) -> None:
        # MEO has no test request, so this is a side purge that is sure to be refused.
        self.client.send("XS", client_id=token, symbol=_NO_SYMBOL, side={}, price=0)

    def token_in(self, message: Any) -> str | None:
        return str(message.client_id) if message.type == "SR" else None

    def report_of(self, message: Any) -> Report | None:
        kind = message.type
        if kind in ("CR", "CQ") and message.status in (" ", PENDING.code):
            self._order_of(message).cancel_id = message.client_id
        if kind in ("NR", "MR", "CR", "CQ") and message.status != " ":
            pending = kind != "NR" and message.status == PENDING.code  # a notification follows
            return None if pending else _rejected(message, kind, message.status)
        if message.get("pending") == "X":
            return self._pending_refused(message)
        if kind == "NR":
            return self._entered("accepted", message, message.size)
        if kind == "MN" and message.pending == "P":
            ids = message.client_id, message.order_id
            return Report("pending_replace", *ids, leaves=message.leaves, raw=message)
        # A routed order's modify has no `MR` of its own when it takes effect.
        if kind == "MR" or (kind == "MN" and not message.original_id):
            return self._entered("replaced", message, message.leaves)
        if kind == "E1":
            return self._traded(message)
        if kind == "XN":
            return self._cancelled(message)
        if kind in ("P1", "RA") and (order := self._by_id.get(message.order_id)):
            if kind == "RA":
                return _report("replenished", order, message)
            if message.working_price != order.price:
                order.price = message.working_price
                return _report("repriced", order, message, price=_dollars(order.price))
        return None

    def _entered(self, kind: Kind, message: Any, leaves: int) -> Report:
        order = _Order(message.order_id, message.client_id, message.price, leaves)
        self._by_id[order.id] = self._by_client_id[order.client_id] = order
        return _report(kind, order, message, price=_dollars(order.price))

    def _traded(self, message: Any) -> Report:
        kind, price = _BY_TRADE_STATUS[message.status], _dollars(message.price)
        if (order := self._by_client_id.get(message.client_id)) is None:
            return Report(kind, message.client_id, price=price, size=message.size, raw=message)
        if kind != "traded":
            return Report(kind, order.client_id, order.id, price, message.size, raw=message)
        order.leaves -= message.size
        return _report(kind, order, message, price=price, size=message.size)

    def _cancelled(self, message: Any) -> Report:
        order = self._order_of(message)
        order.leaves = message.leaves
        if message.pending == "P":
            return _report("pending_cancel", order, message)
        why = {"code": message.reason, "text": meaning_of("XN", message.reason)}
        return _report("reduced" if order.leaves else "cancelled", order, message, **why)

    def _pending_refused(self, message: Any) -> Report:
        """An `XN` names the order, where an `MN` names the request. Neither has a reject code."""
        cancel_id = self._order_of(message).cancel_id if message.type == "XN" else ""
        text = "the pending request did not take effect"
        return Report("rejected", cancel_id or message.client_id, text=text, raw=message)

    def _order_of(self, message: Any) -> _Order:
        known = self._by_id.get(message.order_id)
        return known or _Order(message.order_id, message.client_id, 0, 0)

    def _id(self, symbol: str) -> int:
        return self.client.symbols.get(symbol, _NO_SYMBOL)


def _report(kind: Kind, order: _Order, message: Any, **details: Any) -> Report:
    return Report(kind, order.client_id, order.id, leaves=order.leaves, raw=message, **details)


def _rejected(message: Any, response: str, code: str) -> Report:
    text = meaning_of(response, code)
    return Report("rejected", message.client_id, code=code, text=text, raw=message)


def _dollars(price: int) -> Decimal | None:
    return dollars(price) if price else None
