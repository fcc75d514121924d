"""Blocks set from a purge port. They stop new orders and modifies, never cancels."""

from typing import final

from pearlgate.engine.model import reasons
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reasons import Refusal
from pearlgate.engine.model.values import NO_GROUP


@final
class Blocks:
    def __init__(self) -> None:
        self.groups: dict[str, str] = {}  # by MPID, a character a group; NO_GROUP blocks them all

    def clear(self) -> None:
        self.groups = {}

    def block(self, mpid: str, group: str) -> None:
        groups = self.groups.get(mpid, "")
        if group not in groups:
            self.groups[mpid] = groups + group

    def unblock(self, mpid: str, group: str) -> None:
        groups = self.groups.pop(mpid, "").replace(group, "")
        if groups and group != NO_GROUP:
            self.groups[mpid] = groups

    def check(self, order: Order) -> Refusal | None:
        groups = self.groups.get(order.mpid)
        if groups is None:
            return None
        if NO_GROUP in groups:
            blocked = f"MPID {order.mpid}"
        elif order.purge_group in groups:
            blocked = f"purge group {order.purge_group} of MPID {order.mpid}"
        else:
            return None
        return Refusal(reasons.PURGE_BLOCK, f"{blocked} is blocked from a purge port")
