"""No token, password or computer id that was revoked works after a takeover."""

import asyncio
import signal
from base64 import b64decode

import pytest

from pearlgate.clients import LoginRefused
from support.config import session_in
from support.nodes import eventually
from support.streams import saved_streams

ROTATIONS = {
    "operator": lambda config: config["exchange"].update(token="rotated"),
    "firm": lambda config: config["firms"][0].update(token="rotated"),
    "no_token": lambda config: config["firms"][0].pop("token"),
    "password": lambda config: session_in(config, "alpha-fix").update(password="rotated"),
    "computer_id": lambda config: session_in(config, "alpha-meo").update(computer_id="rotated"),
    "removal": lambda config: config["sessions"].remove(session_in(config, "bravo-meo")),
}


def rotate(config):
    for name in ("operator", "computer_id"):
        ROTATIONS[name](config)


async def until_outdated(node):
    async def says_so():
        return "this node will not take over" in (await node.health()).get("detail", "")

    await eventually(says_so)


async def assert_stands_by(node):
    """For well over a lease."""
    await until_outdated(node)
    await asyncio.sleep(2.5)
    health = await node.request("GET", "/api/health")
    assert health.status_code == 503 and health.json()["role"] == "standby"
    assert (await node.request("GET", "/api/metrics", "operator")).status_code == 401


async def assert_rotated(node):
    await node.until("primary")
    assert (await node.request("GET", "/api/orders", "operator")).status_code == 401
    assert (await node.request("GET", "/api/orders", "rotated")).status_code == 200
    revoked = node.client("alpha-meo")
    revoked.computer_id = "HOST1"
    with pytest.raises(LoginRefused):
        await revoked.login()
    await node.login("alpha-meo")


@pytest.mark.parametrize("change", ROTATIONS)
async def test_a_standby_that_missed_a_revocation_never_takes_over(nodes, change):
    first, second = await nodes.pair()
    for node in (second, first):
        await node.stop()
    await (await nodes.start("a", "primary", edit=ROTATIONS[change])).stop()
    await second.start()  # with no primary to be compared with
    await assert_stands_by(second)


@pytest.mark.parametrize("disk", ["empty", "kept"])
async def test_a_standby_with_other_secrets_says_so_and_a_restart_does_not_clear_it(nodes, disk):
    first = await nodes.start("a", "primary", edit=rotate)
    if disk == "kept":
        await (await nodes.start("b", "standby", edit=rotate)).stop()
    second = await nodes.start("b", "standby")
    await until_outdated(second)
    await eventually(lambda: has_no_standby(first))
    await first.stop(signal.SIGKILL)
    await assert_stands_by(second)
    await second.stop()
    await second.start()
    await assert_stands_by(second)
    await second.stop()
    await assert_rotated(await nodes.start("b", "primary", edit=rotate))


async def has_no_standby(node):
    return not (await node.health())["replication"]["standbys"]


async def test_the_guides_order_rotates_them_and_none_is_stored(nodes):
    first, second = await nodes.pair()
    await second.stop()
    second = await nodes.start("b", "standby", edit=rotate)
    await until_outdated(second)
    await first.stop()
    first = await nodes.start("a", "primary", edit=rotate)
    await first.until_followed()
    assert "detail" not in await second.health()
    await first.stop(signal.SIGKILL)
    await assert_rotated(second)
    await second.stop()
    messages = [each for stream in (await saved_streams(nodes)).values() for each in stream]
    stored = [b64decode(each["data"]) for each in messages]
    stored += [path.read_bytes() for path in second.data_dir.iterdir()]
    assert not any(b"rotated" in each for each in stored)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
@pytest.mark.parametrize("order", ["ab", "ba"])
async def test_with_both_down_either_starts_with_any_edit(nodes, how, order):
    def edit(config):
        rotate(config)
        ROTATIONS["removal"](config)
        session_in(config, "alpha-fix")["acod"] = True

    first, second = await nodes.pair()
    await (await first.trader("bravo-fix")).buy("B1", 100, "IBM", "10.00")
    for node in (second, first):
        await node.stop(how)
    both = [nodes.make(name, edit=edit) for name in order]
    if order == "ab":  # at once, so that one sees the other in the midst of its start
        await asyncio.gather(*(each.start() for each in both))
    else:
        for each in both:
            await each.start()

    async def followed():
        return [each for each in both if not await has_no_standby(each)]

    (primary,) = await eventually(followed)
    await assert_rotated(primary)
    assert len((await primary.get("/books/IBM", "rotated"))["bids"]) == 1
