"""Prometheus metrics, read from the exchange's state at each scrape, so trading pays nothing."""

from collections.abc import Iterator, Sequence

from fastapi import APIRouter, Response
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.exposition import CONTENT_TYPE_LATEST
from prometheus_client.registry import Collector

from pearlgate import __version__
from pearlgate.build import COMPILED
from pearlgate.gateway.alerts.destination import Destination
from pearlgate.gateway.parts import Gateway
from pearlgate.gateway.replication.status import Status
from pearlgate.gateway.web.access import Operator
from pearlgate.gateway.web.shapes import NoQuery
from pearlgate.protocols.throttle import LoginThrottle
from pearlgate.runtime.logs import dropped_lines

router = APIRouter()


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def get_metrics(caller: Operator, _: NoQuery) -> Response:
    """The metrics, in Prometheus's text format."""
    gateway = caller.gateway
    collectors = [_GatewayCollector(gateway), _AlertCollector(gateway.destinations)]
    return scrape(gateway.throttle, gateway.replication, collectors)


def scrape(
    throttle: LoginThrottle, status: Status | None, collectors: Sequence[Collector] = ()
) -> Response:
    registry = CollectorRegistry()  # not the global one: a process may hold several exchanges
    for collector in (*collectors, _ServiceCollector(throttle), _RoleCollector(status)):
        registry.register(collector)
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


class _RoleCollector(Collector):
    def __init__(self, status: Status | None) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status, prefix = self._status, "pearlgate_replication"
        is_primary = status is None or status.role() == "primary"
        yield GaugeMetricFamily(
            "pearlgate_primary", "1 on the primary, 0 on a standby.", is_primary
        )
        if status is None:
            return
        yield GaugeMetricFamily(f"{prefix}_up", "0 while NATS fails it.", not status.problem())
        yield GaugeMetricFamily(f"{prefix}_standbys", "That follow it.", status.standbys())
        yield CounterMetricFamily(f"{prefix}_takeovers", "Its claims.", status.takeovers)
        waiting = status.unacknowledged_records()
        yield GaugeMetricFamily(f"{prefix}_unacknowledged_records", "Held turns.", waiting)
        if (lag := status.lag_seconds()) is not None:
            yield GaugeMetricFamily(f"{prefix}_lag_seconds", "The standby's lag.", lag)


class _ServiceCollector(Collector):
    def __init__(self, throttle: LoginThrottle) -> None:
        self._throttle = throttle

    def collect(self) -> Iterator[Metric]:
        failures = self._throttle.failures
        yield CounterMetricFamily("pearlgate_failed_logins", "Wrong logins and tokens.", failures)
        yield CounterMetricFamily("pearlgate_log_lines_dropped", "Lines lost.", dropped_lines())


class _AlertCollector(Collector):
    def __init__(self, destinations: Sequence[Destination]) -> None:
        self._destinations = destinations

    def collect(self) -> Iterator[Metric]:
        labels = ["destination"]
        sent = CounterMetricFamily("pearlgate_alerts_sent", "Alerts delivered.", labels=labels)
        waiting = GaugeMetricFamily(
            "pearlgate_alerts_waiting", "Alerts queued or under way.", labels=labels
        )
        dropped = CounterMetricFamily(
            "pearlgate_alerts_dropped", "Alerts given up.", labels=[*labels, "reason"]
        )
        for each in self._destinations:
            name = each.settings.name
            waiting.add_metric([name], each.waiting)  # first, so that at 0 the counts are final
            sent.add_metric([name], each.sent)
            for reason, count in each.dropped.items():
                dropped.add_metric([name, reason], count)
        yield from (sent, waiting, dropped)


class _GatewayCollector(Collector):
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway

    def collect(self) -> Iterator[Metric]:
        yield from self._totals()
        yield from self._sessions()
        yield from self._feeds()
        yield from self._risk_groups()

    def _totals(self) -> Iterator[Metric]:
        gateway = self._gateway
        bus, listings = gateway.exchange.bus, gateway.exchange.listings.by_ticker.values()
        build = GaugeMetricFamily(
            "pearlgate_build_info", "The running build.", labels=["version", "compiled"]
        )
        build.add_metric([__version__, str(COMPILED).lower()], 1)
        yield build
        yield CounterMetricFamily("pearlgate_events", "Events of the engine.", bus.last_event)
        orders = bus.last_order - bus.secondary_ids
        yield CounterMetricFamily("pearlgate_orders", "Orders accepted.", orders)
        yield CounterMetricFamily("pearlgate_trades", "Trades, routed ones too.", bus.last_trade)
        size = gateway.journal.log.size()
        yield GaugeMetricFamily("pearlgate_journal_bytes", "The size of the journal.", size)
        halted = sum(1 for each in listings if each.market.status.halts)
        yield GaugeMetricFamily("pearlgate_halted_symbols", "Symbols in any halt.", halted)

    def _sessions(self) -> Iterator[Metric]:
        exchange, members = self._gateway.exchange, self._gateway.members
        labels = ["session", "firm", "protocol"]
        connected = GaugeMetricFamily(
            "pearlgate_session_connected", "1 while it is logged in.", labels=labels
        )
        orders = GaugeMetricFamily(
            "pearlgate_session_open_orders", "Its open orders.", labels=labels
        )
        sent = CounterMetricFamily(
            "pearlgate_session_messages_sent", "Messages stored for it today.", labels=labels
        )
        for session in exchange.directory.configured:
            meo = members.meo.get(session.name)
            streams = meo.streams if meo else []
            if session.protocol in ("fix", "drop"):
                streams = [members.fix_port.sessions[session.login].stream]
            values = [session.name, session.firm, session.protocol]
            connected.add_metric(values, self._gateway.is_connected(session))
            orders.add_metric(values, exchange.orders.count_of(session))
            sent.add_metric(values, sum(stream.next - 1 for stream in streams))
        yield from (connected, orders, sent)

    def _feeds(self) -> Iterator[Metric]:
        messages = CounterMetricFamily(
            "pearlgate_feed_messages", "Its messages in this MACH session.", labels=["feed"]
        )
        datagrams = CounterMetricFamily(
            "pearlgate_feed_datagrams",
            "Those that the socket took, and those that it refused.",
            labels=["feed", "line", "outcome"],
        )
        for name, sender in self._gateway.senders.items():
            messages.add_metric([name], sender.channel.stream.next - 1)
            for line in sender.lines:
                datagrams.add_metric([name, line.name, "sent"], line.sent)
                datagrams.add_metric([name, line.name, "failed"], line.failed)
        yield from (messages, datagrams)

    def _risk_groups(self) -> Iterator[Metric]:
        now, labels = self._gateway.clock.now.market, ["group", "firm"]
        usage = GaugeMetricFamily(
            "pearlgate_risk_group_usage_ratio", "Its value over its limit.", labels=labels
        )
        tripped = GaugeMetricFamily(
            "pearlgate_risk_group_tripped", "1 while it is tripped.", labels=labels
        )
        for group in self._gateway.exchange.controls.groups.values():
            usage.add_metric([group.name, group.firm], group.value(now) / group.limit)
            tripped.add_metric([group.name, group.firm], group.is_tripped(now))
        yield from (usage, tripped)
