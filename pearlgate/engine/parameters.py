"""The numbers that the exchange's operator chooses."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Parameters:
    side_purge_limit: int = 100
    setter_size: int = 500
    # Custom maximum order sizes, by session name and by MPID.
    session_sizes: dict[str, int] = field(default_factory=dict)
    mpid_sizes: dict[str, int] = field(default_factory=dict)
