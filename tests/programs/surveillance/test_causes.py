"""A reject or a cancel with no cause is caught, even when it is only just without one.

Most cases tell the observer of a setting one step looser than the exchange's.
"""

from dataclasses import replace
from random import Random

import pytest

from support.surveillance_cases import Cases, check
from surveillance.plays import Play
from surveillance.rounds import driving
from surveillance.units import HOUR, MINUTE, SECOND

REJECT, CANCEL = "reject without cause", "cancel without cause"
AFIX = {"scope": "session", "name": "AFIX"}
PAC = {"route": "pac", "sliding": "M"}
MARKET = {"type": "2", "price": 0, "tif": "I"}
RARE = {
    **dict.fromkeys(("post_only", "iso", "setter"), (True,)),
    **{"route": ("once", "again", "pac"), "min_qty": (1, 50, 50), "floor": (100, 100, 150)},
    **{"spread": (0, 0, 100), "offset": (10_000, -10_000, -1000)},
}
CASES = case = Cases()


def protection(dollars):
    return [{"range": 3, "percent": 1, "dollars": dollars}]


def impact(percent):
    keys = ("high_percent", "middle_percent", "low_percent")
    return dict.fromkeys(keys, percent) | {"low_dollars": "0.01"}


def rate(count):
    return [{"per": "mpid", "count": count, "seconds": 1}]


def just_looser(key, real, told, terms=None, **others):
    @case(REJECT, f"{key} {told}")
    def _(p):
        p.do("quote", symbol="TEN", venue="Q", bid=9.9, ask=10.1)
        p.do("sale", symbol="TEN", price=10, size=100)
        p.do("risk", **AFIX, **{key: real}, **others)
        p.pretend("risk", **AFIX, **{key: told})
        for _ in range(2):
            p.order(**{"side": "buy", "price": 10, "session": "AFIX"} | (terms or {}))


just_looser("max_order_size", 99, 100)
just_looser("max_limit_notional", "999.99", "1000")
just_looser("max_market_notional", "1009.99", "1010", MARKET)
just_looser("price_protection", protection("0.20"), protection("0.21"), {"price": 10.3})
just_looser("impact_collar", impact(1), impact(2), {"price": 10.2})
just_looser("duplicate_count", 1, 2, duplicate_ms=1000)
just_looser("order_rates", rate(1), rate(2))
just_looser("allow_iso", False, None, {"iso": True})
just_looser("allow_short", False, None, {"side": "short"})
just_looser("restricted", ["TEN"], ["ONE"])


def recoded(code):
    """Alters the code of the step's reject, or of its last cancel."""

    def alter(step):
        reports = [*step.copies, *step.told]
        for report in [each for each in reports if each.kind in ("rejected", "cancelled")]:
            report.code = code

    return alter


def rejected_with_another_code(code, session):
    @case(REJECT, f"{code} to {session}")
    def _(p):
        p.order("buy", 10, session, size=25_001, alter=recoded(code))


def cancelled_with_another_code(code):
    @case(CANCEL, f"an IOC is cancelled {code}")
    def _(p):
        p.order("buy", 10, tif="I", **PAC, alter=recoded(code))


for each, session in zip("?BCHpR3@", ("AFIX", "AMEO") * 4, strict=True):
    rejected_with_another_code(each, session)
for each in "?ADFHIJMNOPQRSTUWY05689#@":
    cancelled_with_another_code(each)


@case(REJECT)
def odd_lot_in_the_mean(p):
    p.do("risk", **AFIX, impact_collar=impact(1))
    p.do("sale", symbol="TEN", price=9, size=100, alter=lambda step: step.args.update(size=99))
    p.order("buy", 10)


@case(REJECT)
def block_that_was_reset(p):
    p.do("mass_cancel", scope="firm", name="A", action="block")
    p.pretend("mass_cancel", scope="firm", name="A", action="reset")
    p.order("buy", 10)


@case(REJECT)
def modify_under_a_looser_limit(p):
    name = p.order("buy", 10, "AMEO")
    p.do("risk", scope="mpid", name="AAAA", max_order_size=199)
    p.pretend("risk", scope="mpid", name="AAAA", max_order_size=200)
    p.do("modify", id="M", session="AMEO", of=name, price=10, size=200, side="buy")


@case(REJECT)
def cancel_of_an_open_order(p):
    name = p.order("buy", 10)
    p.do("cancel", session="AFIX", of=name)
    p.do("cancel", session="AFIX", of=name, alter=recoded("F"))


@case(REJECT)
def purge_on_a_sound_engine(p):
    def alter(step):
        step.told[-1].code = " C"

    p.do("purge", session="APRG", mpid="AAAA", action="cancel", alter=alter)


