"""This table is Pearl's Order Type Combinations Guide. What no row forbids is permitted.

`cannot(A | B, X | Y)` refuses an order that has both A and B, and either X or Y.
`needs(A | B, X | Y)` refuses an order that has both A and B, and neither X nor Y.
An order that breaks several rows gets the code of the first.
"""

from typing import Final, final

from pearlgate.engine.acceptance.attributes import (
    AGGRESSIVE_OFFSET,
    ANY_SLIDING,
    DAY,
    DISPLAYED,
    EXPIRY,
    FOK,
    GTT,
    GTX,
    HIDDEN,
    IOC,
    ISO,
    LIMIT,
    MARKET,
    MIDPOINT_PEG,
    MIN_QTY,
    NO_SLIDING,
    PAC,
    PASSIVE_OFFSET,
    PEG,
    POST_ONLY,
    PRIMARY_PEG,
    PROTECTION,
    REROUTABLE,
    RESERVE,
    RHO,
    ROUTABLE,
    ROUTE_ONCE,
    SETTER,
    SIZE_SETTER,
    SLIDE_MULTIPLE,
    SLIDE_ONCE,
    SLIDE_OR_CANCEL,
)
from pearlgate.engine.model import reasons as r
from pearlgate.engine.model.reasons import Reason, Refusal


@final
class Rule:
    def __init__(self, subject: int, others: int, needed: bool, refusal: Refusal) -> None:
        self.subject = subject
        self.others = others
        self.needed = needed
        self.refusal = refusal

    def refuses(self, attributes: int) -> bool:
        applies = attributes & self.subject == self.subject
        return applies and (attributes & self.others != 0) != self.needed


def cannot(subject: int, others: int, reason: Reason, text: str) -> Rule:
    return Rule(subject, others, False, Refusal(reason, text))


def needs(subject: int, others: int, reason: Reason, text: str) -> Rule:
    return Rule(subject, others, True, Refusal(reason, text))


