"""Single entries of the restricted, Regulation SHO, ADV and locate lists (risk guide 2)."""

from decimal import Decimal

import pytest

from pearlgate.testing import Refused, run_exchange

SYMBOLS = "symbol,primary,close,adv\nIBM,N,10.00,10000\nABC#,N,10.00,10000\nF,N,10.00,10000\n"


@pytest.fixture
async def exchange(start):
    return await start(SYMBOLS)


@pytest.fixture(params=["mpid", "session"])
def route(request, via):
    return "/risk/mpid/ALFA" if request.param == "mpid" else f"/risk/session/alpha-{via}"


async def test_the_restricted_list(exchange, alpha, route):
    for symbol in ("IBM", "ABC%23", "IBM"):
        table = await exchange.call("PUT", f"{route}/restricted/{symbol}", None, "alpha")
    assert table["restricted"] == ["IBM", "ABC#"]
    assert await alpha.buy("A", 100, "IBM", "10.00") == ["rejected A 2"]
    assert await alpha.buy("B", 100, "F", "10.00") == ["accepted B"]
    await exchange.call("DELETE", f"{route}/restricted/IBM", None, "alpha")
    assert await alpha.buy("C", 100, "IBM", "10.00") == ["accepted C"]
    assert await alpha.buy("D", 100, "ABC#", "10.00") == ["rejected D 2"]
    assert "restricted" not in await exchange.call("DELETE", f"{route}/restricted/ABC%23")
    trail = (await exchange.get("/audit"))["items"]
    assert [(e["who"], e["old"], e["new"], e.get("removed"), e.get("added")) for e in trail] == [
        ("firm ALPHA", None, ["IBM"], None, None),
        ("firm ALPHA", None, None, [], ["ABC#"]),
        ("firm ALPHA", None, None, ["IBM"], []),
        ("operator", ["ABC#"], None, None, None),
    ]


async def test_the_reg_sho_list_stops_only_short_sales(exchange, alpha, route):
    await exchange.call("PUT", f"{route}/reg_sho/IBM", None, "alpha")
    assert await alpha.order("A", "short", 100, "IBM", "10.00") == ["rejected A 2"]
    assert await alpha.sell("B", 100, "IBM", "10.00") == ["accepted B"]
    await exchange.call("DELETE", f"{route}/reg_sho/IBM", None, "alpha")
    assert await alpha.order("C", "short", 100, "IBM", "10.00") == ["accepted C"]


async def test_an_adv_override_is_added_edited_and_deleted(exchange, alpha, route):
    await exchange.call("PATCH", route, {"adv_minimum": 0, "adv_percent": "1"})
    await exchange.call("PUT", f"{route}/adv_symbols/F", {"percent": "5"})
    for percent, most in [("2", 200), ("3", 300), (None, 100)]:
        change = ("PUT", {"percent": percent}) if percent else ("DELETE", None)
        table = await exchange.call(change[0], f"{route}/adv_symbols/IBM", change[1], "alpha")
        assert await alpha.buy("A", most + 1, "IBM", "10.00") == ["rejected A 4"]
        assert await alpha.buy(f"B{most}", most, "IBM", "10.00") == [f"accepted B{most}"]
    assert table["adv_symbols"] == {"F": "5"}


async def test_the_locate_check_stays_on_without_its_last_account(exchange, alpha):
    async def short(name, account):
        return await alpha.order(name, "short", 100, "IBM", "10.00", locate_account=account)

    route = "/risk/firm/ALPHA/locate_accounts/A%2FB"
    await exchange.call("PUT", route, None, "alpha")
    assert await short("A", "A/B") + await short("B", "XYZ") == ["accepted A", "rejected B 7"]
    assert (await exchange.call("DELETE", route, None, "alpha"))["locate_accounts"] == []
    assert await short("C", "A/B") == ["rejected C 7"]


async def test_entries_outlast_a_restart(start, config, via):
    config["risk"] = [{"scope": "mpid", "name": "ALFA", "restricted": ["F"]}]
    exchange = await start(SYMBOLS)
    await exchange.call("DELETE", "/risk/mpid/ALFA/restricted/F")
    await exchange.call("PUT", "/risk/mpid/ALFA/reg_sho/IBM")
    await exchange.stop()
    await exchange.start()
    alpha = await exchange.trader(f"alpha-{via}")
    assert await alpha.buy("A", 100, "F", "10.00") == ["accepted A"]
    assert await alpha.order("B", "short", 100, "IBM", "10.00") == ["rejected B 2"]


async def test_a_bad_entry_is_named_and_changes_nothing(exchange):
    for method, path, body, status, words in [
        ("PUT", "mpid/ALFA/restricted/NOPE", None, 422, "'NOPE' is not in the symbol list"),
        ("PUT", "mpid/ALFA/restricted/IBM", {"percent": "1"}, 422, "percent: unknown key"),
        ("PUT", "firm/ALPHA/reg_sho/IBM", None, 422, "reg_sho: does not apply"),
        ("PUT", "mpid/ALFA/adv_symbols/IBM", {"percent": "1"}, 422, "adv_minimum: missing"),
        ("PUT", "mpid/ALFA/adv_symbols/IBM", {"percent": "0"}, 422, "must be from 0.0001"),
        ("PUT", "mpid/ALFA/locate_accounts/LONGER", None, 422, "1 to 4 ASCII"),
        ("PUT", "mpid/ALFA/locate_accounts/", None, 422, "1 to 4 ASCII"),
        ("DELETE", "mpid/ALFA/restricted/IBM", None, 404, "'IBM' is not on the list"),
        ("DELETE", "mpid/ALFA/adv_symbols/IBM", None, 404, "'IBM' is not on the list"),
    ]:
        response = await exchange.request(method, f"/api/risk/{path}", json=body)
        assert response.status_code == status and words in response.json()["detail"], path
    assert (await exchange.get("/risk"), (await exchange.get("/audit"))["items"]) == ([], [])


def test_the_kit_adds_and_deletes():
    with run_exchange() as exchange:
        risk = exchange.risk
        risk.set("mpid", "ALFA", adv_minimum=0, restricted=["IBM"])
        risk.add("mpid", "ALFA", "restricted", "F")
        risk.add("mpid", "ALFA", "adv_symbols", "F", Decimal("0.5"))
        risk.delete("mpid", "ALFA", "restricted", "IBM")
        table = risk.get("mpid", "ALFA")
        assert (table["restricted"], table["adv_symbols"]) == (["F"], {"F": "0.5"})
        with pytest.raises(Refused, match="not on the list"):
            risk.delete("mpid", "ALFA", "restricted", "IBM")
