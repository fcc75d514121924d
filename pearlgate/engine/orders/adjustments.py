"""A bust or a correction (MEO 4.2.7) never changes an order's leaves (our reading)."""

from pearlgate.engine.day.listing import Listing
from pearlgate.engine.model.event_bus import EventBus
from pearlgate.engine.model.events import Adjusted
from pearlgate.engine.model.trades import AdjustTrade


def adjust_trade(command: AdjustTrade, listing: Listing, bus: EventBus) -> None:
    listing.market.adjust_sale(command)
    if listing.updater.publisher is not None:
        listing.updater.publisher.publish_adjustment(command)
    for fill in command.fills:
        fill.order.executed += command.size_change()
        fill.order.executed_value += command.value_change()
        bus.emit(Adjusted(command, fill))
