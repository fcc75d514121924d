"""What a certification or a replay must undo even after a crash, and how the next start does it.

Each is owed in the journal no later than it is done, and settled once it is undone. Faults need
none of this, since every start ends them.
"""

from typing import Any, cast

import structlog

from pearlgate.engine.model.controls import PortalCancelOrder
from pearlgate.engine.model.faults import FailEngine
from pearlgate.engine.model.news import Resume
from pearlgate.engine.model.reference import Symbol
from pearlgate.gateway.parts import Gateway
from pearlgate.gateway.sequencer.audit import audit

_PREFIX = "undo/"

log = structlog.get_logger()


class Leftover:
    """One thing to undo, from before it is done until it is settled."""

    def __init__(self, gateway: Gateway, key: str, work: dict[str, object]) -> None:
        self._changes = gateway.members.changes
        self._key = _PREFIX + key
        self._work = work
        self._changes.owe(self._key, work)

    def is_owed(self) -> bool:
        """False once someone else has taken the same thing over."""
        return self._changes.owed.get(self._key) is self._work

    def settle(self) -> None:
        if self.is_owed():
            self._changes.settle(self._key)


def owe_resumption(gateway: Gateway, symbol: Symbol, kind: str) -> Leftover:
    return Leftover(gateway, _halt_key(symbol, kind), {"halt": symbol.ticker, "kind": kind})


def is_resumption_owed(gateway: Gateway, symbol: Symbol, kind: str) -> bool:
    return _PREFIX + _halt_key(symbol, kind) in gateway.members.changes.owed


def settle_resumption(gateway: Gateway, symbol: Symbol, kind: str) -> None:
    """Call it before the operator's halt too, so that nobody else ends that one."""
    gateway.members.changes.settle(_PREFIX + _halt_key(symbol, kind))


def owe_cancel(gateway: Gateway, order_id: int) -> Leftover:
    return Leftover(gateway, f"order/{order_id}", {"order": order_id})


def owe_failover(gateway: Gateway, session: str, engine: int) -> Leftover:
    """Only a new trading session gives a client the usual symbol ids again (MEO 3.1)."""
    work: dict[str, object] = {"engine": engine, "day": gateway.exchange.hours.day.ordinal}
    return Leftover(gateway, f"engine/{engine}/{session}", work)


def clear_leftovers(gateway: Gateway) -> None:
    """At a start. Orders go first, so that none of them trades as its halt ends."""
    changes, exchange, sequencer = gateway.members.changes, gateway.exchange, gateway.sequencer
    owed = {
        key: cast(dict[str, Any], work)
        for key, work in changes.owed.items()
        if key.startswith(_PREFIX)
    }
    for key, work in sorted(owed.items(), key=lambda item: "order" not in item[1]):
        if "order" in work:
            if order := exchange.orders.by_id.get(work["order"]):
                target = f"orders/{order.id}"
                audit(changes, "operator", order.session.firm, target, "cancel", None, True)
                sequencer.run(PortalCancelOrder(order.id))
        elif "halt" in work:
            listing = exchange.listings.by_ticker.get(work["halt"])
            if listing is None:
                continue  # its halt may come back with it
            if work["kind"] in listing.market.status.halts:
                sequencer.run(Resume([listing.market.symbol], [work["kind"]], 0))
        elif _is_running(gateway, work["engine"], work["day"]):
            sequencer.run(FailEngine(work["engine"]))
            sequencer.run(gateway.restoring(work["engine"]))
        changes.settle(key)
        log.info("leftover_undone", detail=key.removeprefix(_PREFIX))
    sequencer.record_tables()


def _is_running(gateway: Gateway, engine: int, day: int) -> bool:
    hours = gateway.exchange.hours
    return hours.day.ordinal == day and hours.takes_logins() and engine <= gateway.directory.engines


def _halt_key(symbol: Symbol, kind: str) -> str:
    return f"halt/{kind}/{symbol.ticker}"
