"""The drop copy session."""

import pytest

from support.config import session_in
from support.fix_wire import answer, content, order, pick, replies


async def live_an_order(trader, contra):
    await trader.buy("O1", 100, "IBM", "10.00")
    await contra.sell("S", 40, "IBM", "10.00")
    await trader.replace("R1", "O1", "buy", 200, "IBM", "9.99")
    await trader.cancel("C1", "R1", "IBM")


async def test_an_orders_lifecycle_by_either_protocol(exchange, alpha, contra, via):
    drop = await exchange.login("alpha-drop")
    await live_an_order(alpha, contra)
    copies = await replies(drop)
    assert [pick(m, 150, 11, 41, 14, 151, 44) for m in copies] == [
        ("0", "O1", None, "0", "100", "10.00"),
        ("1", "O1", None, "40", "60", "10.00"),
        ("5", "R1", "O1", "40", "160", "9.99"),
        ("4", "C1", "R1", "40", "0", "9.99"),
    ]
    origin = (f"alpha-{via}", "ALPHA1" if via == "fix" else "ALPH1")
    assert {pick(m, 56, 128, 37, 9687, 9688) for m in copies} == {
        ("ALPHAD", "ALFA", str(alpha.order_ids["O1"]), *origin)
    }


async def test_a_copy_is_the_owners_report_with_two_more_tags(exchange, contra):
    drop, owner = await exchange.login("alpha-drop"), await exchange.trader("alpha-fix")
    await live_an_order(owner, contra)
    originals = [content(m) for m in owner.client.seen if m[35] == "8"]
    assert len(originals) == 4 and not any(9687 in m or 9688 in m for m in originals)
    assert [content(m, 9687, 9688) for m in await replies(drop)] == originals


@pytest.mark.parametrize(
    ("scope", "expected"),
    [
        ({"covers": ["alpha-meo"]}, ["alpha-meo ALFA", "alpha-meo ALFB"]),
        ({"mpids": ["ALFB"]}, ["alpha-fix ALFB", "alpha-meo ALFB", "alpha-fix-acod ALFB"]),
    ],
)
async def test_what_it_covers(config, start, scope, expected):
    del session_in(config, "alpha-drop")["covers"]
    session_in(config, "alpha-drop").update(scope)
    exchange = await start()
    drop = await exchange.login("alpha-drop")
    for name in ("alpha-fix", "alpha-meo", "alpha-fix-acod", "bravo-fix"):
        trader = await exchange.trader(name)
        for mpid in ("ALFA", "ALFB") if name.startswith("alpha") else ("BRVO",):
            assert await trader.buy(mpid, 100, "IBM", "10.00", mpid=mpid) == [f"accepted {mpid}"]
    assert [f"{m[9687]} {m[128]}" for m in await replies(drop)] == expected


async def test_rejects_are_not_copied(exchange, alpha):
    drop = await exchange.login("alpha-drop")
    assert await alpha.buy("O1", 0, "IBM", "10.00") == ["rejected O1 K"]
    assert await alpha.cancel("C1", "O1", "IBM") == ["rejected C1 D"]
    assert await replies(drop) == []


async def test_a_cancel_from_another_session_is_copied_once(exchange, peer):
    owner = await exchange.trader("alpha-meo")
    await owner.buy("O1", 100, "IBM", "10.00")
    drop = await exchange.login("alpha-drop")
    await drop.until_recovered()
    await replies(drop)
    peer.cancel("C1", None, "IBM", {37: owner.order_ids["O1"]})
    await replies(peer)
    assert [pick(m, 150, 11, 9687) for m in await replies(drop)] == [("4", "O1", "alpha-meo")]


async def test_copies_made_before_its_logon_come_by_resend(exchange, alpha):
    await alpha.buy("O1", 100, "IBM", "10.00")
    drop = await exchange.login("alpha-drop")
    await drop.until_recovered()
    assert [pick(m, 11, 43) for m in await replies(drop)] == [("O1", "Y")]


async def test_it_takes_no_requests(exchange, peer):
    drop = await exchange.login("alpha-drop")
    accepted = await answer(peer, "D", order())
    await replies(drop)
    requests = {
        "D": order("X"),
        "G": order("X", {41: "O1", 38: 50}),
        "F": {11: "X", 37: accepted[37], 55: "IBM", 60: order()[60]},
    }
    for kind, fields in requests.items():
        assert pick(await answer(drop, kind, fields), 35, 372, 379, 380) == ("j", kind, "X", "3")
    assert await exchange.book("IBM") == (["100@10.00"], [])
