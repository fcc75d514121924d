"""Depth of Market: every displayed order, and every trade."""

from typing import final

from pearlgate.engine.model.display import Display, DisplayedOrder, Trade
from pearlgate.protocols.feeds import encode
from pearlgate.protocols.feeds.channel import Channel


@final
class DepthOfMarket(Channel):
    """This channel publishes each change to a displayed order, and each trade, as DoM messages."""

    def publish_book(self, display: Display, is_first: bool, now: int) -> None:
        """A Symbol Clear comes at the start of each day, and on a recovery (DoM 4.5)."""
        self.send(encode.symbol_clear(self.stamp(now), display.symbol))
        for order in display.orders():
            self.on_add(display, order, now)

    def publish_trade(self, display: Display, trade: Trade, bust: bool, now: int) -> None:
        if bust:
            self.send(encode.trade_cancel(self.stamp(now), display.symbol, trade))
        else:
            retail = trade.retail_buy or trade.retail_sell
            self.send(encode.trade(self.stamp(now), display.symbol, trade, retail))

    def on_add(self, display: Display, order: DisplayedOrder, now: int) -> None:
        if self.in_session:
            self.send(encode.add_order(self.stamp(now), display.symbol, order))

    def on_modify(
        self, display: Display, was: DisplayedOrder, order: DisplayedOrder, kept: bool, now: int
    ) -> None:
        if self.in_session:
            self.send(encode.modify_order(self.stamp(now), display.symbol, order, kept))

    def on_delete(self, display: Display, order: DisplayedOrder, now: int) -> None:
        if self.in_session:
            self.send(encode.delete_order(self.stamp(now), display.symbol, order))

    def on_trade(self, display: Display, trade: Trade, now: int) -> None:
        """If both orders were displayed, only the sell's execution is reportable (DoM 4.9)."""
        buy, sell, symbol = trade.buy, trade.sell, display.symbol
        if not self.in_session or (buy is None and sell is None):
            self.publish_or_hold(display, trade, False, now)
            return
        if buy is not None:
            self.send(encode.order_execution(self.stamp(now), symbol, buy, trade, sell is None))
        if sell is not None:
            self.send(encode.order_execution(self.stamp(now), symbol, sell, trade, True))
