"""Per-order limits. They are resolved for each session and MPID beforehand, not for each order."""

from typing import Final, final

from pearlgate.engine.model import reasons
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reasons import Refusal
from pearlgate.engine.model.reference import Session
from pearlgate.engine.model.values import StpLevel
from pearlgate.engine.parameters import Parameters

DEFAULT_MAX_ORDER_SIZE: Final = 25_000
HIGHEST_MAX_ORDER_SIZE: Final = 1_000_000


@final
class Limit:
    def __init__(self, value: int, owner: str) -> None:
        self.value = value
        self.owner = owner


@final
class Limits:
    def __init__(self, sessions: list[Session], parameters: Parameters) -> None:
        by_session, by_mpid = parameters.session_sizes, parameters.mpid_sizes
        self._stp = [parameters.session_stp.get(session.name) for session in sessions]
        self._max_size = [
            {
                mpid: _stricter(by_session.get(session.name), by_mpid.get(mpid))
                for mpid in session.mpids
            }
            for session in sessions
        ]

    def apply_defaults(self, order: Order) -> None:
        order.original_capacity = order.capacity
        stp = self._stp[order.session.index]
        if stp is not None and order.stp_level == StpLevel.NONE:
            order.stp_level, order.stp_action, order.stp_group = stp

    def check(self, order: Order, size: int) -> Refusal | None:
        limit = self._max_size[order.session.index][order.mpid]
        if size <= limit.value:
            return None
        return Refusal(
            reasons.MAX_SIZE,
            f"size {size} exceeds the {limit.owner}'s maximum order size of {limit.value}",
        )


def _stricter(of_session: int | None, of_mpid: int | None) -> Limit:
    """A custom value replaces the default, even a looser one; of two, the stricter holds."""
    if of_mpid is not None and (of_session is None or of_mpid < of_session):
        return Limit(of_mpid, "MPID")
    return Limit(DEFAULT_MAX_ORDER_SIZE if of_session is None else of_session, "session")
