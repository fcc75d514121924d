"""How the simulated away venues treat what is routed to them."""

from fastapi import APIRouter

from pearlgate.engine.model.venues import THIS_VENUE, VENUES
from pearlgate.gateway.web.access import Access, Operator
from pearlgate.gateway.web.routes.market import away_venue
from pearlgate.gateway.web.shapes import NoQuery
from pearlgate.settings.schema import BehaviourSettings

router = APIRouter()


@router.get("/venues")
async def list_venues(caller: Operator, _: NoQuery) -> dict[str, BehaviourSettings]:
    return {venue: _view(caller, venue) for venue in VENUES if venue != THIS_VENUE}


@router.put("/venues/{venue}")
async def put_venue(caller: Operator, venue: str, body: BehaviourSettings) -> BehaviourSettings:
    """A key left out takes its default, so an empty object makes the venue behave again."""
    caller.put(
        f"venues/{away_venue(venue)}", {"venue": venue} | body.model_dump(exclude_unset=True)
    )
    return _view(caller, venue)


def _view(caller: Access, venue: str) -> BehaviourSettings:
    now = caller.gateway.exchange.venues.behaviour_of(venue)
    keys = BehaviourSettings.model_fields
    return BehaviourSettings.model_validate({key: getattr(now, key) for key in keys})
