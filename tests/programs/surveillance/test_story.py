"""Each rule of the one story can fail. `cases.py` says how a case is played."""

import pytest

from support.surveillance_cases import Cases, check, setting
from surveillance.evidence import Message
from surveillance.units import CENT

CASES = case = Cases()


def rewriting(channel, kind, rewrite, nth=0):
    """Puts the messages that `rewrite` makes of one in its place."""

    def alter(step):
        messages = step.feeds[channel]
        at = [at for at, each in enumerate(messages) if each.kind == kind][nth]
        messages[at : at + 1] = rewrite(messages[at])

    return alter


def changing(channel, kind, /, nth=0, **fields):
    return rewriting(channel, kind, lambda message: [message._replace(**fields)], nth)


def losing(channel, kind):
    return rewriting(channel, kind, lambda _: [])


def repeating(channel, kind):
    return rewriting(channel, kind, lambda message: [message, message])


def telling(kind, **fields):
    return lambda step: vars(next(each for each in step.told if each.kind == kind)).update(fields)


def as_a_delete(message):
    return [Message("delete", message.symbol, message.time, message.id)]


def as_a_trade(message):
    return [message._replace(kind="trade", id=0)]


def in_a_trade(rule, name, alter, **terms):
    @case(rule, name)
    def _(p):
        p.order("sell", 10, **{"size": 300} | terms)
        p.order("buy", 10, alter=alter)


def in_an_order(rule, name, alter):
    @case(rule, name)
    def _(p):
        p.order("buy", 10, alter=alter)


def in_an_adjustment(rule, name, alter, **terms):
    @case(rule, name)
    def _(p):
        p.order("sell", 10, size=300, floor=100)
        p.order("buy", 10)
        p.do("adjust", back=0, dearer=1, size=60)
        p.do("adjust", back=0, alter=alter, **terms)


for field, value in {"id": 9, "trade": 9, "price": 1, "size": 1, "time": 1, "flags": 0}.items():
    wrong = {field: value}
    in_a_trade("order execution", f"execution's {field}", changing("dom-1", "execution", **wrong))
    in_a_trade("top of market", f"last sale's {field}", changing("tom-1", "trade", **wrong))
in_a_trade("order execution", "displayed as hidden", rewriting("dom-1", "execution", as_a_trade))
in_a_trade("order execution", "liquidity code", setting(1, liquidity="Ac"))
in_a_trade("delete is no fill", "fill as a delete", rewriting("dom-1", "execution", as_a_delete))
in_a_trade("trade print", "execution twice", repeating("dom-1", "execution"))
in_a_trade("trade print", "hidden trade lost", losing("dom-1", "trade"), hidden=True)
in_a_trade("trade print", "hidden trade twice", repeating("dom-1", "trade"), hidden=True)
in_a_trade("top of market", "last sale lost", losing("tom-1", "trade"))
in_a_trade("top of market", "quote lost", losing("tom-1", "quote"))
in_a_trade("secondary id", "fill with no secondary id", setting(1, secondary=0), floor=100)
in_a_trade("drop copy", "refill's secondary id", setting(3, secondary=9), floor=100)
in_a_trade("drop copy", "leaves", setting(0, leaves=1))
in_a_trade("drop copy", "copy's time", setting(0, time=1))
in_a_trade("told twice", "owner's secondary id", telling("fill", secondary=9), floor=100)
in_a_trade("told twice", "owner's refill", telling("refilled", secondary=9), floor=100)
in_a_trade("told twice", "owner's trade id", telling("fill", trade=9))
in_a_trade("told twice", "owner's time", telling("fill", time=1))
in_an_order("depth of market", "add lost", losing("dom-1", "add"))
in_an_order("depth of market", "add twice", repeating("dom-1", "add"))
in_an_order("depth of market", "add's price", changing("dom-1", "add", price=CENT))
in_an_order("depth of market", "add's id", changing("dom-1", "add", id=9))
in_an_order("top of market", "quote's size", changing("tom-1", "quote", bid_size=1))
in_an_order("feed time", "add's time", changing("dom-1", "add", time=1))
in_an_order("feed time", "quote's time", changing("tom-1", "quote", time=1))
in_an_order("feed session", "wrong channel", changing("dom-1", "add", symbol="ONE"))
in_an_order("drop copy", "working price", setting(0, working=CENT))
in_an_adjustment("trade print", "bust's version", changing("dom-1", "bust", version=0))
in_an_adjustment("top of market", "bust lost", losing("tom-1", "bust"))
in_an_adjustment("trade print", "correction", changing("dom-1", "trade", size=1), dearer=0, size=9)


