"""Editing the configuration: what is carried over, what is refused, and each refusal's way on."""

import asyncio
import shutil
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

from pearlgate.cli.server.check import check_configuration
from pearlgate.errors import UserError
from pearlgate.gateway.sequencer.verify import verify
from pearlgate.journal.recovery.snapshot import load_state
from pearlgate.journal.store.log import Log
from support.config import SYMBOLS, session_in, write_config
from support.running import InProcess

WITH_GME = SYMBOLS + "GME,N,10.00,\n"
WITHOUT_AAPL = SYMBOLS.replace("AAPL,Q,190.00,\n", "")
CREDIT = {"name": "credit", "metric": "gross_open", "limit": "1500", "action": "block"}
RATE = {"name": "rate", "metric": "order_rate", "count": 1, "seconds": 60, "action": "block"}
ALPHA = {"scope": "firm", "members": ["ALPHA"]}


@pytest.fixture(autouse=True)
def open_clock(config):
    config["exchange"]["clock"] = "open"
    del config["exchange"]["start"]
    config["sessions"].remove(session_in(config, "alpha-drop"))


async def restart(exchange, symbols=SYMBOLS, crash=False):
    if crash:
        exchange.server.gateway.sequencer.abandon()
    await exchange.stop()
    write_config(exchange.path.parent, exchange.config, symbols)
    await exchange.start()


async def refused(exchange, words, symbols=SYMBOLS):
    """`check` and a start say the same. Then the exchange runs as before, and the edit stays typed."""
    await exchange.stop()
    files = {path: path.read_bytes() for path in exchange.data_dir.glob("*.pgj")}
    earlier = {
        path: path.read_text() for path in (exchange.path, exchange.path.parent / "symbols.csv")
    }
    write_config(exchange.path.parent, exchange.config, symbols)
    with pytest.raises(UserError, match=words) as by_check:
        check_configuration(exchange.path, exchange.data_dir)
    with pytest.raises(UserError) as by_start:
        await exchange.start()
    assert str(by_start.value) == str(by_check.value) and "fresh" not in str(by_start.value)
    assert files == {path: path.read_bytes() for path in exchange.data_dir.glob("*.pgj")}
    for path, text in earlier.items():
        path.write_text(text)
    await exchange.start()
    return str(by_start.value)


async def verified(exchange):
    await exchange.stop()
    with closing(Log(exchange.data_dir, read_only=True)) as log:
        verify(log)


async def next_day(exchange):
    await exchange.call("POST", "/clock/next-day")


async def block(exchange, scope, name, action="block", token="operator"):
    body = {"scope": scope, "name": name, "action": action}
    await exchange.call("POST", "/mass-cancel", body, token)


async def items(exchange, path, token="operator", **query):
    return (await exchange.get(path, token, **query))["items"]


def rename_firms(config, **names):
    for table, key in [(f, "name") for f in config["firms"]] + [
        (s, "firm") for s in config["sessions"]
    ]:
        table[key] = names.get(table[key], table[key])


def take_out(config, name):
    config["sessions"].remove(session := session_in(config, name))
    return session


def new_login(session):
    session["comp_id" if "comp_id" in session else "username"] = "NEW1"


# Renames


@pytest.mark.parametrize("crash", [False, True])
async def test_a_renamed_firm_keeps_its_block_limit_orders_and_trail(
    exchange, alpha, config, crash
):
    await exchange.call("POST", "/risk-groups", CREDIT | ALPHA, "alpha")
    await alpha.buy("B1", 100, "IBM", "10.00")
    await block(exchange, "firm", "ALPHA")
    await alpha.buy("B2", 100, "IBM", "10.00")
    rename_firms(config, ALPHA="OMEGA")
    await restart(exchange, crash=crash)
    for _ in range(2):
        await alpha.reconnect()
        assert await alpha.buy("B3", 10, "IBM", "10.00") == ["rejected B3 L"]
        [group] = await exchange.get("/risk-groups", "alpha")
        assert (group["firm"], group["members"], group["value"]) == ("OMEGA", ["OMEGA"], "1000.00")
        [order] = await items(exchange, "/orders", "alpha")
        assert (order["firm"], order["status"]) == ("OMEGA", "open")
        assert len(await items(exchange, "/rejects", "alpha", client_id="B2")) == 1
        assert [each["firm"] for each in await items(exchange, "/alerts", "alpha")] == ["OMEGA"]
        *earlier, last = await items(exchange, "/audit", "alpha")
        assert (last["who"], last["key"], last["old"], last["new"]) == (
            "file",
            "name",
            "ALPHA",
            "OMEGA",
        )
        assert earlier[-1]["new"] == "block"
        await exchange.stop()
        (exchange.data_dir / "history.db").unlink()
        await exchange.start()
    await block(exchange, "firm", "OMEGA", "reset")
    await alpha.reconnect()
    assert await alpha.buy("B4", 10, "IBM", "10.00") == ["accepted B4"]
    await verified(exchange)


