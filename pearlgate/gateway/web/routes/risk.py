"""Risk settings by session, MPID or firm, and how much of each limit is used."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Depends, HTTPException
from pydantic import BaseModel, Field

from pearlgate.engine.model.controls import ResetDuplicates
from pearlgate.engine.model.prices import format_price
from pearlgate.engine.model.reference import Session
from pearlgate.engine.risk.totals import METRICS, Metric
from pearlgate.gateway.parts import Gateway
from pearlgate.gateway.web.access import Caller
from pearlgate.gateway.web.shapes import NoBody, NoQuery, schema_of
from pearlgate.settings.live import Raw
from pearlgate.settings.risk import RiskSettings

router = APIRouter()

Scope = Literal["session", "mpid", "firm"]
Patch = Annotated[dict[str, Any], Body()]


class RateUsage(BaseModel):
    per: str
    of: str = Field(description="The MPID, or the MPID and symbol; empty for the session")
    count: int
    limit: int


class DuplicateUsage(BaseModel):
    mpid: str
    count: int
    limit: int
    blocked: bool


class Usage(BaseModel):
    metrics: dict[str, str]
    groups: list[str] = Field(description="The risk groups that cover any of it")
    order_rates: list[RateUsage] = []
    duplicates: list[DuplicateUsage] = []


async def _key(caller: Caller, scope: Scope, name: str) -> str:
    caller.claim(scope, name)
    return f"risk/{scope}/{name}"


Key = Annotated[str, Depends(_key)]


@router.get("/risk")
async def list_risk(caller: Caller, _: NoQuery) -> list[Raw]:
    """Every table that has a setting."""
    return [table for table in caller.tables("risk/") if len(table) > 2]


@router.get("/risk/{scope}/{name}")
async def get_risk(caller: Caller, key: Key, _: NoQuery) -> Raw:
    """The keys that are set. The others have their defaults."""
    return caller.gateway.live.shown(caller.table(key))


@router.patch("/risk/{scope}/{name}", openapi_extra=schema_of(RiskSettings))
async def patch_risk(caller: Caller, key: Key, patch: Patch) -> Raw:
    """Null removes a key. A list or a table is replaced whole."""
    return caller.patch(key, caller.gateway.live.keeping_dormant(key, patch))


@router.get("/risk/{scope}/{name}/usage")
async def get_usage(caller: Caller, scope: Scope, name: str, _: NoQuery) -> Usage:
    caller.claim(scope, name)
    caller.run(None)
    return _usage(caller.gateway, scope, name)


@router.post("/risk/session/{name}/duplicates/{mpid}/reset")
async def reset_duplicates(caller: Caller, name: str, mpid: str, _: NoBody = None) -> Usage:
    """Lift the duplicate order check's block of one MPID on one session."""
    firm = caller.claim("session", name)
    if mpid not in caller.gateway.directory.session_named[name].mpids:
        raise HTTPException(404, f"mpid: {mpid!r} is not an MPID of {name}")
    # The Duplicate Order Check's Disable action lasts until this reset (Risk guide 4).
    caller.act(ResetDuplicates(name, mpid), firm, f"risk/session/{name}", "reset duplicates", mpid)
    return _usage(caller.gateway, "session", name)


def _usage(gateway: Gateway, scope: str, name: str) -> Usage:
    metrics = {each: Metric(each) for each in METRICS}
    accounts = gateway.exchange.controls.accounts_of(scope, name)
    for account in accounts:
        for metric in metrics.values():
            metric.include(account.totals)
    usage = Usage(
        metrics={each: format_price(metric.value()) for each, metric in metrics.items()},
        groups=sorted({group.name for account in accounts for group in account.groups}),
    )
    if scope == "session":
        _add_counts(usage, gateway, gateway.directory.session_named[name])
    return usage


def _add_counts(usage: Usage, gateway: Gateway, session: Session) -> None:
    risk, now = gateway.exchange.risk, gateway.clock.now.market
    for throttle in risk.throttles[session.index]:
        counts = {key: window.count(now) for key, window in throttle.windows.items()} or {"": 0}
        usage.order_rates += [
            RateUsage(per=throttle.per, of=key, count=count, limit=throttle.most)
            for key, count in sorted(counts.items())
        ]
    check = risk.duplicates[session.index]
    for mpid in sorted(session.mpids) if check.most else []:
        count = check.windows[mpid].count(now) if mpid in check.windows else 0
        blocked = check.is_blocked(mpid, now)
        usage.duplicates.append(
            DuplicateUsage(mpid=mpid, count=count, limit=check.most, blocked=blocked)
        )
