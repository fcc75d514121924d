"""The engine's front door: it wires the parts together and hands each command to one of them."""

from typing import final

from pearlgate.engine.acceptance.identity import check_request
from pearlgate.engine.listing import Listings
from pearlgate.engine.mass_cancels import MassCancels
from pearlgate.engine.model import reasons
from pearlgate.engine.model.commands import (
    Cancel,
    Command,
    LastSale,
    MassCancel,
    Modify,
    NewOrder,
    Presence,
    Request,
    SetQuote,
    SidePurge,
    SystemFailure,
)
from pearlgate.engine.model.events import Listener
from pearlgate.engine.model.reference import Directory
from pearlgate.engine.open_orders import OpenOrders
from pearlgate.engine.order_entry import OrderEntry
from pearlgate.engine.outlet import Outlet
from pearlgate.engine.parameters import Parameters
from pearlgate.engine.risk.blocks import Blocks
from pearlgate.engine.risk.limits import Limits


@final
class Exchange:
    def __init__(self, directory: Directory, parameters: Parameters, listener: Listener) -> None:
        self.directory = directory
        self.out = Outlet(listener)
        self.orders = OpenOrders(directory)
        self.blocks = Blocks()
        self.connected: set[str] = set()
        self.listings = Listings(directory.symbols, parameters, self.orders, self.out)
        limits = Limits(directory.sessions, parameters)
        self._entry = OrderEntry(self.listings, self.orders, limits, self.blocks, self.out)
        self._mass = MassCancels(
            self.listings, self.orders, self.blocks, parameters.side_purge_limit, self.out
        )

    def run(self, command: Command, now: int) -> None:
        """Carry out one command at `now`, in nanoseconds since the epoch."""
        self.out.now = now
        if isinstance(command, Request):
            self._answer(command)
        elif isinstance(command, SetQuote):
            self.listings.change(command.symbol).market.away.set(command.quote)
        elif isinstance(command, LastSale):
            self.listings.change(command.symbol).market.record_sale(command.price, command.size)
        elif isinstance(command, Presence):
            self._track(command)
        elif isinstance(command, SystemFailure):
            self._recover()
        else:
            raise TypeError(f"no handler for {command!r}")
        self.out.release()
        self.listings.settle()

    def _answer(self, request: Request) -> None:
        refusal = check_request(request, self.directory)
        if refusal is not None:
            self._entry.reject(request, refusal)
        elif isinstance(request, NewOrder):
            self._entry.new(request)
        elif isinstance(request, Cancel):
            self._entry.cancel(request)
        elif isinstance(request, Modify):
            self._entry.modify(request)
        elif isinstance(request, MassCancel):
            self._mass.purge(request)
        elif isinstance(request, SidePurge):
            self._mass.purge_side(request)
        else:
            raise TypeError(f"no handler for {request!r}")

    def _track(self, command: Presence) -> None:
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
