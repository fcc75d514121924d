"""Our own format. It is written by hand, so whatever is wrong in it is an error."""

import re
from collections import Counter
from collections.abc import Iterator

from pearlgate.engine.acceptance.fields import check_price
from pearlgate.engine.model.venues import PEARL
from pearlgate.errors import UserError
from pearlgate.formats.cells import read_venue
from pearlgate.formats.csv_files import SYMBOL_NAMES, CsvFile
from pearlgate.formats.rows import Row
from pearlgate.formats.tickers import read_ticker
from pearlgate.formats.vendors.ticks import (
    DEFAULT_VENUE,
    SIZES,
    UNTIMED,
    Quote,
    Reading,
    Sale,
    Side,
    Tick,
)
from pearlgate.formats.vendors.times import TimeColumn

KEYS = [*SYMBOL_NAMES, "sym"]
_SIZE_WORDS = ["size", "sz", "siz", "qty", "quantity", "volume", "vol", "shares"]
COLUMNS = {
    "time": ["time", "timestamp", "datetime", "ts"],
    "date": ["date"],
    "symbol": KEYS,
    "venue": ["venue", "exchange", "exch", "ex"],
    "bid": ["bid", "bid_price", "bid_px"],
    "bid_size": [*(f"bid_{word}" for word in _SIZE_WORDS), "bsize"],
    "ask": ["ask", "ask_price", "ask_px", "offer", "offer_price", "offer_px", "ofr"],
    "ask_size": [*(f"{s}_{w}" for s in ("ask", "offer", "ofr") for w in _SIZE_WORDS), "asize"],
    "price": ["price", "trade_price", "last_price", "last_px", "last"],
    "size": ["size", "trade_size", "last_size", "last_qty", "quantity", "qty", "shares"],
}
_OFF_EXCHANGE = {"D", "TRF", "FINRA", "FINN", "FINY", "FINC"}


def fits(file: CsvFile) -> bool:
    return "symbol" in file.choose(COLUMNS)


def read(reading: Reading) -> Iterator[Tick]:
    file = reading.file
    present = set(file.choose(COLUMNS))
    _check_columns(reading, present)
    times, time = TimeColumn(reading.options.time, reading.dates), UNTIMED
    latest: dict[str, int] = {}  # by symbol, since a file may be sorted by symbol first
    sizes: Counter[bool] = Counter()  # of the quotes' sides, by whether they are odd lots
    for row in file.rows(COLUMNS):
        row.check_is_complete()
        symbol = _symbol(reading, row)
        time = times.of(row) if row.get("time") else time
        if symbol is None:
            continue
        if time < latest.get(symbol, time):
            reading.dates.confirm()  # the cause may be a date that was taken the wrong way round
            raise row.error("time", f"{row.get('time')} is before the time of {symbol} above it")
        latest[symbol] = time
        if quote := _quote(reading, row, symbol, present):
            sides = (side for side in (quote.bid, quote.ask) if side and side.size)
            sizes.update(side.size < reading.lots[symbol] for side in sides)
            yield Tick(row.line, time, symbol, quote)
        if row.get("size") or (row.get("price") and ("size" in present or not quote)):
            yield Tick(row.line, time, symbol, _sale(file, row, present))
        elif not quote:
            raise UserError(f"{row.path}: line {row.line}: the row needs a bid, an ask or a price")
    if doubt := times.doubt():
        raise file.error(f"the times are ambiguous, being seconds or {doubt}", "time")
    reading.notes += [times.note] if times.note else []
    if reading.options.sizes is None and sizes[True] > sizes[False]:
        doubt = "odd lots, which set no NBBO; if they count round lots, add --sizes lots"
        if not sizes[False]:
            raise UserError(
                f"{file.path}: all the quotes' sizes are {doubt}, or else --sizes shares"
            )
        reading.notes.append(f"most of the quotes' sizes are {doubt}")


