"""The market clock and the trading day."""

import asyncio
from datetime import date, datetime
from time import monotonic
from typing import Self

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field, model_validator

from pearlgate.engine.market.calendar import EASTERN, LAST_YEAR, eastern, nanoseconds
from pearlgate.engine.market.hours import PHASES
from pearlgate.engine.model.commands import Advance, BeginDay, EndDay
from pearlgate.formats.times import read_moment
from pearlgate.gateway.parts import Gateway
from pearlgate.gateway.web.access import Access, Caller, Operator
from pearlgate.gateway.web.shapes import Body, NoBody, NoQuery
from pearlgate.settings.types import KeyProblem, Text

router = APIRouter()

_LONGEST_MOVE_DAYS = 366  # every day on the way is run
_CALENDAR_END = nanoseconds(datetime(LAST_YEAR + 1, 1, 1, tzinfo=EASTERN))
_SECONDS_AT_A_TIME = 0.005


class ClockView(BaseModel):
    clock: str
    time: str = Field(description="Eastern")
    phase: str
    trading_day: str | None = Field(description="Under way or next; null on the open clock")


class Move(Body):
    to: Text | None = Field(
        None, description="A time today, or a date and time; Eastern by default"
    )
    by: float | None = Field(None, ge=0, le=_LONGEST_MOVE_DAYS * 86_400, description="Seconds")

    @model_validator(mode="after")
    def _one_of(self) -> Self:
        if (self.to is None) == (self.by is None):
            raise KeyProblem("to", "give either to or by")
        return self


@router.get("/clock")
async def get_clock(caller: Caller, _: NoQuery) -> ClockView:
    # A time that is shown is journaled, so that no crash or takeover can take it back.
    caller.run(Advance() if caller.gateway.clock.manual_time is None else None)
    return _view(caller.gateway)


@router.post("/clock")
async def move_clock(caller: Operator, move: Move) -> ClockView:
    """Forward only, running all that falls due on the way."""
    clock = caller.gateway.clock
    if clock.manual_time is None:
        raise HTTPException(409, 'clock: only clock = "manual" can be moved')
    async with caller.gateway.clock_lock:  # each move starts where the last one ended
        now = clock.now.market
        if move.to is None:
            to = _in_calendar("by", now + round((move.by or 0) * 10**9))
        else:
            to = future_time("to", move.to, now)
        clock.moving = True
        try:
            await _move_to(caller, to)
        finally:
            clock.moving = False
    return _view(caller.gateway)


async def _move_to(caller: Access, to: int) -> None:
    """From one thing that is due to the next, so that heartbeats and others get their turns."""
    gateway, rested_at = caller.gateway, monotonic()
    while (due := gateway.exchange.next_due()) < to:
        gateway.clock.manual_time = due
        caller.run(None)
        if monotonic() - rested_at >= _SECONDS_AT_A_TIME:
            await asyncio.sleep(0)
            rested_at = monotonic()
        if gateway.stopping.is_set():
            raise HTTPException(503, "the exchange is stopping")
    gateway.clock.manual_time = to
    caller.run(Advance())


def _in_calendar(field: str, moment: int) -> int:
    if moment >= _CALENDAR_END:
        raise HTTPException(422, f"{field}: would pass the calendar's end, {LAST_YEAR}-12-31")
    return moment


@router.post("/clock/next-day")
async def next_day(caller: Operator, _: NoBody = None) -> ClockView:
    """End the open clock's day, which never ends by itself, and start another."""
    if caller.gateway.exchange.hours.day.ordinal:
        raise HTTPException(409, 'clock: only clock = "open" needs this; the others roll at 03:00')
    caller.run(EndDay())
    caller.run(BeginDay())
    return _view(caller.gateway)


def future_time(field: str, text: str, now: int) -> int:
    """A time of day is on the market clock's date."""
    today = eastern(now)
    try:
        to = read_moment(text if ":" in text else "", today.date())  # a date alone will not do
    except ValueError as error:
        raise HTTPException(422, f"{field}: must be {error}") from None
    if (eastern(to).date() - today.date()).days > _LONGEST_MOVE_DAYS:
        raise HTTPException(422, f"{field}: must be within {_LONGEST_MOVE_DAYS} days")
    if to < now:
        raise HTTPException(422, f"{field}: is before the clock's time, {today.isoformat()}")
    return _in_calendar(field, to)


def _view(gateway: Gateway) -> ClockView:
    hours = gateway.exchange.hours
    return ClockView(
        clock=gateway.settings.exchange.clock,
        time=eastern(gateway.clock.now.market).isoformat(),
        phase=PHASES[hours.step],
        trading_day=date.fromordinal(hours.day.ordinal).isoformat() if hours.day.ordinal else None,
    )
