"""Blocks, trips and running totals as journal tables."""

from typing import Any

from pearlgate.engine.exchange import Exchange
from pearlgate.engine.risk.accounts import Account
from pearlgate.engine.risk.rates import Window


def risk_state(exchange: Exchange) -> dict[str, object]:
    blocks, duplicates = exchange.risk.blocks, exchange.risk.duplicates
    return {
        "purge": blocks.purge.groups,
        "portal": {scope: each.groups for scope, each in blocks.portal.items()},
        "lost_drops": blocks.lost_drops,
        "groups": {name: [g.tripped, g.warned] for name, g in exchange.controls.groups.items()},
        "warn_only": [name for name, g in exchange.controls.groups.items() if g.action == "warn"],
        "duplicates": {
            session.name: duplicates[session.index].blocked_until
            for session in exchange.directory.sessions
            if duplicates[session.index].blocked_until
        },
    }


def fill_risk(exchange: Exchange, state: dict[str, Any]) -> None:
    """What belongs to a session or a group that is no longer configured is left out."""
    blocks, sessions = exchange.risk.blocks, exchange.directory.session_named
    blocks.purge.groups = state["purge"]
    for scope, groups in state["portal"].items():
        blocks.portal[scope].groups = groups
    # A table with no `warn_only` is from a release that took the day's end for a lost drop copy.
    day_over = "warn_only" not in state and not exchange.hours.takes_logins()
    for name in [] if day_over else state["lost_drops"]:
        if name in sessions and sessions[name].acod:
            blocks.lost_drops[name] = sessions[name].covers
    for name, group in exchange.controls.groups.items():
        group.tripped, group.warned = state["groups"].get(name, [False, 0])
        if group.action != "warn" and name in state.get("warn_only", []):
            group.tripped = False  # a past warning must not turn into a block
    for name, until in state["duplicates"].items():
        if name in sessions and exchange.risk.duplicates[sessions[name].index].most:
            exchange.risk.duplicates[sessions[name].index].blocked_until = until


def traded_row(account: Account) -> list[object]:
    """As text, because a day's notional can pass 64 bits."""
    return [str(account.totals.bought), str(account.totals.sold), account.session.firm]


def fill_traded(exchange: Exchange, traded: dict[str, list[Any]], firms: dict[str, str]) -> None:
    """A firm's and an MPID's totals outlast the session that traded. `firms` is by session."""
    accounts = {account.key: account for account in exchange.accounts.all}
    for key, (bought, sold, *rest) in traded.items():
        name, _, mpid = key.rpartition("/")
        firm = exchange.directory.firms.get(mpid, rest[0] if rest else firms.get(name, ""))
        account = accounts.get(key) or exchange.accounts.add_former(name, mpid, firm)
        account.totals.bought, account.totals.sold = int(bought), int(sold)


def take_counts(exchange: Exchange, state: dict[str, object]) -> None:
    """The rolling windows and the duplicate checks' previous orders: those that changed, or all."""
    counts, whole = exchange.risk.counts, exchange.risk.counts.replaced
    windows, checks = counts.windows, counts.duplicates
    for window in windows:
        window.changed = False
    for check in checks:
        check.changed = False
    counts.windows, counts.duplicates, counts.replaced = [], [], False
    if whole:
        state["counts_replaced"] = True
        rows, previous = all_counts(exchange)
    else:
        rows = {each.name: [each.span, each.rows(False)] for each in windows}
        previous = {check.name: check.previous() for check in checks}
    if rows:
        state["windows"] = rows
    if previous:
        state["previous_orders"] = previous


def all_counts(exchange: Exchange) -> tuple[dict[str, list[Any]], dict[str, list[Any]]]:
    """Every rolling window, and every duplicate check's previous order."""
    windows: dict[str, list[Any]] = {
        each.name: [each.span, each.rows(True)] for each in _all_windows(exchange)
    }
    return windows, {each.name: each.previous() for each in exchange.risk.duplicates if each.most}


def fill_counts(
    exchange: Exchange, windows: dict[str, list[Any]], previous: dict[str, list[str]]
) -> None:
    """What was counted for a check that is no longer configured, or in another span, is left out."""
    groups = {group.window.name: group for group in exchange.controls.groups.values()}
    throttles = {each.name: each for own in exchange.risk.throttles for each in own}
    checks = {check.name: check for check in exchange.risk.duplicates if check.most}
    for name, (span, moments) in windows.items():
        owner, _, key = name.rpartition("|")
        if name in groups:
            window = groups[name].window
        elif owner in throttles:
            window = throttles[owner].window(key)
        elif owner in checks:
            window = checks[owner].window(key)
        else:
            continue
        for time, count in moments if span == window.span else []:
            window.add(time, count)
    for name, row in previous.items():
        if name in checks:
            checks[name].restore_previous(row)


def _all_windows(exchange: Exchange) -> list[Window]:
    windows = [group.window for group in exchange.controls.groups.values() if group.is_rate]
    for index, throttles in enumerate(exchange.risk.throttles):
        windows += exchange.risk.duplicates[index].windows.values()
        for throttle in throttles:
            windows += throttle.windows.values()
    return windows
