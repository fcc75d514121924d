"""The fields of an `N1` that a plain order has no use for, for those who build one."""

from pearlgate.engine.model.values import NO_GROUP, Capacity, OrderType, Routing, Sliding

PLAIN_ORDER: dict[str, object] = {
    "order_type": OrderType.LIMIT,
    "sliding": Sliding.ONCE,
    "stp": {},
    "routing": {"instruction": Routing.NEVER},
    "capacity": Capacity.AGENCY,
    **dict.fromkeys(["stp_group", "purge_group"], NO_GROUP),
    **dict.fromkeys(["account", "clearing_account", "locate_account"], ""),
    **dict.fromkeys(["collar", "min_qty", "max_floor", "display_range", "peg_offset", "expiry"], 0),
}