def _check_columns(reading: Reading, present: set[str]) -> None:
    """Refuse a file that cannot play, and say what is assumed for each column that it lacks.

    Nothing is guessed from a title, so any column that is not used could be one that is lacking.
    """
    file, unused = reading.file, reading.file.unused(COLUMNS)
    settled = present | reading.options.columns.keys()
    if present.isdisjoint(["bid", "ask", "price"]):
        raise file.lacks("price, bid or ask", "bid", "ask")
    for side, other in ("bid", "ask"), ("ask", "bid"):
        # Every row would withdraw this side.
        if unused and other in present and side not in settled:
            raise UserError(f"{file.lacks(side, side)}, or {side}= if there is none")
    # A date counts only with a time, and a price only with a size.
    idle = {name for name, need in [("date", "time"), ("price", "size")] if need not in present}
    reading.notes += file.notes({name: COLUMNS[name] for name in COLUMNS if name not in idle})

    def assume(effect: str, *names: str) -> None:
        if lacking := [name for name in names if name not in settled]:
            cure = ",".join(f"{name}=TITLE" for name in lacking)
            reading.notes.append(
                f"there is no {' or '.join(lacking)} column, so {effect}"
                + (
                    f"; to take it from {' or '.join(unused)}, add --columns {cure}"
                    if unused
                    else ""
                )
            )

    if unused:
        sides = [
            side for side in ("bid", "ask") if side in present and f"{side}_size" not in present
        ]
        assume(f"every {' and '.join(sides)} is a round lot", *(f"{side}_size" for side in sides))
        assume("the rows are sent with no pause", "time")
    if "price" in present:
        assume("no trade is reported", "size")


def _symbol(reading: Reading, row: Row) -> str | None:
    """Return the ticker as the exchange lists it, or None if `--symbols` leaves it out."""
    name = row.read("symbol", read_ticker)
    symbol = reading.listed(row.get("symbol"))
    # At Pearl a dash marks a preferred stock, but many web sites write class B as BRK-B.
    if symbol is None and (symbol := reading.listed(re.sub("-(?=.$)", ".", name))):
        reading.counts[f"rows of {name} are read as {symbol}"] += 1
    if symbol is None and not reading.options.symbols:
        raise row.error("symbol", f"the exchange does not list {name}")
    return symbol if symbol and reading.wants(symbol) else None


def _quote(reading: Reading, row: Row, symbol: str, present: set[str]) -> Quote | None:
    if not any(map(row.get, ["bid", "bid_size", "ask", "ask_size"])):
        # A row with no prices withdraws the quote, unless it may be a trade that lacks its own.
        is_empty = not (row.get("price") or row.get("size") or present.isdisjoint(["bid", "ask"]))
        if not (is_empty and (row.get("venue") or "price" not in present)):
            return None
    venue = row.read("venue", read_away) if row.get("venue") else None
    venue = venue or reading.options.venue or DEFAULT_VENUE
    unit = reading.lots[symbol] if reading.options.sizes == "lots" else 1
    return Quote(venue, _side(row, "bid", venue, unit), _side(row, "ask", venue, unit))


def _side(row: Row, name: str, venue: str, unit: int) -> Side | None:
    column, price = f"{name}_size", row.price(name, optional=True)
    size = row.whole(column, SIZES) * unit if row.get(column) else None
    if size and not price:
        raise row.error(name, f"missing; {column} needs it")
    if size and size not in SIZES:
        raise row.error(column, f"{size} shares are too many")
    if price and (refusal := check_price(price)) is not None:
        raise row.error(name, refusal.text)
    return Side(venue, price, size or 0) if price and size != 0 else None


def _sale(file: CsvFile, row: Row, present: set[str]) -> Sale:
    if row.get("venue") and row.get("venue").upper() not in _OFF_EXCHANGE:
        row.read("venue", read_away)
    for name in ("price", "size"):
        if name not in present:
            raise UserError(f"{file.lacks(name, name)}, or else add one, since a trade needs it")
        if not row.get(name):
            raise row.error(name, "missing")
    return Sale(row.price("price"), row.whole("size", SIZES[1:]))


def read_away(text: str) -> str:
    if (venue := read_venue(text)) == PEARL:
        raise ValueError("an away venue, but this exchange")
    return venue
