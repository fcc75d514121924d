"""A file of quotes and trades, checked by the API's own rules."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pearlgate.engine.market.calendar import EASTERN
from pearlgate.engine.model.prices import format_price
from pearlgate.engine.model.venues import THIS_VENUE
from pearlgate.errors import UserError
from pearlgate.gateway.api.market import QuoteBody, SaleBody
from pearlgate.gateway.settings import csv_files
from pearlgate.gateway.settings.load import describe

_DEFAULT_VENUE = "Q"


@dataclass(frozen=True)
class Tick:
    line: int
    seconds: float  # after the file's first time
    symbol: str
    venue: str | None  # None for a trade
    body: dict[str, Any]


def _price(text: str) -> str:
    return format_price(csv_files.read_price(csv_files.with_decimal_point(text)))


def _venue(text: str) -> str:
    if text.upper() == THIS_VENUE:
        raise ValueError("an away venue, but this exchange")
    return csv_files.read_venue(text)


def _time(text: str) -> tuple[str, float]:
    """Its form, and its seconds from that form's own zero."""
    text = text.replace(",", ".")
    if re.fullmatch(r"[0-9]{1,10}(\.[0-9]+)?", text):
        return "seconds", float(text)
    if clock := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(:[0-5][0-9](\.[0-9]+)?)?", text):
        seconds = float(clock[3][1:]) if clock[3] else 0
        return "a time of day", int(clock[1]) * 3600 + int(clock[2]) * 60 + seconds
    try:
        moment = datetime.fromisoformat(text)
        return "a date and time", moment.replace(tzinfo=moment.tzinfo or EASTERN).timestamp()
    except ValueError:
        raise ValueError("a time such as 09:30:00.250, 2026-03-02T09:30:00 or 1.5") from None


_READERS: dict[str, Callable[[str], Any]] = {
    "time": _time,
    "symbol": csv_files.read_ticker,
    "venue": _venue,
    **dict.fromkeys(["bid", "ask", "price"], _price),
    **dict.fromkeys(["bid_size", "ask_size", "size"], csv_files.whole_reader(1, 2**32 - 1)),
}


def load_ticks(path: Path) -> list[Tick]:
    ticks: list[Tick] = []
    first: tuple[str, float] | None = None
    seconds = 0.0
    for line, cells in csv_files.read_rows(path, list(_READERS)):
        where = f"{path}: line {line}, column"
        row = {
            name: csv_files.read_cell(f"{where} {name}", _READERS[name], text)
            for name, text in ({"symbol": ""} | cells).items()
        }
        if time := row.get("time"):
            first = first or time
            if time[0] != first[0]:
                raise UserError(f"{where} time: must be {first[0]}, as the first is")
            if time[1] - first[1] < seconds:
                raise UserError(f"{where} time: {cells['time']} is before the time above it")
            seconds = time[1] - first[1]
        quote, sale = _body(where, QuoteBody, row), _body(where, SaleBody, row)
        if not (quote or sale or "venue" in row):
            raise UserError(f"{path}: line {line}: the row needs a bid, an ask or a price")
        if quote or not sale:
            ticks.append(
                Tick(line, seconds, row["symbol"], row.get("venue", _DEFAULT_VENUE), quote)
            )
        if sale:
            ticks.append(Tick(line, seconds, row["symbol"], None, sale))
    if not ticks:
        raise UserError(f"{path}: the file has no quotes or trades")
    return ticks


def _body(where: str, model: type[QuoteBody | SaleBody], row: dict[str, Any]) -> dict[str, Any]:
    body = {key: row[key] for key in model.model_fields if key in row}
    try:
        if body:
            model.model_validate(body)
    except ValidationError as error:
        raise UserError(f"{where} {describe(error.errors()[0])}") from None
    return body
