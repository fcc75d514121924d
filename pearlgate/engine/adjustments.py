"""Trade busts and corrections. They change what an order has executed, and never its leaves."""

from pearlgate.engine.model.commands import AdjustTrade
from pearlgate.engine.model.events import Adjusted
from pearlgate.engine.outlet import Outlet


def adjust_trade(command: AdjustTrade, out: Outlet) -> None:
    size = 0 if command.bust else command.size
    for fill in command.fills:
        fill.order.executed += size - command.old_size
        fill.order.executed_value += size * command.price - command.old_size * command.old_price
        out.emit(Adjusted(command, fill))
