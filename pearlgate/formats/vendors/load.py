"""Reading a file of quotes and trades, in any format, into ticks in the order of time."""

import pickle
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from pearlgate.errors import UserError
from pearlgate.formats.csv_files import CsvFile
from pearlgate.formats.vendors import databento, plain, polygon, taq
from pearlgate.formats.vendors.ticks import UNTIMED, Options, Reading, Tick

# Each has `KEYS`, the names by which its header is found, `fits` and `read`. The first to fit reads.
_FORMATS = [databento, taq, polygon, plain]


@dataclass(frozen=True)
class Feed:
    ticks: Iterator[Tick]  # timed from the first
    count: int
    notes: list[str]


@contextmanager
def load_feed(path: Path, options: Options, lots: Mapping[str, int]) -> Iterator[Feed]:
    """The whole file is checked first. Vendors sort by symbol, so it is sorted again, on disk."""
    keys = [key for each in reversed(_FORMATS) for key in each.KEYS]
    file = CsvFile(path, keys, named=options.columns)
    reading = Reading(file, options, lots)
    form = next((each for each in _FORMATS if each.fits(file)), None)
    if form is None:
        raise file.lacks("symbol", "symbol")
    if form is not plain and options.time:
        raise UserError(f"{path}: this format has its own times, so leave out --time")
    if form is databento and options.sizes == "lots":
        raise UserError(f"{path}: Databento's sizes are shares, so leave out --sizes")
    with closing(sqlite3.connect("")) as store:  # a temporary file, which goes when it is closed
        try:
            store.execute("create table ticks (time integer, tick blob)")
            rows = ((tick.time, pickle.dumps(tick)) for tick in form.read(reading))
            count = store.executemany("insert into ticks values (?, ?)", rows).rowcount
            (first,) = store.execute(
                "select min(time) from ticks where time != ?", [UNTIMED]
            ).fetchone()
            stored = store.execute("select tick from ticks order by time, rowid")
        except sqlite3.OperationalError as error:
            raise UserError(f"{path}: cannot sort it in TMPDIR: {error}; try --symbols") from None
        reading.dates.confirm()
        notes = reading.notes + [f"{number} {what}" for what, number in reading.counts.items()]
        if count < 1:
            raise UserError(
                "; ".join([f"{path}: the file has no quotes or trades to send", *notes])
            )
        ticks = (pickle.loads(blob) for (blob,) in stored)
        yield Feed((t._replace(time=max(t.time - (first or 0), 0)) for t in ticks), count, notes)
