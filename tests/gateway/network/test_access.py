"""Source networks, passwords, and where secrets must never appear."""

import asyncio
import sys
from functools import partial

import pytest

from pearlgate.clients.base import LoginRefused
from pearlgate.errors import UserError
from pearlgate.protocols.guard import Credentials
from pearlgate.settings.exposure import exposure_warning
from pearlgate.settings.load import demo_path, load_configuration, load_settings
from pearlgate.settings.schema import Settings
from support.config import session_in, write_config
from support.fix_wire import LOGON, answer, order


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere loopback has one address")
@pytest.mark.parametrize("name", ["alpha-fix", "alpha-drop", "alpha-meo", "alpha-purge"])
async def test_networks(config, start, monkeypatch, name):
    session = session_in(config, name)
    session["networks"] = ["127.0.0.4/31", "127.0.0.9", "::1"]
    exchange, connect = await start(), asyncio.open_connection

    async def login_from(last):
        source = (f"127.0.0.{last}", 0)
        monkeypatch.setattr(asyncio, "open_connection", partial(connect, local_addr=source))
        client = exchange.client(name)
        await (client.logon(reset=True) if "comp_id" in session else client.login())
        return client

    for outside in (1, 3, 6):
        with pytest.raises(LoginRefused, match=r"dropped|status X"):
            await login_from(outside)
    for inside in (4, 5, 9):
        await (await login_from(inside)).logout()


def test_addresses_of_either_family():
    credentials = Credentials(["10.1.0.0/16", "fd00::/8"], "")
    addresses = ["::ffff:10.1.2.3", "fd00::1", "::ffff:10.2.0.1", "fe80::1%lo", ""]
    assert [credentials.allows_address(each) for each in addresses] == [
        True,
        True,
        False,
        False,
        False,
    ]


@pytest.mark.parametrize("name", ["alpha-fix", "alpha-drop", "bravo-fix42"])
@pytest.mark.parametrize("right", [{554: "Sesame"}, {95: 6, 96: "Sesame"}])
async def test_passwords(config, start, name, right):
    session_in(config, name)["password"] = "Sesame"
    exchange = await start()
    member = exchange.client(name, manual=True)
    await member.open()
    member.send("A", LOGON | right)
    assert (await member.receive())[35] == "A"
    await member.logout()
    for wrong in ({}, {554: "sesame"}, {554: "Sesame\xe9"}, {95: 5, 96: "Sesam"}, {553: "Sesame"}):
        stranger = exchange.client(name, manual=True)
        await stranger.open()
        stranger.send("A", LOGON | {141: "Y"} | wrong)
        assert await stranger.until_closed() == []
    member.password = "Sesame"
    assert (await member.logon())[34] == "3"


async def test_no_secret_is_written_anywhere(config, start):
    config["exchange"] |= {"token": "hush-operator", "snapshot_bytes": 1024}
    config["firms"][0]["token"] = "hush-firm"
    session_in(config, "alpha-fix")["password"] = "hush-fix"
    session_in(config, "alpha-meo")["computer_id"] = "HUSH1"
    exchange = await start(spawn=True)
    with pytest.raises(LoginRefused) as by_fix:
        await exchange.login("alpha-fix", password="hush-wrong")
    stranger = exchange.client("alpha-meo")
    stranger.computer_id = "HUSH2"
    with pytest.raises(LoginRefused) as by_meo:
        await stranger.login()
    fix = await exchange.login("alpha-fix", password="hush-fix")
    told = [
        by_fix.value,
        by_meo.value,
        await answer(fix, "A", LOGON | {554: "hush-fix"}),
        await answer(fix, "A", LOGON | {95: "x", 96: "hush-fix"}),
        await answer(fix, "D", order("B", {554: "hush-fix"})),
    ]
    for token, status in [("hush-wrong", 401), ("hush-firm", 200), ("hush-operator", 200)]:
        response = await exchange.request("GET", "/api/sessions", token)
        assert response.status_code == status
        told.append(response.text)
    meo = await exchange.trader("alpha-meo")
    assert await meo.buy("B", 100, "IBM", "10.00") == ["accepted B"]
    async with asyncio.timeout(20):
        while not any(exchange.data_dir.glob("snapshot*")):
            await asyncio.sleep(0.02)
    assert await exchange.stop() == 0

    assert "wrong or missing password" in exchange.stderr.read_text()
    assert "hush" not in str(told).lower()
    for file in [exchange.stdout, exchange.stderr, *exchange.data_dir.iterdir()]:
        assert b"hush" not in file.read_bytes().lower(), file


@pytest.mark.parametrize(
    ("table", "key", "value"),
    [
        (("exchange",), "token", "hush hush"),
        (("firms", 0), "token", ["hush"]),
        (("sessions", 0), "password", "hush hush"),
        (("sessions", 1), "password", "hush"),
        (("sessions", 1), "computer_id", "hush-too-long"),
        (("listen",), "tls_key", "-----BEGIN PRIVATE KEY-----\nhush"),
    ],
)
def test_a_refused_secret_is_not_repeated(tmp_path, config, table, key, value):
    name, *index = table
    (config[name][index[0]] if index else config[name])[key] = value
    with pytest.raises(UserError, match=rf"\.{key}: ") as refusal:
        load_configuration(write_config(tmp_path, config))
    assert "hush" not in str(refusal.value)


@pytest.mark.parametrize(
    ("host", "warns"),
    [("127.0.0.1", False), ("::1", False), ("localhost", False), ("0.0.0.0", True), ("a.b", True)],
)
def test_the_demos_credentials_beyond_loopback(host, warns):
    demo = load_settings(demo_path())
    listen = demo.listen.model_copy(update={"host": host})
    warning = exposure_warning(demo.model_copy(update={"listen": listen}))
    assert ("the operator" in warning) == bool(warning) == warns
    assert demo.exchange.token not in warning


def test_the_warning_names_only_what_is_still_the_demos(config):
    config["listen"]["host"] = "::"
    config["sessions"] = [session_in(config, "bravo-fix")]
    assert exposure_warning(Settings.model_validate(config)).endswith("for session bravo-fix")
    config["sessions"][0]["password"] = "mine"
    assert exposure_warning(Settings.model_validate(config)) == ""
