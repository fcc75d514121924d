"""Risk Protection Groups.

They hold the Cumulative Risk Metrics (Risk guide 3) and the Order Rate Check with Manual Reset
(Risk guide 4).
"""

import re
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException

from pearlgate.engine.model.prices import format_price
from pearlgate.gateway.web.access import Access, Caller
from pearlgate.gateway.web.routes.risk import Patch
from pearlgate.gateway.web.shapes import NoBody, NoQuery, schema_of
from pearlgate.settings.live import GROUPS, Raw, read_patch, without_nulls
from pearlgate.settings.risk import GroupSettings
from pearlgate.settings.types import NAME

router = APIRouter()


async def _key(caller: Caller, name: str) -> str:
    """`FIRM:name` tells apart two that are alike. Another firm's group counts as none."""
    firm, _, bare = name.rpartition(":")
    found = {
        key: group.firm
        for key, group in caller.gateway.exchange.controls.groups.items()
        if group.name == bare and caller.may_see(group.firm) and firm in ("", group.firm)
    }
    if not found:
        raise HTTPException(404, f"name: there is no risk group {name!r}")
    if len(set(found.values())) > 1:
        choices = " or ".join(f"{each}:{bare}" for each in sorted(found.values()))
        raise HTTPException(409, f"name: several firms have a {bare!r}; write {choices}")
    return GROUPS + min(found)


Key = Annotated[str, Depends(_key)]


@router.get("/risk-groups")
async def list_groups(caller: Caller, _: NoQuery) -> list[Raw]:
    caller.run(None)
    groups = caller.gateway.exchange.controls.groups
    seen = [
        (each.name, each.firm, key) for key, each in groups.items() if caller.may_see(each.firm)
    ]
    views = [_view(caller, GROUPS + key) for _, _, key in sorted(seen)]
    return [each for each in views if each["members"]]  # with none, the group is dormant


@router.get("/risk-groups/{name}")
async def get_group(caller: Caller, key: Key, _: NoQuery) -> Raw:
    """Its keys, its `firm`, its `value` now and as a `percent`, and whether it is `tripped`."""
    caller.run(None)
    return _view(caller, key)


@router.post("/risk-groups", openapi_extra=schema_of(GroupSettings))
async def add_group(caller: Caller, table: Patch) -> Raw:
    """It counts all of today's trades and open orders, from before it too."""
    name = table.get("name")
    if not isinstance(name, str) or not re.fullmatch(NAME, name):
        raise HTTPException(422, "name: must be letters, digits, '_', '.' or '-'")
    live = caller.gateway.live
    try:
        group = GroupSettings.model_validate(without_nulls(read_patch(GROUPS, table)))
        firm = live.firm_of(GROUPS, group.values())
    except ValueError:
        firm = None  # `patch` says what is wrong
    key = live.new_group_key(name, firm)
    caller.patch(key, table)
    return _view(caller, key)


@router.patch("/risk-groups/{name}", openapi_extra=schema_of(GroupSettings))
async def patch_group(caller: Caller, key: Key, patch: Patch) -> Raw:
    """A `limit` above the current value resets a tripped group, and stays for the days to come."""
    caller.patch(key, caller.gateway.live.keeping_dormant(key, patch), reset="limit" in patch)
    return _view(caller, key)


@router.post("/risk-groups/{name}/reset")
async def reset_group(caller: Caller, key: Key, _: NoBody = None) -> Raw:
    """An order rate group starts counting again. A cumulative one must be under its limit."""
    caller.run(None)
    gateway, table = caller.gateway, caller.table(key)
    group = gateway.exchange.controls.groups[key.removeprefix(GROUPS)]
    # A reset needs a threshold above the group's current notional value (Risk guide 3).
    if not group.is_rate and group.value(0) >= group.limit:
        raise HTTPException(
            409, f"limit: raise it above the value of {format_price(group.value(0))}"
        )
    caller.act(gateway.live.edit_for(key, table, reset=True), group.firm, key, "reset", True)
    return _view(caller, key)


@router.delete("/risk-groups/{name}")
async def remove_group(caller: Caller, key: Key, _: NoBody = None) -> Raw:
    """Answers with the keys that it had."""
    table = caller.table(key)
    caller.put(key, None)
    return table


def _view(caller: Access, key: str) -> Raw:
    group = caller.gateway.exchange.controls.groups[key.removeprefix(GROUPS)]
    now = caller.gateway.clock.now.market
    value = group.value(now)
    return caller.gateway.live.shown(caller.table(key)) | {
        "firm": group.firm,
        "paused": group.paused,
        "value": value if group.is_rate else format_price(value),
        "percent": value * 100 // group.limit,
        "tripped": group.is_tripped(now),
    }
