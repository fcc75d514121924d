"""Real MEO 2.6 packets, collected by the Open Markets Initiative and kept outside the project."""

from pathlib import Path

import pytest

from pearlgate.protocols.meo.messages import build_packet, parse_packet
from support import meo_spec as spec
from support.config import session_in
from support.meo_wire import types

PAYLOADS = Path(__file__).resolve().parents[4] / "shared/protocols/captures/payloads.txt"
pytestmark = pytest.mark.skipif(not PAYLOADS.exists(), reason=f"no captures at {PAYLOADS}")


@pytest.fixture(scope="module")
def captures():
    lines = [line.split() for line in PAYLOADS.read_text().splitlines()]
    return {name: bytes.fromhex(payload) for name, payload in lines}


@pytest.fixture
def download(captures):
    """All that was captured of the login's replay, in the order it came."""
    names = ["SystemStateNotification", "SymbolUpdate", "Reassemble"]
    return [spec.read(data) for name in names for data in spec.split(captures[name])]


@pytest.fixture
async def as_captured(serve, config, captures, download):
    """An exchange with the captured credentials, MPID and symbols."""
    login = parse_packet(captures["LoginRequest"])
    mpid = spec.read(captures["CancelOrderRequest"])["mpid"]
    config["firms"][0]["mpids"].append(mpid)
    session_in(config, "alpha-meo").update(username=login.username, computer_id=login.computer_id)
    known = {item["at"]: item for item in download if item["type"] == "SU"}
    rows = ["symbol,primary,lot,test,engine,id"]
    for engine, (_, _, highest) in enumerate(spec.read(captures["LoginResponse"])["engines"], 1):
        for number in range(2, highest + 1):
            if su := known.get((engine, number)):
                cells = [su["ticker"], su["primary"], su["lot"], su["test"], engine, su["symbol"]]
            else:  # not captured; it gets the next id of its engine, as at Pearl
                cells = [f"GAP{engine}.{number}", "Q", 100, "N", engine, engine << 25 | number - 1]
            rows.append(",".join(map(str, cells)))
    return await serve("\n".join(rows))


def without(item, *names):
    return {name: value for name, value in item.items() if name not in names}


def test_every_packet_rebuilds_to_the_same_bytes(captures):
    packets = [data for payload in captures.values() for data in spec.split(payload)]
    assert len(packets) > len(captures) > 0
    for data in packets:
        assert build_packet(parse_packet(data)) == data


async def test_the_captured_login_gets_the_captured_download(as_captured, captures, download):
    wire = await as_captured.connect()
    wire.heartbeats = True
    items = await wire.ask(captures["LoginRequest"], captures["ClientHeartbeat"])
    assert wire.packets[0] == captures["LoginResponse"]
    ours = [without(item, "time", "opens", "closes") for item in items]
    theirs = [without(item, "time", "opens", "closes") for item in download]
    assert [item for item in ours if item in theirs] == theirs
    await wire.receive()
    assert wire.packets[-1] == captures["ServerHeartbeat"]


async def test_the_captured_cancel_gets_the_captured_replies(as_captured, captures):
    names = ["NewOrderNotification", "OrderPriceUpdateNotification", "CancelOrderResponse"]
    theirs = [spec.read(captures[name]) for name in [*names, "CancelOrReduceSizeOrderNotification"]]
    terms = without(theirs[0], "type", "at", "time", "order_id", "original_capacity")
    wire = await as_captured.connect()
    await wire.ask(captures["LoginRequest"])
    ours = await wire.ask(spec.request("N1", **terms), captures["CancelOrderRequest"])
    assert types(ours) == "NR O1 PU CR XN"
    assert len({item["order_id"] for item in ours}) == 1
    # With as many symbols as Pearl had, even the sequence numbers agree.
    assert [without(item, "time", "order_id") for item in ours[1:]] == [
        without(item, "time", "order_id") for item in theirs
    ]
