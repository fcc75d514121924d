"""CSV files with a symbol column, as people and spreadsheets save them, read a row at a time."""

import csv
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar

from pearlgate.errors import UserError, plain
from pearlgate.formats.cells import TICKER
from pearlgate.formats.text import NOT_UTF8, UNREADABLE, read_lines

SYMBOL_NAMES = ["symbol", "ticker", "ticker_symbol", "act_symbol"]

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 20_000  # lines, since sorting a list can move its header far down
_MOST_ABOVE = 2**23  # characters of those lines, which are kept in memory
_WORDS = {"side", "mid", "text", "idx"}  # each is a letter from a column, but is no slip

Value = TypeVar("Value")


@dataclass(frozen=True, slots=True)
class Row:
    path: Path
    line: int
    cells: dict[str, str]  # those that are not empty
    short: bool  # whether it has fewer cells than the header

    def get(self, column: str) -> str:
        return self.cells.get(column, "")

    def read(self, column: str, reader: Callable[[str], Value]) -> Value:
        """The reader's ValueError says what the cell should be."""
        text = self.get(column)
        try:
            return reader(text)
        except ValueError as error:
            cause = f"; {NOT_UTF8}" if UNREADABLE in text else ""
            raise self.error(column, f"{text!r} is not {error}{cause}") from None

    def error(self, column: str, problem: str) -> UserError:
        return UserError(f"{self.path}: line {self.line}, column {column}: {problem}")


class CsvFile:
    """The header is the first line with one of `keys`. Lines above it are a title."""

    def __init__(self, path: Path, keys: Collection[str], bare: bool = False) -> None:
        """With `bare`, a file of tickers alone needs no header."""
        self.path = path
        self._lines = read_lines(path)
        above: list[str] = []
        room = _MOST_ABOVE
        for line in islice(self._lines, _HEADER_WITHIN):
            for self.delimiter in _DELIMITERS:
                names = [_name(cell) for cell in _split(line, self.delimiter)]
                if key := next((key for key in keys if key in names), None):
                    self._refuse_rows_above(above, names.index(key))
                    self._start = len(above) + 1
                    self._titles = self._parse([line], self._start)
                    self.names = [_name(title) for title in self._titles]
                    return
            above.append(line)
            if (room := room - len(line)) < 0:
                break
        first = next((line.strip() for line in above if line.strip()), "")
        words = [word for word in re.findall(r"\w+", first) if _meant(word.lower(), keys)]
        if TICKER.fullmatch(first) and len(first) <= 5:  # TICK is a ticker, and TICKERS a header
            words = []
        if words or not bare or not TICKER.fullmatch(first.strip('",')):
            hint = f"; did you mean 'symbol' for {words[0]!r}?" if words else ""
            raise UserError(f"{path}: no header line has a column named symbol{hint}")
        self.delimiter, self._start, self._titles, self.names = ",", 0, ["symbol"], ["symbol"]
        self._lines = chain(above, self._lines)

    def choose(self, columns: Mapping[str, Collection[str]]) -> dict[str, int]:
        """Each column's place, under the first of its names that the header has."""
        places = {}
        for column, names in columns.items():
            if name := next((name for name in names if name in self.names), None):
                if self.names.count(name) > 1:
                    raise self.error(name, "the column appears twice")
                places[column] = self.names.index(name)
        return places

    def unused(self, columns: Mapping[str, Collection[str]]) -> list[str]:
        """A note of the other columns. One that is nearly a missing column's name is an error."""
        places = self.choose(columns)
        missing = [name for each in columns.keys() - places.keys() for name in columns[each]]
        known = {name for names in columns.values() for name in names}
        titles = []
        for place, name in enumerate(self.names):
            if name and place not in places.values():
                if name not in known and (meant := _meant(name, missing)):
                    raise self.error(name, f"unknown column; did you mean {meant!r}?")
                titles.append(plain(self._titles[place].strip()))
        return [f"{self.path}: columns not used: {', '.join(titles)}"] if titles else []

    def rows(self, columns: Mapping[str, Collection[str]]) -> Iterator[Row]:
        places = self.choose(columns).items()
        # pandas writes its index first, under no name.
        unnamed = [place for place, name in enumerate(self.names) if place and not name]
        width = len(self.names)
        record: list[str] = []
        reader = csv.reader(self._kept(record), delimiter=self.delimiter, skipinitialspace=True)
        try:
            for row in reader:
                line, short = self._start + reader.line_num, len(row) < width
                row += [""] * (width - len(row))
                for stray in [row[place] for place in unnamed] + row[width:]:
                    if stray.strip():
                        where = f"{self.path}: line {line}"
                        raise UserError(f"{where}: {stray.strip()!r} is under no column")
                if any(map(str.strip, row)):
                    cells = {name: text for name, at in places if (text := row[at].strip())}
                    yield Row(self.path, line, cells, short)
                if len(record) > 1:  # a stray quote in an unused column would swallow rows
                    self._parse(record, line - len(record) + 1, strict=True)
                record.clear()
        except csv.Error as error:
            raise UserError(f"{self.path}: line {self._start + reader.line_num}: {error}") from None

    def error(self, column: str, problem: str) -> UserError:
        return UserError(f"{self.path}: line {self._start}, column {plain(column)}: {problem}")

    def _kept(self, record: list[str]) -> Iterator[str]:
        for line in self._lines:
            record.append(line)
            yield line

    def _parse(self, lines: list[str], number: int, strict: bool = False) -> list[str]:
        try:
            rows = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=strict)
            return next(rows)
        except csv.Error as error:
            problem = "a quote is not closed" if strict else error
            raise UserError(f"{self.path}: line {number}: {problem}") from None

    def _refuse_rows_above(self, lines: list[str], column: int) -> None:
        """Sorting a file moves its header down, and the rows above must not pass for a title."""
        for number, line in enumerate(lines, 1):
            cells = _split(line, self.delimiter)
            if column < len(cells) and TICKER.fullmatch(cells[column]):
                raise UserError(
                    f"{self.path}: line {number}: {cells[column]} is above the header on line "
                    f"{len(lines) + 1}; put the header first"
                )


def _name(title: str) -> str:
    return re.sub(r"[\s_-]+", "_", title.strip().lower())


def _meant(name: str, names: Collection[str]) -> str | None:
    """The name of which this is a likely misspelling."""
    names = sorted(names)
    close = get_close_matches(name, names, n=1, cutoff=0.75)
    close += [each for each in names if sorted(each) == sorted(name)]
    return close[0] if close and name not in _WORDS else None


def _split(line: str, delimiter: str) -> list[str]:
    return [cell.strip().strip('"').strip() for cell in line.split(delimiter)]
