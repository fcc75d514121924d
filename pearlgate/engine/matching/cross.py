"""At an opening or a re-opening, the waiting orders cross in time order at the NBBO midpoint.

This is our reading of Rule 2615. Self-Trade Protection applies in it (Risk guide 5).
"""

from collections import deque
from typing import final

from pearlgate.engine.market.market import Market
from pearlgate.engine.matching.gate import Gate
from pearlgate.engine.matching.pricing import limit_rank_of
from pearlgate.engine.matching.updater import OrderUpdater
from pearlgate.engine.model.order import Order


@final
class _Turn:
    """A turn is an order's shares that have one timestamp. A refilled reserve has two turns."""

    def __init__(self, order: Order, timestamp: int, later: int) -> None:
        self.order = order
        self.timestamp = timestamp
        self._later = later  # the shares that wait for its other turn

    def size(self) -> int:
        return max(self.order.local() - self._later, 0)


def cross(
    orders: list[Order], shown_bid: int, market: Market, updater: OrderUpdater, gate: Gate
) -> None:
    """Cross orders that are off the book. A short sale that had rested stays above `shown_bid`."""
    bid, ask = market.nbbo.best(False), market.nbbo.best(True)
    price = (bid + ask) // 2
    if not 0 < bid <= ask or not market.status.is_within_bands(price):
        return
    market.pegs.refresh()
    turns: list[_Turn] = []
    for order in orders:
        if _takes_part(order, market, price, bid if order.queued else max(bid, shown_bid)):
            turns += _turns_of(order)
    turns.sort(key=_timestamp)
    buys = deque([turn for turn in turns if not turn.order.sell])
    sells = deque([turn for turn in turns if turn.order.sell])
    while buys and sells:
        buy, sell = buys[0], sells[0]
        if gate.admits(buy.order) and gate.admits(sell.order) and buy.size() and sell.size():
            newer, older = (buy, sell) if buy.timestamp > sell.timestamp else (sell, buy)
            updater.cross(newer.order, older.order, price, min(buy.size(), sell.size()))
        if buy.size() == 0:
            buys.popleft()
        if sell.size() == 0:
            sells.popleft()


def _turns_of(order: Order) -> list[_Turn]:
    shown, hidden = order.displayed_timestamp, order.timestamp
    if shown == hidden or not 0 < order.displayed_size < order.local():
        return [_Turn(order, shown, 0)]
    later = order.displayed_size if hidden < shown else order.local() - order.displayed_size
    return [_Turn(order, min(shown, hidden), later), _Turn(order, max(shown, hidden), 0)]


def _timestamp(turn: _Turn) -> int:
    return turn.timestamp


def _takes_part(order: Order, market: Market, price: int, bid: int) -> bool:
    if order.post_only or order.iso or order.rare.min_qty:
        return False
    if market.status.restricts(order) and price <= bid:
        return False
    return limit_rank_of(order, market, order.effective_limit) >= order.rank(price)
