"""Orders that are repriced together return to the book in the sequence that is decided here."""

from heapq import merge
from typing import final

from pearlgate.engine.market.pegs import IDLE
from pearlgate.engine.model.order import Order


@final
class Move:
    """A move is a resting order on its way to the rank `to`, with the priority that it had."""

    def __init__(self, order: Order, to: int, by_band: bool = False) -> None:
        self.order = order
        self.to = to
        self.rank = order.rank(order.working_price) if order.working_price else IDLE
        self.hidden = not order.displayed
        self.timestamp = order.displayed_timestamp
        self.steps_back: bool = to < self.rank
        self.falls_back = False  # to the price that it shows, which keeps its time
        self.has_hidden_part: bool = order.displayed and order.hidden_entry is not None
        self.is_hidden_part = False
        self.is_reserve: bool = order.rare.max_floor > 0
        self.shown = order.displayed_price
        self._by_band = by_band

    def is_back_at_its_price(self) -> bool:
        """A band gives new times even to the orders that are already at it."""
        return self.order.rank(self.order.working_price) == self.rank and not self._by_band

    def of_hidden_part(self) -> "Move":
        """A reserve returns in its displayed part's turn. Its hidden part has a later turn of its
        own, among the hidden orders, in which it trades and takes its new time.
        """
        part = Move(self.order, self.to, self._by_band)
        part.hidden = part.is_hidden_part = True
        part.timestamp, part.has_hidden_part = self.order.timestamp, False
        return part


def in_turn(moves: list[Move]) -> list[Move]:
    """Those that step back return first, which leaves the ones that step forward as the takers."""
    if len(moves) < 2:
        return moves
    ranked = sorted(moves, key=_priority)
    back = [move for move in ranked if move.steps_back]
    return _interleave(back) + _interleave([move for move in ranked if not move.steps_back])


def _priority(move: Move) -> tuple[int, bool, int]:
    return -move.rank, move.hidden, move.timestamp


def _interleave(moves: list[Move]) -> list[Move]:
    """Keep each side in its own priority, and between the two sides put the older first."""
    buys = [move for move in moves if not move.order.sell]
    sells = [move for move in moves if move.order.sell]
    return list(merge(buys, sells, key=_timestamp)) if buys and sells else moves


def _timestamp(move: Move) -> int:
    return move.timestamp
