"""`pearlgate reconcile`."""

import json
import sys
from collections.abc import Iterator
from dataclasses import fields
from datetime import date
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TextIO

from pearlgate.cli.common.books import RunningBooks, StoredBooks
from pearlgate.cli.common.damage import advice_on_damage
from pearlgate.cli.common.export import Row, destination, write_csv, write_table
from pearlgate.cli.common.signals import stop_on_signals
from pearlgate.clients.api import items_of
from pearlgate.errors import plain
from pearlgate.formats.csv_files import read_columns
from pearlgate.formats.times import read_moment
from pearlgate.history.days import Days, KeptDay, kept_days
from pearlgate.journal.recovery.migration import reading
from pearlgate.reconciliation.comparison import Comparison, compared
from pearlgate.reconciliation.period import period_of
from pearlgate.reconciliation.records import Request
from pearlgate.reconciliation.titles import COLUMNS
from pearlgate.reconciliation.verdicts import Break

_FIELDS = [each.name for each in fields(Break)]
_TABLE = {"kind": 22, "line": 7, "execution_id": 12, "client_id": 20, "side": 5, "size": 6}
_TABLE |= {"symbol": 6, "price": 8, "detail": 0}


def reconcile_file(
    path: Path,
    mpid: str,
    day: str | None,
    sessions: list[str],
    columns: list[str],
    form: str,
    books: RunningBooks | StoredBooks,
) -> bool:
    """Print the breaks, and tell whether there were none."""
    titles, period = read_columns(columns, COLUMNS), period_of(_days_of(books), day)
    request = Request(str(path), mpid.strip().upper(), period, titles)
    stop_on_signals()  # or a kill would leave the temporary files and the second process behind
    # The day goes by its number, so that a roll meanwhile cannot bring in the next.
    number = str(period.number)
    known = partial(books.sessions, number, request.mpid)
    with compared(request, books.fills(number, mpid), sessions, known) as comparison:
        rows = map(_row, comparison.breaks())
        with destination(None) as out:
            if form == "json":
                _write_json(out, rows, comparison)
            elif form == "csv":
                write_csv(out, _FIELDS, rows)
                for line in [comparison.summary(), *comparison.notes]:
                    print(plain(line), file=sys.stderr)
            else:
                if first := next(rows, None):
                    shown = ({**row, "kind": _words(row["kind"])} for row in chain([first], rows))
                    write_table(out, _TABLE, shown)
                print(plain(comparison.summary()), file=out, flush=True)
                for note in comparison.notes:
                    print(plain(note), file=sys.stderr)
        return not comparison.kinds


def _days_of(books: RunningBooks | StoredBooks) -> Days:
    if isinstance(books, StoredBooks):
        with advice_on_damage(books.data_dir), reading(books.data_dir) as log:
            return kept_days(log)
    days: Days = {}
    for item in items_of(books.api.call, "days"):
        days[item["number"]] = None
        if item["first_time"]:
            times = read_moment(item["first_time"]), read_moment(item["last_time"])
            on = date.fromisoformat(item["trading_day"]) if item["trading_day"] else None
            days[item["number"]] = KeptDay(item["number"], 0, *times, on)
    return days


def _row(found: Break) -> Row:
    return {name: getattr(found, name) for name in _FIELDS} | {"price": f"{found.price:f}"}


def _words(kind: object) -> str:
    return str(kind).replace("_", " ")


def _write_json(out: TextIO, rows: Iterator[Row], comparison: Comparison) -> None:
    out.write('{"breaks": [')
    for number, row in enumerate(rows):
        out.write(f"{',' if number else ''}\n{json.dumps(row)}")
    counts = {"fills": comparison.fills, "rows": comparison.rows}
    rest = counts | {"summary": comparison.summary(), "notes": comparison.notes}
    out.write(f"], {json.dumps(rest).removeprefix('{')}\n")