def group_at_its_limit(rule, action, real, told):
    @case(rule, f"a group of {real['metric']} with {action}")
    def _(p):
        keys = {"name": "g", "scope": "firm", "members": ["A"], "action": action}
        p.do("add_group", **keys, **real)
        p.pretend("add_group", **keys, **real | told)
        p.order("buy", 10)
        p.order("buy", 10, size=1)


for rule, action in ((REJECT, "block"), (CANCEL, "cancel_and_block")):
    group_at_its_limit(rule, action, {"metric": "gross_open", "limit": "999.99"}, {"limit": "1000"})
    group_at_its_limit(
        rule, action, {"metric": "order_rate", "count": 1, "seconds": 1}, {"count": 2}
    )


@case(CANCEL)
def expiry_a_second_early(p):
    expiry = 10 * HOUR + MINUTE
    p.order(
        "buy", 10, tif="T", expiry=expiry, alter=lambda s: s.args.update(expiry=expiry + SECOND)
    )
    p.do("clock", to=expiry)


@case(CANCEL)
def primary_market_has_not_answered(p):
    p.do("halt", symbol="TEN", kind="regulatory")
    p.do("venue", venue="Q", conduct="reject")
    p.pretend("venue", venue="Q", conduct="reject", delay_ms=1)
    p.order("buy", 10, **PAC)


@case(CANCEL)
def pac_order_could_go_to_the_close(p):
    p.do("halt", symbol="TEN", kind="operational")
    p.pretend("clock", to=16 * HOUR - 5 * MINUTE)
    p.order("buy", 10, **PAC)


def wait_for_the_reopening(p, price):
    p.do("quote", symbol="TEN", venue="Q", bid=9, ask=11)
    p.do("halt", symbol="TEN", kind="regulatory")
    p.order("buy", price)


@case(CANCEL)
def price_protection_at_a_reopening(p):
    wait_for_the_reopening(p, 12.1)
    p.pretend("quote", symbol="TEN", venue="Q", bid=9, ask=11.01)
    p.do("resume", symbol="TEN")


@case("price protection")
def no_price_protection_at_a_reopening(p):
    wait_for_the_reopening(p, 12.09)
    p.pretend("quote", symbol="TEN", venue="Q", bid=9, ask=10.99)
    p.do("resume", symbol="TEN")


@case("hours")
def order_outlives_its_expiry(p):
    p.order("buy", 10, tif="T", expiry=11 * HOUR)
    p.pretend("clock", to=11 * HOUR)


@case("terms")
def offset_under_the_securitys_tick(p):
    p.do("quote", symbol="TEN", venue="Q", bid=0.9, ask=0.91)
    p.pretend("quote", symbol="TEN", venue="Q", bid=1, ask=1.01)
    p.order("buy", 1, type="R", hidden=True, offset=-1000)


@case("order state")
def modify_of_a_routed_order(p):
    def alter(step):
        step.refusal, step.told = None, []
        step.events = [replace(routed, kind="other", route=None, detail="modify pending")]

    p.do("quote", symbol="TEN", venue="Q", ask=10)
    p.do("venue", venue="Q", delay_ms=1000)
    name = p.order("buy", 10, route="once")
    routed = p.driver.steps[-1].events[-1]
    p.do("modify", id="M", session="AFIX", of=name, price=10, size=50, side="buy", alter=alter)


@case("fault")
def forced_reject_does_not_come(p):
    p.pretend("fault", kind="reject", session="AFIX", count=1, code="Z")
    p.order("buy", 10)


def test_any_terms_are_taken_or_refused_as_the_guide_says():
    """The mix seldom sends a combination that is not permitted, so these are drawn freely."""
    random = Random(1)

    def play(p):
        p.do("quote", symbol="TEN", venue="Q", bid=9.9, ask=10.1)
        for _ in range(600):
            terms = {
                key: random.choice(each) for key, each in RARE.items() if random.random() < 0.15
            }
            terms |= {"type": random.choice("1112MR"), "tif": random.choice("DDRETIF")}
            terms["expiry"] = 11 * HOUR * (terms["tif"] == "T")
            terms["hidden"] = random.random() < (0.2 if terms["type"] in "12" else 0.7)
            terms["sliding"] = random.choice("DMMMCN")
            by_fix = random.random() < 0.5 and not terms.get("iso")  # a peg needs the same tag
            price = 0 if terms["type"] == "2" else random.choice((9.5,) * 30 + (9.501,))
            name = p.order("buy", price, "AFIX" if by_fix else "BMEO", **terms)
            p.do("cancel", session="AFIX" if by_fix else "BMEO", of=name)

    with driving() as driver:
        play(Play(driver, False))
    assert driver.observer.violations == []
    assert [
        code for code in "DJYbcghilrtu5!" if not driver.observer.counts[f"rejected {code}"]
    ] == []


@pytest.mark.parametrize(("rule", "play"), CASES)
def test_a_rule_fails_only_when_it_is_broken(rule, play):
    check(rule, play)
