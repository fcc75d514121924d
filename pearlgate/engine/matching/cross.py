"""The opening and re-opening cross: waiting orders meet in time order at the NBBO midpoint.

This is our reading of Rule 2615. Self-Trade Protection applies in it (Risk guide 5).
"""

from collections import deque

from pearlgate.engine.market.market import Market
from pearlgate.engine.matching.gate import Gate
from pearlgate.engine.matching.pricing import limit_rank_of
from pearlgate.engine.matching.updater import OrderUpdater
from pearlgate.engine.model.order import Order


def cross(orders: list[Order], market: Market, updater: OrderUpdater, gate: Gate) -> None:
    """`orders` are off the book, oldest first."""
    bid, ask = market.nbbo.best(False), market.nbbo.best(True)
    price = (bid + ask) // 2
    if not 0 < bid <= ask or not market.status.is_within_bands(price):
        return
    market.pegs.refresh()
    crossing = [order for order in orders if _takes_part(order, market, price, bid)]
    buys = deque([order for order in crossing if not order.sell])
    sells = deque([order for order in crossing if order.sell])
    while buys and sells:
        buy, sell = buys[0], sells[0]
        if gate.admits(buy) and gate.admits(sell) and buy.local():
            newer, older = (
                (buy, sell) if buy.displayed_timestamp > sell.displayed_timestamp else (sell, buy)
            )
            updater.cross(newer, older, price)
        if buy.local() == 0:
            buys.popleft()
        if sell.local() == 0:
            sells.popleft()


def _takes_part(order: Order, market: Market, price: int, bid: int) -> bool:
    if order.post_only or order.iso or order.rare.min_qty:
        return False
    if market.status.restricts(order) and price <= bid:
        return False
    return limit_rank_of(order, market, order.effective_limit) >= order.rank(price)
