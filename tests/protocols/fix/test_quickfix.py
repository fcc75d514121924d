"""A real QuickFIX initiator, validating every message strictly."""

import asyncio
import importlib
import os
import re
import subprocess
from pathlib import Path

import pytest

from support.fix_wire import pick
from support.quickfix_engine import STOCK_DICTIONARY, message_types, quickfix_engine
from support.running import PEARLGATE

try:
    importlib.import_module("quickfix")
except ImportError as error:
    if os.environ.get("CI"):
        raise
    pytest.skip(f"the quickfix-tls wheel is not usable here: {error}", allow_module_level=True)

TERMS = {21: 1, 55: "IBM", 54: 1, 40: 2}
PEARL_TERMS = TERMS | {115: "BRVO", 116: "CLR1", 59: "R", 528: "P", 7699: "g", 9481: "Y"}


@pytest.fixture(scope="module")
def our_dictionary(tmp_path_factory):
    path = tmp_path_factory.mktemp("dictionary") / "PEARL42.xml"
    path.write_bytes(subprocess.check_output([*PEARLGATE, "dictionary"]))
    return path


@pytest.mark.parametrize("dialect", ["pearl", "fix42"])
async def test_a_day_of_trading(exchange, tmp_path, our_dictionary, dialect):
    name, sender, dictionary, terms = {
        "pearl": ("bravo-fix", "BRAVO1", our_dictionary, PEARL_TERMS),
        "fix42": ("bravo-fix42", "BRAVO42", STOCK_DICTIONARY, TERMS | {47: "P", 207: "Q"}),
    }[dialect]
    meo = await exchange.trader("alpha-meo")
    async with quickfix_engine(exchange.ports["fix"], sender, dictionary, tmp_path) as engine:

        async def expect(fields):
            message = await engine.event()
            assert {tag: message.get(tag) for tag in fields} == fields, message

        assert await engine.event() == "logon"
        engine.send("D", terms | {11: "B1", 38: 300, 44: "10.00"})
        await expect({35: "8", 11: "B1", 150: "0", 151: "300"})
        assert await meo.sell("S1", 100, "IBM", "10.00") == ["accepted S1", "traded S1 100@10.00"]
        await expect({11: "B1", 150: "1", 32: "100", 31: "10.00", 151: "200"})

        engine.send("G", TERMS | {11: "B2", 41: "B1", 38: 400, 44: "10.01"})
        await expect({11: "B2", 41: "B1", 150: "5", 14: "100", 151: "300"})
        engine.send("F", {11: "C1", 41: "B2", 55: "IBM", 54: 1})
        await expect({11: "C1", 41: "B2", 150: "4", 151: "0"})
        engine.send("F", {11: "C2", 41: "B2", 55: "IBM", 54: 1})
        await expect({35: "9", 11: "C2", 102: "0", 434: "1"})
        engine.send("G", TERMS | {11: "B3", 41: "NEVER", 38: 400, 44: "10.01"})
        await expect({35: "9", 11: "B3", 102: "1", 434: "2"})
        engine.send("D", terms | {11: "B4", 38: 100, 44: "10.00", 55: "NOPE"})
        await expect({35: "8", 11: "B4", 150: "8", 103: "1"})
        engine.send("D", terms | {11: "B5", 38: 100})
        await expect({35: "j", 379: "B5", 380: "5"})
        engine.send("D", terms | {11: "B6", 38: 100, 44: "10.00", 59: 3})
        await expect({11: "B6", 150: "0"})
        await expect({11: "B6", 150: "4"})

        engine.send("D", terms | {11: "B7", 38: 100, 44: "9.99"})
        await expect({11: "B7", 150: "0"})
        engine.relay.cut()
        assert await engine.event() == "logout"  # its word for any end of a session
        await exchange.until_disconnected(name)
        assert await meo.sell("S2", 100, "IBM", "9.99") == ["accepted S2", "traded S2 100@9.99"]
        engine.relay.mended.set()
        while (event := await engine.event()) == "logout":
            pass  # an attempt that timed out while the line was cut
        assert event == "logon"
        await expect({11: "B7", 150: "2", 32: "100", 31: "9.99", 43: "Y"})

        engine.send("D", terms | {11: "B8", 38: 100, 44: "9.98"})
        await expect({11: "B8", 150: "0", 43: None})
        for client_id, status in [("B8", "0"), ("B7", "2"), ("B6", "4"), ("B4", "8")]:
            engine.send("D", terms | {11: client_id, 38: 100, 44: "9.98", 97: "Y"})
            await expect({11: client_id, 20: "3", 39: status})
        engine.send("F", {11: "C2", 41: "B2", 55: "IBM", 54: 1, 97: "Y"})
        await expect({35: "9", 11: "C2", 97: "Y"})
        if dialect == "fix42":
            engine.send("H", {11: "NEVER", 55: "IBM", 54: 1})
            await expect({11: "NEVER", 20: "3", 103: "5"})
        await engine.log_out()

    sent, received = message_types(engine.relay.sent), message_types(engine.relay.received)
    assert not {"3", "j"} & set(sent) and "3" not in received
    assert "2" in sent
    assert sent.count("5") == received.count("5") == 1


