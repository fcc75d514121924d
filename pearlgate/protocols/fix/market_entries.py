"""The entries of a `W` and an `X`, each with its fields in the stock dictionary's order.

Every entry has an id, since FIX 4.2 takes one without for the best quote of its side. An `X` has it
in MDEntryID (278). A `W` has no such tag, so both have it in QuoteEntryID (299) (our reading).
"""

from typing import Final, final

from pearlgate.engine.model.display import DisplayedOrder
from pearlgate.engine.model.prices import format_price
from pearlgate.protocols.fix.market_book import CHANGE, DELETE, NEW, Level, Print, Side
from pearlgate.protocols.fix.market_request import BID, OFFER, TRADE, Instrument
from pearlgate.protocols.fix.times import format_time

_BUST: Final = "285=0\x01"  # DeleteReason


@final
class Changes:
    """Deletes go first, so that a book is never crossed or too deep on the way."""

    def __init__(self) -> None:
        self.deleted: list[str] = []
        self.changed: list[str] = []
        self.added: list[str] = []  # best first, so that each position is right as it is applied


@final
class Snapshot:
    """A snapshot copies one side, by order or by level, to be written out while the book moves."""

    def __init__(self, entry_type: str, level_prefix: str) -> None:
        self.orders: list[DisplayedOrder] = []
        self.levels: list[tuple[int, int, int]] = []  # the price, the size and how many orders
        self._type = entry_type
        self._level_prefix = level_prefix

    def count(self) -> int:
        return len(self.orders) + len(self.levels)

    def entries(self, start: int, end: int) -> list[str]:
        entries: list[str] = []
        place, last_price, opening = start, -1, ""
        for order in self.orders[start:end]:
            place += 1
            if order.price != last_price:
                last_price = order.price
                opening = f"{self._type}270={format_price(order.price)}\x01"
            entries.append(f"{opening}{_shares(order)}290={place}\x01")
        for price, size, orders in self.levels[start:end]:
            place += 1
            text = format_price(price)
            totals = _totals(self._level_prefix + text, size, orders)
            entries.append(f"{self._type}270={text}\x01{totals}290={place}\x01")
        return entries


