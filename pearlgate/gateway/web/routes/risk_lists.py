"""Adding and deleting one entry of a risk list, so that two callers never undo each other.

The lists are the Restricted Security List, the Regulation SHO Security List, the ADV overrides and
the Locate Account List (Risk guide 2).
"""

from typing import Any

from fastapi import APIRouter, HTTPException

from pearlgate.gateway.web.access import Access, Caller
from pearlgate.gateway.web.routes.risk import Key
from pearlgate.gateway.web.shapes import Body, NoBody
from pearlgate.settings.live import Raw
from pearlgate.settings.types import Text

router = APIRouter(prefix="/risk/{scope}/{name}")


class AdvOverride(Body):
    percent: Text


@router.put("/restricted/{symbol}")
async def add_restricted(caller: Caller, key: Key, symbol: str, _: NoBody = None) -> Raw:
    return _add(caller, key, "restricted", symbol)


@router.delete("/restricted/{symbol}")
async def delete_restricted(caller: Caller, key: Key, symbol: str, _: NoBody = None) -> Raw:
    return caller.patch(key, {"restricted": _without(caller, key, "restricted", symbol) or None})


@router.put("/reg_sho/{symbol}")
async def add_reg_sho(caller: Caller, key: Key, symbol: str, _: NoBody = None) -> Raw:
    return _add(caller, key, "reg_sho", symbol)


@router.delete("/reg_sho/{symbol}")
async def delete_reg_sho(caller: Caller, key: Key, symbol: str, _: NoBody = None) -> Raw:
    return caller.patch(key, {"reg_sho": _without(caller, key, "reg_sho", symbol) or None})


@router.put("/adv_symbols/{symbol}")
async def set_adv_override(caller: Caller, key: Key, symbol: str, body: AdvOverride) -> Raw:
    """Adds or edits it. The table needs its `adv_minimum` first."""
    overrides = caller.table(key).get("adv_symbols", {})
    return caller.patch(key, {"adv_symbols": overrides | {symbol: body.percent}})


@router.delete("/adv_symbols/{symbol}")
async def delete_adv_override(caller: Caller, key: Key, symbol: str, _: NoBody = None) -> Raw:
    kept = _without(caller, key, "adv_symbols", symbol)
    overrides = caller.table(key)["adv_symbols"]
    return caller.patch(key, {"adv_symbols": {each: overrides[each] for each in kept} or None})


# An account may have a slash in it.
@router.put("/locate_accounts/{account:path}")
async def add_locate_account(caller: Caller, key: Key, account: str, _: NoBody = None) -> Raw:
    """The first one turns the check on."""
    return _add(caller, key, "locate_accounts", account)


@router.delete("/locate_accounts/{account:path}")
async def delete_locate_account(caller: Caller, key: Key, account: str, _: NoBody = None) -> Raw:
    """The check stays on without the last one, and so rejects every short sale."""
    return caller.patch(key, {"locate_accounts": _without(caller, key, "locate_accounts", account)})


def _add(caller: Access, key: str, name: str, entry: str) -> Raw:
    entries = caller.table(key).get(name, [])
    return caller.patch(key, {name: entries if entry in entries else [*entries, entry]})


def _without(caller: Access, key: str, name: str, entry: str) -> list[Any]:
    entries = caller.table(key).get(name, [])
    if entry not in entries:
        raise HTTPException(404, f"{name}: {entry!r} is not on the list")
    return [each for each in entries if each != entry]
