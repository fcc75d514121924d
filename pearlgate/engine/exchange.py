"""The engine's front door: it wires the parts together and hands each command to one of them."""

from typing import final

from pearlgate.engine.acceptance.identity import check_request
from pearlgate.engine.acceptance.timing import check_window
from pearlgate.engine.adjustments import adjust_trade
from pearlgate.engine.listing import Listings
from pearlgate.engine.market.hours import Hours
from pearlgate.engine.market_news import MarketNews
from pearlgate.engine.mass_cancels import MassCancels
from pearlgate.engine.model import commands as c
from pearlgate.engine.model import reasons
from pearlgate.engine.model.events import Listener
from pearlgate.engine.model.news import MarketCommand
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reference import Directory, Symbol
from pearlgate.engine.open_orders import OpenOrders
from pearlgate.engine.order_entry import OrderEntry
from pearlgate.engine.outlet import Outlet
from pearlgate.engine.parameters import Parameters
from pearlgate.engine.risk.blocks import Blocks
from pearlgate.engine.risk.limits import Limits
from pearlgate.engine.routing.simulator import Simulator
from pearlgate.engine.trading_day import Schedule


@final
class Exchange:
    def __init__(self, directory: Directory, parameters: Parameters, listener: Listener) -> None:
        self.directory = directory
        self.hours = Hours()
        self.venues = Simulator(dict(parameters.behaviours), parameters.route_timeout)
        self.out = out = Outlet(listener, self.venues)
        self.orders = orders = OpenOrders(directory)
        self.blocks = Blocks()
        self.connected: set[str] = set()
        self.listings = listings = Listings(directory.symbols, self.hours, parameters, orders, out)
        self.schedule = Schedule(self.hours, parameters, listings, self.blocks, orders, out)
        self.news = MarketNews(listings, out)
        limits = Limits(directory.sessions, parameters)
        self._entry = OrderEntry(listings, orders, limits, self.blocks, self.venues, out)
        self._mass = MassCancels(listings, orders, self.blocks, parameters.side_purge_limit, out)

    def restore(self, symbol: Symbol, orders: list[Order]) -> None:
        """Take back a symbol's open orders as they stood, once its market is as it stood."""
        listing = self.listings.by_ticker[symbol.ticker]
        for order in orders:
            self.orders.add(order)
            for route in [] if order.journey is None else order.journey.routes:
                if route.due:
                    self.venues.timers.set(route.due, route.id, route)
                if route.modify is not None:
                    self.orders.reserve(order, route.modify.client_id)
        listing.restore(orders)
        self.news.expect_resumption(listing)

    def next_due(self) -> int:
        """The time for which `Advance` must be run before any later command."""
        timers = min(self.venues.timers.next_due(), self.orders.expiries.next_due())
        return min(timers, min(self.schedule.next_due(), self.news.resumptions.next_due()))

    def run(self, command: c.Command, now: int) -> None:
        """Carry out one command at `now`, in nanoseconds since the epoch."""
        self.out.now = now
        self._dispatch(command)
        self._settle()
        while self.venues.timers.next_due() <= now:  # a venue with no delay answers at once
            self._hear_venues()

    def _settle(self) -> None:
        self.out.release()
        self.listings.settle()

    def _dispatch(self, command: c.Command) -> None:
        if isinstance(command, c.Request):
            self._answer(command)
        elif isinstance(command, MarketCommand):
            self.news.apply(command)
        elif isinstance(command, c.VenueAnswer):
            self.listings.change_market(command.route.order.symbol).returns.answer(command)
        elif isinstance(command, c.Advance):
            self._advance()
        elif isinstance(command, c.Presence):
            self._track(command)
        elif isinstance(command, c.SystemFailure):
            self._recover()
        elif isinstance(command, c.BeginDay):
            self.schedule.begin()
        elif isinstance(command, c.EndDay):
            self.schedule.end()
        elif isinstance(command, c.SetBehaviour):
            self.venues.behaviours[command.venue] = command.behaviour
        elif isinstance(command, c.AdjustTrade):
            adjust_trade(command, self.out)
        else:
            raise TypeError(f"no handler for {command!r}")

    def _answer(self, request: c.Request) -> None:
        refusal = check_request(request, self.directory)
        if refusal is None and isinstance(request, c.NewOrder | c.Amendment):
            refusal = check_window(self.hours)
        if refusal is not None:
            self._entry.reject(request, refusal)
        elif isinstance(request, c.NewOrder):
            self._entry.new(request)
        elif isinstance(request, c.Cancel):
            self._entry.cancel(request)
        elif isinstance(request, c.Modify):
            self._entry.modify(request)
        elif isinstance(request, c.MassCancel):
            self._mass.purge(request)
        elif isinstance(request, c.SidePurge):
            self._mass.purge_side(request)
        else:
            raise TypeError(f"no handler for {request!r}")

    def _advance(self) -> None:
        now = self.out.now
        for order in self.orders.expiries.pop_due(now):
            self.listings.change(order.symbol).ledger.cancel(order, reasons.BY_EXPIRY)
        if self.schedule.next_due() <= now:
            self.schedule.take_step()
        self.news.resume_due()

    def _hear_venues(self) -> None:
        for route in self.venues.timers.pop_due(self.out.now):
            # An earlier answer may have ended this route, or asked something new of it.
            if 0 < route.due <= self.out.now:
                self.venues.forget(route)
                away = self.listings.by_ticker[route.order.symbol.ticker].market.away
                self._dispatch(self.venues.answer(route, away))
                self._settle()

    def _track(self, command: c.Presence) -> None:
        session = command.session
        if command.connected:
            self.connected.add(session.name)
            return
        self.connected.discard(session.name)
        if session.acod:
            self._mass.cancel_sessions([session], reasons.BY_ACOD)

    def _recover(self) -> None:
        sessions = self.directory.sessions
        self._mass.cancel_sessions([s for s in sessions if s.acosf], reasons.BY_ACOSF)
        dropped = [s for s in sessions if s.acod and s.name in self.connected]
        self._mass.cancel_sessions(dropped, reasons.BY_ACOD)
        self.connected.clear()
