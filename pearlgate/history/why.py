"""Why an order has not traded, has slid or was cancelled, in the market's terms."""

from pearlgate.engine.matching.obstacle import Cause, Obstacle
from pearlgate.engine.model.prices import format_price
from pearlgate.engine.model.venues import VENUES
from pearlgate.journal.schema import events

_BY_AWAY_QUOTE = (Cause.AWAY, Cause.AWAY_MARKET, Cause.AWAY_ROUTABLE)
CURES = {
    Cause.AWAY: "route it or send an ISO",
    Cause.AWAY_MARKET: "route it, or send an ISO with a limit",
    Cause.AWAY_ROUTABLE: "it routes only once, or that venue did not fill it",
    Cause.SLID: "route it or send an ISO",
    Cause.COLLAR: "set a wider collar on the order",
}


def why_text(obstacle: Obstacle | events.Obstacle) -> str:
    cure = CURES.get(obstacle.cause)
    return cause_text(obstacle) + (f"; {cure}" if cure else "")


def cause_text(obstacle: Obstacle | events.Obstacle) -> str:
    cause, sell, venue = obstacle.cause, obstacle.sell, obstacle.venue
    first, second = obstacle.price, obstacle.other
    price, other = format_price(first), format_price(second)
    far, near = ("bid", "offer") if sell else ("offer", "bid")
    quote = f"{venue} {far}s {price}"
    if cause in _BY_AWAY_QUOTE:
        effect = f"so it cannot trade at {other} here" if second else "and nothing here is as good"
        return f"{quote}, {effect}"
    if cause == Cause.PRICE:
        if not first:
            return f"no {far} is displayed here"
        return f"the best {far} here is {price}, {'below' if sell else 'above'} its {other}"
    sentences = {
        Cause.SLID: f"{quote}, which it may not lock or cross, so it works at {price} and shows at "
        f"{other}",
        Cause.BAND: f"the {'lower' if sell else 'upper'} price band is {price}, and nothing trades or "
        "rests beyond it",
        Cause.SHORT_SALE: "a short sale period is on, so it may sell only above the best bid of "
        f"{price}",
        Cause.COLLAR: f"the rest would trade beyond {price}, its trading collar from the last sale or "
        f"close of {other}",
        Cause.PRICE_CHECK: f"its limit was too far through the best {far} of {price} when it became "
        "eligible to trade",
        Cause.POST_ONLY: f"it is post only, and would lock or cross the {far} of {price} here"
        if first
        else "a post only order has come to its price, and holds it there",
        Cause.LOCKED: f"the displayed {far} of {price} here locks it, so it trades only with an order "
        "priced through that",
        Cause.NOT_SETTER: f"the best {near} is {price}, and it would not improve that in the size asked"
        if first
        else "it would not set the best price in the size asked",
        Cause.SIZE: "too few shares could trade at once for its min qty or fill or kill",
        Cause.NO_PEG: "the NBBO that it pegs to is missing a side, locked or crossed",
        Cause.HALTED: "the symbol is halted",
        Cause.QUEUED: "it is queued until its trading session starts, or the symbol opens",
        Cause.ROUTED: f"it is routed to {VENUES.get(venue)}, which has not answered yet",
        Cause.AUCTION: f"it is waiting for {VENUES.get(venue)}'s auction",
    }
    return sentences.get(cause, cause)
