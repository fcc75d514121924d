"""The away venues. They hear `Asked` events, and answer with `VenueAnswer` commands."""

from typing import final

from pearlgate.engine.market.away import Away
from pearlgate.engine.model.commands import VenueAnswer
from pearlgate.engine.model.events import Asked
from pearlgate.engine.model.routes import Ask, Auction, Outcome, Route
from pearlgate.engine.model.venues import Behaviour, Conduct
from pearlgate.engine.timers import Timers


@final
class Simulator:
    def __init__(self, timeout: int) -> None:
        self.behaviours: dict[str, Behaviour] = {}  # by venue; one that is missing fills at once
        self.timers: Timers[Route] = Timers()
        self._usual = Behaviour()
        self._timeout = timeout

    def behaviour_of(self, venue: str) -> Behaviour:
        return self.behaviours.get(venue, self._usual)

    def hear(self, event: Asked, now: int) -> None:
        """A new request about a route takes the place of one that is still unanswered."""
        route = event.route
        behaviour = self.behaviour_of(route.venue)
        self.forget(route)
        route.unanswered = behaviour.conduct == Conduct.SILENT
        route.due = now + (self._timeout if route.unanswered else behaviour.delay_ms * 1_000_000)
        self.timers.set(route.due, route.id, route)

    def forget(self, route: Route) -> None:
        self.timers.clear(route.due, route.id)
        route.due = 0

    def answer(self, route: Route, away: Away) -> VenueAnswer:
        behaviour = self.behaviour_of(route.venue)
        if route.unanswered:
            return VenueAnswer(route, Outcome.TIMED_OUT)
        if behaviour.conduct == Conduct.REJECT:
            return VenueAnswer(route, Outcome.REJECTED)
        if route.asked == Ask.CANCEL or behaviour.conduct == Conduct.CANCEL:
            return VenueAnswer(route, Outcome.RETURNED)
        if route.auction != Auction.NONE:
            return VenueAnswer(route, Outcome.ACCEPTED)
        return _against_quote(route, away, behaviour.fill_percent)


def _against_quote(route: Route, away: Away, percent: int) -> VenueAnswer:
    """Against the quote as it is now, which may have moved while the order travelled."""
    order, quote = route.order, away.quotes.get(route.venue)
    answer = VenueAnswer(route, Outcome.RETURNED)
    if quote is not None and order.rank(quote.price(not order.sell)) <= order.rank(route.price):
        answer.price = quote.price(not order.sell)
        answer.size = min(route.size * percent // 100, quote.size(not order.sell))
        quote.shrink(not order.sell, answer.size)
        away.set(quote)
    return answer
