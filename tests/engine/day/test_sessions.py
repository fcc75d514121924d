"""The order window, the three sessions, and when each time in force trades and ends."""

import pytest


async def enter_one_of_each(day, trader):
    """What becomes of each time in force, and of a market order, on an empty book."""
    outcomes = {}
    for tif in ("rho", "day", "gtx", "gtt", "ioc", "fok", "market"):
        terms = {"expiry": day.ms("20:00:00")} if tif == "gtt" else {}
        price, terms["tif"] = (None, "ioc") if tif == "market" else ("10.00", tif)
        last = (await trader.buy(tif, 100, "IBM", price, **terms))[-1].split()
        if last[0] == "accepted":
            outcomes[tif] = "rests" if (await day.book())[0] else "queues"
            assert await trader.cancel("X", tif, "IBM") == [f"cancelled {tif} U"]
        else:
            outcomes[tif] = last[-1]
    return " ".join(outcomes.values())


async def test_what_is_accepted_when(day):
    """Ours: `p` for a market order before the symbol opens, and for RHO or day after the close."""
    alpha, _ = await day.begin("03:00:00")
    for times, outcomes in [
        # RHO, day, GTX, GTT, IOC, FOK, market
        ("03:00:00 03:29:59", "B B B B B B B"),
        ("03:30:00 03:59:59", "queues queues queues queues p p p"),
        ("04:00:00 09:29:59 09:30:00 09:44:59", "queues rests rests rests C C p"),
        ("09:45:00 15:59:59", "rests rests rests rests C C C"),
        ("16:00:00 19:59:59", "p p rests rests C C p"),
        ("20:00:00 20:09:59", "B B B B B B B"),
    ]:
        for when in times.split():
            await day.to(when)
            assert await enter_one_of_each(day, alpha) == outcomes, when


async def test_the_queue_enters_the_early_session_in_time_order(day):
    alpha, bravo = await day.begin("03:30:00")
    await alpha.buy("rho", 100, "IBM", "10.03", tif="rho")
    await alpha.buy("day", 100, "IBM", "10.02")
    assert await bravo.sell("S", 300, "IBM", "10.00", tif="gtx") == ["accepted S"]
    await alpha.buy("gtx", 100, "IBM", "10.01", tif="gtx")
    await day.to("03:59:59")
    assert await alpha.reports() == []
    await day.to("04:00:00")
    assert await alpha.reports() == ["traded day 100@10.02", "traded gtx 100@10.00"]
    assert day.liquidity(alpha) == ["EA", "eA"]
    assert await day.book() == ([], ["100@10.00"])


async def test_each_time_in_force_ends_on_time(day):
    alpha, _ = await day.begin()
    for tif in ("gtx", "rho", "day"):
        await alpha.buy(tif, 100, "IBM", "10.00", tif=tif)
    for name, when in [("noon", "12:00:00.999"), ("late", "18:00:00"), ("last", "20:00:00")]:
        await alpha.buy(name, 100, "IBM", "10.00", tif="gtt", expiry=day.ms(when))
    for before, when, ended in [
        ("11:59:59.999", "12:00:00", "noon"),
        ("15:59:59.999", "16:00:00", "rho day"),
        ("17:59:59.999", "18:00:00", "late"),
        ("19:59:59.999", "20:00:00", "gtx last"),
    ]:
        await day.to(before)
        assert await alpha.reports() == []
        await day.to(when)
        assert sorted(await alpha.reports()) == sorted(f"cancelled {x} I" for x in ended.split())
    assert await day.book() == ([], [])


async def test_one_move_runs_each_expiry_at_its_own_time(day):
    alpha, _ = await day.begin()
    await alpha.buy("gtx", 100, "IBM", "10.00", tif="gtx")
    await alpha.buy("day", 100, "MSFT", "420.00")
    await alpha.buy("gtt", 100, "IBM", "10.00", tif="gtt", expiry=day.ms("17:00:00"))
    await day.to("20:05:00")
    assert await alpha.reports() == ["cancelled day I", "cancelled gtt I", "cancelled gtx I"]
    if day.via == "fix":
        assert [each[60][:14] for each in alpha.messages] == [
            "20260302-21:00",
            "20260302-22:00",
            "20260303-01:00",
        ]
    else:
        assert [each.time // 10**6 for each in alpha.messages if each.type == "XN"] == [
            day.ms(when) for when in ("16:00:00", "17:00:00", "20:00:00")
        ]


async def test_orders_that_end_together_do_not_trade_on_the_way_out(day):
    alpha, bravo = await day.begin()
    await day.quote()
    await alpha.sell("S", 100, "IBM", "9.99")
    await alpha.sell("H", 100, "IBM", "10.00", displayed=False)
    await bravo.buy("peg", 100, "IBM", "10.04", peg="M")
    await day.to("16:00:00")
    assert await alpha.reports() == ["cancelled S I", "cancelled H I"]
    assert await bravo.reports() == ["cancelled peg I"]


