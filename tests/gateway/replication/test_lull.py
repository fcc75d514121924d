import asyncio

from pearlgate.gateway.replication.lull import Lull


async def passes(count):
    for _ in range(count):
        await asyncio.sleep(0)


async def test_turns_that_follow_one_another_end_in_one_call():
    calls, turns = [], []
    lull = Lull(lambda: calls.append(len(turns)))
    for number in range(5):
        turns.append(number)
        lull.after_turn()
        await passes(1)
    await passes(5)
    assert calls == [5]


async def test_each_burst_has_its_own_call():
    calls = []
    lull = Lull(lambda: calls.append(None))
    for _ in range(3):
        lull.after_turn()
        lull.after_turn()
        await passes(3)
    assert len(calls) == 3
