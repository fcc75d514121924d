"""A reserve order shows a part of its size, and refills it."""

from support.mirror import MirroredMarket


async def test_a_shown_part_under_a_round_lot_refills_to_max_floor(market, alpha, bravo):
    assert await alpha.buy("R", 450, 0, max_floor=200) == ["accepted R"]
    assert await market.book() == (["200@0"], [])
    await bravo.sell("S", 100, 0)
    assert await alpha.reports() == ["traded R 100@0"]
    await market.restart()
    assert await market.book() == (["100@0"], [])
    await bravo.sell("S", 1, 0)
    assert await alpha.reports() == ["traded R 1@0", "refilled R shows 200"]
    await bravo.sell("S", 200, 0)
    assert await alpha.reports() == ["traded R 200@0", "refilled R shows 149"]
    await bravo.sell("S", 100, 0)
    assert await alpha.reports() == ["traded R 100@0"]  # nothing is left to refill from
    assert await market.book() == (["49@0"], [])


async def test_it_refills_only_once_the_incoming_order_is_done(alpha, bravo):
    await alpha.buy("R", 1000, 0, max_floor=100)
    await alpha.buy("shown", 100, 0)
    await bravo.sell("S", 500, 0)
    assert await alpha.reports() == [
        "traded R 100@0",
        "traded shown 100@0",
        "traded R 300@0",
        "refilled R shows 100",
    ]


async def test_the_shown_part_takes_a_new_time_and_the_hidden_part_does_not(market, alpha, bravo):
    await alpha.buy("hidden1", 100, 0, displayed=False)
    await alpha.buy("R", 400, 0, max_floor=100)
    await alpha.buy("hidden2", 100, 0, displayed=False)
    await alpha.buy("shown", 100, 0)
    await bravo.sell("S", 100, 0)
    await market.restart()
    await bravo.sell("S", 600, 0)
    assert await alpha.filled() == ["shown", "R", "hidden1", "R", "hidden2"]


async def test_each_shown_part_has_its_own_secondary_id(market, alpha, bravo):
    await alpha.buy("R", 1000, 0, max_floor=100)
    await bravo.sell("S", 100, 0)
    await alpha.reports()
    first, second = map(int, alpha.told("secondary_id"))  # the fill, the refill
    await market.restart()
    await bravo.sell("S", 100, 0)
    await alpha.reports()
    filled, third = map(int, alpha.told("secondary_id"))
    assert filled == second
    assert len({0, first, second, third}) == 4


async def test_it_takes_with_its_whole_size_and_slides_with_both_parts(market, alpha, bravo):
    await market.quote(-5, 2)
    await bravo.sell("S", 300, 1)
    assert await alpha.buy("R", 600, 4, max_floor=100, sliding="M") == [
        "accepted R",
        "traded R 300@1",
        "works R at 2",
    ]
    assert await bravo.filled() == ["S"]
    await market.quote(-5, 3)
    assert await market.book() == (["100@2"], [])
    assert await bravo.sell("S2", 300, 3) == [
        "accepted S2",
        "traded S2 100@3",
        "traded S2 200@3",
    ]


async def test_less_size_comes_out_of_the_hidden_part(market, alpha, bravo):
    await alpha.buy("R", 1000, 0, max_floor=200)
    await alpha.buy("B", 100, 0)
    assert await alpha.replace("R2", "R", 300, 0, max_floor=200) == ["replaced R2 leaves 300"]
    assert await market.book() == (["300@0"], [])
    await alpha.replace("R3", "R2", 150, 0, max_floor=200)
    assert await market.book() == (["250@0"], [])
    await bravo.sell("S", 250, 0)
    assert await alpha.reports() == ["traded R3 150@0", "traded B 100@0"]


async def test_max_floor_can_change_but_not_come_or_go(market, alpha, bravo):
    await alpha.buy("R", 1000, 0, max_floor=100)
    await alpha.buy("B", 1000, -1)
    assert await alpha.replace("M", "R", 1000, 0, max_floor=0) == ["rejected M b"]
    assert await alpha.replace("M", "B", 1000, -1, max_floor=100) == ["rejected M b"]
    await alpha.replace("R2", "R", 1000, 1, max_floor=200)
    assert await market.book() == (["200@1", "1000@-1"], [])
    await alpha.replace("R3", "R2", 1000, 1, max_floor=300)
    await bravo.sell("S", 300, 1)
    assert (await alpha.reports())[-1] == "refilled R3 shows 300"


async def test_random_refills_are_round_lots_in_range_and_follow_the_seed(
    start, config, mirror, via, tmp_path
):
    async def refills(seed, restart):
        config["exchange"]["seed"] = seed
        market = MirroredMarket(mirror, await start())
        alpha = await market.trader(f"alpha-{via}")
        await alpha.buy("R", 20_000, 0, max_floor=300, display_range=200)
        sizes = [300]
        for turn in range(10):
            if restart and turn == 5:
                await market.restart()
            reports = await alpha.sell("S", sizes[-1], 0)
            sizes.append(int(reports[-1].removeprefix("refilled R shows ")))
        assert await market.book() == ([f"{sizes[-1]}@0"], [])
        await market.exchange.stop()
        market.exchange.data_dir.rename(tmp_path / f"used-{seed}-{restart}")
        return sizes

    sizes = await refills(1, restart=False)
    assert {300} < set(sizes) <= {100, 200, 300, 400, 500}
    assert await refills(1, restart=True) == sizes
    assert await refills(2, restart=False) != sizes
