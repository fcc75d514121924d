"""What a quote change costs with few and with many orders that it does not move.

Run `make bench-quotes`. It exits with 1 if the large book costs more than twice the small one.
"""

import gc
import statistics
import sys
import time

from pearlgate.build import COMPILED
from pearlgate.engine.exchange import Exchange
from pearlgate.engine.model.commands import BeginDay
from pearlgate.engine.model.events import Event, Listener, Priced, Rejected
from pearlgate.engine.model.news import SetQuote
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.parameters import Parameters
from pearlgate.engine.model.prices import DOLLAR, PENNY
from pearlgate.engine.model.reference import Directory, Session, Symbol
from pearlgate.engine.model.requests import NewOrder
from pearlgate.engine.model.venues import Quote

NOW = 1_772_463_600 * 10**9
MIDDLE = 1000 * DOLLAR
SMALL, LARGE = 1_000, 100_000
ROUNDS, QUOTES = 15, 1_000
# The kinds that rest out of a quote's way: displayed, non-displayed, and pegs at their limits.
KINDS = [("1", "D"), ("1", "M"), ("1", "Q"), ("M", "Q"), ("R", "Q"), ("R", "M")]


class Tally(Listener):
    def __init__(self) -> None:
        self.priced = 0

    def on(self, event: Event) -> None:
        assert not isinstance(event, Rejected), event.refusal.text
        self.priced += isinstance(event, Priced)


class Bench:
    def __init__(self, unaffected: int, followers: int) -> None:
        self.followers = followers
        self.symbol = Symbol("IBM", 1, 1)
        self.session = Session(0, "one", "ALPHA", "meo", "ONE", ["ALFA"], ["new"])
        self.tally = Tally()
        directory = Directory(1, [self.symbol], [self.session], {"ALFA": "ALPHA"})
        self.exchange = Exchange(directory, Parameters())
        self.exchange.report_to(self.tally)
        self.exchange.run(BeginDay(), NOW)
        self.exchange.run(self.quote(0), NOW)
        for n in range(unaffected):
            sell, away = n % 2 == 1, (10 + n // 12 % 2000) * PENNY
            self.rest(sell, MIDDLE + (away if sell else -away), *KINDS[n // 2 % len(KINDS)])
        for _ in range(followers):
            self.rest(False, MIDDLE + 5 * PENNY, "M", "Q")
        assert len(self.exchange.orders.by_id) == unaffected + followers

    def rest(self, sell: bool, price: int, order_type: str, sliding: str) -> None:
        order = Order(self.session, self.symbol)
        order.mpid, order.client_id = "ALFA", str(len(self.exchange.orders.by_id))
        order.sell, order.marking, order.size, order.price = sell, int(sell), 100, price
        order.order_type, order.sliding, order.displayed = order_type, sliding, sliding != "Q"
        self.exchange.run(NewOrder(order), NOW)

    def quote(self, step: int) -> SetQuote:
        middle = MIDDLE + step % 2 * PENNY
        return SetQuote([self.symbol], Quote("Q", middle - PENNY, 100, middle + PENNY, 100))

    def microseconds(self) -> float:
        quotes = [self.quote(step) for step in range(1, QUOTES + 1)]
        self.tally.priced = 0
        start = time.perf_counter()
        for quote in quotes:
            self.exchange.run(quote, NOW)
        seconds = time.perf_counter() - start
        assert self.tally.priced == self.followers * QUOTES
        return seconds / QUOTES * 1e6


def main() -> int:
    print(f"{'compiled' if COMPILED else 'interpreted'} build; median microseconds a quote")
    print(f"{'orders moved':>12} {f'{SMALL:,} others':>15} {f'{LARGE:,} others':>15} {'ratio':>6}")
    worst = 0.0
    for followers in (0, 10, 100):
        benches = [Bench(SMALL, followers), Bench(LARGE, followers)]
        gc.collect()
        rounds = [[bench.microseconds() for bench in benches] for _ in range(ROUNDS)]
        small, large = (statistics.median(times) for times in zip(*rounds, strict=True))
        worst = max(worst, large / small)
        print(f"{followers:>12} {small:>15.1f} {large:>15.1f} {large / small:>6.2f}")
    return int(worst > 2)


if __name__ == "__main__":
    sys.exit(main())
