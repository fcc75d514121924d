"""Whose token this is, and the names that it may use."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from pearlgate.gateway.web.access import Anyone
from pearlgate.gateway.web.shapes import NoQuery

router = APIRouter()


class Identity(BaseModel):
    firm: str | None = Field(description="Null for the operator")
    names: dict[str, list[str]] = Field(description="By scope: firm, mpid and session")
    sponsored: dict[str, list[str]] = Field(description="Its clients' names, for mass cancels")
    strict: bool = Field(description="Whether `strict_member_api` limits this token")


@router.get("/me")
async def get_identity(caller: Anyone, _: NoQuery) -> Identity:
    firms_in = caller.gateway.live.members.firms_in
    names = {
        scope: [name for name, firm in firms_in(scope).items() if caller.may_see(firm)]
        for scope in ("firm", "mpid", "session")
    }
    clients = caller.clients()
    sponsored = {
        scope: [name for name, firm in firms_in(scope).items() if firm in clients]
        for scope in names
    }
    return Identity(firm=caller.firm, names=names, sponsored=sponsored, strict=caller.is_strict())
