"""CSV files with a symbol column, as people and spreadsheets save them."""

import csv
import re
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pearlgate.engine.model.prices import MAX_PRICE, parse_price
from pearlgate.engine.model.venues import VENUES
from pearlgate.errors import UserError
from pearlgate.gateway.settings.text import NOT_UTF8, UNREADABLE, read_text
from pearlgate.gateway.settings.types import suggestion

_DELIMITERS = ",;\t|"
_FLAGS = dict.fromkeys(["y", "yes", "true", "1"], True) | dict.fromkeys(
    ["n", "no", "false", "0"], False
)
_TICKER = re.compile(r"[A-Z][A-Z0-9.+=^#*!$%&@~_-]{0,10}")


def read_ticker(text: str) -> str:
    if not _TICKER.fullmatch(text):
        raise ValueError("a ticker of up to 11 characters in capitals, such as BRK.B or JPM-C")
    return text


def read_venue(text: str) -> str:
    if text.upper() not in VENUES:
        raise ValueError(f"a venue letter, one of {' '.join(VENUES)}")
    return text.upper()


def read_price(text: str) -> int:
    price = parse_price(text)
    if price is None or not 0 < price <= MAX_PRICE:
        raise ValueError("a price in dollars, such as 190.25")
    return price


def read_flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise ValueError("true or false")
    return _FLAGS[text.lower()]


def whole_reader(low: int, high: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        # pandas writes 100.0 in a column with gaps. 1.000 could be a thousand, so it fails.
        match = re.fullmatch(r"([0-9]{1,18})(\.00?)?", _ungrouped(text))
        if not match or not low <= int(match[1]) <= high:
            raise ValueError(f"a whole number from {low} to {high}, with no separators")
        return int(match[1])

    return read


def _ungrouped(text: str) -> str:
    """55.000.000 and 1 000 can only be thousands."""
    if re.fullmatch(r"[1-9][0-9]{0,2}(([,.])[0-9]{3}(\2[0-9]{3})+|([\s'][0-9]{3})+)", text):
        return re.sub(r"[^0-9]", "", text)
    return text


def read_cell(where: str, reader: Callable[[str], Any], text: str) -> Any:
    try:
        return reader(text)
    except ValueError as error:
        cause = f"; {NOT_UTF8}" if UNREADABLE in text else ""
        raise UserError(f"{where}: {text!r} is not {error}{cause}") from None


def read_rows(path: Path, columns: list[str]) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's line number and non-empty cells."""
    lines = read_text(path).split("\n")
    start, delimiter = _find_header(path, lines)
    # Without their ends, the lines of a quoted cell would be run together into one value.
    rest = (line + "\n" for line in lines[start:])
    reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True)
    try:
        header = [name.strip().lower() for name in next(reader)]
        for name in filter(None, header):
            where = f"{path}: line {start + 1}, column {name}"
            if name not in columns:
                raise UserError(f"{where}: unknown column; {suggestion(name, columns)}")
            if header.count(name) > 1:
                raise UserError(f"{where}: the column appears twice")
        for row in reader:
            line = start + reader.line_num
            names = header + [""] * (len(row) - len(header))
            cells = {
                name: cell.strip() for name, cell in zip(names, row, strict=False) if cell.strip()
            }
            if "" in cells:
                raise UserError(f"{path}: line {line}: {cells['']!r} is under no column")
            if delimiter != "," and "close" in cells:
                cells["close"] = with_decimal_point(cells["close"])
            if cells:
                yield line, cells
    except csv.Error as error:
        raise UserError(f"{path}: line {start + reader.line_num}: {error}") from None


def with_decimal_point(text: str) -> str:
    """190,25 is a decimal. 1,234 could be a thousand, so it is left to fail."""
    ambiguous = re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", text)
    return text if ambiguous else text.replace(",", ".")


def _find_header(path: Path, lines: list[str]) -> tuple[int, str]:
    """The first line with a `symbol` column, and its delimiter. Lines above it are a title."""
    for index, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            names = [cell.lower() for cell in _split(line, delimiter)]
            if "symbol" in names:
                _refuse_rows_above(path, lines[:index], delimiter, names.index("symbol"))
                return index, delimiter
    close = get_close_matches("symbol", re.findall(r"\w+", lines[0].lower()), n=1)
    hint = f"; did you mean 'symbol' for {close[0]!r}?" if close else ""
    raise UserError(f"{path}: no header line has a column named symbol{hint}")


def _refuse_rows_above(path: Path, lines: list[str], delimiter: str, column: int) -> None:
    """Sorting a file moves its header down, and the rows above must not pass for a title."""
    for number, line in enumerate(lines, 1):
        cells = _split(line, delimiter)
        if column < len(cells) and _TICKER.fullmatch(cells[column]):
            raise UserError(
                f"{path}: line {number}: {cells[column]} is above the header on line "
                f"{len(lines) + 1}; put the header first"
            )


def _split(line: str, delimiter: str) -> list[str]:
    return [cell.strip().strip('"').strip() for cell in line.split(delimiter)]
