"""The symbol list, a CSV file."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pearlgate.engine.model.reference import Symbol
from pearlgate.errors import UserError
from pearlgate.gateway.settings.csv_files import (
    read_cell,
    read_flag,
    read_price,
    read_rows,
    read_ticker,
    read_venue,
    whole_reader,
)

_ENGINE_SHIFT = 25  # the venue's ids carry the engine number in their top bits


def load_symbols(path: Path, engines: int) -> list[Symbol]:
    readers: dict[str, Callable[[str], Any]] = {
        "symbol": read_ticker,
        "primary": read_venue,
        "close": read_price,
        "lot": whole_reader(1, 1_000_000),
        "adv": whole_reader(0, 10**12),
        "test": read_flag,
        "ipo": read_flag,
        "etp": read_flag,
        "engine": whole_reader(1, engines),
        "id": whole_reader(1, 2**32 - 1),
    }
    rows: list[dict[str, Any]] = []
    seen: dict[tuple[str, object], int] = {}
    for line, cells in read_rows(path, list(readers)):
        row: dict[str, Any] = {}
        for column, text in ({"symbol": ""} | cells).items():
            where = f"{path}: line {line}, column {column}"
            row[column] = read_cell(where, readers[column], text)
            if column in ("symbol", "id") and seen.setdefault((column, row[column]), line) != line:
                raise UserError(f"{where}: {text} is on line {seen[column, row[column]]} too")
        rows.append(row)
    if not rows:
        raise UserError(f"{path}: the file lists no symbols")
    return _number(rows, engines)


def _number(rows: list[dict[str, Any]], engines: int) -> list[Symbol]:
    """Unless the file says otherwise, engines take symbols in turn and number their own."""
    taken = {row["id"] for row in rows if "id" in row}
    counts: Counter[int] = Counter()
    symbols = []
    for index, row in enumerate(rows):
        engine = row.get("engine", index % engines + 1)
        symbol_id = row.get("id")
        while symbol_id is None or ("id" not in row and symbol_id in taken):
            counts[engine] += 1
            symbol_id = engine << _ENGINE_SHIFT | counts[engine]
        details = {key: row[key] for key in row.keys() - {"symbol", "engine", "id"}}
        symbols.append(Symbol(row["symbol"], symbol_id, engine, **details))
    return symbols