async def test_a_fill_waits_for_a_renamed_session(exchange, alpha, bravo, config, via):
    await alpha.buy("B", 100, "IBM", "10.00")
    await alpha.client.logout()
    await bravo.sell("S", 100, "IBM", "10.00")
    for old, new in (f"alpha-{via}", "desk"), ("desk", "floor"):
        session_in(config, old)["name"] = new
        await restart(exchange)
    assert await alpha.reconnect() == ["traded B 100@10.00"]
    await exchange.call("POST", "/trades/1/bust")
    assert await alpha.reports() == ["busted B 100@10.00"]
    messages = await items(exchange, "/messages", "alpha", session="floor", client_id="B")
    assert messages[0]["direction"] == "in" and messages[0]["protocol"] == via
    assert [each["client_id"] for each in await items(exchange, "/orders", session="floor")] == [
        "B"
    ]
    await verified(exchange)


async def test_a_renamed_fix_session_can_ask_about_an_earlier_order(exchange, config):
    bravo = await exchange.trader("bravo-fix42")
    await bravo.buy("B", 100, "IBM", "10.00", tif="ioc")
    session_in(config, "bravo-fix42")["name"] = "desk"
    await restart(exchange)
    await bravo.reconnect()
    bravo.client.send("H", {11: "B", 55: "IBM", 54: "1"})
    assert [message[39] for message in await bravo.collect()] == ["4"]


async def test_swapped_names_swap_nothing_else(exchange, alpha, bravo, config, via):
    other = "bravo-meo" if via == "fix" else "bravo-fix"
    await exchange.call("PATCH", f"/risk/session/alpha-{via}", {"restricted": ["SPY"]})
    await next_day(exchange)
    alpha, bravo = await exchange.trader(f"alpha-{via}"), await exchange.trader(other)
    await alpha.buy("A", 100, "IBM", "10.00")
    await block(exchange, "firm", "ALPHA")
    rename_firms(config, ALPHA="BRAVO", BRAVO="ALPHA")
    one, two = session_in(config, f"alpha-{via}"), session_in(config, other)
    one["name"], two["name"] = two["name"], one["name"]
    await restart(exchange)
    assert await alpha.reconnect() == await bravo.reconnect() == []
    assert await alpha.buy("A2", 100, "IBM", "10.00") == ["rejected A2 L"]
    assert await bravo.buy("B", 1, "SPY", "500.00") == ["accepted B"]
    assert await exchange.get("/risk", "bravo") == []
    assert {each["key"] for each in await items(exchange, "/audit", "bravo")} == {"name"}
    assert "restricted" in {each["key"] for each in await items(exchange, "/audit", "alpha")}
    for path in "/orders", "/messages":
        assert {each["client_id"] for each in await items(exchange, path, "bravo")} <= {
            "B",
            "barrier",
            None,
        }


async def test_a_renamed_session_keeps_its_counts_and_its_duplicate_block(
    exchange, alpha, config, via
):
    duplicates = {"duplicate_count": 1, "duplicate_ms": 60_000, "duplicate_action": "disable"}
    rates = {"order_rates": [{"count": 9, "seconds": 3600}]}
    await exchange.call("PATCH", f"/risk/session/alpha-{via}", duplicates | rates)
    for client_id in "B1", "B2":
        await alpha.buy(client_id, 100, "IBM", "10.00", tif="ioc")
    before = await exchange.get(f"/risk/session/alpha-{via}/usage")
    assert before["duplicates"][0]["blocked"] and before["order_rates"][0]["count"] >= 2
    session = take_out(config, f"alpha-{via}")
    await restart(exchange)
    await exchange.call("PATCH", "/risk/session/bravo-fix", rates)
    config["sessions"].append(session | {"name": "desk"})
    await restart(exchange)
    assert await exchange.get("/risk/session/desk/usage") == before


async def test_a_risk_group_renamed_in_the_file_keeps_its_trip(start, config, via):
    config["risk_groups"] = [RATE | ALPHA]
    exchange = await start()
    await exchange.call("PATCH", "/risk-groups/rate", {"seconds": 90})
    alpha = await exchange.trader(f"alpha-{via}")
    for client_id in "B1", "B2":
        await alpha.buy(client_id, 100, "IBM", "10.00")
    config["risk_groups"][0]["name"] = "pace"
    for _ in range(2):
        await restart(exchange)
        [group] = await exchange.get("/risk-groups")
        assert (group["name"], group["seconds"], group["tripped"]) == ("pace", 90, True)
    await verified(exchange)


