"""Faults on demand, for the operator."""

import asyncio
from collections.abc import Callable
from typing import Annotated, Literal, get_args

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from pearlgate.engine.model.faults import FailEngine, RejectNext, SkipNumbers
from pearlgate.engine.model.reference import HOUSE, Session
from pearlgate.engine.orders.faults import REJECT_REASONS, RESPONSES
from pearlgate.gateway.network.connection import Connection
from pearlgate.gateway.network.feed_sender import Line, LineFault
from pearlgate.gateway.parts import Gateway
from pearlgate.gateway.sequencer.audit import audit
from pearlgate.gateway.web.access import Access, Operator
from pearlgate.gateway.web.shapes import Body, NoQuery
from pearlgate.journal.schema.events import EVERYONE
from pearlgate.protocols.fix.resend import Resend
from pearlgate.protocols.notes import Problem
from pearlgate.settings.types import Text, between, suggestion

router = APIRouter()

PacketKind = Literal["lose_packets", "repeat_packets", "reorder_packets"]
Kind = Literal[
    "drop", "silence", "delay", "skip_sequence", "resend", "reject", "fail_engine", PacketKind
]

_OUTAGE_SECONDS = 1.0
Response = Literal["NR", "MR", "CR", "CQ", "XR", "SR"]
_OPTIONAL = ("count", "response", "line", "every")
_KEYS: dict[Kind, tuple[str, ...]] = {
    "drop": ("session",),
    "silence": ("session", "seconds"),
    "delay": ("session", "milliseconds"),
    "skip_sequence": ("session", "count"),
    "resend": ("session", "count"),
    "reject": ("session", "count", "code", "response"),
    "fail_engine": ("engine",),
    **dict.fromkeys(get_args(PacketKind), ("feed", "line", "count", "every")),
}


class FaultRequest(Body):
    kind: Kind
    session: Text | None = None
    seconds: Annotated[float, Field(gt=0, le=3600)] | None = None
    milliseconds: Annotated[int, Field(ge=1, le=60_000)] | None = None
    count: Annotated[int, Field(ge=1, le=10_000)] | None = None
    code: Text | None = Field(None, description="A status of that response")
    response: Response | None = Field(
        None, description="MEO's answer to the request; NR if left out"
    )
    engine: Annotated[int, between(1, 24)] | None = None
    feed: Text | None = Field(None, description="A channel, such as dom-1")
    line: Literal["a", "b", "both"] | None = Field(None, description="Both if left out")
    every: Annotated[int, Field(ge=1, le=10_000)] | None = Field(
        None, description="Touch one datagram in so many; each if left out"
    )


class Fault(BaseModel):
    kind: Kind
    session: str | None = None
    seconds: float | None = None
    milliseconds: int | None = None
    count: int | None = None
    code: str | None = None
    response: Response | None = None
    engine: int | None = None
    feed: str | None = None
    line: str | None = None
    every: int | None = None


@router.get("/faults", response_model_exclude_none=True)
async def list_faults(caller: Operator, _: NoQuery) -> list[Fault]:
    """Those in force, with the seconds or the count that each has left."""
    return in_force(caller.gateway)


@router.post("/faults", response_model_exclude_none=True)
async def add_fault(caller: Operator, body: FaultRequest) -> Fault:
    """`fail_engine` answers after a second, once the new trading session has begun."""
    fault = _complete(body)
    caller.run(None)  # what follows rests on the state as it is now
    if fault.engine is not None:
        await fail_engine(caller, fault.engine)
    elif fault.feed is not None:
        terms = fault.model_dump(exclude_none=True)
        for line in _lines(caller.gateway, fault.feed, fault.line):
            line.fault = LineFault(fault.kind, fault.count or 1, fault.every or 1)
        _audit_feed(caller, fault.feed, fault.kind, terms)
    else:
        _inject_session_fault(caller, _session(caller.gateway, fault.session or ""), fault)
    return fault


@router.delete("/faults/{session}", response_model_exclude_none=True)
async def clear_faults(caller: Operator, session: str) -> list[Fault]:
    """What was held back is sent at once. Answers with the faults still in force."""
    gateway = caller.gateway
    firm = _session(gateway, session).firm
    caller.act(RejectNext(session, 0, ""), firm, f"faults/{session}", "cleared", True)
    gateway.output_faults.clear(session)
    _release(gateway)
    return in_force(gateway)


@router.delete("/faults/feeds/{feed}", response_model_exclude_none=True)
async def clear_feed_faults(caller: Operator, feed: str) -> list[Fault]:
    """A datagram that was held back is sent at once. Answers with the faults still in force."""
    for line in _lines(caller.gateway, feed, None):
        line.fault = None
        line.release()
    _audit_feed(caller, feed, "cleared", True)
    return in_force(caller.gateway)


def _lines(gateway: Gateway, feed: str, wanted: str | None) -> list[Line]:
    if feed not in gateway.senders:
        raise HTTPException(
            404, f"feed: {feed!r} is not a feed; {suggestion(feed, gateway.senders)}"
        )
    lines = [each for each in gateway.senders[feed].lines if wanted in (None, "both", each.name)]
    if not lines:
        raise HTTPException(422, f"line: {feed} has no B feed")
    return lines


def _audit_feed(caller: Access, feed: str, what: str, terms: object) -> None:
    changes = caller.gateway.members.changes
    audit(changes, "operator", EVERYONE, f"faults/feeds/{feed}", what, None, terms)
    caller.run(None)


