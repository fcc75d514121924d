"""A sponsor's mass cancels for its client (risk guide 6). BRAVO sponsors ALPHA."""

from contextlib import closing

import pytest

from pearlgate.errors import UserError
from pearlgate.gateway.sequencer.verify import verify
from pearlgate.journal.store.log import Log
from pearlgate.settings.load import load_configuration
from support.config import session_in, write_config

MPID = {"scope": "mpid", "name": "ALFA"}
LETTERS = {"block": "B", "cancel": "M", "cancel_and_block": "X", "reset": "R"}


@pytest.fixture
def config(config):
    config["firms"][0]["sponsor"] = "BRAVO"
    config["firms"].append({"name": "OTHER", "mpids": ["OTHR"], "token": "other"})
    return config


@pytest.fixture(params=["firm", "session", "mpid", "group"])
def target(request, via):
    return {
        "firm": {"scope": "firm", "name": "ALPHA"},
        "session": {"scope": "session", "name": f"alpha-{via}"},
        "mpid": MPID,
        "group": MPID | {"purge_group": "a"},
    }[request.param]


async def act(exchange, token, action, target=MPID):
    body = target | {"action": action}
    return (await exchange.request("POST", "/api/mass-cancel", token, json=body)).status_code


async def purge(port, action, mpid="ALFA", group=" "):
    """Whether it was accepted."""
    port.mass_cancel("Q", LETTERS[action], group, mpid=mpid)
    while (message := await port.receive()).type != "XR":
        pass
    return not message.statuses.strip(" \0")


async def enter(trader, name):
    return await trader.buy(name, 100, "IBM", "10.00", purge_group="a")


async def trail(exchange, token):
    return [(each["who"], each["new"]) for each in (await exchange.get("/audit", token))["items"]]


async def test_each_action_at_each_scope(exchange, alpha, bravo, target):
    await enter(bravo, "own")
    await enter(alpha, "A")
    assert await act(exchange, "bravo", "cancel", target) == 200
    assert await enter(alpha, "B") == ["cancelled A H", "accepted B"]
    await act(exchange, "bravo", "block", target)
    assert await enter(alpha, "C") == ["rejected C L"]
    await act(exchange, "bravo", "cancel_and_block", target)
    assert await act(exchange, "alpha", "reset", target) == 403
    assert await enter(alpha, "D") == ["cancelled B H", "rejected D L"]
    block = {"source": "portal", "purge_group": None, "by_sponsor": True} | target
    for token, blocks in [("alpha", [block]), ("bravo", [block]), ("other", [])]:
        assert await exchange.get("/blocks", token) == blocks
    await act(exchange, "bravo", "reset", target)
    assert await enter(alpha, "E") + await enter(bravo, "F") == ["accepted E", "accepted F"]
    done = [("firm BRAVO", each) for each in ("cancel", "block", "cancel_and_block", "reset")]
    assert await trail(exchange, "alpha") == await trail(exchange, "bravo") == done


@pytest.mark.parametrize("group", [" ", "a"])
async def test_each_action_from_a_purge_port(exchange, alpha, group):
    sponsor, client = await exchange.login("bravo-purge"), await exchange.login("alpha-purge")
    await enter(alpha, "A")
    assert await purge(sponsor, "cancel", group=group)
    assert await enter(alpha, "B") == ["cancelled A P", "accepted B"]
    await purge(sponsor, "block", group=group)
    assert await enter(alpha, "C") == ["rejected C H"]
    await purge(sponsor, "cancel_and_block", group=group)
    await purge(client, "reset")
    assert await act(exchange, "alpha", "reset") == 403
    assert await enter(alpha, "D") == ["cancelled B P", "rejected D H"]
    assert await alpha.buy("other", 100, "IBM", "10.00", mpid="ALFB") == ["accepted other"]
    await purge(sponsor, "reset", group=group)
    assert await enter(alpha, "E") == ["accepted E"]
    actions = ("cancel", "block", "cancel_and_block", "reset")
    done = [("firm BRAVO on bravo-purge", each) for each in actions]
    assert await trail(exchange, "alpha") == await trail(exchange, "bravo") == done
    alerts = (await exchange.get("/alerts"))["items"]
    assert [(a["firm"], a["text"].endswith("by its sponsor")) for a in alerts] == [
        ("ALPHA", True)
    ] * 2