async def test_a_renamed_parent_still_prevents_self_trades(start, config):
    for firm in config["firms"]:
        firm["parent"] = "HOLDING"
    exchange = await start()
    await (await exchange.trader("alpha-fix")).buy("B", 100, "IBM", "10.00", stp="PN")
    for firm in config["firms"]:
        firm["parent"] = "GROUP"
    await restart(exchange)
    await (await exchange.trader("bravo-meo")).sell("S", 100, "IBM", "10.00", stp="PN")
    assert await items(exchange, "/trades") == []


async def test_a_sponsors_block_follows_its_renamed_client(start, config):
    config["firms"][0]["sponsor"] = "BRAVO"
    exchange = await start()
    await block(exchange, "firm", "ALPHA", token="bravo")
    rename_firms(config, ALPHA="OMEGA")
    await restart(exchange)
    [found] = await exchange.get("/blocks", "alpha")
    assert (found["name"], found["by_sponsor"]) == ("OMEGA", True)


async def test_a_snapshot_remembers_renames(start, config, via):
    config["exchange"]["snapshot_bytes"] = 1024
    exchange = await start()
    alpha = await exchange.trader(f"alpha-{via}")
    await alpha.buy("B", 100, "IBM", "10.00")
    await alpha.client.logout()
    await exchange.call("POST", "/orders/1/fill")
    await block(exchange, "firm", "ALPHA")
    rename_firms(config, ALPHA="OMEGA")
    session_in(config, f"alpha-{via}")["name"] = "desk"
    await restart(exchange)
    log = exchange.server.gateway.journal.log
    renamed_by = log.end
    async with asyncio.timeout(60):
        while load_state(log)[1] < renamed_by:
            await exchange.quote("SPY", "519.00", "521.00")
            await asyncio.sleep(0.02)
    await restart(exchange)
    assert await alpha.reconnect() == ["traded B 100@10.00"]
    assert (await items(exchange, "/audit", "alpha"))[0]["new"] == "block"


@pytest.mark.parametrize("release", ["format-1-days", "format-2"])
async def test_an_upgrade_and_a_rename_can_be_made_at_once(tmp_path, release):
    async def seen(firm, prefix):
        folder = shutil.copytree(Path(__file__).with_name(release), tmp_path / firm)
        path = folder / "exchange.toml"
        path.write_text(path.read_text().replace('"ALPHA"', f'"{firm}"').replace("alpha-", prefix))
        exchange = InProcess(tomllib.loads(path.read_text()), path, folder)
        await exchange.start()
        try:
            orders = [(o["id"], o["status"]) for o in await items(exchange, "/orders", "alpha")]
            trail = [
                e["id"] for e in await items(exchange, "/audit", "alpha") if e["who"] != "file"
            ]
            replay = await exchange.client(f"{prefix}meo").login()
            return orders, trail, [each.type for each in replay]
        finally:
            await exchange.close()

    renamed = await seen("OMEGA", "desk-")
    assert all(renamed) and renamed == await seen("ALPHA", "alpha-")


# Absences


@pytest.mark.parametrize("rolls", [False, True])
async def test_a_restriction_outlasts_its_symbols_absence(start, via, rolls):
    exchange = await start(WITH_GME)
    await exchange.call("PUT", "/risk/mpid/ALFA/restricted/GME")
    await restart(exchange)
    await exchange.call("PATCH", "/risk/mpid/ALFA", {"restricted": ["SPY"]}, "alpha")
    if rolls:
        await next_day(exchange)
    await restart(exchange, WITH_GME, crash=True)
    assert (await exchange.get("/risk/mpid/ALFA"))["restricted"] == ["GME", "SPY"]
    alpha = await exchange.trader(f"alpha-{via}")
    assert await alpha.buy("B", 100, "GME", "10.00") == ["rejected B 2"]
    await verified(exchange)


async def test_a_file_that_must_give_up_a_ticker_lifts_nothing(start, config):
    table = {"scope": "mpid", "name": "ALFA"}
    config["risk"] = [table | {"restricted": ["GME"]}]
    exchange = await start(WITH_GME)
    await exchange.call("PUT", "/risk/mpid/ALFA/restricted/SPY")
    for restricted, symbols, shown in [
        ([], SYMBOLS, ["SPY"]),
        ([], WITH_GME, ["GME", "SPY"]),
        (["GME", "IBM"], WITH_GME, ["GME", "SPY", "IBM"]),
        (["IBM"], WITH_GME, ["SPY", "IBM"]),
    ]:
        config["risk"] = [table | {"restricted": restricted}]
        await restart(exchange, symbols)
        assert (await exchange.get("/risk/mpid/ALFA"))["restricted"] == shown


