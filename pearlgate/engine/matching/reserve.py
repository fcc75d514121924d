"""How much of a reserve order is displayed."""

from typing import Final

from pearlgate.engine.matching.planner import Match
from pearlgate.engine.model.order import Order

_MASK: Final = (1 << 64) - 1


def needs_refill(order: Order) -> bool:
    """Our reading: replenishment comes once less than a round lot is displayed."""
    return order.displayed and order.displayed_size < min(order.symbol.lot, order.local())


def of_displayed_part(taker: Order, matches: list[Match]) -> list[Match] | None:
    """Return the matches that use up its displayed part, or None if it would take no more."""
    left = taker.displayed_size
    for index, match in enumerate(matches):
        if left == 0:
            return matches[:index]
        if match.prevented:
            continue  # that takes hidden shares first, if any
        if match.size > left:
            if not match.entry.order.takes_apart(left, match.size - left):
                return None
            return [*matches[:index], Match(match.entry, match.price, left, False)]
        left -= match.size
    return None


def refill_size(order: Order, seed: int) -> int:
    """Return the MaxFloor Qty or, for random replenishment, a round lot within the Display Range Qty
    of it (MEO 4.1.1).
    """
    lot, spread = order.symbol.lot, order.rare.display_range
    choices = 2 * spread // lot + 1
    lots = _split_mix(_split_mix(seed) + order.secondary_id) % choices if spread else 0
    return min(order.rare.max_floor - spread + lots * lot, order.local())


def _split_mix(value: int) -> int:
    """This is SplitMix64. A draw depends only on the seed and the refill's id, even after a restart."""
    value = (value + 0x9E3779B97F4A7C15) & _MASK
    value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9 & _MASK
    value = (value ^ value >> 27) * 0x94D049BB133111EB & _MASK
    return value ^ value >> 31
