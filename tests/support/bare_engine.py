"""The engine with no sockets, for property tests that need many thousands of commands."""

from pearlgate.engine.exchange import Exchange
from pearlgate.engine.model.amendments import Cancel, Modify
from pearlgate.engine.model.commands import BeginDay
from pearlgate.engine.model.events import Listener
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.parameters import Parameters
from pearlgate.engine.model.reference import Directory, Session, Symbol
from pearlgate.engine.model.requests import NewOrder
from support.config import START_NS


class Tap(Listener):
    def __init__(self, hear):
        self.hear = hear

    def on(self, event):
        self.hear(event)


class BareEngine:
    """One symbol and one session. `hear` gets each event as it is emitted."""

    def __init__(self, hear):
        self.symbol = Symbol("IBM", 1, 1, "N")
        self.session = Session(
            0, "one", "ALPHA", "meo", "ONE", ["ALFA"], ["new", "modify", "cancel"]
        )
        directory = Directory(1, [self.symbol], [self.session], {"ALFA": "ALPHA"})
        self.exchange = Exchange(directory, Parameters())
        self.exchange.report_to(Tap(hear))
        self.run(BeginDay())
        self.market = self.exchange.listings.by_ticker["IBM"].market

    def run(self, command):
        self.exchange.run(command, START_NS)

    def new(self, client_id, sell, size, price, **terms):
        order = Order(self.session, self.symbol)
        rare = order.rare_to_change()
        plain = {"mpid": "ALFA", "client_id": client_id, "sell": sell, "marking": int(sell)}
        for name, value in (plain | {"size": size, "price": price} | terms).items():
            setattr(rare if hasattr(rare, name) else order, name, value)
        order.set_rare(rare)
        self.run(NewOrder(order))
        return order

    def modify(self, client_id, original_id, sell, size, price):
        request = Modify("modify", self.session, None, client_id, self.symbol)
        request.original_id, request.marking = original_id, int(sell)
        request.size, request.price = size, price
        self.run(request)

    def cancel(self, original_id):
        request = Cancel("cancel", self.session, None, "cancel", self.symbol)
        request.original_id = original_id
        self.run(request)

    def levels(self, sell):
        return self.market.book.side(sell).depth.levels(10**6)
