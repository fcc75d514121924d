"""Our own MessagePack writer, against the library that reads it."""

import msgspec
from hypothesis import given
from hypothesis import strategies as st

from pearlgate.journal.tables.table import Table

EDGES = [sign * 2**bits + by for bits in (7, 32, 62) for sign in (1, -1) for by in (-1, 0, 1)]
numbers = st.integers(-(2**63), 2**64 - 1) | st.sampled_from(EDGES)
texts = st.text(max_size=40) | st.text("ab", min_size=30, max_size=33)


@given(st.lists(st.lists(numbers | texts | st.booleans() | st.none() | st.lists(numbers))))
def test_rows_read_back(rows):
    table = Table()
    writers = {int: table.number, str: table.text, bool: table.flag}
    for row in rows:
        table.row(len(row))
        for value in row:
            writers.get(type(value), table.other)(value)
    assert repr(msgspec.msgpack.decode(table.take())) == repr(rows)
    assert msgspec.msgpack.decode(table.take()) == []
