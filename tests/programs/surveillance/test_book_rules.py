"""Each rule about what should have traded, routed or kept its place can fail."""

import pytest

from support.surveillance_cases import Cases, check

CASES = case = Cases()
TOO_BIG = {"hidden": True, "size": 200, "min_qty": 200, "told": {"min_qty": 0}}


def quote(p, bid, ask, venue="Q"):
    p.do("quote", symbol="TEN", venue=venue, bid=bid, ask=ask)


@case("priority")
def older_hidden_order_passed_over(p):
    p.order("sell", 10, **TOO_BIG)
    p.order("sell", 10, hidden=True)
    p.order("buy", 10)


@case("best price")
def better_order_passed_over(p):
    p.order("sell", 9.99, **TOO_BIG)
    p.trade()


@case("best price")
def route_past_a_hidden_order(p):
    quote(p, 9.9, 10.05)
    p.order("sell", 10, **TOO_BIG)
    p.order("buy", 10.05, route="once")


@case("best price")
def routable_order_trades_through_a_crossed_quote(p):
    p.order("buy", 10.02)
    p.order("sell", 10.5)
    quote(p, 9.9, 10.01)
    p.order("buy", 10.5, told={"route": "once"})


@case("missed trade")
def marketable_order_cancelled(p):
    p.order("sell", 9.99, **TOO_BIG)
    p.order("buy", 10, tif="I")


@case("missed trade")
def peg_follows_the_offer_that_it_cancelled(p):
    p.order("sell", 10, "AMEO", stp="FO")
    quote(p, 10, 10.04)
    p.order("sell", 10.02, hidden=True)
    p.order("buy", 10.05, type="M", hidden=True, stp="FO")
    p.order("sell", 10.01, **TOO_BIG)
    p.order("buy", 10.01, tif="I")


@case("missed trade")
def peg_is_read_in_its_own_turn_at_a_reopening(p):
    p.do("halt", symbol="TEN", kind="regulatory")
    p.order("buy", 9.9, tif="E")
    p.order("sell", 10.02, tif="E")
    p.order("buy", 10, size=99, tif="E", stp="FO")
    p.order("sell", 10, "AMEO", size=10, tif="E", stp="FO")
    p.order("buy", 10.03, size=300, tif="E")
    p.order("sell", 9.9, tif="E", type="M", hidden=True)  # No offer is left for it to follow.
    p.do("resume", symbol="TEN")
    p.order("sell", 10.04, **TOO_BIG)
    p.order("buy", 10.04, tif="I")


@case("missed trade")
def fill_or_kill_cancelled(p):
    p.order("sell", 10)
    p.order("buy", 10, size=200, tif="F", told={"tif": "I"})


@case("missed trade")
def orders_left_locked(p):
    p.order("sell", 10, hidden=True)
    p.order("buy", 10, post_only=True, told={"post_only": False})


@case("missed route")
def routable_order_slides(p):
    quote(p, 9.9, 10)
    p.order("buy", 10, told={"route": "once"})


@case("missed route")
def reroutable_order_stays_locked(p):
    p.order("buy", 10, route="once", sliding="M", told={"route": "again"})
    quote(p, 9.9, 10)


@case("missed route")
def pac_order_stays_in_a_halt(p):
    p.order("buy", 10, route="again", sliding="M", told={"route": "pac"})
    p.do("halt", symbol="TEN", kind="regulatory")


@case("route")
def route_past_a_better_quote(p):
    quote(p, 9.9, 10)
    p.pretend("quote", symbol="TEN", venue="N", ask=9.99)
    p.order("buy", 10, route="once")


@case("working price")
def slid_order_does_not_follow(p):
    quote(p, 9.9, 10)
    p.order("buy", 10.05, told={"sliding": "M"})
    quote(p, 9.9, 10.1)


@case("working price")
def peg_is_idle_for_no_reason(p):
    p.pretend("quote", symbol="TEN", venue="Q", bid=9.9, ask=10.1)
    p.order("buy", 10.05, type="M", hidden=True)


@case("off the book")
def order_is_not_shown(p):
    p.order("buy", 10, hidden=True, told={"hidden": False})


def remark(p, really_in_a_period):
    if really_in_a_period:
        p.do("short_period", symbol="TEN", active=True)
    name = p.order("sell", 10)
    p.pretend("short_period", symbol="TEN", active=not really_in_a_period)
    p.do("modify", id="M", session="CMEO", of=name, price=10, size=100, side="exempt")


case("queue", "place_is_kept_wrongly")(lambda p: remark(p, False))
case("queue", "place_is_lost_wrongly")(lambda p: remark(p, True))


@case("queue")
def orders_that_move_together_change_places(p):
    def swap(step):
        first, second = step.books["TEN"][0]
        swapped = [second._replace(stamp=first.stamp), first._replace(stamp=second.stamp)]
        step.books["TEN"] = step.events[1].book = (swapped, [])
        step.events[0].book = (swapped[:1], [])
        step.events[0].order, step.events[1].order = second.order, first.order
        step.copies[0].order, step.copies[1].order = second.order, first.order

    quote(p, 9.9, 10)
    for _ in range(2):
        p.order("buy", 10.05, hidden=True)
    p.do("quote", symbol="TEN", venue="Q", ask=10.02, alter=swap)


def reopen(p, **terms):
    quote(p, 9.9, 10.1)
    p.do("halt", symbol="TEN", kind="regulatory")
    p.order("sell", 10, **terms)
    p.order("sell", 10)
    p.order("buy", 10)
    p.do("resume", symbol="TEN")


case("cross", "older_order_left_out")(lambda p: reopen(p, iso=True, told={"iso": False}))
case("cross", "post_only_takes_part")(lambda p: reopen(p, told={"post_only": True}))


@case("NBBO setter")
def setter_rests_behind(p):
    quote(p, 10.01, 10.1)
    p.order("buy", 10, told={"setter": True})


@case("post only")
def post_only_takes(p):
    p.trade(told={"post_only": True})


@case("min qty")
def min_qty_takes_less(p):
    p.trade(size=200, hidden=True, told={"min_qty": 200, "single": True})


def cancelled(code, told, side="buy", **terms):
    """A bid and an offer rest at 9.98 and 10.02, inside away quotes of 9.95 and 10.05."""

    @case("cause of cancel", f"cancelled {code}")
    def _(p):
        quote(p, 9.95, 10.05)
        p.do("short_period", symbol="TEN", active=True)
        p.order("buy", 9.98)
        p.order("sell", 10.02, "AMEO", stp="FN")
        p.order(side, PRICES[code], told=told, **terms)
        assert p.driver.steps[-1].copies[-1].code == code


PRICES = {"C": 10, "E": 10.02, "G": 9.98, "K": 10.02, "L": 9.98, "7": 9.98, "1": 10.02}
cancelled("C", {"tif": "D"}, tif="I")
cancelled("E", {"price": 10.01}, post_only=True)
cancelled("G", {"sliding": "D"}, "short", sliding="N")
cancelled("K", {"collar": 20_000}, collar=10_000)
cancelled("L", {"side": "exempt"}, "short", iso=True)
cancelled("7", {"price": 9.99}, setter=True)
cancelled("1", {"stp": "FN7"}, stp="FN")


@pytest.mark.parametrize(("rule", "play"), CASES)
def test_a_rule_fails_only_when_it_is_broken(rule, play):
    check(rule, play)
