"""A long command is written in several records, and a crash in its midst still ends it."""

import shutil
import tracemalloc
from contextlib import closing

import pytest

from pearlgate.engine.model.controls import PortalCancel
from pearlgate.gateway.sequencer.verify import verify
from pearlgate.journal.recovery.state import JournalState
from pearlgate.journal.schema.record import FORMAT
from pearlgate.journal.store import records
from pearlgate.journal.store.day_files import offset_at
from pearlgate.journal.store.log import Log
from pearlgate.protocols.link import SECOND
from support.config import session_in
from support.running import as_if_never_flushed

ORDERS = 700


def make_slow(exchange):
    """Every chance to end a record is taken, as if the machine were slow."""
    gateway = exchange.server.gateway
    on_progress = gateway.members.on_progress

    def slowly():
        gateway.clock.now.steady -= SECOND
        on_progress()

    gateway.members.on_progress = slowly


def ends_of_parts(data_dir):
    with closing(Log(data_dir, read_only=True)) as log:
        found = [(records.decode(each[1]).tables(), each[2]) for each in log.scan(log.first())]
    return [offset_at(after) for tables, after in found if tables.unfinished]


async def filled(exchange, name):
    trader = await exchange.trader(name)
    for number in range(ORDERS):
        trader.send_order(str(number), "buy", 1, "IBM", "10.00", "day", {})
    assert len(await trader.reports()) == ORDERS
    return trader


async def by_portal(exchange, _):
    await exchange.call(
        "POST", "/mass-cancel", {"scope": "firm", "name": "ALPHA", "action": "cancel"}
    )


async def by_halt(exchange, _):
    await exchange.call("POST", "/market/IBM/halt", {"kind": "regulatory"})


async def by_disconnect(exchange, owner):
    await owner.client.drop()
    await exchange.until_disconnected("alpha-meo")


async def by_a_sweep(exchange, _):
    await (await exchange.trader("bravo-fix")).sell("sweep", ORDERS, "IBM", "10.00")


@pytest.mark.parametrize(
    ("end", "key", "exec_type"),
    [
        (by_portal, "", "4"),
        (by_halt, "cancel_on_halt", "4"),
        (by_disconnect, "acod", "4"),
        (by_a_sweep, "", "2"),
    ],
)
async def test_after_a_crash_in_its_midst_each_order_ends_once(
    lines, config, start, end, key, exec_type
):
    session_in(config, "alpha-meo").update({key: True} if key else {})
    exchange = await start()
    owner = await filled(exchange, "alpha-meo")
    before = len(ends_of_parts(exchange.data_dir))
    make_slow(exchange)
    await end(exchange, owner)
    await exchange.stop()
    cut = ends_of_parts(exchange.data_dir)[before]
    whole = shutil.copytree(exchange.data_dir, exchange.data_dir.with_name("whole"))
    as_if_never_flushed(exchange.data_dir, cut + 40)  # within the next record
    await exchange.start()

    drop = await exchange.login("alpha-drop")
    await drop.until_recovered()
    ended = [m[37] for m in await drop.logout() if m.get(150) == exec_type]
    assert len(ended) == len(set(ended)) == ORDERS
    replayed = await exchange.client("alpha-meo").login()
    assert len([m for m in replayed if m.type in ("XN", "E1")]) == ORDERS
    assert (await exchange.get("/orders", status="open"))["items"] == []
    for data_dir in (whole, exchange.data_dir):
        with closing(Log(data_dir, read_only=True)) as log:
            verify(log)


async def test_a_fix_heartbeat_that_falls_due_is_sent_within_the_command(exchange):
    await filled(exchange, "alpha-meo")
    await exchange.login("bravo-fix")
    gateway = exchange.server.gateway
    gateway.members.fix_port.sessions["BRAVO1"].link.last_sent_at -= 3600 * SECOND
    make_slow(exchange)
    start = gateway.journal.log.end
    gateway.sequencer.run(PortalCancel("firm", "ALPHA", "M", " "))
    first = records.decode(next(gateway.journal.log.scan(start))[1])
    assert first.tables().unfinished
    [[heartbeat]] = [each.messages for each in first.sent if each.stream == "bravo-fix"]
    assert b"\x0135=0\x01" in heartbeat


def test_adding_up_a_long_command_keeps_none_of_its_messages():
    event, state = ["order", 1, "cancelled", "A", 0, 0, 0, ""], JournalState()
    tracemalloc.start()
    try:
        for number in range(1, 21):
            sent = [("drop", number, 0, [bytes(2**20)])]
            tables = {"events": [event], "unfinished": number}
            state.add(records.decode(records.encode((0, 0, [], sent, tables, FORMAT))), number, 0)
        kept, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert kept < 2 * 2**20 and state.state.events == 0
    state.add(records.decode(records.encode((0, 0, [], [], {}, FORMAT))), 21, 22)
    assert (state.state.events, state.state.end) == (20, 22)