@case("secondary id")
def bust_names_another_secondary_id(p):
    p.order("sell", 10, size=300, floor=100)
    p.order("buy", 10)

    def alter(step):
        next(each for each in step.told if each.session == "CMEO").secondary = 9

    p.do("adjust", back=0, alter=alter)


@case("depth of market")
def modify_keeps_a_position_that_it_lost(p):
    first = p.order("buy", 10)
    p.order("buy", 10)
    terms = {"session": "AFIX", "of": first, "id": "m", "side": "buy", "price": 10, "size": 200}
    p.do("modify", **terms, alter=changing("dom-1", "modify", flags=0))


@case("drop copy")
def reprice_has_no_copy(p):
    p.do("quote", symbol="TEN", venue="Q", bid=9.9, ask=10)
    p.order("buy", 10.05, sliding="M")
    p.do("quote", symbol="TEN", venue="Q", bid=9.9, ask=10.02, alter=lambda s: s.copies.clear())


@case("feed session")
def number_is_skipped(p):
    p.driver._subscribers["dom-1"]._next -= p.misleads
    p.order("buy", 10)


@case("trading status")
def halt_is_not_published(p):
    p.do("halt", symbol="TEN", kind="sip", alter=losing("tom-1", "status"))


@case("trading status")
def short_sale_period_is_not_published(p):
    p.do("short_period", symbol="TEN", active=True, alter=changing("dom-1", "status", short=b"N"))


@case("depth of market")
def restart_leaves_an_order_out(p):
    p.order("buy", 10)
    p.do("restart", crash=True, alter=losing("dom-1", "add"))


@case("order execution")
def trade_in_an_outage_is_never_published(p):
    p.do("quote", symbol="TEN", venue="Q", bid=9.9, ask=10)
    p.order("buy", 10.05, sliding="M")
    p.order("sell", 10.02, "BMEO")
    p.do("fail_engine", engine=1)
    p.do("quote", symbol="TEN", venue="Q", bid=9.9, ask=10.1)
    p.do("restore_engine", alter=losing("dom-1", "trade"))


@case("delete is no fill")
def second_order_of_a_reprice_is_deleted(p):
    p.do("quote", symbol="TEN", venue="Q", bid=9.9, ask=10)
    p.order("buy", 10.05, sliding="M")
    p.order("buy", 10.05, sliding="M")
    p.order("sell", 10.02, size=200)
    alter = rewriting("dom-1", "execution", as_a_delete, nth=2)
    p.do("quote", symbol="TEN", venue="Q", bid=9.9, ask=10.1, alter=alter)


@case("order execution")
def reserve_crosses_as_if_hidden(p):
    p.do("quote", symbol="TEN", venue="Q", bid=9.9, ask=10.1)
    p.order("buy", 10, "AMEO", size=300, floor=100)
    p.do("halt", symbol="TEN", kind="regulatory")
    p.order("sell", 10, size=300)
    p.do("resume", symbol="TEN", alter=rewriting("dom-1", "execution", as_a_trade))


def refreshing(rule, channel, first, alter):
    @case(rule, f"{alter.__name__} on {channel}")
    def _(p):
        p.order("buy", 10)
        p.do("refresh", channel=channel, first=first, alter=alter)


def last_message_is_lost(step):
    step.answer[1].pop()


def last_message_is_stale(step):
    last = step.answer[1].pop()
    step.answer[1].append(last._replace(time=last.time - 1))


def login_is_taken(step):
    step.answer = " ", []


refreshing("refresh", "dom-1", 0, last_message_is_lost)
refreshing("refresh", "tom-1", 0, last_message_is_lost)
refreshing("refresh", "dom-1", 1, login_is_taken)
refreshing("feed time", "tom-1", 0, last_message_is_stale)


@pytest.mark.parametrize(("rule", "play"), CASES)
def test_a_rule_fails_only_when_it_is_broken(rule, play):
    check(rule, play)
