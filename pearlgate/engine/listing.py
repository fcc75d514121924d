"""One symbol's market and the parts that trade in it."""

from typing import final

from pearlgate.engine.market.market import Market
from pearlgate.engine.matching.ledger import Ledger
from pearlgate.engine.matching.matcher import Matcher
from pearlgate.engine.matching.planner import Planner
from pearlgate.engine.matching.repricer import Repricer
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reference import Symbol
from pearlgate.engine.open_orders import OpenOrders
from pearlgate.engine.outlet import Outlet
from pearlgate.engine.parameters import Parameters


@final
class Listing:
    def __init__(
        self, symbol: Symbol, parameters: Parameters, orders: OpenOrders, out: Outlet
    ) -> None:
        self.market = Market(symbol, parameters.setter_size)
        self.ledger = Ledger(self.market, parameters.seed, orders, out)
        planner = Planner(self.market, parameters)
        self.matcher = Matcher(self.market, planner, self.ledger, out)
        self.repricer = Repricer(self.market, planner, self.ledger, self.matcher)
        self.unsettled = False

    def restore(self, orders: list[Order]) -> None:
        """Take back the open orders as they stood, once the market outside is as it stood."""
        for order in sorted(orders, key=lambda order: order.stamp):
            if order.working_price:
                self.market.book.side(order.sell).add(order)
        self.market.pegs.refresh()
        for order in orders:
            self.ledger.refile(order)


@final
class Listings:
    """A symbol settles once a command is done with it, so a mass cancel moves no peg midway."""

    def __init__(
        self, symbols: list[Symbol], parameters: Parameters, orders: OpenOrders, out: Outlet
    ) -> None:
        self.by_ticker = {each.ticker: Listing(each, parameters, orders, out) for each in symbols}
        self._unsettled: list[Listing] = []

    def change(self, symbol: Symbol) -> Listing:
        listing = self.by_ticker[symbol.ticker]
        if not listing.unsettled:
            listing.unsettled = True
            self._unsettled.append(listing)
        return listing

    def settle(self) -> None:
        for listing in self._unsettled:
            listing.unsettled = False
            listing.repricer.settle()
        self._unsettled.clear()