@pytest.mark.parametrize("lifter", ["bravo", "operator"])
async def test_a_client_lifts_only_its_own_block_even_after_a_restart(exchange, via, lifter):
    await act(exchange, "alpha", "block")
    await act(exchange, "bravo", "block")
    await purge(await exchange.login("bravo-purge"), "block")
    await exchange.stop()
    await exchange.start()
    alpha = await exchange.trader(f"alpha-{via}")
    assert await act(exchange, "alpha", "reset") == 200
    assert [each["by_sponsor"] for each in await exchange.get("/blocks")] == [True, True]
    assert await enter(alpha, "A") == ["rejected A H"]
    await act(exchange, "alpha", "block")
    await act(exchange, lifter, "reset")
    assert await enter(alpha, "B") == ["accepted B"]
    await act(exchange, "bravo", "block")
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    assert [each["by_sponsor"] for each in await exchange.get("/blocks")] == [True]
    with closing(Log(exchange.data_dir, read_only=True)) as log:
        verify(log)


async def test_nobody_else_gains_and_the_sponsor_gains_nothing_else(exchange, alpha, bravo):
    assert await act(exchange, "other", "block") == 403
    assert await act(exchange, "alpha", "block", {"scope": "mpid", "name": "BRVO"}) == 403
    assert not await purge(await exchange.login("alpha-purge"), "block", "BRVO")
    assert not await purge(await exchange.login("bravo-purge"), "block", "OTHR")
    [refusal] = await bravo.buy("theirs", 100, "IBM", "10.00", mpid="ALFA")
    assert refusal.startswith("rejected theirs")
    group = {"name": "credit", "scope": "mpid", "members": ["ALFA"], "metric": "gross_open"}
    await exchange.call("POST", "/risk-groups", group | {"limit": "1", "action": "block"}, "alpha")
    await enter(alpha, "A")
    for path in ("/orders", "/alerts", "/audit"):
        assert (await exchange.get(path, "bravo"))["items"] == []
    assert "ALF" not in str(await exchange.get("/sessions", "bravo"))
    assert (await exchange.get("/risk/firm/BRAVO/usage", "bravo"))["groups"] == []
    for method, path, status in [
        ("GET", "risk/mpid/ALFA", 403),
        ("PUT", "risk/mpid/ALFA/restricted/IBM", 403),
        ("POST", "risk/session/alpha-fix/duplicates/ALFA/reset", 403),
        ("POST", "risk-groups/credit/reset", 404),
    ]:
        assert (await exchange.request(method, f"/api/{path}", "bravo")).status_code == status
    assert (await exchange.get("/me", "bravo"))["sponsored"]["mpid"] == ["ALFA", "ALFB"]


async def test_a_purge_session_with_a_list_reaches_only_those(start, config):
    session_in(config, "bravo-purge")["mpids"] = ["BRVO", "ALFB"]
    port = await (await start()).login("bravo-purge")
    assert [await purge(port, "cancel", mpid) for mpid in ("ALFA", "ALFB")] == [False, True]


@pytest.mark.parametrize(
    ("place", "keys", "words"),
    [
        (0, {"sponsor": "BRAVA"}, "did you mean 'BRAVO'"),
        (2, {"sponsor": "OTHER"}, "itself sponsored"),
        (2, {"sponsor": "ALPHA"}, "itself sponsored"),
        ("bravo-meo", {"mpids": ["BRVO", "ALFA"]}, "'ALFA' is not an MPID of BRAVO"),
        ("bravo-purge", {"mpids": ["ALFA"]}, "one of BRAVO's own"),
    ],
)
def test_a_bad_sponsorship_is_refused(tmp_path, config, place, keys, words):
    (session_in(config, place) if isinstance(place, str) else config["firms"][place]).update(keys)
    with pytest.raises(UserError, match=words):
        load_configuration(write_config(tmp_path, config))