@final
class Window:
    """A window is the part of one side of a book that one subscription sees."""

    def __init__(self, side: Side, depth: int, by_order: bool, named: Instrument) -> None:
        self._side = side
        self._depth = depth
        self._by_order = by_order
        self._symbol = named.written
        # An id must be unique among all of a subscription's symbols and sides.
        self._level_prefix = f"{named.ticker}:{'S' if side.sell else 'B'}:"
        self._type = f"269={OFFER if side.sell else BID}\x01"
        self._floor = side.floor(depth)

    def count(self, most: int) -> int:
        """How many entries it has. It may stop counting once they are more than `most`."""
        levels = self._side.best(self._depth if 0 < self._depth <= most else most + 1)
        return sum([len(level.orders) for level in levels]) if self._by_order else len(levels)

    def restart(self) -> None:
        """The next changes are counted from the book as it is now."""
        self._floor = self._side.floor(self._depth)

    def copy(self) -> "Snapshot":
        snapshot = Snapshot(self._type, self._level_prefix)
        for level in self._side.best(self._depth):
            if self._by_order:
                snapshot.orders.extend(level.orders.values())
            else:
                snapshot.levels.append((level.price, level.size, len(level.orders)))
        return snapshot

    def touched(self) -> int:
        return len(self._side.touched)

    def count_changes(self) -> int:
        """How many entries `collect` would make, at far less cost."""
        side, count = self._side, 0
        floor = side.floor(self._depth)
        for rank in self._affected(floor):
            level = side.levels[rank]
            was_seen = level.old_count > 0 and rank >= self._floor
            is_seen = level.size > 0 and rank >= floor
            if not self._by_order:
                count += int(was_seen != is_seen or (is_seen and _has_new_totals(level)))
            elif was_seen and is_seen:
                count += len(level.removed) + len(level.resized) + len(level.added)
            elif was_seen or is_seen:
                count += level.old_count if was_seen else len(level.orders)
        return count

    def collect(self, changes: Changes) -> None:
        """What the command did, with the levels that it moved into or out of view."""
        side = self._side
        floor = side.floor(self._depth)
        for rank in sorted(self._affected(floor), reverse=True):
            level = side.levels[rank]
            was_seen = level.old_count > 0 and rank >= self._floor
            is_seen = level.size > 0 and rank >= floor
            if was_seen and is_seen:
                self._change(level, changes)
                if self._by_order and level.added:
                    self._add_orders(rank, list(level.added), changes)
            elif was_seen:
                self._delete(level, changes)
            elif is_seen and self._by_order:
                self._add_orders(rank, list(level.orders), changes)
            elif is_seen:
                entry = self._level_entry(NEW, level)
                changes.added.append(f"{entry}290={side.levels_through(rank)}\x01")

    def _affected(self, floor: int) -> set[int]:
        side, old = self._side, self._floor
        if floor == old:
            return side.touched
        return side.touched | set(side.between(min(floor, old), max(floor, old)))

    def _change(self, level: Level, changes: Changes) -> None:
        if self._by_order:
            for each in level.removed:
                changes.deleted.append(self._deletion(level, str(each)))
            for each in sorted(level.resized):
                changes.changed.append(self._order_entry(CHANGE, level, each))
        elif _has_new_totals(level):
            changes.changed.append(self._level_entry(CHANGE, level))

    def _delete(self, level: Level, changes: Changes) -> None:
        if self._by_order:
            changes.deleted += [self._deletion(level, str(each)) for each in level.old_ids()]
        else:
            changes.deleted.append(self._deletion(level, self._level_id(level)))

    def _add_orders(self, rank: int, ids: list[int], changes: Changes) -> None:
        """Write the entries of a level's new orders, which are the last at their price."""
        level, place = self._side.levels[rank], self._side.orders_through(rank) - len(ids)
        for each in ids:
            place += 1
            changes.added.append(f"{self._order_entry(NEW, level, each)}290={place}\x01")

    def _level_id(self, level: Level) -> str:
        return self._level_prefix + format_price(level.price)

    def _level_entry(self, action: str, level: Level) -> str:
        name = self._level_id(level)
        return self._start(action, level, name) + _totals(name, level.size, len(level.orders))

    def _order_entry(self, action: str, level: Level, order_id: int) -> str:
        return self._start(action, level, str(order_id)) + _shares(level.orders[order_id])

    def _deletion(self, level: Level, name: str) -> str:
        return f"{self._start(DELETE, level, name)}299={name}\x01"

    def _start(self, action: str, level: Level, name: str) -> str:
        price = format_price(level.price)
        return f"279={action}\x01{self._type}278={name}\x01{self._symbol}270={price}\x01"


def trade_in_snapshot(sale: Print) -> str:
    return f"269={TRADE}\x01{_sale(sale)}"


def trade_in_update(sale: Print, symbol: str) -> str:
    """The T keeps a trade's id apart from an order's."""
    why = _BUST if sale.action == DELETE else ""
    return f"279={sale.action}\x01{why}269={TRADE}\x01278=T{sale.trade.id}\x01{symbol}{_sale(sale)}"


def _sale(sale: Print) -> str:
    """Only a new trade has a time, so that a correction leaves it as it was."""
    terms = f"270={format_price(sale.trade.price)}\x01271={sale.trade.size}\x01"
    if sale.action == NEW:
        time = format_time(sale.time // 1_000_000)
        terms += f"272={time[:8]}\x01273={time[9:]}\x01"
    return f"{terms}299=T{sale.trade.id}\x01"


def _has_new_totals(level: Level) -> bool:
    return level.size != level.old_size or len(level.orders) != level.old_count


def _totals(name: str, size: int, orders: int) -> str:
    return f"271={size}\x01299={name}\x01346={orders}\x01"


def _shares(order: DisplayedOrder) -> str:
    originator = f"282={order.attribution}\x01" if order.attribution else ""
    return f"271={order.size}\x01{originator}299={order.id}\x01"