@pytest.mark.parametrize("key", ["restricted", "reg_sho", "locate_accounts"])
async def test_an_edit_of_a_files_list_undoes_no_other_entry_of_the_apis(start, config, key):
    table = {"scope": "mpid", "name": "ALFA"}
    config["risk"] = [table | {key: ["AAPL", "IBM", "MSFT"]}]
    exchange = await start()
    await exchange.call("PUT", f"/risk/mpid/ALFA/{key}/SPY")
    await exchange.call("DELETE", f"/risk/mpid/ALFA/{key}/AAPL")
    config["risk"] = [table | {key: ["AAPL", "IBM", "GME"]}]
    await restart(exchange, WITH_GME)
    assert (await exchange.get("/risk/mpid/ALFA"))[key] == ["IBM", "SPY", "GME"]


@pytest.mark.parametrize("leaves_first", ["firm", "sessions"])
async def test_a_firm_with_no_sessions_gets_nothing_with_one_of_anothers_mpids(
    exchange, alpha, config, leaves_first
):
    await alpha.buy("B", 100, "IBM", "10.00", tif="ioc")
    config["sessions"] = [each for each in config["sessions"] if each["firm"] != "ALPHA"]
    if leaves_first == "firm":
        del config["firms"][0]
    await restart(exchange)
    config["firms"] = [config["firms"][-1], {"name": "NEWCO", "mpids": ["ALFB"], "token": "new"}]
    await restart(exchange)
    assert await items(exchange, "/orders", "new") == []
    assert await items(exchange, "/audit", "new") == []


@pytest.mark.parametrize("kind", ["risk", "risk_groups"])
async def test_a_firm_does_not_come_back_without_its_tables(start, config, kind):
    group = {"scope": "mpid", "members": ["BRVO"], "metric": "order_rate", "action": "block"}
    tables = {
        "risk": [{"scope": "mpid", "name": "BRVO", "max_order_size": 900}],
        "risk_groups": [{"name": "run", "count": 5, "seconds": 1} | group],
    }
    config |= tables
    exchange = await start()
    await exchange.call("PATCH", "/risk/mpid/BRVO", {"max_order_size": 50})
    whole = {name: config[name] for name in ("firms", "sessions")}
    config |= {"firms": whole["firms"][:1], "sessions": whole["sessions"][:5]}
    config |= {"risk": [], "risk_groups": []}
    await restart(exchange)
    config |= whole | tables | {kind: []}
    await refused(exchange, rf"MPID BRVO is back without its \[\[{kind}\]\] table")
    config |= tables
    await restart(exchange)
    assert (await exchange.get("/risk/mpid/BRVO"))["max_order_size"] == 50
    config[kind] = []
    await restart(exchange)
    assert await exchange.get(f"/{kind.replace('_', '-')}") == []


async def test_a_firm_that_is_merged_into_another_leaves_no_limit_behind(exchange, config):
    await exchange.call("PATCH", "/risk/firm/BRAVO", {"locate_accounts": []})
    config["firms"] = [config["firms"][0] | {"mpids": ["ALFA", "ALFB", "BRVO"]}]
    config["sessions"] = [each | {"firm": "ALPHA"} for each in config["sessions"]]
    await refused(exchange, "the API has set locate_accounts for firm BRAVO")
    await exchange.call("PATCH", "/risk/firm/BRAVO", {"locate_accounts": None})
    await restart(exchange)


async def test_an_edit_that_moves_the_clock_says_so_or_waits_for_the_days_end(start, config):
    config["exchange"] |= {"clock": "manual", "start": "2026-03-02T10:00:00"}
    exchange = await start()
    await (await exchange.trader("alpha-meo")).buy("B", 100, "IBM", "10.00")
    config["exchange"]["start"] = "2026-03-03T10:00:00"
    write_config(exchange.path.parent, config)
    said = check_configuration(exchange.path, exchange.data_dir)
    assert "the clock moves from 2026-03-02T10:00:00-05:00 to its start" in "".join(said)
    config["exchange"]["start"] = "2026-03-02T10:00:00"
    write_config(exchange.path.parent, config)
    config["exchange"]["clock"] = "wall"
    del config["exchange"]["start"]
    await refused(exchange, 'the day began under clock = "manual"')
    await exchange.call("POST", "/clock", {"to": "20:11:00"})
    await restart(exchange)


