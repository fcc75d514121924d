"""A connection to NATS that breaks with requests unsent."""

import asyncio

import pytest
import uvloop

from pearlgate.gateway.replication.connection import NatsConnection
from pearlgate.settings.replication import ReplicationSettings


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run], ids=["asyncio", "uvloop"])
@pytest.mark.parametrize("noticed_by", ["its reader", "our close"])
async def test_it_ends_whole_and_raises_nothing(nodes, tmp_path, run, noticed_by):
    async def break_it():
        connection = NatsConnection(ReplicationSettings(servers=[nodes.url]), tmp_path / "x.toml")
        client = await connection._connected()
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        client._flusher_task.cancel()  # as if it had yet to have its turn
        client._transport._io_writer.transport.abort()
        client._transport._io_reader.set_exception(ConnectionResetError())
        await connection.tell_primary(b"unsent")
        if noticed_by == "our close":
            await connection.close()
        _, left = await asyncio.wait(tasks, timeout=5)
        return left, [each.exception() for each in tasks - left if not each.cancelled()]

    left, errors = await asyncio.to_thread(run, break_it())
    assert not left and not any(errors)
