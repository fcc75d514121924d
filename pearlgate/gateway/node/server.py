"""Putting a gateway on its ports, and stopping it cleanly."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from pearlgate.gateway.alerts.owed import OwedAlerts
from pearlgate.gateway.alerts.sender import AlertSender
from pearlgate.gateway.network.hold import HeldConnection
from pearlgate.gateway.network.listeners import Listeners
from pearlgate.gateway.node.wiring import open_connection, open_gateway
from pearlgate.gateway.operations.leftovers import clear_leftovers
from pearlgate.gateway.parts import Gateway
from pearlgate.gateway.runs.runner import stop_runs
from pearlgate.gateway.simulator.live_market import simulating
from pearlgate.gateway.web.app import create_app
from pearlgate.gateway.web.http import serving_api
from pearlgate.settings.load import Configuration

_SHUTDOWN_SECONDS = 1.0


@dataclass(frozen=True)
class Endpoint:
    """What a client needs to know to reach a process."""

    configuration: Configuration
    ports: dict[str, int]
    feed_ports: dict[str, int]  # the retransmission ports, by channel
    token: str  # the operator's


@dataclass(frozen=True)
class Server(Endpoint):
    """A process with no standby has the same gateway for as long as it runs."""

    gateway: Gateway


@asynccontextmanager
async def serving(
    configuration: Configuration, data_dir: Path, scratch: bool = False
) -> AsyncIterator[Server]:
    """Run an exchange with no standby on the current loop, for as long as the block lasts."""
    with ExitStack() as stack:
        # The ports come first, since a start that cannot listen must not touch the journal.
        listeners = Listeners(configuration, stack)
        gateway = open_gateway(configuration, data_dir, listeners.lines, scratch=scratch)
        async with trading(gateway, listeners):
            token = gateway.tokens.operator
            yield Server(configuration, listeners.ports, listeners.feed_ports, token, gateway)


@asynccontextmanager
async def trading(gateway: Gateway, listeners: Listeners) -> AsyncIterator[None]:
    """Open a gateway to its clients. At the end the steps are undone, the last one first."""
    settings = gateway.settings
    async with AsyncExitStack() as stack:
        stack.callback(gateway.close)

        # 1. Send alerts. This ends after the last turn, so that turn's alerts are sent too.
        owed = OwedAlerts(gateway.members, settings)
        alerts = AlertSender(gateway.destinations, owed, gateway.sequencer, gateway.hold)
        await stack.enter_async_context(alerts.running())
        stack.push_async_callback(_disconnect_all, gateway)

        # 2. Prepare the market that the first client will find.
        await clear_leftovers(gateway)
        if settings.simulator is not None:
            await stack.enter_async_context(simulating(gateway, settings.simulator))

        # 3. Accept the members' connections.
        await listeners.accept(partial(_connect, gateway), stack.enter_context(ExitStack()))

        # 4. Serve the API. Its long calls are told to end before it closes.
        app = create_app(gateway)
        await stack.enter_async_context(
            serving_api(app, gateway.tokens, listeners, settings.exchange)
        )
        stack.callback(gateway.stopping.set)
        stack.push_async_callback(stop_runs, gateway)
        yield


def _connect(gateway: Gateway, port: str) -> object:
    connection = open_connection(gateway, port)
    return HeldConnection(connection, gateway.hold) if gateway.hold.may_wait else connection


async def _disconnect_all(gateway: Gateway) -> None:
    gateway.sequencer.stop()
    await gateway.hold.until_acknowledged()
    connections = list(gateway.sequencer.connections.values())
    loop = asyncio.get_running_loop()
    deadline = loop.time() + _SHUTDOWN_SECONDS
    while loop.time() < deadline and not all(each.lost for each in connections):
        await asyncio.sleep(0.005)
    for connection in connections:
        connection.abort()
