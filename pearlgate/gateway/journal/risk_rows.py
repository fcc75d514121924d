"""Blocks, trips and running totals as journal tables."""

from typing import Any

from pearlgate.engine.exchange import Exchange
from pearlgate.engine.risk.accounts import Account


def risk_state(exchange: Exchange) -> dict[str, object]:
    blocks, duplicates = exchange.risk.blocks, exchange.risk.duplicates
    return {
        "purge": blocks.purge.groups,
        "portal": {scope: each.groups for scope, each in blocks.portal.items()},
        "lost_drops": blocks.lost_drops,
        "groups": {name: [g.tripped, g.warned] for name, g in exchange.controls.groups.items()},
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
    for name in state["lost_drops"]:
        if name in sessions and sessions[name].acod:
            blocks.lost_drops[name] = sessions[name].covers
    for name, group in exchange.controls.groups.items():
        group.tripped, group.warned = state["groups"].get(name, [False, 0])
    for name, until in state["duplicates"].items():
        if name in sessions and exchange.risk.duplicates[sessions[name].index].most:
            exchange.risk.duplicates[sessions[name].index].blocked_until = until


def traded_row(account: Account) -> list[object]:
    """As text, because a day's notional can pass 64 bits."""
    return [str(account.totals.bought), str(account.totals.sold)]
