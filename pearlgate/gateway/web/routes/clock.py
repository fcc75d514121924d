"""The market clock and the trading day."""

from fastapi import APIRouter

from pearlgate.gateway.operations.clock import ClockView, MoveClock, NextDay, read_clock
from pearlgate.gateway.web.access import Anyone, add_operation
from pearlgate.gateway.web.shapes import NoQuery

router = APIRouter()


@router.get("/clock")
async def get_clock(caller: Anyone, _: NoQuery) -> ClockView:
    return read_clock(caller)


add_operation(router.post, "/clock", MoveClock)
add_operation(router.post, "/clock/next-day", NextDay)