# fmt: off
RULES: Final = [
    # What a Market Order, Limit Order, Midpoint Peg Order or Primary Peg Order never takes
    cannot(MARKET, DAY | GTT | GTX, r.TIF, "a market order cannot be day, GTT or GTX"),
    cannot(MIDPOINT_PEG, DISPLAYED, r.DISPLAY, "a midpoint peg cannot be displayed"),
    cannot(POST_ONLY, MARKET, r.POST_ONLY, "post only cannot be a market order"),
    needs(ISO, LIMIT, r.ISO, "an ISO must be a limit order"),
    needs(RESERVE, LIMIT, r.MAX_FLOOR, "a reserve order must be a limit order"),
    cannot(ROUTE_ONCE, PEG, r.ROUTING, "a pegged order cannot be route once"),
    cannot(REROUTABLE, PEG, r.ROUTING, "a pegged order cannot be re-routable"),
    needs(PASSIVE_OFFSET, PRIMARY_PEG, r.PEG_OFFSET, "a peg offset needs a primary peg"),
    needs(AGGRESSIVE_OFFSET, PRIMARY_PEG, r.PEG_OFFSET, "a peg offset needs a primary peg"),
    needs(SETTER, LIMIT, r.NBBO_SETTER, "cancel unless NBBO setter needs a limit order"),
    needs(SIZE_SETTER, LIMIT, r.NBBO_SETTER, "cancel unless NBBO setter with size needs a limit order"),
    # Time in Force (TIF) and Expire Time: Immediate or Cancel (IOC), Regular Hours Only (RHO), Day,
    # Fill or Kill (FOK), Good 'til Time (GTT) and Good 'til Extended Day (GTX)
    needs(MARKET | RHO, PAC, r.TIF, "a market order can be RHO only with PAC routing"),  # Rule 2614(a)(2)(B)
    cannot(POST_ONLY, IOC, r.POST_ONLY, "post only cannot be IOC"),
    cannot(POST_ONLY, FOK, r.POST_ONLY, "post only cannot be FOK"),
    cannot(MIN_QTY | FOK, LIMIT | PEG, r.MIN_QTY, "min qty cannot be FOK, except on a market order"),
    cannot(DISPLAYED | PASSIVE_OFFSET, GTT | GTX, r.TIF, "a displayed primary peg with an offset cannot be GTT or GTX"),
    needs(GTT, EXPIRY, r.EXPIRY, "GTT needs an expiry time"),
    needs(EXPIRY, GTT, r.EXPIRY, "an expiry time needs GTT"),
    # Visibility, and Price Sliding and Re-price Frequency. Its values are No Price Sliding,
    # Display Price Sliding: Re-price Once, Display Price Sliding: Re-price Multiple Times, and
    # Display Price Sliding: Re-price Once, but Cancel if Crossed at Entry.
    needs(DISPLAYED, ANY_SLIDING, r.SLIDING, "a displayed order needs a price sliding instruction"),
    cannot(HIDDEN, ANY_SLIDING, r.SLIDING, "a non-displayed order cannot have a price sliding instruction"),
    needs(PRIMARY_PEG | DISPLAYED, SLIDE_MULTIPLE, r.SLIDING, "a displayed primary peg must slide multiple times"),
    # Post Only (PO) and Intermarket Sweep Order (ISO)
    cannot(POST_ONLY, ROUTABLE, r.POST_ONLY, "post only cannot be routable"),
    cannot(ISO, ROUTABLE, r.ISO, "an ISO cannot be routable"),
    cannot(ISO, SLIDE_OR_CANCEL, r.ISO, "an ISO cannot slide once but cancel if crossed"),
    # Minimum Quantity, of the Single Contra Execution Type or the Multiple Contra Execution Type
    cannot(MIN_QTY, DISPLAYED, r.MIN_QTY, "min qty cannot be displayed"),
    cannot(MIN_QTY, ROUTABLE, r.MIN_QTY, "min qty cannot be routable"),
    cannot(MIN_QTY, ISO, r.MIN_QTY, "min qty cannot be an ISO"),
    cannot(MIN_QTY | PRIMARY_PEG, POST_ONLY, r.MIN_QTY, "min qty on a primary peg cannot be post only"),
    # Reserve Order, with Fixed Replenishment or Random Replenishment
    cannot(RESERVE, HIDDEN, r.MAX_FLOOR, "a reserve order cannot be non-displayed"),
    cannot(RESERVE, NO_SLIDING, r.MAX_FLOOR, "a reserve order cannot have no price sliding"),
    # Routing Instruction: Route Once, Re-routable or Do Not Route (DNR)
    # Routing Strategy: Order Protection or Primary Auction (PAC)
    needs(ROUTE_ONCE | DISPLAYED, SLIDE_ONCE | SLIDE_MULTIPLE, r.ROUTING, "a displayed route once order must slide once or multiple times"),
    needs(REROUTABLE | DISPLAYED, SLIDE_MULTIPLE, r.ROUTING, "a displayed re-routable order must slide multiple times"),
    needs(PROTECTION, ROUTABLE, r.STRATEGY, "order protection routing needs a routable order"),
    needs(PAC, REROUTABLE, r.STRATEGY, "PAC routing needs a re-routable order"),
    cannot(PAC, HIDDEN, r.STRATEGY, "PAC routing cannot be non-displayed"),
    # Peg offset
    cannot(AGGRESSIVE_OFFSET, DISPLAYED, r.PEG_OFFSET, "the offset of a displayed peg must be passive"),
    # Cancel Order if Not NBBO Setter, and Cancel Order if Not NBBO Setter with Size
    cannot(SETTER, SIZE_SETTER, r.NBBO_SETTER, "cancel unless NBBO setter cannot be both with and without size"),
    cannot(SETTER, HIDDEN | ROUTABLE, r.NBBO_SETTER, "cancel unless NBBO setter cannot be non-displayed or routable"),
    cannot(SIZE_SETTER, HIDDEN | ROUTABLE, r.NBBO_SETTER, "cancel unless NBBO setter with size cannot be non-displayed or routable"),
]
# fmt: on


def first_refusal(rules: list[Rule], attributes: int) -> Refusal | None:
    """Rule 2614, Orders and Order Instructions: a disallowed combination is rejected."""
    for rule in rules:
        if rule.refuses(attributes):
            return rule.refusal
    return None
