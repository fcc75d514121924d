"""The rows of a CSV file, and the numbers in them."""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import TypeVar

from pearlgate.engine.model.prices import DOLLAR, MAX_PRICE
from pearlgate.errors import UserError
from pearlgate.formats.numbers import dollars_in, has_two_readings, read_whole
from pearlgate.formats.text import NOT_UTF8, UNREADABLE

# pandas writes 0.0001 as 1e-04, and Excel writes 55000000 as 5.5E+07.
_EXPONENT = re.compile(r"[0-9]([.,][0-9]{1,20})?[eE][+-]?(0?[0-9]|1[0-2])")

Value = TypeVar("Value")


@dataclass(frozen=True, slots=True)
class Row:
    """A row holds its cells under our own names for the columns, and leaves out the empty ones."""

    path: Path
    line: int
    cells: dict[str, str]
    short: bool  # whether it has fewer cells than the header
    mark: "DecimalMark"

    def get(self, column: str) -> str:
        return self.cells.get(column, "")

    def read(self, column: str, reader: Callable[[str], Value]) -> Value:
        """The reader's ValueError says what the cell should be."""
        try:
            return reader(self.get(column))
        except ValueError as error:
            raise self.is_not(column, str(error)) from None

    def check_is_complete(self) -> None:
        """An empty cell has a meaning, so a cell that was lost must not pass for one."""
        if self.short:
            raise UserError(
                f"{self.path}: line {self.line}: the row is cut short; "
                "give it a cell for each column, even if that is empty"
            )

    def whole(self, column: str, within: range) -> int:
        mark = self.mark.of(self, column, is_whole=True)
        return self.read(column, lambda text: read_whole(text, within, mark))

    def average(self, column: str, within: range) -> int:
        """Read a count that need not be exact, and round it."""
        text = self.get(column)
        number = any_number_in(text, self.mark.of(self, column, is_whole=True))
        if number is None or has_two_readings(text) or "$" in text or number < 0:
            return self.whole(column, within)
        return self.read(column, lambda _: read_whole(round(number), within))

    def number(self, column: str) -> Decimal | None:
        return any_number_in(self.get(column), self.mark.of(self, column, is_whole=False))

    def price(self, column: str, optional: bool = False) -> int:
        """Return millionths. An `optional` price may be empty or zero, and is then 0."""
        number = self.number(column)
        if optional and (number == 0 or not self.get(column)):
            return 0
        if number is None or not 0 < (price := _millionths(number)) <= MAX_PRICE:
            raise self.is_not(column, "a price in dollars, such as 190.25")
        return price

    def is_not(self, column: str, wanted: str) -> UserError:
        cause = f"; {NOT_UTF8}" if UNREADABLE in self.get(column) else ""
        return self.error(column, f"{self.get(column)[:80]!r} is not {wanted}{cause}")

    def error(self, column: str, problem: str) -> UserError:
        return UserError(f"{self.path}: line {self.line}, column {column}: {problem}")


class DecimalMark:
    """This learns whether a file writes 190.25 or 190,25, so that 5.200 is never misread.

    The file is read only once, and the proof may come late. So a number with two readings is given
    the likelier one, and `confirm` refuses the file at its end unless the rest bore that out.
    """

    def __init__(self, delimiter: str) -> None:
        self._delimiter = delimiter
        self._shown: set[str] = set()
        # The first refusal for each mark that was assumed, and whether the file needs to show it.
        self._assumed: dict[tuple[str, bool], UserError] = {}

    def of(self, row: Row, column: str, is_whole: bool) -> str:
        text, in_commas = row.get(column), self._delimiter == ","
        if "." not in text and "," not in text:
            return "."
        if not has_two_readings(text):
            may_be_comma = text.count(".") > 1 or ("," in text and not (is_whole and in_commas))
            mark = "," if may_be_comma and dollars_in(text) is None else "."
            self._shown.add(mark)
            return mark
        own = "," if "," in text else "."
        likelier = "." if is_whole or in_commas else own
        mark = next(iter(self._shown)) if len(self._shown) == 1 else likelier
        # Spreadsheets turn to semicolons where the comma is the decimal mark.
        needs_proof = self._delimiter == ";" if own == "." else not (is_whole and in_commas)
        if (mark, needs_proof) not in self._assumed:
            self._assumed[mark, needs_proof] = row.is_not(
                column,
                f"{'a whole number' if is_whole else 'a price'} with one reading; it is ambiguous, "
                "so write it with no thousands mark, or with other than three decimals",
            )
        return mark

    def confirm(self) -> None:
        for (mark, needs_proof), refusal in self._assumed.items():
            if self._shown - {mark} or (needs_proof and not self._shown):
                raise refusal


def any_number_in(cell: str, mark: str) -> Decimal | None:
    """A program may also have written a cell's number with an exponent, which nobody types."""
    return Decimal(cell.replace(",", ".")) if _EXPONENT.fullmatch(cell) else dollars_in(cell, mark)


def _millionths(number: Decimal) -> int:
    """Round it, but first undo a 32-bit float, which holds 190.26 as 190.25999450683594."""
    price = round(number * DOLLAR)
    if price != number * DOLLAR and 0 < price <= MAX_PRICE:
        single = struct.pack("f", double := float(number))
        if abs(struct.unpack("f", single)[0] - double) <= double * 1e-14:
            for places in range(7):
                if struct.pack("f", float(short := round(number, places))) == single:
                    return int(short * DOLLAR)
    return price
