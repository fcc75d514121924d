"""Trade busts and corrections. They change what an order has executed, and never its leaves."""

from pearlgate.engine.market.market import Market
from pearlgate.engine.model.event_bus import EventBus
from pearlgate.engine.model.events import Adjusted
from pearlgate.engine.model.trades import AdjustTrade


def adjust_trade(command: AdjustTrade, market: Market, bus: EventBus) -> None:
    market.adjust_sale(command)
    for fill in command.fills:
        fill.order.executed += command.size_change()
        fill.order.executed_value += command.value_change()
        bus.emit(Adjusted(command, fill))
