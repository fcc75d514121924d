"""The engine's front door: it wires the parts together and hands each command to one of them."""

from typing import final

from pearlgate.engine.acceptance.identity import check_request
from pearlgate.engine.acceptance.timing import check_window
from pearlgate.engine.adjustments import adjust_trade
from pearlgate.engine.attendance import Attendance
from pearlgate.engine.faults import Faults
from pearlgate.engine.listing import Listings
from pearlgate.engine.market.hours import Hours
from pearlgate.engine.market_news import MarketNews
from pearlgate.engine.mass_cancels import MassCancels
from pearlgate.engine.matching.gate import FollowUp
from pearlgate.engine.model import commands as c
from pearlgate.engine.model import controls as k
from pearlgate.engine.model import reasons
from pearlgate.engine.model.engines import Engines
from pearlgate.engine.model.events import Listener
from pearlgate.engine.model.faults import FaultCommand
from pearlgate.engine.model.news import MarketCommand
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reference import Directory, Symbol
from pearlgate.engine.model.routes import Route
from pearlgate.engine.open_orders import OpenOrders
from pearlgate.engine.order_entry import OrderEntry
from pearlgate.engine.outlet import Outlet
from pearlgate.engine.parameters import Parameters
from pearlgate.engine.risk.accounts import Accounts
from pearlgate.engine.risk.controls import Controls
from pearlgate.engine.risk.groups import Group
from pearlgate.engine.risk.protections import Protections
from pearlgate.engine.routing.simulator import Simulator
from pearlgate.engine.trading_day import Schedule


@final
class Exchange:
    def __init__(
        self,
        directory: Directory,
        parameters: Parameters,
        listener: Listener,
        engines: Engines | None = None,
    ) -> None:
        self.directory = directory
        self.hours = Hours()
        self.venues = Simulator(parameters.route_timeout)
        self.accounts = Accounts(directory)
        self.out = out = Outlet(listener, self.accounts, self.venues)
        self.orders = orders = OpenOrders(directory, parameters.max_open_orders)
        self.risk = risk = Protections(directory, self.accounts, parameters.least_collar, out)
        self.controls = Controls(directory, self.hours, risk, out)
        follow_up = FollowUp(self._review_groups, self._hear_about)
        self.listings = Listings(
            directory.symbols, self.hours, parameters, orders, risk, follow_up, out
        )
        self.schedule = Schedule(self.hours, parameters, self.listings, self.controls, orders, out)
        self.news = MarketNews(self.listings, out)
        self._entry = OrderEntry(self.listings, orders, risk, self.venues, out)
        engines = Engines() if engines is None else engines
        self._mass = MassCancels(
            self.listings, orders, risk, engines, parameters.side_purge_limit, out
        )
        self.attendance = Attendance(directory, self._mass, risk)
        self.faults = Faults(engines, self.attendance, self.hours, out)

    def configure(self, command: c.Command) -> None:
        """Put a setting in force and no more, as when the exchange starts."""
        if isinstance(command, k.SetLimits):
            self.controls.set_limits(command.scope, command.name, command.values)
        elif isinstance(command, k.SetGroup):
            self.controls.set_group(command.name, command.values, command.reset)
        elif isinstance(command, c.SetBehaviour):
            self.venues.behaviours[command.venue] = command.behaviour
        else:
            raise TypeError(f"no handler for {command!r}")

    def restore(self, symbol: Symbol, orders: list[Order]) -> None:
        """Take back a symbol's open orders as they stood, once its market is as it stood."""
        listing = self.listings.by_ticker[symbol.ticker]
        for order in orders:
            self.orders.add(order)
            self.accounts.count(order, 0)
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
        timers = min(timers, self.controls.late_due())
        return min(timers, min(self.schedule.next_due(), self.news.resumptions.next_due()))

    def run(self, command: c.Command, now: int) -> None:
        """Carry out one command at `now`, in nanoseconds since the epoch."""
        self.out.now = now
        self._dispatch(command)
        self._settle()
        while self.venues.timers.next_due() <= now:  # a venue with no delay answers at once
            self._hear_venues()

    def _settle(self) -> None:
        """Risk acts once the incoming order is done, and again after what repricing has traded."""
        self.out.release()
        while True:
            self._review_groups()
            self.listings.settle()
            if not self.accounts.moved:
                return

    def _review_groups(self) -> None:
        """One group's cancels can trip another's net limit, so it goes on until none has moved."""
        while self.accounts.moved:
            for group in self.controls.review():
                self._cancel_group(group)

    def _cancel_group(self, group: Group) -> None:
        members = [each for each in self.accounts.all if group in each.groups]
        self._mass.cancel_accounts(members, group.cancel_reason())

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
            if command.connected:
                self.attendance.connect(command.session)
            else:
                self.attendance.disconnect([command.session], self.hours.takes_logins())
        elif isinstance(command, c.SystemFailure):
            self.attendance.recover()
        elif isinstance(command, c.BeginDay):
            self.schedule.begin()
        elif isinstance(command, c.EndDay):
            self.schedule.end()
        elif isinstance(command, c.AdjustTrade):
            listing = self.listings.change_market(command.fills[0].order.symbol)
            adjust_trade(command, listing.market, self.out)
        elif isinstance(command, FaultCommand):
            self.faults.apply(command)
        else:
            self._control(command)

    def _control(self, command: c.Command) -> None:
        if isinstance(command, k.PortalCancel):
            self._mass.from_portal(command, self.controls.accounts_of(command.scope, command.name))
        elif isinstance(command, k.ResetDuplicates):
            session = self.directory.session_named[command.session_name]
            self.risk.duplicates[session.index].reset(command.mpid)
            self.risk.changed = True
        else:
            self.configure(command)
            if isinstance(command, k.SetGroup):
                self._recheck(command.name)
            self._restrict_late_session()

    def _recheck(self, name: str) -> None:
        """A change to a group applies at once, even to what was entered or traded before it."""
        group = self.controls.groups.get(name)
        if group is None:
            return
        self.accounts.note_moved(group)
        if group.blocks() and group.action == "cancel_and_block":
            self._cancel_group(group)  # its pause has ended, or its action or members are new

    def _restrict_late_session(self) -> None:
        self._mass.cancel_accounts(self.controls.take_late_accounts(), reasons.BY_LATE_RESTRICTION)

    def _answer(self, request: c.Request) -> None:
        refusal = check_request(request, self.directory)
        if self.faults.active and refusal is None:
            refusal = self.faults.check(request)
        if refusal is None and isinstance(request, (c.NewOrder, c.Amendment)):
            refusal = check_window(self.hours)
        if refusal is not None:
            self._entry.turn_away(request, refusal)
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
        self._restrict_late_session()
        self.news.resume_due()

    def _hear_venues(self) -> None:
        for route in self.venues.timers.pop_due(self.out.now):
            # An earlier answer may have ended this route, or asked something new of it.
            if 0 < route.due <= self.out.now:
                self._hear(route)
                self._settle()

    def _hear_about(self, order: Order, only_fills: bool) -> None:
        while order.journey is not None:
            due = [route for route in order.journey.routes if 0 < route.due <= self.out.now]
            if not due or (only_fills and not self.venues.fills_whole(due[0])):
                return
            self._hear(due[0])

    def _hear(self, route: Route) -> None:
        self.venues.forget(route)
        self._dispatch(self.venues.answer(route, self.listings.market_of(route.order.symbol)))