async def test_another_symbology_lifts_no_control_of_a_respelled_ticker(start, config):
    listed = "Symbol,NASDAQ Symbol,close\nIBM,IBM,10.00\nJPM$C,JPM-C,25.00\n"
    config["exchange"]["symbology"] = "act"
    exchange = await start(listed)
    await exchange.call("PATCH", "/risk/mpid/ALFA", {"restricted": ["JPM$C"]})
    await exchange.call("POST", "/market/JPM$C/halt", {"kind": "regulatory"})
    config["exchange"]["symbology"] = "nasdaq"
    said = await refused(exchange, "would become JPM-C, but is in restricted of risk/mpid", listed)
    assert "would become JPM-C, but it is halted" in said
    await exchange.call("POST", "/market/JPM$C/resume", {})
    config["risk"] = [{"scope": "mpid", "name": "ALFA", "restricted": ["JPM-C"]}]
    await restart(exchange, listed)
    alpha = await exchange.trader("alpha-fix")
    assert await alpha.buy("B", 100, "JPM-C", "25.00") == ["rejected B 2"]


async def test_a_halt_and_a_short_sale_period_run_on_while_their_symbol_is_absent(start):
    async def status():
        book = await exchange.get("/books/GME")
        return book["halts"], book["short_sale_period"]

    exchange = await start(WITH_GME)
    await exchange.call("POST", "/market/GME/halt", {"kind": "regulatory"})
    await exchange.call("PUT", "/market/GME/short-sale-period", {"active": True})
    await restart(exchange)
    await restart(exchange, WITH_GME)
    assert await status() == (["regulatory"], True)
    for in_period in True, False:  # Rule 201(b)(1)(ii): the rest of the day, and the next
        await restart(exchange)
        await next_day(exchange)
        await restart(exchange, WITH_GME)
        assert (await status())[1] == in_period
    assert (await exchange.get("/books/GME"))["status"] != "opening"
    await verified(exchange)


async def test_a_market_wide_halt_binds_whatever_is_listed(start):
    exchange = await start()
    await exchange.call("POST", "/market/halt")
    await restart(exchange, WITH_GME)
    assert (await exchange.get("/books/GME"))["status"] == "halted"
    await restart(exchange)
    await exchange.call("POST", "/market/resume")
    await restart(exchange, WITH_GME)
    assert (await exchange.get("/books/GME"))["status"] == "open"
    await verified(exchange)


async def test_a_meo_session_that_is_back_hears_what_it_missed(exchange, config):
    idle, busy = await exchange.login("alpha-meo"), await exchange.trader("bravo-meo")
    await busy.buy("B", 100, "IBM", "10.00", tif="ioc")
    sessions = [take_out(config, name) for name in ("alpha-meo", "bravo-meo")]
    await restart(exchange, SYMBOLS + "NEW1,N,,\nNEW2,N,,\n")
    await exchange.call("POST", "/faults", {"kind": "fail_engine", "engine": 1})
    config["sessions"].append(sessions[0])
    await restart(exchange, SYMBOLS + "NEW1,N,,\nNEW2,N,,\n")
    replay = await idle.login()
    assert [each.trading_session for each in replay if each.type == "SN"] == [2]
    assert {"NEW1", "NEW2"} <= {each.ticker for each in replay if each.type == "SU"}
    config["sessions"].append(sessions[1])
    await refused(exchange, "an engine failed over in its absence")
    await next_day(exchange)
    await restart(exchange)
    await verified(exchange)


async def test_a_resumption_that_fell_due_in_a_symbols_absence_is_made(start, config):
    config["exchange"] |= {"clock": "manual", "start": "2026-03-02T10:00:00"}
    exchange = await start(WITH_GME)
    await exchange.call("POST", "/market/GME/halt", {"kind": "operational"})
    await exchange.call("POST", "/market/GME/resume", {"at": "10:05:00"})
    await restart(exchange)
    await exchange.call("POST", "/clock", {"to": "10:10:00"})
    await restart(exchange, WITH_GME)
    assert (await exchange.get("/books/GME"))["status"] == "open"


async def test_a_file_group_keeps_its_trip_while_its_session_is_absent(start, config, via):
    name = f"alpha-{via}"
    groups = config["risk_groups"] = [RATE | {"scope": "session", "members": [name]}]
    exchange = await start()
    alpha = await exchange.trader(name)
    for client_id in "B1", "B2":
        await alpha.buy(client_id, 100, "IBM", "10.00", tif="ioc")
    session, config["risk_groups"] = take_out(config, name), []
    await restart(exchange)
    assert await exchange.get("/risk-groups") == []
    await next_day(exchange)
    config["sessions"].append(session)
    config["risk_groups"] = groups
    await restart(exchange)
    assert (await exchange.get("/risk-groups/rate", "alpha"))["tripped"]
    await verified(exchange)


