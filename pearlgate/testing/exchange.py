"""A running exchange, as a test sees it."""

import asyncio
import socket
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import ExitStack, asynccontextmanager, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic

from pearlgate.clients.api import ApiClient, segment
from pearlgate.clients.feed.book import FeedBook
from pearlgate.clients.fix import FixClient
from pearlgate.clients.meo import MeoClient
from pearlgate.gateway.certification.results import Certification, Prompt
from pearlgate.gateway.node.server import Endpoint
from pearlgate.settings.types import suggestion
from pearlgate.testing.blocking import BlockingTrader
from pearlgate.testing.certification import certify
from pearlgate.testing.clock import Clock
from pearlgate.testing.configuration import HOST, load_for_test, reserving, write_built_in
from pearlgate.testing.faults import Faults
from pearlgate.testing.feeds import Channel, Feeds
from pearlgate.testing.fix_wire import FixWire
from pearlgate.testing.house import House
from pearlgate.testing.inspector import Inspector
from pearlgate.testing.market import Market
from pearlgate.testing.meo_wire import MeoWire
from pearlgate.testing.orders import Orders
from pearlgate.testing.risk import Risk
from pearlgate.testing.thread import serving_in_thread
from pearlgate.testing.trader import Trader
from pearlgate.testing.wire import Wire

_NOTICE_SECONDS = 2.0


class Exchange:
    """It gives a test the ports, the API and the traders of one running exchange."""

    def __init__(
        self,
        server: Endpoint,
        reserved: dict[str, socket.socket] | None = None,
        primary: "Callable[[], Exchange] | None" = None,
    ) -> None:
        self.host = HOST
        self.fix_port = server.ports["fix"]
        self.meo_port = server.ports["meo"]
        self.purge_port = server.ports["purge"]
        self.http_port = server.ports["http"]
        self.token = server.token
        self.api = ApiClient(HOST, self.http_port, self.token)
        self.clock = Clock(self.api)
        self.market = Market(self.api)
        self.risk = Risk(self.api)
        self.faults = Faults(self.api)
        tickers = {each.id: each.ticker for each in server.configuration.directory.symbols}
        self.inspector = Inspector(self.api, tickers)
        self.orders = Orders(self.api, self.inspector)
        self.house = House(self.api, self.orders)
        self._settings = server.configuration.settings
        self._traders = ExitStack()
        self._primary = primary  # finds the primary, if this is a node of a pair
        self._feeds = Feeds(server, reserved or {})

    def feed(self, symbol: str, kind: str = "dom") -> FeedBook:
        """Return the symbol's book as the feed has it now. Later messages do not change it."""
        return self._feeds.book(symbol, kind)

    def channel(self, name: str) -> Channel:
        """Return where a channel such as `dom-1` is sent. From now on, the test can bind there."""
        return self._feeds.channel(name)

    def certify(
        self,
        session: str,
        on_prompt: Callable[[Prompt], object] | None = None,
        *,
        steps: Sequence[str] | None = None,
        timeout: float = 10,
        report: Path | str | None = None,
    ) -> Certification:
        """Run `pearlgate certify`'s steps. `on_prompt` has the client do what each one asks."""
        __tracebackhide__ = True
        return certify(self.api, session, on_prompt, steps, timeout, report)

    def trader(self, session: str, *, mpid: str | None = None) -> BlockingTrader:
        """Log in as `connect` does, with no `await`, until the trader closes or the exchange ends."""
        return self._traders.enter_context(BlockingTrader(self.connect(session, mpid=mpid)))

    @asynccontextmanager
    async def connect(self, session: str, *, mpid: str | None = None) -> AsyncIterator[Trader]:
        """Log in for as long as the block runs. By default orders carry the session's first MPID."""
        wire = self._wire(session, mpid)
        noticed = partial(self._until_disconnected, session)
        trader = Trader(session, wire, noticed, partial(self._follow_primary, wire))
        try:
            await wire.log_in(first=True)
        except BaseException:
            await trader.raw.drop()
            raise
        try:
            yield trader
        finally:
            await trader.disconnect()

    def _wire(self, name: str, mpid: str | None) -> Wire:
        others = ("purge", "market_data")
        sessions = {s.name: s for s in self._settings.sessions if s.protocol not in others}
        if name not in sessions:
            raise ValueError(f"{name!r} is not a FIX or MEO session; {suggestion(name, sessions)}")
        session, exchange = sessions[name], self._settings.exchange
        firm = next(each for each in self._settings.firms if each.name == session.firm)
        mpid = mpid or (session.mpids or firm.mpids)[0]
        if session.protocol == "meo":
            login = session.username, session.computer_id
            return MeoWire(
                MeoClient(HOST, self.meo_port, *login, mpid=mpid, engines=exchange.engines)
            )
        return FixWire(
            FixClient(
                HOST,
                self.fix_port,
                session.comp_id,
                target=exchange.comp_id,
                mpid=mpid,
                password=session.password or None,
            )
        )

    def _follow_primary(self, wire: Wire) -> None:
        if self._primary is not None:
            primary = self._primary()
            wire.client.port = primary.fix_port if isinstance(wire, FixWire) else primary.meo_port

    async def _until_disconnected(self, session: str) -> None:
        # The wait is limited, since another client may have taken the session meanwhile.
        deadline = monotonic() + _NOTICE_SECONDS
        path = f"sessions?name={segment(session)}"
        api = self.api if self._primary is None else self._primary().api
        while api("GET", path)["items"][0]["connected"] and monotonic() < deadline:
            await asyncio.sleep(0.005)


@contextmanager
def run_exchange(config: Path | str | None = None) -> Iterator[Exchange]:
    """Run a scratch exchange on free loopback ports. Its journal is deleted afterwards."""
    with TemporaryDirectory(prefix="pearlgate-") as name, reserving() as reserved:
        folder = Path(name)
        path = write_built_in(folder) if config is None else Path(config)
        configuration = load_for_test(path, reserved)
        with serving_in_thread(configuration, folder / "data") as server:
            exchange = Exchange(server, reserved)
            with exchange._traders:
                yield exchange
