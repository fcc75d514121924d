"""The copy of the journal that answers queries."""

from contextlib import closing

from pearlgate.gateway.history.queries import History
from pearlgate.gateway.journal.store import records
from pearlgate.gateway.journal.store.log import Log
from pearlgate.gateway.journal.tables.rows import PROGRESS, TERMS


async def test_a_field_too_large_for_sqlite_does_not_stop_queries(tmp_path):
    terms = dict.fromkeys(TERMS, 1) | {"client_id": "far", "expiry": 2**64 - 1}
    tables = {
        "terms": [[7, "alpha-meo", "ALPHA", "AAPL", *terms.values()]],
        "progress": [[7, *[1] * len(PROGRESS)]],
    }
    with closing(Log(tmp_path)) as log, closing(History(log)) as history:
        log.append(records.encode((0, 0, [], [], tables)))
        (order,) = await history.orders({}, 0, 10)
    assert (order["id"], order["client_id"], order["status"]) == (7, "far", "open")
