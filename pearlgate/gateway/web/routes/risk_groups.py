"""Risk Protection Groups."""

from fastapi import APIRouter

from pearlgate.gateway.operations import risk_groups as groups
from pearlgate.gateway.web.access import Anyone
from pearlgate.gateway.web.shapes import NoQuery, Patch, schema_of
from pearlgate.settings.live import GROUPS, Raw
from pearlgate.settings.risk import GroupSettings

router = APIRouter(prefix="/risk-groups")


@router.get("")
async def list_groups(caller: Anyone, _: NoQuery) -> list[Raw]:
    caller.catch_up()
    known = caller.gateway.exchange.controls.groups
    seen = [(each.name, each.firm, key) for key, each in known.items() if caller.may_see(each.firm)]
    views = [groups.group_view(caller, GROUPS + key) for _, _, key in sorted(seen)]
    return [each for each in views if each["members"]]  # with none, the group is dormant


@router.get("/{name}")
async def get_group(caller: Anyone, name: str, _: NoQuery) -> Raw:
    """Its keys, its `firm`, its `value` now and as a `percent`, and whether it is `tripped`."""
    caller.catch_up()
    return groups.group_view(caller, groups.group_key(caller, name))


@router.post("", openapi_extra=schema_of(GroupSettings), description=groups.AddGroup.__doc__)
async def add_group(caller: Anyone, table: Patch) -> Raw:
    return await caller.perform(groups.AddGroup(group=table))


@router.patch(
    "/{name}", openapi_extra=schema_of(GroupSettings), description=groups.EditGroup.__doc__
)
async def patch_group(caller: Anyone, name: str, patch: Patch) -> Raw:
    return await caller.perform(groups.EditGroup(name=name, changes=patch))
