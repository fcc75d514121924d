"""NYSE's Trade and Quote (TAQ): its daily files, and the exports of WRDS."""

from collections.abc import Iterator

from pearlgate.formats.vendors.ticks import Quote, Reading, Tick
from pearlgate.formats.vendors.times import read_clock, read_date, read_hhmmss

KEYS = ["sym_root"]
# The dates of WRDS come as 20260302, 2026-03-02 or 02MAR2026. A daily file has none.
_COLUMNS = {
    "date": ["date"],
    "time": ["time_m", "time"],
    "exchange": ["ex", "exchange"],
    "symbol": ["sym_root", "symbol"],
    "suffix": ["sym_suffix"],
    "price": ["trade_price", "price"],
    "size": ["trade_volume", "size"],
    "sale_condition": ["sale_condition", "tr_scond"],
    "correction": ["trade_correction_indicator", "tr_corr"],
}
_QUOTES = {
    "bid": ["bid_price", "bid"],
    "bid_size": ["bid_size", "bidsiz"],
    "ask": ["offer_price", "ask"],
    "ask_size": ["offer_size", "asksiz"],
    "condition": ["quote_condition", "qu_cond"],
}
_BEST = {
    "bid": ["best_bid_price", "best_bid"],
    "bid_size": ["best_bid_size", "best_bidsiz"],
    "bid_exchange": ["best_bid_exchange", "best_bidex"],
    "ask": ["best_offer_price", "best_ask"],
    "ask_size": ["best_offer_size", "best_asksiz"],
    "ask_exchange": ["best_offer_exchange", "best_askex"],
}
_FIRM = {"", *"ABHORWY"}  # the quote conditions under which a venue is open and its quote firm
# Late, averaged, contingent or specially settled sales, and reports of an official open or close.
_IRREGULAR = set("BCGHMNPQRUVWZ479")


def fits(names: set[str]) -> bool:
    return "sym_root" in names or not names.isdisjoint(
        ["quote_condition", "best_bid_exchange", "trade_correction_indicator"]
    )


def read(reading: Reading) -> Iterator[Tick]:
    best = "bid" in reading.file.choose(_BEST)
    quotes = "bid" in reading.file.choose(_QUOTES)
    sides = "bid_size ask ask_size"
    if best:
        rows = reading.rows(_COLUMNS | _BEST, f"time {sides} bid_exchange ask_exchange")
    else:
        rows = reading.rows(
            _COLUMNS | _QUOTES, f"time {sides} exchange" if quotes else "time price size"
        )
    for row in rows:
        if not (symbol := reading.ticker(f"{row.get('symbol')} {row.get('suffix')}".strip())):
            continue
        time = row.read("time", read_clock if ":" in row.get("time") else read_hhmmss)
        time += row.read("date", read_date) if "date" in reading.file.names else 0
        if best:
            yield Tick(row.line, time, symbol, reading.best(row, symbol, _venue))
        elif quotes:
            if venue := reading.away(row.read("exchange", _venue)):
                unit, firm = reading.unit(symbol), row.get("condition") in _FIRM
                bid, ask = (
                    reading.side(row, n, venue, unit) if firm else None for n in ("bid", "ask")
                )
                yield Tick(row.line, time, symbol, Quote(venue, bid, ask))
        else:
            stands = row.get("correction").lstrip("0") in ("", "1")
            if sale := reading.sale(
                row, stands and _IRREGULAR.isdisjoint(row.get("sale_condition"))
            ):
                yield Tick(row.line, time, symbol, sale)


def _venue(text: str) -> str:
    if len(text) != 1 or not "A" <= text <= "Z":
        raise ValueError("an exchange's letter")
    return "Q" if text == "T" else text
