"""How the simulated away venues treat what is routed to them."""

from fastapi import APIRouter

from pearlgate.gateway.operations.market import AWAY_VENUES
from pearlgate.gateway.operations.venues import SetVenue, behaviour_of
from pearlgate.gateway.web.access import Operator, add_operation
from pearlgate.gateway.web.shapes import NoQuery
from pearlgate.settings.schema import BehaviourSettings

router = APIRouter()


@router.get("/venues")
async def list_venues(caller: Operator, _: NoQuery) -> dict[str, BehaviourSettings]:
    return {venue: behaviour_of(caller, venue) for venue in AWAY_VENUES}


add_operation(router.put, "/venues/{venue}", SetVenue)
