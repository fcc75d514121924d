"""What a turn promises: purge ports first, a fair share each, and the journal before the socket."""

import asyncio
import random
import resource
import socket
import sys

import pytest

from pearlgate.engine.model.controls import PortalCancel
from pearlgate.gateway.network.connection import MESSAGES_PER_TURN
from pearlgate.journal.store import records
from support import meo_wire
from support.running import HOST


async def test_a_purge_overtakes_orders_that_were_sent_before_it(exchange, alpha):
    purge = await exchange.login("alpha-purge")
    # The exchange shares this loop, so both sockets hold their requests when its turn comes.
    alpha.client.new_order("B", "buy", 100, "IBM", "10.00")
    purge.mass_cancel("P", "B")
    assert await alpha.reports() == ["rejected B H"]


async def test_a_burst_on_one_connection_leaves_room_for_another(exchange):
    burst, other = await exchange.trader("alpha-meo"), await exchange.trader("bravo-fix")
    count = 2 * MESSAGES_PER_TURN
    for number in range(count):
        burst.client.new_order(f"B{number}", "buy", 1, "IBM", "10.00")
    assert await other.buy("B", 1, "IBM", "10.00") == ["accepted B"]
    assert len(await burst.reports()) == count
    assert other.order_ids["B"] <= MESSAGES_PER_TURN + 1


async def test_garbage_on_every_port_disturbs_no_session(exchange, alpha, bravo):
    await alpha.sell("S", 100, "IBM", "10.00")
    chance = random.Random(1)
    for port in exchange.server.ports.values():
        for start in (b"", b"8=FIX.4.2\x019=5", b"\x2e\x00l", b"\xff\xffT"):
            with socket.create_connection((HOST, port)) as stranger:
                stranger.sendall(start + chance.randbytes(3000))
                await bravo.reports()
    assert await bravo.buy("B", 100, "IBM", "10.00") == ["accepted B", "traded B 100@10.00"]
    assert await alpha.reports() == ["traded S 100@10.00"]


@pytest.mark.skipif(sys.platform != "linux", reason="prlimit is Linux's")
async def test_what_the_journal_cannot_hold_is_never_acknowledged(start, via):
    exchange = await start(spawn=True)
    trader = await exchange.trader(f"alpha-{via}")
    assert await trader.buy("stored", 7, "IBM", "10.00") == ["accepted stored"]
    room = (exchange.data_dir / "journal.pgj").stat().st_size + 50
    resource.prlimit(exchange.process.pid, resource.RLIMIT_FSIZE, (room, room))

    trader.client.new_order("lost", "buy", 100, "IBM", "10.00")
    assert await trader.client.until_closed() == []
    assert await exchange.process.wait() == 1
    await exchange.start()
    assert await exchange.book("IBM") == (["7@10.00"], [])
    assert "torn_record_dropped" in exchange.stderr.read_text()


async def test_a_logout_at_the_end_of_a_share_on_a_lost_connection(exchange, bravo):
    client = await exchange.login("alpha-meo")
    sequencer = exchange.server.gateway.sequencer
    [connection] = [c for c in sequencer.connections.values() if c.link.session.firm == "ALPHA"]
    # Handed over directly: no real socket can be relied on to die at just this point.
    heartbeat, logout = b"\x01\x001", b"\x02\x00X "
    connection.data_received(heartbeat * (MESSAGES_PER_TURN - 1) + logout)
    connection.abort()
    connection.connection_lost(None)
    await client.until_closed()
    assert await bravo.buy("B", 100, "IBM", "10.00") == ["accepted B"]


async def test_one_record_with_many_pages_of_cancels_is_resent_whole(exchange):
    trader, count = await exchange.trader("alpha-fix-acod"), 1100
    for number in range(count):
        trader.client.new_order(f"B{number}", "buy", 1, "IBM", "10.00")
    await trader.client.logout()
    assert await trader.reconnect() == [f"cancelled B{number} D" for number in range(count)]


async def test_meo_heartbeats_go_out_in_the_midst_of_a_long_command(exchange):
    trader = await exchange.trader("alpha-meo")
    for number in range(300):
        trader.send_order(str(number), "buy", 100, "IBM", "10.00", "day", {})
    await trader.reports()
    bystander = await exchange.login("bravo-meo", manual=True)
    gateway = exchange.server.gateway
    gateway.journal.log.flush()  # A heartbeat keeps its place behind what waits for the disk.
    # As if this turn had begun, and anyone had last been written to, a second ago.
    gateway.clock.now.steady -= 10**9
    for link in gateway.sequencer.connections:
        link.last_sent_at -= 10**9
    gateway.exchange.bus.last_event = 4096  # the clock is next looked at 256 events on
    gateway.sequencer.run(PortalCancel("mpid", "ALFA", "M", " "))
    # No timer has run since, so only the command can have sent it.
    with bystander._writer.get_extra_info("socket").dup() as raw:
        assert raw.recv(3, socket.MSG_PEEK) == b"\x01\x000"


async def test_the_sockets_are_read_after_each_turn_however_many_ticks_there_have_been(exchange):
    gateway = exchange.server.gateway
    await exchange.login("alpha-meo")
    [connection] = gateway.sequencer.connections.values()
    orders = [meo_wire.order(f"B{number}", size=1) for number in range(40 * MESSAGES_PER_TURN)]
    connection.data_received(b"".join(orders))
    for _ in range(8):
        gateway.sequencer.turn()  # as a tick or a call to the API does
    turns = []
    gateway.journal.log.send_records_to(lambda *record: turns.append(record))
    await asyncio.sleep(0)
    # One pass of the loop has the turn that was scheduled, and at most a tick's.
    assert 1 <= len(turns) <= 2


async def test_an_order_overtakes_a_crowd_of_logins(config, start):
    crowd = {"firm": "ALPHA", "protocol": "meo", "computer_id": "HOST1"}
    config["sessions"] += [{"name": f"m{n}", "username": f"M{n}", **crowd} for n in range(200)]
    exchange = await start()
    other = await exchange.trader("bravo-meo")
    clients = [exchange.client(f"m{n}") for n in range(200)]
    for client in clients:
        await client.open()
    await exchange.get("/clock")
    for client in clients:
        client.send_login()
    other.client.new_order("B", "buy", 1, "IBM", "10.00")
    assert await other.reports() == ["accepted B"]
    assert [(await client.receive()).type for client in clients] == ["r"] * 200
    log = exchange.server.gateway.journal.log
    stored = [records.decode(payload).command_rows() for _, payload, _ in log.scan(log.first())]
    kinds = [row[0] for rows in stored for row in rows]
    assert kinds.count("connect") == 201 and kinds[kinds.index("new") :].count("connect") > 100
