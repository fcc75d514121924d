"""Our own format. It is written by hand, so whatever is wrong in it is an error."""

from collections.abc import Callable, Iterator

from pearlgate.engine.acceptance.fields import check_price
from pearlgate.engine.model.venues import THIS_VENUE
from pearlgate.errors import UserError
from pearlgate.formats import cells
from pearlgate.formats.csv_files import SYMBOL_NAMES, Row
from pearlgate.formats.vendors.ticks import (
    DEFAULT_VENUE,
    MOST_SHARES,
    UNTIMED,
    Quote,
    Reading,
    Sale,
    Side,
    Tick,
)
from pearlgate.formats.vendors.times import TimeColumn, read_date

KEYS = SYMBOL_NAMES
_COLUMNS = {
    "time": ["time", "timestamp", "datetime", "date_time", "ts"],
    "date": ["date"],
    "symbol": SYMBOL_NAMES,
    "venue": ["venue", "exchange"],
    "bid": ["bid", "bid_price", "bid_px"],
    "bid_size": ["bid_size", "bid_sz", "bid_qty"],
    "ask": ["ask", "ask_price", "ask_px", "offer", "offer_price"],
    "ask_size": ["ask_size", "ask_sz", "ask_qty", "offer_size"],
    "price": ["price", "trade_price", "last_price", "last"],
    "size": ["size", "trade_size", "last_size", "quantity", "qty"],
}
_OFF_EXCHANGE = {"D", "TRF", "FINRA", "FINN", "FINY", "FINC"}


def fits(names: set[str]) -> bool:
    return not names.isdisjoint(KEYS)


def read(reading: Reading) -> Iterator[Tick]:
    file = reading.file
    reading.notes += file.unused(_COLUMNS)
    if "time" not in file.choose(_COLUMNS):
        # Rows that were meant to be spaced out must not be sent all at once.
        for name in file.names:
            if "time" in name or name == "date" or name.startswith("ts_"):
                raise file.error(name, "if this holds the rows' times, name it time")
    times, latest = TimeColumn(reading.options.time), None
    for row in file.rows(_COLUMNS):
        symbol = row.read("symbol", cells.read_ticker)
        if row.get("time"):
            time = _time(row, times)
            if latest is not None and time < latest:
                raise row.error("time", f"{row.get('time')} is before the time above it")
            latest = time
        if reading.wants(symbol):
            if symbol not in reading.lots:
                raise row.error("symbol", f"the exchange does not list {symbol}")
            for news in _news(reading, row, symbol):
                yield Tick(row.line, UNTIMED if latest is None else latest, symbol, news)
    if doubt := times.doubt():
        raise file.error("time", f"the times are ambiguous, being seconds or {doubt}")
    reading.notes += [times.note] if times.note else []


def _time(row: Row, times: TimeColumn) -> int:
    time = row.read("time", times.read)
    of_day = times.form != "a date and time" and time < 86_400 * 10**9
    return time + row.read("date", read_date) if of_day and row.get("date") else time


def _news(reading: Reading, row: Row, symbol: str) -> Iterator[Quote | Sale]:
    quoted = any(map(row.get, ["bid", "bid_size", "ask", "ask_size"]))
    traded = bool(row.get("price") or row.get("size"))
    if not (quoted or traded or row.get("venue")):
        raise UserError(f"{row.path}: line {row.line}: the row needs a bid, an ask or a price")
    read_size = cells.whole_reader(0, MOST_SHARES, reading.file.delimiter == ",")
    if quoted or not traded:
        venue = reading.options.venue or DEFAULT_VENUE
        venue = row.read("venue", read_away) if row.get("venue") else venue
        unit = reading.lots[symbol] if reading.options.sizes == "lots" else 1
        yield Quote(venue, *(_side(row, name, venue, read_size, unit) for name in ("bid", "ask")))
    elif row.get("venue") and row.get("venue").upper() not in _OFF_EXCHANGE:
        row.read("venue", read_away)
    if traded:
        for name in ("price", "size"):
            if not row.get(name):
                raise row.error(name, "missing")
        if not (size := row.read("size", read_size)):
            raise row.error("size", "a trade is of at least one share")
        yield Sale(row.read("price", cells.read_price), size)


def _side(
    row: Row, name: str, venue: str, read_size: Callable[[str], int], unit: int
) -> Side | None:
    column = f"{name}_size"
    price = row.read(name, cells.read_price_or_zero) if row.get(name) else 0
    size = row.read(column, read_size) * unit if row.get(column) else None
    if size and not price:
        raise row.error(name, f"missing; {column} needs it")
    if size and size > MOST_SHARES:
        raise row.error(column, f"{size} shares are too many")
    if price and (refusal := check_price(price)) is not None:
        raise row.error(name, refusal.text)
    return Side(venue, price, size or 0) if price and size != 0 else None


def read_away(text: str) -> str:
    if (venue := cells.read_venue(text)) == THIS_VENUE:
        raise ValueError("an away venue, but this exchange")
    return venue
