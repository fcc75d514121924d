"""Databento's CSV: the schemas mbp-1, mbp-10, tbbo, bbo and trades, and their consolidated forms."""

from collections.abc import Iterator

from pearlgate.engine.model.prices import MAX_PRICE
from pearlgate.errors import UserError
from pearlgate.formats.csv_files import CsvFile
from pearlgate.formats.rows import Row
from pearlgate.formats.vendors.ticks import SIZES, Quote, Reading, Sale, Side, Tick
from pearlgate.formats.vendors.times import read_unix

KEYS = ["publisher_id"]
_COLUMNS = {name: [name] for name in ["symbol", "publisher_id", "action", "price", "size"]} | {
    "time": ["ts_recv", "ts_event"],  # the files are in the order of ts_recv
    "ts_event": ["ts_event"],
    **{side: [f"{side}_px_00"] for side in ("bid", "ask")},
    **{f"{side}_size": [f"{side}_sz_00"] for side in ("bid", "ask")},
    **{f"{side}_publisher": [f"{side}_pb_00"] for side in ("bid", "ask")},
}
_UNDEFINED = {str(2**63 - 1), "9223372036.854775807"}
# The publishers of US stocks, by venue. D is FINRA, and those with no letter merge several venues.
_PUBLISHERS = {
    "A": "11 78",
    "B": "3 75 86 88",
    "C": "10 13 14 40 49 63 91",
    "D": "17 18 19 54 55 56 68 69 70 82 83 107",
    "H": "16 42 51 65",
    "J": "7 73",
    "K": "8 74",
    "L": "80",
    "M": "12 39 48 62",
    "N": "9 44 45 53 67 92",
    "P": "43 79",
    "Q": "2 46 47 52 66 81",
    "U": "15 77",
    "V": "38 41 50 64",
    "X": "4 76 87 89",
    "Y": "6 72",
    "Z": "5 71",
    "": "59 60 90 93 94 95 96",
}
_VENUES = {number: letter for letter, each in _PUBLISHERS.items() for number in each.split()}


def fits(file: CsvFile) -> bool:
    return (file.has("publisher_id") and file.has("instrument_id")) or file.has("bid_px_00")


def read(reading: Reading) -> Iterator[Tick]:
    file, present = reading.file, reading.file.choose(_COLUMNS)
    if file.has("order_id") or "price" not in present:
        raise UserError(
            f"{file.path}: of Databento's schemas, feed reads mbp, tbbo, bbo and trades"
        )
    if "symbol" not in present:
        raise UserError(f"{file.path}: there is no symbol column; export it with map_symbols")
    quoted = "bid" in present
    sampled: dict[tuple[str, str], tuple[str, Sale]] = {}
    needed = "time publisher_id size" + " bid_size ask ask_size" * quoted
    for row in reading.rows(_COLUMNS, needed):
        if not (symbol := reading.ticker(row.get("symbol"))):
            continue
        time, letter = row.read("time", read_unix), row.read("publisher_id", _venue)
        # A consolidated schema has no venue of its own, and names the publisher of each side.
        venue = reading.away(letter) if quoted and "bid_publisher" not in present else ""
        if quoted and venue is not None:
            bid, ask = (_side(reading, row, name, venue) for name in ("bid", "ask"))
            yield Tick(row.line, time, symbol, Quote(venue, bid, ask))
        if row.get("action").upper() in ("T", "") and (price := _price(row, "price")):
            sale = Sale(price, row.whole("size", SIZES))
            if "action" not in present:  # a bbo row may repeat the trade of the row before
                key, latest = (symbol, row.get("publisher_id")), (row.get("ts_event"), sale)
                if sampled.get(key) == latest:
                    continue
                sampled[key] = latest
            if sale.size:
                yield Tick(row.line, time, symbol, sale)


def _side(reading: Reading, row: Row, name: str, venue: str | None) -> Side | None:
    if price := _price(row, name):
        venue = venue or reading.away(row.read(f"{name}_publisher", _venue))
    return reading.side(row, name, venue, 1, price) if venue else None


def _venue(text: str) -> str:
    if text not in _VENUES:
        raise ValueError("a publisher of US stocks that feed knows")
    return _VENUES[text]


def _price(row: Row, column: str) -> int:
    """A whole number is billionths, unless it is too small to be: a spreadsheet saves 190.00 as 190."""
    if (text := row.get(column)) in _UNDEFINED:
        return 0
    is_scaled = text.isascii() and text.isdecimal() and 5 < len(text) < 20
    if is_scaled and (price := (int(text) + 500) // 1000) <= MAX_PRICE:
        return price
    return row.price(column, optional=True)
