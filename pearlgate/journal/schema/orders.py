"""The rows of orders and their fills. Codes are MEO's, and prices are in millionths of a dollar."""

from pearlgate.engine.model.values import NO_GROUP
from pearlgate.journal.schema.row import Row


class Terms(Row):
    """The terms are what the client asked for. They are stored at acceptance and at each change."""

    id: int
    session: str
    firm: str
    symbol: str
    accepted_at: int
    mpid: str
    client_id: str
    sell: bool
    marking: int
    price: int
    size: int
    order_type: str
    tif: str
    displayed: bool
    sliding: str
    post_only: bool
    iso: bool
    retail: bool
    routing: int
    strategy: int
    must_set_nbbo: bool
    must_set_nbbo_with_size: bool
    capacity: str
    original_capacity: str
    # These are the engine's `RareTerms`. Most orders have none, and their rows end here.
    expiry: int = 0
    attribution: int = 0
    min_qty: int = 0
    min_qty_type: int = 0
    max_floor: int = 0
    display_range: int = 0
    peg_offset: int = 0
    stp_level: int = 0
    stp_action: int = 0
    stp_group: str = NO_GROUP
    collar: int = 0
    account: str = ""
    clearing_account: str = ""
    locate_account: str = ""
    purge_group: str = NO_GROUP
    # A new term goes here, with a default. `add_terms` in tables/order_rows.py writes it last.


class PendingModify(Row):
    """This modify waits for a route to return. None leaves a term as it is."""

    client_id: str
    original_id: str | None
    size: int
    marking: int
    price: int | None
    min_qty: int | None
    max_floor: int | None
    locate_account: str | None
    tif: str | None
    expiry: int | None


class Route(Row):
    id: int
    venue: str
    price: int
    size: int
    auction: str
    asked: str
    due: int
    unanswered: bool
    accepted: bool
    modify: PendingModify | None = None


class RoutingState(Row):
    routes: list[Route]
    failed: list[int]
    cancel_code: str
    cancel_id: str
    cancel_took: bool
    canceller: str
    canceller_id: str
    route_only: bool
    next_cancel_code: str = ""
    reported_price: int = 0


class Progress(Row):
    """The progress is where an order stands after a turn. Leaves of 0 close the order."""

    id: int
    leaves: int
    executed: int
    executed_value: int
    cancel_code: str
    working_price: int
    displayed_price: int
    timestamp: int
    effective_limit: int
    allowed_price: int
    displayed_size: int
    displayed_timestamp: int
    nbbo_standing: int = 0
    # The row of a plain order ends here.
    secondary_id: int = 0
    displayed_locking: bool = False
    sweeps: bool = False
    queued: bool = False
    routed: int = 0
    routing_state: RoutingState | None = None
    price_unchecked: bool = False
    collar_rank: int | None = None
    market_price: int = 0
    owes_price: bool = False
    stp_from_session: bool = False


class Execution(Row):
    """An execution is one side of a trade."""

    id: int
    trade_id: int
    order_id: int
    client_id: str
    price: int
    size: int
    liquidity: str
    venue: str
    secondary_id: int
    nbbo_standing: int = 0
    # The side at the fill, since a modify can change it later in the turn. Older rows lack it.
    marking: int | None = None


class Adjustment(Row):
    """An adjustment is a bust or a correction of one side of a trade."""

    id: int
    trade_id: int
    order_id: int
    number: int  # of corrections so far
    busted: bool
    price: int
    size: int
