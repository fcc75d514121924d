from typing import final

from pearlgate.engine.model.commands import Request
from pearlgate.engine.model.reference import Session, Symbol


class Amendment(Request):
    """An amendment names an open order: its session's own by client id, or any by order id."""

    original_id: str | None = None
    order_id: int | None = None
    sell: bool | None = None  # FIX restates the side

    def __init__(
        self, kind: str, session: Session, mpid: str | None, client_id: str, symbol: Symbol
    ) -> None:
        super().__init__(kind, session, mpid, client_id)
        self.symbol = symbol


@final
class Modify(Amendment):
    size: int = 0
    marking: int = 0
    locate_required: bool = False
    # None leaves a term as it is.
    price: int | None = None
    min_qty: int | None = None
    max_floor: int | None = None
    locate_account: str | None = None
    tif: str | None = None
    expiry: int | None = None
    # FIX may restate these, but not change them.
    order_type: str | None = None
    pegged: bool | None = None
    iso: bool | None = None
    post_only: bool | None = None
    capacity: str | None = None
    peg_offset: int | None = None


@final
class Cancel(Amendment):
    pass
