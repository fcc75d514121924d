"""The exchange that is measured: the journal on, all notifications, and ACOD off."""

import json
import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from pearlgate.engine.risk.totals import METRICS
from pearlgate.settings.load import demo_path
from race.wires import mpid, ticker

_EXCHANGE = """
[exchange]
meo_idle_seconds = 600
sync = "{sync}"
{more}
[listen]
fix = 0
meo = 0
purge = 0
http = 0
[[sessions]]
name = "purge"
firm = "F0"
protocol = "purge"
username = "PURGE"
computer_id = "BENCH"
"""
_MEMBER = """
[[firms]]
name = "F{n}"
mpids = ["{mpid}"]
[[sessions]]
name = "fix{n}"
firm = "F{n}"
protocol = "fix"
comp_id = "FIX{n}"
[[sessions]]
name = "meo{n}"
firm = "F{n}"
protocol = "meo"
username = "{mpid}"
computer_id = "BENCH"
"""
# Each protection is set so that it runs on every order, and lets the flow's through.
# Self-trade protection is left off, because the flow trades with itself.
_PER_ORDER = """
max_order_size = 5000
max_limit_notional = "1000000"
max_market_notional = "1000000"
price_protection = [{ range = 4, percent = 2 }, { range = 5, percent = 2 }]
price_protection_multiplier = "2.0"
market_order_protection = true
impact_collar = { high_percent = 5, middle_percent = 10, low_percent = 20, low_dollars = "0.10" }
allow_iso = false
allow_short = false
allow_short_exempt = false
allow_market = false
allow_non_agency = false
adv_percent = "1"
adv_minimum = 1000
adv_symbols = { S1 = "2" }
restricted = ["BARRED"]
reg_sho = ["BARRED"]
locate_accounts = ["LOC"]
early_restriction = true
late_restriction = true
"""
_PER_SESSION = """
override_capacity = true
allow_test_symbols = false
duplicate_count = 1000000
duplicate_ms = 1000
order_rates = [
    { per = "session", count = 10000000, seconds = 1 },
    { per = "mpid", count = 10000000, seconds = 1 },
    { per = "symbol", count = 10000000, seconds = 1 },
]
"""
CHANNELS = [("dom", 1), ("dom", 2), ("tom", 1), ("tom", 2)]
_FEED = """
[[feeds]]
kind = "{kind}"
engine = {engine}
a = "127.0.0.1:{a}"
b = "127.0.0.1:{b}"
"""
_GROUP = """
[[risk_groups]]
name = "{metric}"
scope = "firm"
members = ["F0"]
metric = "{metric}"
action = "cancel_and_block"
"""


def write_config(
    folder: Path,
    symbols: int,
    sessions: int,
    protected: bool,
    polls: bool = True,
    feeds: Sequence[int] = (),
    nats: Sequence[str] = (),
    sync: str = "never",
) -> None:
    """`feeds` are the UDP ports of the A and B lines of each channel.

    QuickFIX's file store does not flush, so neither does the journal unless that is what is measured.
    """
    text = _EXCHANGE.format(sync=sync, more="" if polls else "busy_poll_microseconds = 0")
    text += "".join(_MEMBER.format(n=n, mpid=mpid(n)) for n in range(sessions))
    for (kind, engine), a, b in zip(CHANNELS, feeds[::2], feeds[1::2], strict=False):
        text += _FEED.format(kind=kind, engine=engine, a=a, b=b)
    if nats:
        text += f"[replication]\nservers = {json.dumps(list(nats))}\n"
    if protected:
        text += f'[[risk]]\nscope = "mpid"\nname = "{mpid(0)}"{_PER_ORDER}'
        for name in ("fix0", "meo0"):
            text += f'[[risk]]\nscope = "session"\nname = "{name}"{_PER_ORDER}{_PER_SESSION}'
        for metric in METRICS:
            text += _GROUP.format(metric=metric) + 'limit = "999999999999"\n'
        text += _GROUP.format(metric="order_rate") + "count = 10000000\nseconds = 1\n"
    (folder / "exchange.toml").write_text(text)
    names = [*map(ticker, range(1, symbols + 1)), "BARRED"]
    rows = [f"{name},{n},100.00,1000000\n" for n, name in enumerate(names, 1)]
    (folder / "symbols.csv").write_text("".join(["symbol,id,close,adv\n", *rows]))


def write_demo(folder: Path) -> None:
    """The demo, on free ports."""
    text = re.sub(
        r"(?m)^(fix|meo|purge|http|retransmission) = \d+", r"\1 = 0", demo_path().read_text()
    )
    (folder / "exchange.toml").write_text(text)
    shutil.copy(demo_path().with_name("symbols.csv"), folder)
