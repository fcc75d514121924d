"""A new order, a mass cancel and a side purge are the requests that name no open order."""

from typing import final

from pearlgate.engine.model.commands import Request
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reference import Session, Symbol


@final
class NewOrder(Request):
    def __init__(self, order: Order) -> None:
        super().__init__("new", order.session, order.mpid, order.client_id)
        self.order = order


@final
class MassCancel(Request):
    def __init__(
        self, session: Session, mpid: str, client_id: str, scope: str, action: str, group: str
    ) -> None:
        super().__init__("mass_cancel", session, mpid, client_id)
        self.scope = scope
        self.action = action
        self.group = group


@final
class SidePurge(Request):
    def __init__(
        self, session: Session, mpid: str, client_id: str, symbol: Symbol, sell: bool, price: int
    ) -> None:
        super().__init__("side_purge", session, mpid, client_id)
        self.symbol = symbol
        self.sell = sell
        self.price = price
