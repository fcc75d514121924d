"""Risk Protection Groups.

They hold the Cumulative Risk Metrics (Risk guide 3) and the Order Rate Check with Manual Reset
(Risk guide 4).
"""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException

from pearlgate.engine.model.prices import format_price
from pearlgate.gateway.api.access import Access, Caller
from pearlgate.gateway.api.risk import Patch
from pearlgate.gateway.api.shapes import NoBody, NoQuery, schema_of
from pearlgate.gateway.settings.live import Raw
from pearlgate.gateway.settings.risk import GroupSettings

router = APIRouter()

_PREFIX = "risk-groups/"


async def _key(caller: Caller, name: str) -> str:
    """Another firm's group counts as none."""
    group = caller.venue.exchange.controls.groups.get(name)
    if group is None or not caller.may_see(group.firm):
        raise HTTPException(404, f"name: there is no risk group {name!r}")
    return _PREFIX + name


Key = Annotated[str, Depends(_key)]


@router.get("/risk-groups")
async def list_groups(caller: Caller, _: NoQuery) -> list[Raw]:
    caller.run(None)
    return [_view(caller, table) for table in caller.tables(_PREFIX)]


@router.get("/risk-groups/{name}")
async def get_group(caller: Caller, key: Key, _: NoQuery) -> Raw:
    """Its keys, with its `value` now, that as a `percent` of the limit, and whether it is `tripped`."""
    caller.run(None)
    return _view(caller, caller.table(key))


@router.post("/risk-groups", openapi_extra=schema_of(GroupSettings))
async def add_group(caller: Caller, table: Patch) -> Raw:
    """It counts all of today's trades and open orders, from before it too."""
    name = table.get("name")
    if not isinstance(name, str) or "/" in name:
        raise HTTPException(422, "name: must be letters, digits, '_', '.' or '-'")
    if name in caller.venue.exchange.controls.groups:
        raise HTTPException(409, f"name: {name!r} is taken")
    return _view(caller, caller.patch(_PREFIX + name, table))


@router.patch("/risk-groups/{name}", openapi_extra=schema_of(GroupSettings))
async def patch_group(caller: Caller, key: Key, patch: Patch) -> Raw:
    """A `limit` above the current value resets a tripped group, and stays for the days to come."""
    return _view(caller, caller.patch(key, patch, reset="limit" in patch))


@router.post("/risk-groups/{name}/reset")
async def reset_group(caller: Caller, key: Key, name: str, _: NoBody = None) -> Raw:
    """An order rate group starts counting again. A cumulative one must be under its limit."""
    caller.run(None)
    venue, table = caller.venue, caller.table(key)
    group = venue.exchange.controls.groups[name]
    # A reset needs a threshold above the group's current notional value (Risk guide 3).
    if not group.is_rate and group.value(0) >= group.limit:
        raise HTTPException(
            409, f"limit: raise it above the value of {format_price(group.value(0))}"
        )
    caller.act(venue.live.command_for(key, table, reset=True), group.firm, key, "reset", True)
    return _view(caller, table)


@router.delete("/risk-groups/{name}")
async def remove_group(caller: Caller, key: Key, _: NoBody = None) -> Raw:
    """Answers with the keys that it had."""
    table = caller.table(key)
    caller.put(key, None)
    return table


def _view(caller: Access, table: Raw) -> Raw:
    group = caller.venue.exchange.controls.groups[table["name"]]
    now = caller.venue.clock.now.market
    value = group.value(now)
    return table | {
        "paused": group.paused,
        "value": value if group.is_rate else format_price(value),
        "percent": value * 100 // group.limit,
        "tripped": group.is_tripped(now),
    }
