"""Mass cancels and blocks, as from the venue's member portal."""

from typing import Annotated, Literal, Self

from fastapi import APIRouter
from pydantic import BaseModel, Field, model_validator

from pearlgate.engine.model.controls import PortalCancel
from pearlgate.engine.model.values import NO_GROUP, PurgeAction
from pearlgate.gateway.api.access import Caller
from pearlgate.gateway.api.risk import Scope
from pearlgate.gateway.api.shapes import Body, NoQuery
from pearlgate.gateway.settings.types import KeyProblem, matching

router = APIRouter()

_ACTIONS = {
    "block": PurgeAction.BLOCK,
    "cancel": PurgeAction.CANCEL,
    "cancel_and_block": PurgeAction.CANCEL_AND_BLOCK,
    "reset": PurgeAction.UNBLOCK,
}


class MassCancelBody(Body):
    scope: Scope
    name: str
    action: Literal["block", "cancel", "cancel_and_block", "reset"]
    purge_group: Annotated[str, matching("[A-Za-z0-9 ]?", "one letter or digit")] | None = None

    @model_validator(mode="after")
    def _group_needs_mpid(self) -> Self:
        if (self.purge_group or "").strip() and self.scope != "mpid":
            raise KeyProblem("purge_group", 'applies only to scope "mpid"')
        return self


class Cancelled(BaseModel):
    cancelled: int = Field(description="How many orders")


class Block(BaseModel):
    source: Literal["purge_port", "portal", "drop_copy"]
    scope: str
    name: str
    purge_group: str | None = None


@router.post("/mass-cancel")
async def mass_cancel(caller: Caller, body: MassCancelBody) -> Cancelled:
    """A reset by MPID also lifts a purge port's block."""
    firm, group = caller.claim(body.scope, body.name), body.purge_group or NO_GROUP
    command = PortalCancel(body.scope, body.name, _ACTIONS[body.action], group)
    target = f"mass-cancel/{body.scope}/{body.name}/{group}".removesuffix("/" + NO_GROUP)
    caller.act(command, firm, target, "action", body.action)
    return Cancelled(cancelled=command.cancelled)


@router.get("/blocks")
async def list_blocks(caller: Caller, _: NoQuery) -> list[Block]:
    """Those of risk groups and of the duplicate check are with their usage."""
    blocks, members = caller.venue.exchange.risk.blocks, caller.venue.live.members
    lists = [
        ("purge_port", "mpid", blocks.purge),
        *(("portal", *each) for each in blocks.portal.items()),
    ]
    found = [
        Block.model_validate(
            {"source": source, "scope": scope, "name": name, "purge_group": group.strip() or None}
        )
        for source, scope, each in lists
        for name, groups in sorted(each.groups.items())
        for group in groups
    ]
    covered = sorted({name for names in blocks.lost_drops.values() for name in names})
    found += [Block(source="drop_copy", scope="session", name=name) for name in covered]
    return [
        each for each in found if caller.may_see(members.firms_in(each.scope).get(each.name, ""))
    ]
