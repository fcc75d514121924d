"""What is written, against what `journal/schema` declares."""

import random
from contextlib import closing

import msgspec
import pytest
from msgspec.structs import asdict, replace

from pearlgate.engine.model.terms import RareTerms
from pearlgate.engine.model.values import Marking
from pearlgate.journal.schema.commands import requests_in
from pearlgate.journal.schema.events import Obstacle, OrderEvent
from pearlgate.journal.schema.orders import (
    Execution,
    PendingModify,
    Progress,
    Route,
    RoutingState,
    Terms,
)
from pearlgate.journal.schema.record import FORMAT
from pearlgate.journal.schema.tables import KEYED, REPLACED, State
from pearlgate.journal.store import records
from pearlgate.journal.store.log import Log
from pearlgate.journal.tables.order_rows import RARE_TERMS, add_progress, add_terms, order_from
from pearlgate.journal.tables.table import Table
from pearlgate.settings.load import load_configuration
from support.busy_day import trade_some_of_everything
from support.config import SYMBOLS, write_config
from support.rows import progress_row, terms_row

ROUTE = Route(5, "Q", 6, 7, "a", "b", 8, True, False)
MODIFY = PendingModify("new", "old", 9, 1, 10, 11, None, "c", "d", 12)
ROUTING = RoutingState(
    [ROUTE, replace(ROUTE, modify=MODIFY)], [13], "e", "f", True, "g", "h", False
)


def stored(directory):
    with closing(Log(directory, read_only=True)) as log:
        return [records.decode(payload) for _, payload, _ in log.scan(log.first())]


def another(name, value, chance):
    if name == "routing_state":
        return replace(ROUTING, next_cancel_code="i", reported_price=14)
    if isinstance(value, bool):
        return not value
    return chance.choice("uvwxyz") if isinstance(value, str) else chance.randrange(20, 200)


@pytest.mark.parametrize("kind", [Terms, Progress])
def test_the_fast_writer_puts_each_value_in_its_declared_column(tmp_path, config, kind):
    directory = load_configuration(write_config(tmp_path, config, SYMBOLS)).directory
    plain, chance = {Terms: terms_row(1), Progress: progress_row(1, 100)}, random.Random(1)
    for name, value in asdict(plain[kind]).items():
        if name in ("session", "firm", "symbol"):
            continue
        row = replace(plain[kind], **{name: another(name, value, chance)})
        if name == "routed":  # only an order that has been routed has shares away
            row.routing_state = ROUTING
        if name == "id":
            rows = [replace(each, id=row.id) for each in plain.values()]
        else:
            rows = (plain | {kind: row}).values()
        table = Table()
        (add_terms if kind is Terms else add_progress)(table, order_from(directory, *rows))
        assert msgspec.msgpack.decode(table.take(), type=list[kind]) == [row], name


def test_each_rare_term_of_an_order_has_a_column():
    terms = RareTerms()
    names = {name for name in dir(terms) if name[0] != "_" and not callable(getattr(terms, name))}
    assert names == set(RARE_TERMS)


async def test_the_other_fast_writers_put_each_value_in_its_declared_column(exchange, alpha, via):
    bravo = await exchange.trader("bravo-fix")
    await exchange.quote("IBM", "9.90", "10.10")
    await bravo.buy("slid", 700, "IBM", "10.20")
    await bravo.buy("other", 1, "IBM", "9.00")
    await alpha.order("taker", "short", 300, "IBM", "10.00")
    written = stored(exchange.data_dir)
    tables = [record.tables() for record in written]
    events = [event for each in tables for event in each.events if type(event) is OrderEvent]
    slid = Obstacle(cause="slid", sell=False, venue="Q", price=10_100_000, other=10_090_000)
    at = {"order_id": 1, "client_id": "slid", "price": 10_100_000}
    assert OrderEvent(**at, what="repriced", size=0, leaves=700, detail="", obstacle=slid) in events
    assert OrderEvent(**at, what="executed", size=300, leaves=400, detail="H") in events
    [taker] = [e for each in tables for e in each.executions if e.client_id == "taker"]
    [trade] = (await exchange.get("/trades"))["items"]
    assert taker == Execution(
        **{"id": trade["sell"]["execution_id"], "trade_id": 1, "order_id": 3, "client_id": "taker"},
        **{"price": 10_100_000, "size": 300, "liquidity": "RA", "venue": "H", "secondary_id": 0},
        marking=Marking.SHORT,
    )
    assert taker.id > 3  # so that no two of its ids could be swapped unseen
    requests = [r for record in written for r in requests_in(record.command_rows()).values()]
    last = [request for request in requests if request.kind == "new"][-1]
    assert last.session == f"alpha-{via}" and b"taker" in last.data
    first, second, *_ = [s for record in written for s in record.sent if s.stream == "bravo-fix"]
    assert (first.first, first.previous, second.first) == (1, 0, 1 + len(first.messages))
    with closing(Log(exchange.data_dir, read_only=True)) as log:
        assert first in records.decode(log.read(second.previous)).sent


def begins_with(written, declared):
    """The schema leaves out a table, or a row's last columns, where they have their defaults."""
    if isinstance(written, dict):
        return declared.keys() <= written.keys() and all(
            begins_with(value, declared[key]) if key in declared else not value
            for key, value in written.items()
        )
    if isinstance(written, list):
        rest = written[len(declared) :]
        return all(map(begins_with, written, declared)) and all(
            not value or value == " " for value in rest
        )
    return written == declared


async def test_nothing_is_written_that_the_schema_lacks(exchange):
    await trade_some_of_everything(exchange)
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    names = set()
    for record in stored(exchange.data_dir):
        written = msgspec.msgpack.decode(record.state)
        assert record.format == FORMAT
        assert begins_with(written, msgspec.msgpack.decode(records.encode(record.tables())))
        names |= written.keys()
    assert {"opening", "terms", "executions", "adjustments", "events", "blocks", "notes"} <= names


def test_the_state_has_a_place_for_each_table_that_stands():
    assert {*REPLACED, *KEYED} <= {*State.__struct_fields__}


async def test_a_login_or_a_block_stores_only_itself(exchange):
    for name in ("alpha-meo", "bravo-fix", "alpha-fix"):
        await exchange.login(name)
    for mpid in ("ALFA", "BRVO"):
        await exchange.call(
            "POST", "/mass-cancel", {"scope": "mpid", "name": mpid, "action": "block"}
        )
    await exchange.call("POST", "/market/IBM/halt", {"kind": "regulatory"})
    tables = [record.tables() for record in stored(exchange.data_dir)]
    assert [each.connected for each in tables if each.connected] == [
        {"alpha-meo": True},
        {"bravo-fix": True},
        {"alpha-fix": True},
    ]
    assert [[*each.blocks] for each in tables if each.blocks] == [["mpid/ALFA"], ["mpid/BRVO"]]
