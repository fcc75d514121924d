"""How the simulated away venues treat what is routed to them."""

from pearlgate.gateway.operations.base import Call, Caller, Operation
from pearlgate.gateway.operations.live_tables import put_table
from pearlgate.gateway.operations.market import away_venue
from pearlgate.settings.schema import BehaviourSettings
from pearlgate.settings.types import Text


class SetVenue(BehaviourSettings, Operation[BehaviourSettings]):
    """A key left out takes its default, so an empty object makes the venue behave again."""

    venue: Text

    async def apply(self, call: Call) -> BehaviourSettings:
        put_table(call, f"venues/{away_venue(self.venue)}", self.model_dump(exclude_unset=True))
        return behaviour_of(call, self.venue)


def behaviour_of(caller: Caller, venue: str) -> BehaviourSettings:
    now = caller.gateway.exchange.venues.behaviour_of(venue)
    keys = BehaviourSettings.model_fields
    return BehaviourSettings.model_validate({key: getattr(now, key) for key in keys})
