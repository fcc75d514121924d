"""Top of Market: the best displayed bid and offer, and the trades that were made here."""

from typing import final

from pearlgate.engine.model.display import Display, Trade
from pearlgate.protocols.feeds import encode
from pearlgate.protocols.feeds.channel import Channel


@final
class TopOfMarket(Channel):
    """This channel publishes a quote whenever a command has changed the top of a book."""

    def publish_book(self, display: Display, is_first: bool, now: int) -> None:
        """ToM has no Symbol Clear, so a recovery quotes an empty book too (our reading)."""
        self.quote_numbers.pop(display.symbol.id, None)
        self.on_settled(display, display.bid > 0 or display.ask > 0 or not is_first, now)

    def publish_trade(self, display: Display, trade: Trade, bust: bool, now: int) -> None:
        """Only trades that are reportable to the SIP (ToM 4.7)."""
        if trade.here and bust:
            self.send(encode.trade_cancel(self.stamp(now), display.symbol, trade))
        elif trade.here:
            self.send(encode.trade(self.stamp(now), display.symbol, trade, False))

    def on_trade(self, display: Display, trade: Trade, now: int) -> None:
        self.publish_or_hold(display, trade, False, now)

    def on_settled(self, display: Display, top_changed: bool, now: int) -> None:
        self.time = now
        if top_changed and self.in_session:
            stamp = self.stamp(now)
            self.quote_numbers[display.symbol.id] = stamp.sequence
            self.send(encode.quote(stamp, display))
