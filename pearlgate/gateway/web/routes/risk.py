"""Risk settings by session, MPID or firm, and how much of each limit is used."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from pearlgate.engine.model.prices import format_price
from pearlgate.engine.model.reference import Session
from pearlgate.engine.risk.totals import METRICS, Metric
from pearlgate.gateway.operations import risk
from pearlgate.gateway.operations.base import Caller
from pearlgate.gateway.operations.live_tables import table_of
from pearlgate.gateway.operations.risk import Scope
from pearlgate.gateway.parts import Gateway
from pearlgate.gateway.web.access import Anyone
from pearlgate.gateway.web.shapes import NoQuery, Patch, schema_of
from pearlgate.settings.live import Raw
from pearlgate.settings.risk import RiskSettings

router = APIRouter()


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


@router.get("/risk")
async def list_risk(caller: Anyone, _: NoQuery) -> list[Raw]:
    """Every table that has a setting."""
    live = caller.gateway.live
    return [
        live.shown(table)
        for key, table in sorted(live.in_force().items())
        if key.startswith("risk/") and len(table) > 2
        if caller.may_see(live.firm_of(key, table) or "")
    ]


@router.get("/risk/{scope}/{name}")
async def get_risk(caller: Anyone, scope: Scope, name: str, _: NoQuery) -> Raw:
    """The keys that are set. The others have their defaults."""
    return caller.gateway.live.shown(table_of(caller, risk.risk_key(caller, scope, name)))


@router.patch("/risk/{scope}/{name}", openapi_extra=schema_of(RiskSettings))
async def patch_risk(caller: Anyone, scope: Scope, name: str, patch: Patch) -> Raw:
    """Null removes a key. A list or a table is replaced whole."""
    return await caller.perform(risk.EditRisk(scope=scope, name=name, changes=patch))


@router.get("/risk/{scope}/{name}/usage")
async def get_usage(caller: Anyone, scope: Scope, name: str, _: NoQuery) -> Usage:
    caller.claim(scope, name)
    caller.catch_up()
    return _usage(caller.gateway, scope, name)


async def session_usage(caller: Caller, name: str) -> Usage:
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
    protections, now = gateway.exchange.risk, gateway.clock.now.market
    for throttle in protections.throttles[session.index]:
        counts = {key: window.count(now) for key, window in throttle.windows.items()} or {"": 0}
        usage.order_rates += [
            RateUsage(per=throttle.per, of=key, count=count, limit=throttle.most)
            for key, count in sorted(counts.items())
        ]
    check = protections.duplicates[session.index]
    for mpid in sorted(session.mpids) if check.most else []:
        count = check.windows[mpid].count(now) if mpid in check.windows else 0
        blocked = check.is_blocked(mpid, now)
        usage.duplicates.append(
            DuplicateUsage(mpid=mpid, count=count, limit=check.most, blocked=blocked)
        )
