import asyncio

from pearlgate.gateway.replication import lull as lulls
from pearlgate.gateway.replication.lull import Lull


async def passes(count):
    for _ in range(count):
        await asyncio.sleep(0)


async def test_turns_that_follow_one_another_end_in_one_call():
    calls, turns = [], []
    lull = Lull(lambda: calls.append(len(turns)), lambda: None)
    for number in range(5):
        turns.append(number)
        lull.after_turn()
        await passes(1)
    await passes(5)
    assert calls == [5]


async def test_each_burst_has_its_own_call():
    calls = []
    lull = Lull(lambda: calls.append(None), lambda: None)
    for _ in range(3):
        lull.after_turn()
        lull.after_turn()
        await passes(3)
    assert len(calls) == 3


async def test_with_no_lull_it_says_so_every_three_milliseconds(monkeypatch):
    calls, now = [], 0
    monkeypatch.setattr(lulls, "monotonic", lambda: now / 1000)
    lull = Lull(lambda: calls.append("lull"), lambda: calls.append(now))
    while now <= 10:
        lull.after_turn()
        now += 2
        await passes(1)
    await passes(5)
    assert calls == [4, 8, "lull"]
