"""Certifying a session's client. The run is the exchange's, so it tidies up whoever watches it."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Request
from pydantic import Field

from pearlgate.engine.model.commands import Command
from pearlgate.gateway.certification.results import Certification
from pearlgate.gateway.certification.runner import SILENT, Runner
from pearlgate.gateway.certification.steps import choose
from pearlgate.gateway.certification.trial import NotExercised
from pearlgate.gateway.network.hold import OutputHold
from pearlgate.gateway.web.access import Access, Operator
from pearlgate.gateway.web.routes import adjustments, counterparty, faults
from pearlgate.gateway.web.shapes import Body, NoQuery
from pearlgate.settings.types import Text, suggestion

router = APIRouter()

_LONGEST_HOLD_SECONDS = 0.5


class CertificationRequest(Body):
    session: Text
    steps: Annotated[list[Text], Field(min_length=1, max_length=100)] | None = Field(
        None, description="Left out, all that apply"
    )
    timeout: float = Field(60, gt=0, le=3600, description="Seconds for each thing that is asked")
    unwatched_seconds: float = Field(
        0, ge=0, le=3600, description="Stop if it is not read for so long; 0 is never"
    )


class Certifications:
    """Each session's latest."""

    def __init__(self) -> None:
        self.runners: dict[str, Runner] = {}
        self.ids = count(1)
        self._guards: set[asyncio.Task[None]] = set()

    def add(self, runner: Runner, hold: OutputHold) -> None:
        self.runners[runner.run.session] = runner
        if hold.is_replicated:
            guard = asyncio.create_task(_stop_if_silent(runner, hold))
            self._guards.add(guard)
            guard.add_done_callback(self._guards.discard)

    async def close(self) -> None:
        for guard in self._guards:
            guard.cancel()
        for runner in list(self.runners.values()):
            await runner.stop("the exchange stopped")


async def _stop_if_silent(runner: Runner, hold: OutputHold) -> None:
    """A step judges by the journal, so it would blame the client for what it was never sent."""
    while runner.run.running:
        written = hold.written
        await asyncio.sleep(_LONGEST_HOLD_SECONDS)
        if hold.acknowledged < written or not hold.has_lease():
            await runner.stop(SILENT)


@router.get("/certifications")
async def list_certifications(
    caller: Operator, request: Request, _: NoQuery
) -> list[Certification]:
    """Each session's latest, since this start."""
    return [runner.run for runner in request.app.state.certifications.runners.values()]


@router.post("/certifications")
async def start_certification(
    caller: Operator, request: Request, body: CertificationRequest
) -> Certification:
    """It halts a symbol and fails an engine, which other sessions notice too."""
    known: Certifications = request.app.state.certifications
    sessions = {each.name: each for each in caller.gateway.settings.sessions}
    if body.session not in sessions:
        hint = suggestion(body.session, sessions)
        raise HTTPException(404, f"session: {body.session!r} is not a session; {hint}")
    session, simulator = sessions[body.session], caller.gateway.settings.simulator
    if simulator is not None and simulator.session == session.name:
        raise HTTPException(422, f"session: {session.name} is the simulator's")
    if session.name in known.runners and known.runners[session.name].run.running:
        raise HTTPException(409, f"session: {session.name} is being certified already")
    try:
        steps, left_out = choose(session, body.steps)
    except ValueError as problem:
        raise HTTPException(422, f"steps: {problem}") from None
    run = Certification(
        id=next(known.ids),
        session=session.name,
        protocol=session.protocol,
        steps=[step.result(session) for step in steps],
        left_out=left_out,
    )
    caller.audit(session.firm, f"certifications/{session.name}", "steps", [s.name for s in steps])
    caller.run(None)
    runner = Runner(_Desk(caller), run, steps, body.timeout, body.unwatched_seconds)
    known.add(runner, caller.gateway.hold)
    return run


@router.get("/certifications/{session}")
async def get_certification(
    caller: Operator, request: Request, session: str, _: NoQuery
) -> Certification:
    runner = _runner(request, session)
    runner.watch()
    return runner.run


@router.delete("/certifications/{session}")
async def stop_certification(
    caller: Operator, request: Request, session: str, _: NoQuery
) -> Certification:
    """It answers once no fault of the run is in force. The remaining steps are not exercised."""
    runner = _runner(request, session)
    await runner.stop("the run was stopped")
    return runner.run


def _runner(request: Request, session: str) -> Runner:
    known: Certifications = request.app.state.certifications
    if session not in known.runners:
        raise HTTPException(404, f"session: {session!r} has not been certified since this start")
    return known.runners[session]


@contextmanager
def _refusals() -> Iterator[None]:
    try:
        yield
    except HTTPException as refusal:
        why = str(refusal.detail).split(": ", 1)[-1]
        raise NotExercised(f"the exchange could not play its part: {why}") from None


class _Desk:
    def __init__(self, operator: Access) -> None:
        self.gateway = operator.gateway
        self._operator = operator

    def run(self, command: Command | None) -> None:
        with _refusals():
            self._operator.run(command)

    async def fault(self, kind: str, **terms: Any) -> None:
        with _refusals():
            body = faults.FaultRequest.model_validate({"kind": kind, **terms})
            await faults.add_fault(self._operator, body)

    async def clear_faults(self, session: str) -> None:
        with _refusals():
            if any(each.session == session for each in faults.in_force(self.gateway)):
                await faults.clear_faults(self._operator, session)

    async def fail_engine(self, engine: int, before_restoring: Callable[[], None]) -> None:
        """The engine comes back even if the step is stopped meanwhile."""
        outage = asyncio.create_task(faults.fail_engine(self._operator, engine, before_restoring))
        with _refusals():
            try:
                await asyncio.shield(outage)
            finally:
                await outage

    async def enter(self, **terms: Any) -> int:
        """With nothing before it."""
        with _refusals():
            body = counterparty.HouseOrder.model_validate(terms)
            return counterparty.enter_now(self._operator, body)

    async def fill(self, order_id: int) -> None:
        with _refusals():
            await counterparty.fill_order(self._operator, order_id)

    async def bust(self, order_id: int) -> None:
        with _refusals():
            fills = await self.gateway.history.fills({"order_id": order_id}, None, 0, 1000)
            await adjustments.bust(self._operator, fills[-1]["trade_id"])

    async def cancel(self, order_id: int) -> None:
        """If it is still open."""
        with _refusals():
            if order := self.gateway.exchange.orders.by_id.get(order_id):
                counterparty.cancel(self._operator, order)
