"""A halt and resume in which nothing can trade changes no queue.

The one exception is an order that an away quote locks or crosses. A re-opening displays it anew, so
it may slide or be cancelled (Rule 610(d)), and whatever depends on its price may follow.
"""

from collections import Counter

import pytest

from pearlgate.engine.model.values import HALTS, Strategy
from support.script import (
    STATES,
    Player,
    Step,
    hold,
    market_of,
    plant_fault,
    queues,
    seeds,
    states,
    write_script,
)

LENGTH, EVERY = 400, 5
SEEDS = seeds(8)


def with_halts(script):
    halted = []
    for index, step in enumerate(script, 1):
        halted += [step, Step(step.time, "idle_halt", {})] if index % EVERY == 0 else [step]
    return halted


def halt_and_resume(player, time):
    orders = player.exchange.orders.by_id.values()
    # A regulatory halt would send PAC orders to the primary market.
    kind = "operational" if any(each.strategy == Strategy.PAC for each in orders) else "regulatory"
    halted = player.play(Step(time, "halt", {"kind": kind}))
    return halted | player.play(Step(time, "resume", {"kinds": HALTS, "at": 0}))


def limits_meet(exchange):
    """Otherwise no two orders could trade, at any price."""
    orders = exchange.orders.by_id.values()
    buys, sells = ([each.price for each in orders if each.sell == sell] for sell in (False, True))
    return bool(buys and sells) and max(buys) >= min(sells)


def orders_met(told):
    """Whether two orders traded, or would have but for self-trade protection."""
    return any(
        line.get("size")
        for lines in told.values()
        for line in lines
        if line["event"] in ("Executed", "Cancelled")
    )


def displayed_anew(exchange):
    away = market_of(exchange).away
    return {
        order.client_id
        for order in exchange.orders.by_id.values()
        if order.displayed_price
        and order.rank(order.displayed_price) >= away.locking_rank(order.sell)
    }


def followers(exchange):
    """The orders whose prices hang on those of others here."""
    status = market_of(exchange).status
    return {
        order.client_id
        for order in exchange.orders.by_id.values()
        if order.is_pegged()
        or status.restricts(order)
        or order.working_price != order.allowed_price
    }


def difference(configuration, script, seen, faulty=False):
    player = Player(configuration)
    exchange, market = player.exchange, market_of(player.exchange)
    for index, step in enumerate(script):
        if step.kind != "idle_halt":
            player.play(step)
            continue
        player.play(Step(step.time, "end_sweep", {}))  # as any news would
        if not (market.status.is_trading() and market.status.opened):
            continue
        before, met, could_trade = queues(exchange), states(exchange), limits_meet(exchange)
        anew, following = displayed_anew(exchange), followers(exchange)
        told = halt_and_resume(player, step.time)
        if faulty:
            plant_fault(exchange, sell=False)
        if could_trade and orders_met(told):
            seen["traded"] += 1
            continue
        free = anew and anew | following | followers(exchange)
        was, now = (
            [[place for place in side if place.client_id not in free] for side in sides]
            for sides in (before, queues(exchange))
        )
        if was != now:
            return index, f"before: {before}\nafter: {queues(exchange)}\ntold: {told}"
        seen.update([*met, "displayed anew" if free else "all compared"])
        seen["limits meet"] += could_trade
    return None


@pytest.mark.timeout(60 + len(SEEDS))
def test_a_halt_and_resume_changes_no_queue(configuration):
    seen = Counter()
    for seed in SEEDS:
        script = with_halts(write_script(configuration, seed, LENGTH))
        hold(seed, script, lambda steps: difference(configuration, steps, seen))
    wanted = {*STATES, "displayed anew", "limits meet"} - {"queued", "at an auction"}
    assert [name for name in wanted if seen[name] < 3] == []
    assert seen["all compared"] > seen["displayed anew"]


def test_a_lost_place_is_found(configuration):
    script = with_halts(write_script(configuration, 0, LENGTH))
    assert difference(configuration, script, Counter(), faulty=True)
