"""Blocks, trips and running totals as journal tables."""

from typing import Any, cast

from pearlgate.engine.exchange import Exchange
from pearlgate.engine.risk.accounts import Account
from pearlgate.engine.risk.blocks import BlockList
from pearlgate.engine.risk.rates import Duplicates, Window, session_of
from pearlgate.journal.schema import standing as rows
from pearlgate.journal.schema.tables import State


def risk_tables(exchange: Exchange) -> dict[str, Any]:
    """The blocks and trips that are in force, by the names of their tables."""
    groups, sessions = exchange.controls.groups, exchange.directory.sessions
    checks = {each.name: exchange.risk.duplicates[each.index] for each in sessions}
    return {
        "blocks": {
            f"{scope}/{name}": purge_groups
            for scope, blocked in _block_lists(exchange).items()
            for name, purge_groups in blocked.groups.items()
        },
        "lost_drops": dict(exchange.risk.blocks.lost_drops),
        "trips": {
            name: rows.Trip(group.tripped, group.warned, group.action == "warn")
            for name, group in groups.items()
            if group.tripped or group.warned
        },
        "duplicate_blocks": {
            name: dict(check.blocked_until)
            for name, check in (checks | exchange.risk.absent_duplicates).items()
            if check.blocked_until
        },
    }


def fill_risk(exchange: Exchange, state: State, lost_drops: dict[str, list[str]]) -> None:
    """Restore the blocks and trips. A block ends only if its check has been turned off."""
    lists, sessions = _block_lists(exchange), exchange.directory.session_named
    for key, purge_groups in state.blocks.items():
        scope, _, name = key.partition("/")
        lists[scope].groups[name] = purge_groups
    for name, covers in lost_drops.items():
        if name not in sessions or sessions[name].protocol != "drop":
            exchange.risk.blocks.lost_drops[name] = covers  # none of which is configured either
        elif sessions[name].acod:
            exchange.risk.blocks.lost_drops[name] = sessions[name].covers
    for name, group in exchange.controls.groups.items():
        trip = state.trips.get(name) or rows.Trip(False, 0)
        # A past warning must not turn into a block.
        group.tripped = trip.tripped and (group.action == "warn" or not trip.warn_only)
        group.warned = trip.warned
    for name, until in state.duplicate_blocks.items():
        if _is_absent(exchange, name):
            _absent_check(exchange, name).blocked_until = dict(until)
        elif exchange.risk.duplicates[sessions[name].index].most:
            exchange.risk.duplicates[sessions[name].index].blocked_until = dict(until)


def _is_absent(exchange: Exchange, name: str) -> bool:
    """Whether no session of that name takes orders."""
    session = exchange.directory.session_named.get(name)
    return session is None or session.protocol not in ("fix", "meo")


def _absent_check(exchange: Exchange, session: str) -> Duplicates:
    risk = exchange.risk
    return risk.absent_duplicates.setdefault(session, Duplicates(session, risk.counts))


def _block_lists(exchange: Exchange) -> dict[str, BlockList]:
    return {"purge": exchange.risk.blocks.purge} | exchange.risk.blocks.portal


def traded_row(account: Account) -> rows.Traded:
    return rows.Traded(str(account.totals.bought), str(account.totals.sold), account.session.firm)


def fill_traded(exchange: Exchange, traded: dict[str, rows.Traded], firms: dict[str, str]) -> None:
    """A firm's and an MPID's totals outlast the session that traded. `firms` is by session."""
    accounts = {account.key: account for account in exchange.accounts.all}
    for key, row in traded.items():
        name, _, mpid = key.rpartition("/")
        firm = exchange.directory.firms.get(mpid, row.firm or firms.get(name, ""))
        if row.firm not in (None, firm) and not exchange.hours.takes_logins():
            continue  # the day is over, and the MPID has passed to another firm
        account = accounts.get(key) or exchange.accounts.add_former(name, mpid, firm)
        account.totals.bought, account.totals.sold = int(row.bought), int(row.sold)


def take_counts(exchange: Exchange, state: dict[str, object]) -> None:
    """Store the rolling windows and duplicate checks that changed, or all after a new setting."""
    counts, whole = exchange.risk.counts, exchange.risk.counts.replaced
    windows, checks = counts.windows, counts.duplicates
    for window in windows:
        window.changed = False
    for check in checks:
        check.changed = False
    if counts.dropped and not whole:
        state["dropped_windows"] = counts.dropped
    counts.windows, counts.duplicates, counts.dropped, counts.replaced = [], [], [], False
    if whole:
        state["whole"] = [*cast(list[str], state.get("whole", [])), "windows", "previous_orders"]
        added, previous = all_counts(exchange)
    else:
        added = {each.name: rows.Window(each.span, each.rows(False)) for each in windows}
        previous = {check.name: check.previous() for check in checks}
    if added:
        state["windows"] = added
    if previous:
        state["previous_orders"] = previous


def all_counts(exchange: Exchange) -> tuple[dict[str, rows.Window], dict[str, list[str]]]:
    windows = {w.name: rows.Window(w.span, w.rows(True)) for w in _all_windows(exchange)}
    checks = [each for each in exchange.risk.duplicates if each.most]
    checks += exchange.risk.absent_duplicates.values()
    return windows, {each.name: each.previous() for each in checks}


def fill_counts(
    exchange: Exchange, windows: dict[str, rows.Window], previous: dict[str, list[str]]
) -> None:
    """What was counted for a check that has been turned off, or in another span, is left out."""
    exchange.risk.counts.replaced = True
    single = [group.window for group in exchange.controls.groups.values()]
    named = {window.name: window for window in single + exchange.risk.test_windows}
    throttles = {each.name: each for own in exchange.risk.throttles for each in own}
    checks = {check.name: check for check in exchange.risk.duplicates if check.most}
    for name, stored in windows.items():
        owner, _, key = name.rpartition("|")
        if name in named:
            window = named[name]
        elif owner in throttles:
            window = throttles[owner].window(key)
        elif owner in checks:
            window = checks[owner].window(key)
        elif session_of(name) and _is_absent(exchange, session_of(name)):
            window = Window(name, stored.span, exchange.risk.counts)
            exchange.risk.absent_windows.append(window)
        else:
            continue
        for time, count in stored.moments if stored.span == window.span else []:
            window.add(time, count)
    for name, row in previous.items():
        if name in checks:
            checks[name].restore_previous(row)
        elif _is_absent(exchange, session_of(name)):
            _absent_check(exchange, session_of(name)).restore_previous(row)


def _all_windows(exchange: Exchange) -> list[Window]:
    windows = [group.window for group in exchange.controls.groups.values() if group.is_rate]
    for index, throttles in enumerate(exchange.risk.throttles):
        windows += exchange.risk.duplicates[index].windows.values()
        for throttle in throttles:
            windows += throttle.windows.values()
    windows += [window for window in exchange.risk.test_windows if window.rows(False)]
    return windows + exchange.risk.absent_windows
