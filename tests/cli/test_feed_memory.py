"""`feed` keeps a large file's rows on disk."""

import tracemalloc

import pytest

from pearlgate.errors import UserError
from pearlgate.formats.csv_files import CsvFile
from pearlgate.formats.vendors import lobster
from pearlgate.formats.vendors.lobster_steps import Plan

ORDERS = 25_000


def test_a_lobster_file_is_planned_in_flat_memory(tmp_path):
    path = tmp_path / "AAPL_2012-06-21_34200000_57600000_message_1.csv"
    rows = (f"34200,{kind},{n + 1},100,5853300,1\n" for n in range(ORDERS) for kind in (1, 3))
    path.write_text("".join(rows))
    tracemalloc.start()
    try:
        lines = 0
        for step in Plan(lobster.read_events(path), None, 0):
            assert step.line in (lines, lines + 1)
            lines = step.line
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert lines == 2 * ORDERS and peak < 3_000_000  # its rows alone would take 6 MB


def test_a_file_with_no_header_is_not_held_whole(tmp_path):
    path = tmp_path / "quotes.csv"
    path.write_text(("x" * 10_000 + "\n") * 2500)
    tracemalloc.start()
    try:
        with pytest.raises(UserError, match="no header line"):
            CsvFile(path, ["symbol"])
        assert tracemalloc.get_traced_memory()[1] < 12_000_000
    finally:
        tracemalloc.stop()
