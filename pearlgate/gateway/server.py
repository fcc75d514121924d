"""One exchange, from its first turn to a clean stop."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from pearlgate.gateway.alerts.destination import Destination
from pearlgate.gateway.alerts.sender import sending_alerts
from pearlgate.gateway.api.app import create_app
from pearlgate.gateway.api.http import serving_api
from pearlgate.gateway.api.replication import Term
from pearlgate.gateway.leftovers import clear_leftovers
from pearlgate.gateway.network.acknowledgement import HeldConnection
from pearlgate.gateway.network.listeners import Listeners
from pearlgate.gateway.runtime.audience import Audience
from pearlgate.gateway.settings.load import Configuration
from pearlgate.gateway.simulator.live_market import simulating
from pearlgate.gateway.venue import Venue
from pearlgate.protocols.throttle import LoginThrottle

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
    venue: Venue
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
        venue = Venue(configuration, data_dir, listeners.lines, scratch=scratch)
        async with trading(venue, listeners, destinations, throttle):
            ports, feed_ports = listeners.ports, listeners.feed_ports
            yield Server(configuration, ports, feed_ports, venue.operator_token, venue, throttle)


def destinations_of(configuration: Configuration) -> list[Destination]:
    settings = configuration.settings
    return [Destination(each, settings.smtp, configuration.path) for each in settings.alerts]


@asynccontextmanager
async def trading(
    venue: Venue,
    listeners: Listeners,
    destinations: list[Destination],
    throttle: LoginThrottle,
    term: Term | None = None,
) -> AsyncIterator[None]:
    """It closes the venue at the end."""
    async with AsyncExitStack() as stack:
        stack.callback(venue.close)
        # It ends after the last turn, to send that turn's alerts too.
        await stack.enter_async_context(sending_alerts(venue, destinations))
        stack.push_async_callback(_disconnect_all, venue)
        clear_leftovers(venue)
        audience = Audience()
        if venue.settings.simulator is not None:
            await stack.enter_async_context(simulating(venue, venue.settings.simulator, audience))
        await listeners.accept(partial(_connect, venue, throttle), stack.enter_context(ExitStack()))
        app = create_app(venue, destinations, throttle, audience, term)
        await stack.enter_async_context(serving_api(app, listeners, venue.settings.exchange))
        stack.callback(setattr, venue, "closing", True)
        stack.push_async_callback(app.state.certifications.close)
        yield


def _connect(venue: Venue, throttle: LoginThrottle, port: str) -> object:
    connection = venue.connect(port)
    connection.link.throttle = throttle
    return HeldConnection(connection, venue.hold) if venue.hold.may_wait else connection


async def _disconnect_all(venue: Venue) -> None:
    venue.sequencer.stop()
    await venue.hold.until_acknowledged()
    connections = list(venue.sequencer.connections.values())
    loop = asyncio.get_running_loop()
    deadline = loop.time() + _SHUTDOWN_SECONDS
    while loop.time() < deadline and not all(each.lost for each in connections):
        await asyncio.sleep(0.005)
    for connection in connections:
        connection.abort()
