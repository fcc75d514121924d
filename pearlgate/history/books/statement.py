"""A statement's four forms. Each comes in pieces of whole lines, so that it can be streamed."""

import csv
from collections.abc import Iterator
from contextlib import closing
from decimal import Decimal
from functools import lru_cache
from io import StringIO
from itertools import chain, islice
from typing import Any, Literal

from msgspec.json import Encoder
from msgspec.structs import astuple

from pearlgate.engine.market.calendar import eastern
from pearlgate.engine.model.prices import format_price
from pearlgate.errors import UserError, plain
from pearlgate.formats.cells import guarded
from pearlgate.formats.times import SECOND
from pearlgate.history.books.fills import DayFills
from pearlgate.history.books.ledger import Ledger, Position
from pearlgate.history.books.rows import Fill, Line, Selection, fee_text, line_of, price_text
from pearlgate.settings.fee_schedule import FEE_DOLLAR, format_fee

Form = Literal["table", "csv", "json", "jsonl"]

CUT_SHORT = b"ERROR: this statement is incomplete: "
_BATCH = 250  # fills in a piece
_CSV_COLUMNS = [*Line.__struct_fields__[:-2], "correction_ids", "bust_id"]
_FILL_ROW = "%-23s  %8s  %12s  %-20s  %-4s  %-12s  %7s  %-6s  %10s  %-5s  %-9s  %10s  %s\n"
_FILL_TITLES = (
    *("time", "trade id", "execution id", "client id", "mpid", "side", "size", "symbol"),
    *("price", "venue", "liquidity", "fee", "status"),
)
_POSITION_ROW = "%-5s  %-6s  %9s  %9s  %9s  %13s  %10s  %12s  %12s  %12s  %14s\n"
_POSITION_TITLES = (
    *("mpid", "symbol", "bought", "sold", "position"),
    *("cost", "mark", "realized", "unrealized", "fees", "net"),
)

_json = Encoder()
_guarded_name = lru_cache(4096)(guarded)


def cut_short(reason: object) -> bytes:
    """Return the last line of a statement that failed. It is neither a fill nor JSON."""
    return CUT_SHORT + f"{plain(reason)}\n".encode()


def statement(fills: DayFills, form: Form) -> Iterator[bytes]:
    """Nothing is yielded before the first fills have been read, so a refusal comes first."""
    source = iter(fills)
    batches = iter(lambda: list(islice(source, _BATCH)), [])
    batches = chain(list(islice(batches, 1)), batches)
    if form == "csv":
        yield from _csv(batches)
        return
    try:
        with closing(Ledger()) as ledger:
            summary = Summary(fills, ledger)
            write = {"table": _table, "json": _document, "jsonl": _json_lines}[form]
            yield from write(map(summary.add, batches), summary)
    except OSError as error:
        raise UserError(f"cannot write a temporary file: {error.strerror}") from None


class Summary:
    """The summary adds up the fills as they pass, for the end of the statement."""

    def __init__(self, fills: DayFills, ledger: Ledger) -> None:
        self.day = fills.day
        self._fills = fills
        self._ledger = ledger
        self._count = 0

    def add(self, batch: list[Fill]) -> list[Fill]:
        self._count += len(batch)
        for fill in batch:
            self._ledger.add(fill)
        return batch

    def shown(self) -> dict[str, Any]:
        positions = list(self._ledger.positions(self._fills.reader.marks, Selection()))
        return {
            "positions": [each.shown() for each in positions],
            "totals": {"fills": self._count} | totals_of(positions),
        }


def totals_of(positions: list[Position]) -> dict[str, object]:
    unrealized = [each.unrealized() for each in positions]
    return {
        "bought": sum(each.bought for each in positions),
        "sold": sum(each.sold for each in positions),
        "realized": format_price(sum(each.realized for each in positions)),
        "unrealized": None if None in unrealized else format_price(sum(filter(None, unrealized))),
        "fees": format_fee(sum(each.fees for each in positions)),
    }


def positions_table(positions: list[dict[str, Any]]) -> str:
    """Lay out positions as the API gives them, with each one's net profit, and their totals."""
    shown = [each | {"net": _net(each)} for each in positions]
    total: dict[str, Any] = {key: sum(each[key] for each in shown) for key in ("bought", "sold")}
    for key in ("realized", "unrealized", "fees", "net"):
        amounts: list[Any] = [each[key] for each in shown]
        total[key] = None if None in amounts else format_fee(sum(map(_trillionths, amounts)))
    shown.append(total | {"mpid": "total"})
    rows = [tuple(plain(each.get(key)) for key in _POSITION_TITLES) for each in shown]
    return "".join(_POSITION_ROW % row for row in [_POSITION_TITLES, *rows])


def _net(position: dict[str, Any]) -> str | None:
    if position["unrealized"] is None:
        return None
    gross = _trillionths(position["realized"]) + _trillionths(position["unrealized"])
    return format_fee(gross - _trillionths(position["fees"]))


def _trillionths(dollars: str) -> int:
    return int(Decimal(dollars) * FEE_DOLLAR)


def _csv(batches: Iterator[list[Fill]]) -> Iterator[bytes]:
    """It has no totals, which a sum of a column would count twice."""
    yield (",".join(_CSV_COLUMNS) + "\n").encode()
    for batch in batches:
        text = StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(_cells, batch))
        yield text.getvalue().encode()


def _cells(fill: Fill) -> tuple[object, ...]:
    line = line_of(fill)
    line.client_id = guarded(line.client_id)
    line.firm, line.session = _guarded_name(line.firm), _guarded_name(line.session)
    ids = " ".join(str(each.execution_id) for each in fill.corrections) if fill.corrections else ""
    return (*astuple(line)[:-2], ids, line.bust_id)


def _json_lines(batches: Iterator[list[Fill]], summary: Summary) -> Iterator[bytes]:
    for batch in batches:
        yield _json.encode_lines(list(map(line_of, batch)))
    yield _json.encode_lines([{"day": summary.day} | summary.shown()])


def _document(batches: Iterator[list[Fill]], summary: Summary) -> Iterator[bytes]:
    yield b'{"day":%d,"fills":[\n' % summary.day
    for number, batch in enumerate(batches):
        lines = b"\n,".join([_json.encode(line_of(fill)) for fill in batch])
        yield (b"," if number else b"") + lines + b"\n"
    yield b"]," + _json.encode(summary.shown()).removeprefix(b"{") + b"\n"


def _table(batches: Iterator[list[Fill]], summary: Summary) -> Iterator[bytes]:
    yield (_FILL_ROW % _FILL_TITLES).encode()
    for batch in batches:
        yield "".join(map(_table_row, batch)).encode()
    yield f"\n{positions_table(summary.shown()['positions'])}".encode()


def _table_row(f: Fill) -> str:
    time = f"{_eastern_text(f.time // SECOND)}.{f.time % SECOND // 10**6:03}"
    status: str = f.status
    if status != "new":
        status += f"; first {f.first_size} at {price_text(f.first_price)}"
    return _FILL_ROW % (
        time, f.trade_id, f.execution_id, plain(f.client_id), f.mpid, f.side, f.size, f.symbol,
        price_text(f.price), f.venue, f.liquidity, fee_text(f.fee), status,
    )  # fmt: skip


@lru_cache(16)
def _eastern_text(second: int) -> str:
    return f"{eastern(second * SECOND):%Y-%m-%d %H:%M:%S}"