def _complete(body: FaultRequest) -> Fault:
    keys, given = _KEYS[body.kind], body.model_dump(exclude_none=True, exclude={"kind"})
    if "count" in keys:
        given.setdefault("count", 1)
    for key in given:
        if key not in keys:
            raise HTTPException(422, f"{key}: {body.kind} takes only {', '.join(keys)}")
    for key in keys:
        if key not in given and key not in _OPTIONAL:
            raise HTTPException(422, f"{key}: {body.kind} needs it")
    response = body.response or "NR"
    if body.code is not None and body.code not in REJECT_REASONS[response]:
        codes = " ".join(sorted(REJECT_REASONS[response]))
        others = [each for each in REJECT_REASONS if body.code in REJECT_REASONS[each]]
        hint = f"; for {body.code}, set response to {' or '.join(others)}" if others else ""
        raise HTTPException(422, f"code: must be a reject code of {response}, one of {codes}{hint}")
    return Fault(kind=body.kind, **given)


def _session(gateway: Gateway, name: str) -> Session:
    if name not in gateway.directory.session_named or name == HOUSE:
        raise HTTPException(404, f"session: {name!r} is not a session")
    return gateway.directory.session_named[name]


def _inject_session_fault(caller: Access, session: Session, fault: Fault) -> None:
    gateway, name, kind, count = caller.gateway, session.name, fault.kind, fault.count or 0
    if kind in ("skip_sequence", "resend") and session.protocol not in ("fix", "drop"):
        raise HTTPException(422, f"session: {kind} needs a FIX session, and {name!r} is not one")
    response = fault.response or "NR"
    if kind == "reject" and response not in _responses_of(session):
        what = "orders" if response == "NR" else f"request that {response} answers"
        raise HTTPException(422, f"session: {name!r} sends no {what}")
    target, terms = f"faults/{name}", fault.model_dump(exclude_none=True)
    if kind == "reject":
        command = RejectNext(name, count, fault.code or "", response)
        caller.act(command, session.firm, target, kind, terms)
    elif kind == "skip_sequence":
        caller.act(SkipNumbers(name, count), session.firm, target, kind, terms)
    else:
        _inject_connection_fault(gateway, session, fault)
        audit(gateway.members.changes, "operator", session.firm, target, kind, None, terms)
        caller.run(None)


def _responses_of(session: Session) -> set[str]:
    return {RESPONSES[kind] for kind in session.requests}


def _inject_connection_fault(gateway: Gateway, session: Session, fault: Fault) -> None:
    """These change neither the engine nor a stream, so they are not commands."""
    if fault.seconds is not None:
        gateway.output_faults.silence(session.name, fault.seconds)
    elif fault.milliseconds is not None:
        gateway.output_faults.delay(session.name, fault.milliseconds)
    elif fault.count is not None:
        fix = gateway.members.fix_port.sessions[session.login]
        link, last = _connections_of(gateway, session)[0].link, fix.stream.next - 1
        link.replay(Resend(fix, max(1, last - fault.count + 1), last))
    else:
        for connection in _connections_of(gateway, session):
            connection.cut(
                Problem("dropped by the operator", "that is an injected fault, so log in again")
            )
    _release(gateway)  # the new wait may be shorter than the old


def _connections_of(gateway: Gateway, session: Session) -> list[Connection]:
    """Only a market data session can have more than one."""
    connections = gateway.sequencer.connections.items()
    found = [each for link, each in connections if link.session is session and not link.closed]
    if not found:
        raise HTTPException(409, f"session: {session.name!r} is not connected")
    return found


def _release(gateway: Gateway) -> None:
    for connection in list(gateway.sequencer.connections.values()):
        connection.release_held(False)


async def fail_engine(
    caller: Access, engine: int, before_restoring: Callable[[], None] = lambda: None
) -> None:
    gateway = caller.gateway
    if not 1 <= engine <= gateway.directory.engines:
        raise HTTPException(422, f"engine: must be from 1 to {gateway.directory.engines}")
    if engine in gateway.members.engines.down:
        raise HTTPException(409, f"engine: {engine} is down already")
    if not gateway.exchange.hours.takes_logins():
        raise HTTPException(409, "engine: none is running outside the trading day")
    caller.act(FailEngine(engine), EVERYONE, f"faults/engine/{engine}", "fail_engine", True)
    await asyncio.sleep(_OUTAGE_SECONDS)  # if the exchange stops first, its next start does this
    # What the hold has for a client that has gone counts as unsent only once the hold gives it up.
    while not await gateway.hold.until_acknowledged() and not gateway.hold.is_closed:
        await asyncio.sleep(_OUTAGE_SECONDS)
    caller.run(None)
    before_restoring()
    caller.run(gateway.restoring(engine), alone=True)


def in_force(gateway: Gateway) -> list[Fault]:
    output_faults, faults = gateway.output_faults, gateway.exchange.faults
    silences, delays = output_faults.silences().items(), output_faults.delays.items()
    return [
        *(Fault(kind="silence", session=name, seconds=round(left, 3)) for name, left in silences),
        *(Fault(kind="delay", session=name, milliseconds=delay) for name, delay in delays),
        *(
            Fault.model_validate(
                {"kind": "reject", "session": name, "count": each.count, "code": each.code}
                | ({} if each.response == "NR" else {"response": each.response})
            )
            for name, each in faults.rejects.items()
        ),
        *(Fault(kind="fail_engine", engine=engine) for engine in sorted(faults.engines.down)),
        *(
            Fault.model_validate(
                {"kind": each.kind, "feed": name, "line": line.name}
                | {"count": each.count, "every": each.every}
            )
            for name, sender in gateway.senders.items()
            for line in sender.lines
            if (each := line.fault) is not None
        ),
    ]