# Names, logins and MPIDs that pass to another firm


@pytest.mark.parametrize("absent_first", [False, True])
async def test_a_session_given_to_another_firm_has_nothing_of_the_old_one(
    exchange, alpha, config, via, absent_first
):
    name = f"alpha-{via}"
    await exchange.call("PATCH", f"/risk/session/{name}", {"restricted": ["SPY"]})
    await alpha.buy("SECRET", 100, "IBM", "10.00", displayed=False, tif="ioc")
    old = take_out(config, name)
    if absent_first:
        await restart(exchange)
    config["sessions"].append(new := old | {"firm": "BRAVO"})
    new_login(new)
    await restart(exchange)
    heir = exchange.client(name)
    if via == "meo":
        assert {message.type for message in await heir.login()} == {"SN", "SU"}
    else:
        assert (await heir.logon())[34] == "1"
    for path in "/messages", "/orders", "/audit", "/risk", f"/risk/session/{name}":
        text = (await exchange.request("GET", f"/api{path}", "bravo")).text
        assert "SECRET" not in text and "restricted" not in text, path
    assert len(await items(exchange, "/messages", "alpha", client_id="SECRET")) > 1
    config["sessions"].append(old | {"name": "desk"})
    await restart(exchange)
    assert (await exchange.get("/risk/session/desk", "alpha"))["restricted"] == ["SPY"]
    await verified(exchange)


async def test_a_firms_name_used_again_opens_no_earlier_day(exchange, config):
    await exchange.call("PATCH", "/risk/firm/BRAVO", {"locate_accounts": ["LOC1"]})
    await next_day(exchange)
    old = config["firms"].pop()
    sessions = [take_out(config, each["name"]) for each in config["sessions"][5:]]
    config["firms"].append({"name": "BRAVO", "mpids": ["NEWB"], "token": "new"})
    assert "its own name" in await refused(exchange, "nothing but its name in common")
    config["firms"][1]["name"] = "DELTA"
    await restart(exchange)
    config["firms"][1]["name"] = "BRAVO"  # now it is known as another firm
    await restart(exchange)
    assert [each["key"] for each in await items(exchange, "/audit", "new")] == ["name"]
    assert await exchange.get("/risk", "new") == []
    config["firms"].append(old | {"name": "ECHO"})
    config["sessions"] += [each | {"firm": "ECHO"} for each in sessions]
    await restart(exchange)
    assert (await items(exchange, "/audit", "bravo"))[0]["new"] == ["LOC1"]
    assert (await exchange.get("/risk/firm/ECHO", "bravo"))["locate_accounts"] == ["LOC1"]


async def test_a_login_passes_to_another_firm_after_the_day_and_its_block(
    exchange, alpha, config, via
):
    await alpha.buy("A", 100, "IBM", "10.00", tif="ioc")
    await block(exchange, "session", f"alpha-{via}")
    session_in(config, f"alpha-{via}")["firm"] = "BRAVO"
    assert "next-day" in await refused(exchange, "from ALPHA to BRAVO, but it has messages today")
    await next_day(exchange)
    await refused(exchange, f"but session alpha-{via} is blocked")
    await block(exchange, "session", f"alpha-{via}", "reset")
    await restart(exchange)
    trader = await exchange.trader(f"alpha-{via}")
    assert await trader.buy("B", 100, "IBM", "10.00") == ["accepted B"]
    assert await items(exchange, "/audit", "bravo") == []


async def test_an_mpid_passes_to_another_firm_with_its_block_and_no_secret(exchange, alpha, config):
    await alpha.buy("A", 100, "IBM", "10.00", mpid="ALFB")
    await exchange.call("POST", "/orders/1/fill")
    await exchange.call("PATCH", "/risk/mpid/ALFB", {"restricted": ["SPY"], "allow_iso": False})
    await exchange.call(
        "POST", "/risk-groups", CREDIT | {"scope": "mpid", "members": ["ALFA", "ALFB"]}
    )
    await block(exchange, "mpid", "ALFB")
    await block(exchange, "firm", "ALPHA")
    config["firms"][1]["mpids"].append(config["firms"][0]["mpids"].pop())
    said = await refused(exchange, "MPID ALFB would pass from ALPHA to BRAVO")
    for words in (
        "traded today",
        "firm ALPHA is blocked",
        "in risk group credit",
        "allow_iso, restricted",
    ):
        assert words in said
    await next_day(exchange)
    await block(exchange, "firm", "ALPHA", "reset")
    await exchange.call("PATCH", "/risk-groups/credit", {"members": ["ALFA"]})
    await exchange.call("PATCH", "/risk/mpid/ALFB", {"restricted": None})
    config["risk"] = [{"scope": "mpid", "name": "ALFB", "allow_iso": False}]
    await restart(exchange)
    bravo = await exchange.trader("bravo-fix")
    assert await bravo.buy("B", 100, "IBM", "10.00", mpid="ALFB") == ["rejected B L"]
    trail = await items(exchange, "/audit", "bravo")
    assert [(each["key"], each["old"], each["new"]) for each in trail] == [
        ("allow_iso", None, False)
    ]


