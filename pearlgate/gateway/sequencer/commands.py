"""Commands made again from their journal rows."""

from collections.abc import Callable
from typing import Any

from pearlgate.engine.model import commands as c
from pearlgate.engine.model import controls as k
from pearlgate.engine.model import faults as f
from pearlgate.engine.model import news as n
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.trades import AdjustTrade, Fill
from pearlgate.engine.model.venues import Behaviour, Quote
from pearlgate.gateway.sequencer.members import Members
from pearlgate.protocols.fix import requests as fix_requests
from pearlgate.protocols.fix.message import Message
from pearlgate.protocols.meo import legacy
from pearlgate.protocols.meo import requests as meo_requests

Maker = Callable[..., c.Command]

_PLAIN: dict[str, Maker] = {
    "system_failure": c.SystemFailure,
    "shutdown": c.Shutdown,
    "advance": c.Advance,
    "begin_day": c.BeginDay,
    "end_day": c.EndDay,
    "leave_clock": c.LeaveClock,
    "behaviour": lambda venue, *row: c.SetBehaviour(venue, Behaviour(*row)),
    "limits": k.SetLimits,
    "group": k.SetGroup,
    "change_limits": k.ChangeLimits,
    "change_group": k.ChangeGroup,
    "reset_duplicates": k.ResetDuplicates,
    "portal_cancel": k.PortalCancel,
    "portal_cancel_order": k.PortalCancelOrder,
    "reject_next": f.RejectNext,
    "skip_numbers": f.SkipNumbers,
    "fail_engine": f.FailEngine,
    "restore_engine": f.RestoreEngine,
}
# The first column of these is their tickers.
_NEWS: dict[str, Maker] = {
    "quote": lambda symbols, *row: n.SetQuote(symbols, Quote(*row)),
    "end_sweep": n.EndSweep,
    "last_sale": n.LastSale,
    "bands": n.SetBands,
    "short_sale_period": n.SetShortPeriod,
    "halt": n.HaltTrading,
    "resume": n.Resume,
    "auction": n.PrimaryAuction,
}


def command_of(row: list[Any], members: Members, order_of: Callable[[int], Order]) -> c.Command:
    kind, *rest = row
    directory = members.fix_port.directory
    if kind in _PLAIN:
        return _PLAIN[kind](*rest)
    if kind in _NEWS:
        return _NEWS[kind]([directory.by_ticker(ticker) for ticker in rest[0]], *rest[1:])
    if kind in ("bust", "correct"):
        return _adjustment(row, order_of)
    session = directory.session_named[rest[0]]
    meo = members.meo.get(session.name)
    if kind in ("connect", "disconnect"):
        if meo is not None:
            meo.legacy = rest[1] == legacy.VERSION
        return c.Presence(session, kind == "connect", rest[1])
    if meo is not None or session is directory.house:
        is_legacy = meo is not None and meo.legacy
        return meo_requests.decode(rest[1][:2].decode(), rest[1], session, directory, is_legacy)
    fix = members.fix_port.sessions[session.login]
    message = Message(rest[1])
    return fix_requests.decode(message, session, directory, fix.dialect.stock, fix.now.market)


def _adjustment(row: list[Any], order_of: Callable[[int], Order]) -> AdjustTrade:
    kind, trade_id, price, size, number, old_price, old_size, sides, *sales = row
    fills = []
    for order_id, execution_id, liquidity, venue, time, secondary_id, *optional in sides:
        fills.append(Fill(order_of(order_id), execution_id, liquidity, venue, time))
        fills[-1].secondary_id = secondary_id
        fills[-1].nbbo_standing = optional[0] if optional else 0  # an older row ends sooner
    command = AdjustTrade(trade_id, kind == "bust", number, old_price, old_size, fills)
    command.price, command.size = price, size
    if sales:  # An older row has none, or does not tell a print from a valid last sale.
        command.last_print, command.closing_sale = sales[:2]
        command.last_sale = sales[2] if len(sales) > 2 else sales[0]
    return command