@pytest.mark.parametrize("when", ["09:00:00", "10:00:00", "20:00:01"])
async def test_an_expiry_lies_ahead_and_by_the_close(day, when):
    alpha, _ = await day.begin()
    assert await alpha.buy("T", 100, "IBM", "10.00", tif="gtt", expiry=day.ms(when)) == [
        "rejected T @"
    ]


async def test_a_gtt_expires_in_the_queue_and_in_a_halt(day):
    alpha, _ = await day.begin("03:30:00")
    for name, when in [("queued", "03:45:00"), ("halted", "05:00:00")]:
        await alpha.buy(name, 100, "IBM", "10.00", tif="gtt", expiry=day.ms(when))
    await day.to("04:00:00")
    assert await alpha.reports() == ["cancelled queued I"]
    await day.halt()
    await day.to("05:00:00")
    assert await alpha.reports() == ["cancelled halted I"]


async def test_a_modify_moves_or_removes_the_expiry(day):
    alpha, _ = await day.begin()
    for name in "ABC":
        await alpha.buy(name, 100, "IBM", "10.00", tif="gtt", expiry=day.ms("12:00:00"))
    for name, terms in [
        ("A", {"tif": "gtt", "expiry": day.ms("13:00:00")}),
        ("B", {"tif": "gtt", "expiry": day.ms("11:00:00")}),
        ("C", {"tif": "gtx"}),
    ]:
        assert await alpha.replace(f"{name}2", name, "buy", 100, "IBM", "10.00", **terms) == [
            f"replaced {name}2 leaves 100"
        ]
    for when, ended in [("11:00", ["B2"]), ("12:00", []), ("13:00", ["A2"]), ("20:00", ["C2"])]:
        await day.to(when)
        assert await alpha.reports() == [f"cancelled {name} I" for name in ended]


async def test_a_modified_time_in_force_moves_an_order_between_queue_and_book(day):
    alpha, _ = await day.begin("08:00:00")
    await alpha.buy("A", 100, "IBM", "10.00", tif="rho")
    await alpha.replace("B", "A", "buy", 100, "IBM", "10.00", tif="day")
    assert await day.book() == (["100@10.00"], [])
    assert await alpha.replace("C", "B", "buy", 100, "IBM", "10.00", tif="rho") == [
        "replaced C leaves 100"
    ]
    assert await day.book() == ([], [])


async def test_a_late_order_cannot_become_a_day_order(day):
    alpha, _ = await day.begin("17:00:00")
    await alpha.buy("A", 100, "IBM", "10.00", tif="gtx")
    assert await alpha.replace("B", "A", "buy", 100, "IBM", "10.00", tif="day") == ["rejected B p"]
    assert await day.book() == (["100@10.00"], [])


async def test_liquidity_codes_name_the_session(day):
    alpha, bravo = await day.begin("04:00:00")
    for when, added, removed in [
        ("04:00:00", "E", "e"),
        ("09:29:59", "E", "e"),
        ("09:30:00", "A", "R"),
        ("15:59:59", "A", "R"),
        ("16:00:00", "F", "f"),
    ]:
        await day.to(when)
        await alpha.buy("B", 100, "IBM", "10.00", tif="gtx")
        await alpha.buy("H", 100, "IBM", "10.00", tif="gtx", displayed=False)
        await bravo.sell("S", 200, "IBM", "10.00", tif="ioc")
        await alpha.reports()
        assert day.liquidity(alpha) == [f"{added}A", f"{added}a"], when
        assert [code[0] for code in day.liquidity(bravo)] == [removed] * 2, when


async def test_a_setter_order_is_cancelled_rather_than_queued(day):
    """Ours: with its own reason."""
    alpha, _ = await day.begin("03:30:00")
    for term, code in [("must_set_nbbo", "7"), ("must_set_nbbo_with_size", "$")]:
        assert await alpha.buy("B", 500, "IBM", "10.00", **{term: True}) == [
            "accepted B",
            f"cancelled B {code}",
        ]


@pytest.mark.parametrize("via", ["meo"])
async def test_a_queued_order_has_no_working_price_until_it_enters_the_book(day):
    """Ours."""
    alpha, _ = await day.begin("03:30:00")
    await alpha.buy("B", 100, "IBM", "10.00")
    assert [each.type for each in alpha.messages] == ["NR", "O1"]
    (order,) = (await day.exchange.get("/orders"))["items"]
    assert (order["queued"], order["working_price"]) == (True, None)
    await day.to("04:00:00")
    await alpha.reports()
    assert [each.type for each in alpha.messages] == ["P1"]
    (order,) = (await day.exchange.get("/orders"))["items"]
    assert (order["queued"], order["working_price"]) == (False, "10.00")
