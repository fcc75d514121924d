"""How much of a Reserve order is displayed."""

from typing import Final

from pearlgate.engine.model.order import Order

_MASK: Final = (1 << 64) - 1


def needs_refill(order: Order) -> bool:
    """Our reading: replenishment comes once less than a round lot is displayed."""
    return order.displayed and order.displayed_size < min(order.symbol.lot, order.local())


def refill_size(order: Order, seed: int) -> int:
    """The MaxFloor Qty or, for random replenishment, a round lot within the Display Range Qty of it
    (MEO 4.1.1).
    """
    lot = order.symbol.lot
    choices = 2 * order.rare.display_range // lot + 1
    lots = (
        _split_mix(_split_mix(seed) + order.secondary_id) % choices
        if order.rare.display_range
        else 0
    )
    return min(order.rare.max_floor - order.rare.display_range + lots * lot, order.local())


def _split_mix(value: int) -> int:
    """SplitMix64. A draw depends only on the seed and the refill's id, so a restart changes none."""
    value = (value + 0x9E3779B97F4A7C15) & _MASK
    value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9 & _MASK
    value = (value ^ value >> 27) * 0x94D049BB133111EB & _MASK
    return value ^ value >> 31
