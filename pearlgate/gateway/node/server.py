"""One exchange, from its first turn to a clean stop."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from pearlgate.gateway.alerts.destination import Destination
from pearlgate.gateway.alerts.sender import sending_alerts
from pearlgate.gateway.network.acknowledgement import HeldConnection
from pearlgate.gateway.network.listeners import Listeners
from pearlgate.gateway.operations.leftovers import clear_leftovers
from pearlgate.gateway.parts import Gateway
from pearlgate.gateway.simulator.audience import Audience
from pearlgate.gateway.simulator.live_market import simulating
from pearlgate.gateway.web.app import create_app
from pearlgate.gateway.web.http import serving_api
from pearlgate.gateway.web.routes.replication import Term
from pearlgate.protocols.throttle import LoginThrottle
from pearlgate.settings.load import Configuration

_SHUTDOWN_SECONDS = 1.0


@dataclass(frozen=True)
class Endpoint:
    """What a client needs to know of a process."""

    configuration: Configuration
    ports: dict[str, int]
    feed_ports: dict[str, int]  # the retransmission ports, by channel
    token: str  # the operator's


@dataclass(frozen=True)
class Server(Endpoint):
    gateway: Gateway
    throttle: LoginThrottle


@asynccontextmanager
async def serving(
    configuration: Configuration, data_dir: Path, scratch: bool = False
) -> AsyncIterator[Server]:
    """An exchange with no standby, that runs on the current loop for as long as the block does."""
    with ExitStack() as stack:
        # Ports first: a start that cannot listen must not touch the journal.
        listeners, throttle = Listeners(configuration, stack), LoginThrottle()
        destinations = destinations_of(configuration)
        gateway = Gateway(configuration, data_dir, listeners.lines, scratch=scratch)
        async with trading(gateway, listeners, destinations, throttle):
            ports, feed_ports = listeners.ports, listeners.feed_ports
            yield Server(
                configuration, ports, feed_ports, gateway.operator_token, gateway, throttle
            )


def destinations_of(configuration: Configuration) -> list[Destination]:
    settings = configuration.settings
    return [Destination(each, settings.smtp, configuration.path) for each in settings.alerts]


@asynccontextmanager
async def trading(
    gateway: Gateway,
    listeners: Listeners,
    destinations: list[Destination],
    throttle: LoginThrottle,
    term: Term | None = None,
) -> AsyncIterator[None]:
    """It closes the gateway at the end."""
    async with AsyncExitStack() as stack:
        stack.callback(gateway.close)
        # It ends after the last turn, to send that turn's alerts too.
        await stack.enter_async_context(sending_alerts(gateway, destinations))
        stack.push_async_callback(_disconnect_all, gateway)
        clear_leftovers(gateway)
        audience = Audience()
        if gateway.settings.simulator is not None:
            await stack.enter_async_context(
                simulating(gateway, gateway.settings.simulator, audience)
            )
        await listeners.accept(
            partial(_connect, gateway, throttle), stack.enter_context(ExitStack())
        )
        app = create_app(gateway, destinations, throttle, audience, term)
        await stack.enter_async_context(serving_api(app, listeners, gateway.settings.exchange))
        stack.callback(setattr, gateway, "closing", True)
        stack.push_async_callback(app.state.certifications.close)
        yield


def _connect(gateway: Gateway, throttle: LoginThrottle, port: str) -> object:
    connection = gateway.connect(port)
    connection.link.throttle = throttle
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
