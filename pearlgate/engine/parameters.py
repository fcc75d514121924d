"""The numbers that the exchange's operator chooses."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Parameters:
    side_purge_limit: int = 100
    setter_size: int = 500
    seed: int = 1
    # What post only weighs: millionths of a dollar a share, and under $1 millionths of the price.
    take_fee: int = 3_000
    make_rebate: int = 3_000
    sub_dollar_cost: int = 2_000
    # Each session's default self-trade protection: level, action and group.
    session_stp: dict[str, tuple[int, int, str]] = field(default_factory=dict)
    # Custom maximum order sizes, by session name and by MPID.
    session_sizes: dict[str, int] = field(default_factory=dict)
    mpid_sizes: dict[str, int] = field(default_factory=dict)
