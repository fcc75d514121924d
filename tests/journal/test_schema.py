"""What is written, against what `journal/schema` declares."""

import random
from contextlib import closing

import msgspec
import pytest
from msgspec.structs import asdict, replace

from pearlgate.journal.schema.orders import (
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
from pearlgate.journal.tables.order_rows import add_progress, add_terms, order_from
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
