from typing import final

from pearlgate.engine.model.engines import Engines
from pearlgate.engine.model.reference import Directory
from pearlgate.protocols.feeds.channel import Channel
from pearlgate.protocols.feeds.dom import DepthOfMarket
from pearlgate.protocols.feeds.retransmission import RetransmissionPort
from pearlgate.protocols.feeds.tom import TopOfMarket
from pearlgate.protocols.guard import Credentials
from pearlgate.protocols.streams import Outbox
from pearlgate.settings.schema import Settings


@final
class Feeds:
    """It holds the feed channels and their retransmission ports, and starts and ends them."""

    def __init__(
        self, settings: Settings, directory: Directory, states: Engines, outbox: Outbox
    ) -> None:
        exchange = settings.exchange
        self._in_hours = False
        self.channels: list[Channel] = [
            (DepthOfMarket if each.kind == "dom" else TopOfMarket)(
                each.kind, each.engine, states, outbox
            )
            for each in settings.feeds
        ]
        self.ports = {
            each.name: RetransmissionPort(each, exchange.login_seconds, exchange.meo_idle_seconds)
            for each in self.channels
        }
        for session, own in zip(directory.configured, settings.sessions, strict=True):
            for port in self.ports.values() if session.protocol == "market_data" else ():
                port.allow(session, Credentials(own.networks, own.computer_id.upper()))
                if own.stream:
                    port.streamers.add(session.name)

    def is_logged_in(self, session: str) -> bool:
        return any(session in port.links for port in self.ports.values())

    def begin(self, now: int, closes: str) -> None:
        self._in_hours = True
        for channel in self.channels:
            channel.begin(now, closes)

    def end(self, now: int) -> None:
        self._in_hours = False
        for channel in self.channels:
            channel.end(now)

    def fail(self, engine: int) -> None:
        for channel in self.channels:
            if channel.engine == engine:
                channel.fail()

    def fail_over(self, engine: int, now: int, closes: str) -> None:
        for channel in self.channels:
            if channel.engine == engine:
                self.ports[channel.name].announce_session()
                channel.fail_over()
                if self._in_hours:
                    channel.begin(now, closes)
