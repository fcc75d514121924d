"""Short plays on which an exchange can go wrong, and release 0.1.0 did.

`python -m surveillance --samples` plays them on the installed build, and names the rules broken.
"""

from surveillance.units import CLOSE, DAY, HOUR, MINUTE, OPEN, SECOND

SAMPLES = []
PAC = {"route": "pac", "sliding": "M", "tif": "R"}


def sample(play):
    SAMPLES.append(play)
    return play


def quote(p, bid=None, ask=None, venue="Q"):
    sides = {side: price for side, price in (("bid", bid), ("ask", ask)) if price}
    p.do("quote", symbol="TEN", venue=venue, **sides)


def halt(p, kind="regulatory"):
    p.do("halt", symbol="TEN", kind=kind)


@sample
def routable_order_in_a_crossed_market(p):
    p.order("buy", 10.02)
    p.order("sell", 10.5)
    quote(p, ask=10.01)
    p.order("buy", 10.5, route="once")


@sample
def second_route_while_a_quote_is_claimed(p):
    p.do("venue", venue="Q", delay_ms=1000)
    quote(p, ask=10.01)
    quote(p, ask=10.05, venue="N")
    p.order("sell", 10.02)
    p.order("buy", 10.01, route="once")
    p.order("buy", 10.05, route="once")


@sample
def odd_lot_print_and_the_collar(p):
    quote(p, 9.99, 10.01)
    p.do("sale", symbol="TEN", price=8.5, size=1)
    p.trade()


@sample
def short_sale_at_the_midpoint(p):
    p.do("short_period", symbol="TEN", active=True)
    quote(p, 10, 10.01)
    p.order("buy", 10.05, type="M", hidden=True)
    p.order("short", 10, tif="I")


@sample
def short_sale_that_takes_the_bid(p):
    p.do("short_period", symbol="TEN", active=True)
    quote(p, 9.98, 10.01)
    p.order("buy", 10.01)
    p.order("short", 10, size=300, sliding="N")


@sample
def parent_level_with_no_parent(p):
    p.order("sell", 10, "CMEO", stp="PN")
    p.order("buy", 10, "CFIX", stp="PN")


@sample
def regulatory_halt_overnight(p):
    halt(p)
    p.do("next_day")
    p.do("clock", to=DAY + 5 * HOUR)
    p.trade()


@sample
def decrement_with_shares_away(p):
    p.do("venue", venue="Q", conduct="cancel")
    quote(p, ask=10.01)
    p.order("sell", 10.02, "AMEO", size=200, stp="FD")
    p.order("buy", 10.02, size=300, route="once", stp="FD")


@sample
def shares_that_stay_while_others_route(p):
    p.do("venue", venue="Q", delay_ms=1000)
    p.order("buy", 10, size=1000, route="again", sliding="M")
    p.order("buy", 10)
    quote(p, ask=10)
    quote(p)
    p.do("clock", to=10 * HOUR + SECOND)


@sample
def pac_order_in_an_operational_halt(p):
    p.do("clock", to=CLOSE - 5 * MINUTE)
    halt(p, "operational")
    p.order("buy", 10, **PAC)


@sample
def reserve_behind_a_hidden_order_at_a_band(p):
    p.order("buy", 10.5, hidden=True)
    p.order("buy", 10.5, size=300, floor=100)
    p.order("buy", 10.6)
    p.do("bands", symbol="TEN", lower=9.5, upper=10.5)


@sample
def price_protection_at_the_opening(p):
    p.do("next_day")
    p.do("clock", to=DAY + OPEN)
    quote(p, 9, 11)
    p.order("sell", 9.2, tif="R", post_only=True)
    p.order("buy", 10.9, size=300, tif="R")
    p.order("sell", 10, tif="R")
    p.do("auction", symbol="TEN", kind="open", price=10, size=100)


@sample
def peg_offset_under_a_dollar(p):
    quote(p, 0.9, 0.91)
    p.order("buy", 1, type="R", hidden=True, offset=-1000)


@sample
def setter_is_modified_under_its_peg(p):
    quote(p, 10, 10.1)
    setter = p.order("buy", 10.03, setter=True)
    p.order("buy", 10.05, type="R", sliding="M")
    p.do("modify", id="M", session="AFIX", of=setter, price=10.02, size=100, side="buy")


@sample
def cancel_if_crossed_at_a_reopening(p):
    p.order("buy", 10, sliding="C")
    quote(p, ask=9.99)
    halt(p)
    p.do("resume", symbol="TEN")


@sample
def two_slid_orders_are_repriced_into_a_trade(p):
    quote(p, 9.9, 10)
    for _ in range(2):
        p.order("buy", 10.05, "AMEO", sliding="M")
    p.order("sell", 10.02, size=200)
    quote(p, 9.9, 10.1)


@sample
def reserve_in_a_reopening_cross(p):
    quote(p, 9.9, 10.1)
    p.order("buy", 10, "AMEO", size=300, floor=100)
    halt(p)
    p.order("sell", 10, size=300)
    p.do("resume", symbol="TEN")


@sample
def retransmission_login_from_number_one(p):
    p.do("refresh", channel="dom-1", first=1)


@sample
def refresh_after_an_order_behind_the_top(p):
    p.order("buy", 10)
    p.do("clock", to=10 * HOUR + 5 * SECOND)
    p.order("buy", 9.99)
    p.do("refresh", channel="tom-1")
