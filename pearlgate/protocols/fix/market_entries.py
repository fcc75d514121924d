"""The entries of a `W` and an `X`, each with its fields in the stock dictionary's order.

FIX 4.2 has no MDEntryID (278) in a `W`, so there QuoteEntryID (299) holds it (our reading).
"""

from typing import Final, final

from pearlgate.engine.model.display import DisplayedOrder
from pearlgate.engine.model.prices import format_price
from pearlgate.protocols.fix.market_book import CHANGE, DELETE, NEW, Level, Print, Side
from pearlgate.protocols.fix.market_request import BID, OFFER, TRADE
from pearlgate.protocols.fix.times import format_time

_BUST: Final = "285=0\x01"  # DeleteReason


@final
class Changes:
    """Deletes go first, so that a book is never crossed or too deep on the way."""

    def __init__(self) -> None:
        self.deleted: list[str] = []
        self.changed: list[str] = []
        self.added: list[str] = []  # best first, so that each position is right as it is applied

    def in_order(self) -> list[str]:
        return self.deleted + self.changed + self.added


@final
class Window:
    """What one subscription sees of one side of a book."""

    def __init__(self, side: Side, depth: int, by_order: bool, symbol: str) -> None:
        self._side = side
        self._depth = depth
        self._by_order = by_order
        self._symbol = symbol  # as fields
        self._type = f"269={OFFER if side.sell else BID}\x01"
        self._floor = side.floor(depth)

    def count(self) -> int:
        levels = self._side.best(self._depth)
        return sum([len(level.orders) for level in levels]) if self._by_order else len(levels)

    def snapshot(self) -> list[str]:
        entries: list[str] = []
        for level in self._side.best(self._depth):
            start = f"{self._type}270={format_price(level.price)}\x01"
            if self._by_order:
                for order in level.orders.values():
                    place = len(entries) + 1
                    entries.append(f"{start}{_shares(order)}299={order.id}\x01290={place}\x01")
            else:
                entries.append(f"{start}{_totals(level)}290={len(entries) + 1}\x01")
        return entries

    def collect(self, changes: Changes) -> None:
        """Call once for each command: what it did, with the levels it moved into or out of view."""
        side, old_floor = self._side, self._floor
        if not side.touched:
            return
        floor = self._floor = side.floor(self._depth)
        ranks = side.touched | set(side.between(min(floor, old_floor), max(floor, old_floor)))
        arrivals: dict[int, bool] = {}  # by rank: whether all of the level is new
        for rank in sorted(ranks, reverse=True):
            level = side.levels[rank]
            was_seen = level.old_count > 0 and rank >= old_floor
            is_seen = level.size > 0 and rank >= floor
            if was_seen and is_seen:
                self._change(level, changes)
                if self._by_order and level.added:
                    arrivals[rank] = False
            elif was_seen:
                self._delete(level, changes)
            elif is_seen:
                arrivals[rank] = True
        self._add(arrivals, changes)

    def _change(self, level: Level, changes: Changes) -> None:
        if self._by_order:
            for each in level.removed:
                changes.deleted.append(self._start(DELETE, level, each))
            for each in sorted(level.resized):
                entry = self._start(CHANGE, level, each) + _shares(level.orders[each])
                changes.changed.append(entry)
        elif level.size != level.old_size or len(level.orders) != level.old_count:
            changes.changed.append(self._start(CHANGE, level, 0) + _totals(level))

    def _delete(self, level: Level, changes: Changes) -> None:
        for each in level.old_ids() if self._by_order else [0]:
            changes.deleted.append(self._start(DELETE, level, each))

    def _add(self, arrivals: dict[int, bool], changes: Changes) -> None:
        """Walk down from the best price, counting the entries ahead of each new one."""
        side, left = self._side, len(arrivals)
        index, through = len(side.ranks), 0
        while left:
            index -= 1
            rank = side.ranks[index]
            level = side.levels[rank]
            through += len(level.orders) if self._by_order else 1
            if rank not in arrivals:
                continue
            left -= 1
            if not self._by_order:
                entry = self._start(NEW, level, 0) + _totals(level)
                changes.added.append(f"{entry}290={through}\x01")
                continue
            ids = list(level.orders) if arrivals[rank] else list(level.added)
            place = through - len(ids)
            for each in ids:
                place += 1
                entry = self._start(NEW, level, each) + _shares(level.orders[each])
                changes.added.append(f"{entry}290={place}\x01")

    def _start(self, action: str, level: Level, order_id: int) -> str:
        name = f"278={order_id}\x01" if self._by_order else ""
        price = format_price(level.price)
        return f"279={action}\x01{self._type}{name}{self._symbol}270={price}\x01"


def trade_in_snapshot(sale: Print) -> str:
    return f"269={TRADE}\x01{_sale(sale)}299=T{sale.trade.id}\x01"


def trade_in_update(sale: Print, symbol: str) -> str:
    """The T keeps a trade's id apart from an order's."""
    why = _BUST if sale.action == DELETE else ""
    return f"279={sale.action}\x01{why}269={TRADE}\x01278=T{sale.trade.id}\x01{symbol}{_sale(sale)}"


def _sale(sale: Print) -> str:
    """Only a new trade has a time, so that a correction leaves it as it was."""
    terms = f"270={format_price(sale.trade.price)}\x01271={sale.trade.size}\x01"
    if sale.action != NEW:
        return terms
    time = format_time(sale.time // 1_000_000)
    return f"{terms}272={time[:8]}\x01273={time[9:]}\x01"


def _totals(level: Level) -> str:
    return f"271={level.size}\x01346={len(level.orders)}\x01"


def _shares(order: DisplayedOrder) -> str:
    originator = f"282={order.attribution}\x01" if order.attribution else ""
    return f"271={order.size}\x01{originator}"