async def test_its_validation_is_really_on(exchange, tmp_path):
    """The stock dictionary must balk at Pearl's dialect, or the test above proves nothing."""
    port = exchange.ports["fix"]
    async with quickfix_engine(port, "BRAVO1", STOCK_DICTIONARY, tmp_path) as engine:
        assert await engine.event() == "logon"
        engine.send("D", PEARL_TERMS | {11: "B1", 38: 100, 44: "10.00"})
        engine.send("F", {11: "C1", 41: "NEVER", 55: "IBM", 54: 1})
        assert pick(await engine.event(), 35, 11) == ("9", "C1")
        async with asyncio.timeout(10):
            while "3" not in message_types(engine.relay.sent):
                await exchange.book("IBM")  # lets the relay run


@pytest.mark.parametrize("clock", ["open", "manual"])
async def test_the_manuals_settings_log_on_day_after_day(
    config, start, our_dictionary, tmp_path, clock
):
    """The first roll comes while QuickFIX runs, and the second while it is switched off."""
    if clock == "open":
        config["exchange"]["clock"] = "open"
        del config["exchange"]["start"]
    exchange = await start()
    manual = (Path(__file__).parents[3] / "docs/reference/fix.md").read_text()
    (settings,) = re.findall(r"```ini\n(.*?)```", manual, re.S)
    for shown, ours in [("9001", "{port}"), ("PEARL42.xml", "{dictionary}"), ("store", "{folder}")]:
        settings = settings.replace(f"={shown}\n", f"={ours}\n")
    settings = "[DEFAULT]\nReconnectInterval=1\nFileLogPath={folder}\n" + settings

    def running():
        port, how = exchange.ports["fix"], {"template": settings, "kind": "ThreadedSocketInitiator"}
        return quickfix_engine(port, "BRAVO1", our_dictionary, tmp_path, **how)

    async def trade(engine, name):
        async with asyncio.timeout(20):
            while await engine.event() != "logon":  # The day's end cancels, and logs it out.
                pass
        engine.send("D", PEARL_TERMS | {11: name, 38: 100, 44: "10.00"})
        assert pick(await engine.event(), 11, 150) == (name, "0")

    async def roll(day):
        if clock == "open":
            await exchange.call("POST", "/clock/next-day")
        else:
            await exchange.call("POST", "/clock", {"to": f"2026-03-0{day}T10:00:00"})

    async with running() as engine:
        await trade(engine, "first")
        await roll(3)
        await trade(engine, "second")
    await roll(4)
    async with running() as engine:
        await trade(engine, "third")
