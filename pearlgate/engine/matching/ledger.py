"""The changes to an order's shares and places in one symbol, each made together with its event."""

from typing import final

from pearlgate.engine.market.market import Market
from pearlgate.engine.matching import reserve, self_trade
from pearlgate.engine.matching.planner import Match
from pearlgate.engine.matching.watch import Watches
from pearlgate.engine.model.commands import Cancel
from pearlgate.engine.model.events import Cancelled, Executed, Replenished
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reasons import Reason
from pearlgate.engine.open_orders import OpenOrders
from pearlgate.engine.outlet import Outlet


@final
class Ledger:
    def __init__(self, market: Market, seed: int, orders: OpenOrders, out: Outlet) -> None:
        self._market = market
        self._book = market.book
        self._seed = seed
        self._orders = orders
        self._out = out
        self.buys = Watches(market, False)
        self.sells = Watches(market, True)

    def place(self, order: Order) -> None:
        """Put an order where its own fields say. An idle peg is only watched."""
        if order.working_price:
            self._book.side(order.sell).add(order)
        self._watches(order).add(order)

    def withdraw(self, order: Order) -> None:
        self._watches(order).remove(order)
        self._book.side(order.sell).remove(order)

    def refile(self, order: Order, reach: int = 0) -> None:
        """The market has moved, but not the order."""
        self._watches(order).remove(order)
        order.reach = reach or order.reach
        self._watches(order).add(order)

    def cancel(self, order: Order, reason: Reason, request: Cancel | None = None) -> None:
        self._reduce(order, order.leaves, Cancelled(order, reason, request))

    def execute(self, taker: Order, matches: list[Match]) -> None:
        self._out.release()
        for match in matches:
            if match.prevented:
                self._prevent(taker, match)
            else:
                self._trade(taker, match)
        for match in matches:
            if reserve.needs_refill(match.place.order):
                self._refill(match.place.order)

    def _watches(self, order: Order) -> Watches:
        return self.sells if order.sell else self.buys

    def _trade(self, taker: Order, match: Match) -> None:
        place, price, size = match.place, match.price, match.size
        maker, trade_id = place.order, self._out.next_trade_id()
        self._market.record_sale(price, size)
        self._book.side(maker.sell).reduce(place, size)
        added = Executed(
            maker, trade_id, price, size, self._code("A", maker, place.displayed, price)
        )
        added.secondary_id = maker.secondary_id if place.displayed else 0
        self._fill(added)
        self._fill(
            Executed(taker, trade_id, price, size, self._code("R", taker, taker.displayed, price))
        )
        self._book.side(taker.sell).trim(taker)

    def _code(self, role: str, order: Order, displayed: bool, price: int) -> str:
        """The liquidity code: added or removed, then the tape or the midpoint."""
        if order.is_midpoint_peg() and price == self._market.pegs.midpoint():
            return role + "p"
        return role + (order.symbol.tape if displayed else order.symbol.tape.lower())

    def _fill(self, event: Executed) -> None:
        order = event.order
        order.leaves -= event.size
        order.executed += event.size
        order.executed_value += event.price * event.size
        if order.leaves == 0:
            self._close(order)
        self._out.emit(event)

    def _prevent(self, taker: Order, match: Match) -> None:
        maker, reason = match.place.order, self_trade.REASONS[taker.stp_action]
        of_taker, of_maker = self_trade.losses(taker.stp_action, taker.leaves, maker.leaves)
        for order, shares in ((maker, of_maker), (taker, of_taker)):
            if shares:
                event = Cancelled(order, reason)
                event.last_price, event.last_size = match.price, match.size
                self._reduce(order, shares, event)

    def _reduce(self, order: Order, shares: int, event: Cancelled) -> None:
        self._out.release()
        order.leaves -= shares
        if order.leaves:
            order.size -= shares  # so that size less executed is still the leaves
            self._book.side(order.sell).trim(order)
        else:
            order.cancel_code = event.reason.code
            self._close(order)
        self._out.emit(event)

    def _close(self, order: Order) -> None:
        self.withdraw(order)
        order.shown_size = 0
        self._orders.close(order)

    def _refill(self, order: Order) -> None:
        order.secondary_id = self._out.next_order_id()
        size = reserve.refill_size(order, self._seed)
        self._book.side(order.sell).show(order, size, self._out.next_stamp())
        self._out.emit(Replenished(order))