async def test_a_blocked_firm_changes_everything_only_in_separate_starts(exchange, config, via):
    await block(exchange, "firm", "BRAVO")
    rename_firms(config, BRAVO="DELTA")
    config["firms"][1]["mpids"] = ["DLTA"]
    await refused(exchange, "firm DELTA has nothing but .* login in common")
    for mpids in ["BRVO"], ["DLTA"]:
        config["firms"][1]["mpids"] = mpids
        await restart(exchange)
    bravo = await exchange.trader(f"bravo-{via}")
    assert await bravo.buy("B", 100, "IBM", "10.00") == ["rejected B L"]


async def test_firms_that_swap_only_their_mpids_are_not_guessed_at(exchange, config):
    alpha, bravo = config["firms"]
    alpha["mpids"], bravo["mpids"] = bravo["mpids"], alpha["mpids"]
    await refused(exchange, "not clear which firm ALPHA is")
    for mpids in (
        (["ALFA"], ["BRVO", "ALFB"]),
        (["ALFA", "BRVO"], ["ALFB"]),
        (["BRVO"], ["ALFA", "ALFB"]),
    ):
        alpha["mpids"], bravo["mpids"] = mpids
        await restart(exchange)


# What belongs to the day


async def test_a_session_with_open_orders_goes_once_they_are_cancelled(
    exchange, alpha, config, via
):
    await alpha.buy("B", 100, "IBM", "10.00")
    take_out(config, f"alpha-{via}")
    assert "DELETE /api/orders" in await refused(exchange, "has open orders")
    await exchange.call("DELETE", "/orders/1")
    await restart(exchange)


@pytest.mark.parametrize("edit", ["protocol", "comp_id", "exchange", "engines"])
async def test_what_would_misdirect_todays_messages_waits_for_the_next_day(start, config, edit):
    symbols = "symbol,close,id,engine\nIBM,10.00,1,1\n"
    exchange = await start(symbols)
    await (await exchange.trader("alpha-fix")).buy("B", 100, "IBM", "10.00", tif="ioc")
    await block(exchange, "session", "alpha-fix")
    session = session_in(config, "alpha-fix")
    if edit == "protocol":
        del session["comp_id"]
        session |= {"protocol": "meo", "username": "NEW1", "computer_id": "HOST1"}
    elif edit == "comp_id":
        new_login(session)
    else:
        config["exchange"] |= {"engines": 1} if edit == "engines" else {"environment": "PROD"}
    assert "POST /api/clock/next-day" in await refused(exchange, "today", symbols)
    await next_day(exchange)
    await restart(exchange, symbols)
    assert [each["name"] for each in await exchange.get("/blocks")] == ["alpha-fix"]


async def test_the_first_symbol_can_go_on_a_day_with_no_orders(exchange, alpha):
    await alpha.buy("B", 100, "IBM", "10.00")
    await refused(exchange, "MSFT had id .* members have had orders today", WITHOUT_AAPL)
    await next_day(exchange)
    early = await exchange.trader("bravo-meo")  # which has been told the old ids
    await restart(exchange, WITHOUT_AAPL, crash=True)
    late = exchange.client("alpha-meo")
    updates = {each.ticker: each.symbol for each in await late.login() if each.type == "SU"}
    assert len(set(updates.values())) == len(updates) == 5 and "AAPL" not in updates
    await early.reconnect()
    await early.buy("B", 100, "MSFT", "420.00")
    assert await exchange.book("MSFT") == (["100@420.00"], [])
    await verified(exchange)


async def test_ids_that_are_written_out_let_a_symbol_go_at_any_time(exchange, alpha):
    await alpha.buy("B", 100, "IBM", "10.00")
    listed = exchange.server.gateway.directory.symbols[1:]
    rows = "".join(f"{each.ticker},{each.id},{each.engine}\n" for each in listed)
    await restart(exchange, f"symbol,id,engine\n{rows}")
    assert await exchange.book("IBM") == (["100@10.00"], [])
    reused = f"symbol,id,engine\n{rows}NEW,{2**25 + 1},1\n"
    await refused(exchange, "NEW would have id .* which was AAPL's today", reused)


