from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """The numbers in the exchange's rules that its operator chooses."""

    side_purge_limit: int = 100
    max_open_orders: int = 2_000_000  # of one session
    test_symbol_rate: int = 1_000  # a session's requests a second in test symbols; 0 is any number
    setter_size: int = 500
    seed: int = 1
    always_open: bool = True  # regular hours at any hour, with no calendar
    # In nanoseconds: how long before the close PAC orders go there, how long after it they wait,
    # and how long any route waits for a silent venue.
    closing_lead: int = 601 * 10**9
    auction_timeout: int = 300 * 10**9
    route_timeout: int = 30 * 10**9
    # What post only weighs: millionths of a dollar a share, and under $1 millionths of the price.
    take_fee: int = 3_000
    make_rebate: int = 3_000
    sub_dollar_cost: int = 2_000
    least_collar: int = 0  # the exchange's own dollar value for the trading collar