@pytest.mark.parametrize("clock", ["wall", "manual"])
async def test_the_clock_can_change_on_a_day_with_no_orders(exchange, alpha, config, clock):
    await alpha.buy("B", 100, "IBM", "10.00")
    config["exchange"] |= {"clock": clock} | (
        {"start": "2030-03-04T10:00:00"} if clock == "manual" else {}
    )
    await refused(exchange, 'began under clock = "open"')
    await next_day(exchange)
    await exchange.call(
        "POST", "/orders", {"side": "buy", "size": 100, "symbol": "IBM", "price": "10.00"}
    )
    await exchange.call("POST", "/market/SPY/halt", {"kind": "regulatory"})
    for wanted in clock, "open":
        await restart(exchange, crash=True)
        now = await exchange.get("/clock")
        assert (now["clock"], now["trading_day"] is None) == (wanted, wanted == "open")
        assert (await exchange.get("/books/SPY"))["halts"] == ["regulatory"]
        assert await exchange.book("IBM") == ([], [])
        config["exchange"]["clock"] = "open"
        config["exchange"].pop("start", None)
    trader = await exchange.trader("bravo-meo")
    assert await trader.buy("B", 100, "IBM", "10.00") == ["accepted B"]
    await verified(exchange)


async def test_the_simulators_orders_hold_up_no_edit_of_other_symbols(start, config):
    config["simulator"] = {"session": "bravo-meo", "symbols": ["IBM", "MSFT"]}
    exchange = await start()
    assert await items(exchange, "/orders", status="open")
    await restart(exchange, WITHOUT_AAPL)
    config["simulator"]["symbols"] = ["MSFT"]
    without_ibm = WITHOUT_AAPL.replace("IBM,N,10.00,\n", "")
    assert "cancel_and_block" in await refused(exchange, "IBM has open orders", without_ibm)
    await block(exchange, "session", "bravo-meo", "cancel_and_block")
    await restart(exchange, without_ibm)


@pytest.mark.parametrize("crash", [False, True])
async def test_a_lost_drop_copys_block_follows_it(start, config, via, crash):
    drop = {"name": "drop", "firm": "BRAVO", "protocol": "drop", "comp_id": "DROP", "acod": True}
    config["sessions"].append(drop := drop | {"covers": [f"bravo-{via}"]})
    exchange = await start()
    await exchange.login("drop")
    if crash:
        exchange.server.gateway.sequencer.abandon()
    config["sessions"].remove(drop)
    await refused(exchange, f"drop copy drop is no longer configured, but it blocks bravo-{via}")
    covered = take_out(config, f"bravo-{via}")
    await restart(exchange)
    await next_day(exchange)
    config["sessions"] += [
        covered | {"name": "desk"},
        drop := drop | {"name": "copy", "covers": ["desk"]},
    ]
    await restart(exchange)
    trader = await exchange.trader("desk")
    assert await trader.buy("B", 100, "IBM", "10.00") == ["rejected B 8"]
    drop["acod"] = False
    await restart(exchange)
    config["sessions"].remove(drop)
    await restart(exchange)
    await trader.reconnect()
    assert await trader.buy("B", 100, "IBM", "10.00") == ["accepted B"]


@pytest.mark.parametrize("way_on", ["file", "API"])
async def test_the_file_cannot_take_away_what_a_limit_from_the_api_needs(start, config, way_on):
    identity = {"scope": "mpid", "name": "ALFA"}
    config["risk"] = [identity | {"adv_minimum": 10}]
    exchange = await start()
    await exchange.call("PATCH", "/risk/mpid/ALFA", {"adv_percent": "1", "max_order_size": 100})
    del config["risk"]
    await refused(exchange, "would turn off adv_percent in risk/mpid/ALFA")
    kept = {"adv_minimum": 20, "adv_percent": "2"} if way_on == "file" else {}
    if kept:
        config["risk"] = [identity | kept]
    else:
        await exchange.call("PATCH", "/risk/mpid/ALFA", {"adv_percent": None})
    await restart(exchange)
    assert await exchange.get("/risk") == [identity | kept | {"max_order_size": 100}]


async def test_check_says_what_is_carried(start, config):
    exchange = await start(WITH_GME)
    await exchange.call("PUT", "/risk/mpid/ALFA/restricted/GME")
    rename_firms(config, ALPHA="OMEGA")
    write_config(exchange.path.parent, config)
    lines = check_configuration(exchange.path, exchange.data_dir)
    assert "  firm ALPHA is now OMEGA, with all that it had" in lines
    assert "  risk/mpid/ALFA keeps these dormant in restricted: GME" in lines
