"""Rows of whole numbers in a temporary file, so that a large input need not fit in memory."""

import tempfile
import weakref
from array import array
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

from pearlgate.errors import UserError

_BLOCK_ROWS = 4096

Row = TypeVar("Row", bound=tuple[int, ...])


class Spool(Generic[Row]):
    """A spool takes rows at its end, and gives them back in either direction, a block at a time."""

    def __init__(self, width: int, make_row: Callable[[tuple[int, ...]], Row]) -> None:
        self._make_row = make_row
        self._width = width
        self._last = array("q")  # the block that is still being filled
        self._blocks = 0  # in the file
        with _in_tmpdir():
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, row: Iterable[int]) -> None:
        self._last.extend(row)
        if len(self._last) == _BLOCK_ROWS * self._width:
            with _in_tmpdir():
                self._file.seek(self._blocks * len(self._last) * self._last.itemsize)
                self._last.tofile(self._file)
                self._file.flush()
            self._last, self._blocks = array("q"), self._blocks + 1

    def __len__(self) -> int:
        return self._blocks * _BLOCK_ROWS + len(self._last) // self._width

    def __iter__(self) -> Iterator[Row]:
        for number in range(self._blocks + 1):
            yield from self._block(number)

    def __reversed__(self) -> Iterator[Row]:
        for number in range(self._blocks, -1, -1):
            yield from reversed(list(self._block(number)))

    def _block(self, number: int) -> Iterator[Row]:
        numbers, count = self._last, _BLOCK_ROWS * self._width
        if number < self._blocks:
            numbers = array("q")
            with _in_tmpdir():
                self._file.seek(number * count * numbers.itemsize)
                numbers.fromfile(self._file, count)
        return map(self._make_row, zip(*[iter(numbers)] * self._width, strict=True))


@contextmanager
def _in_tmpdir() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(f"cannot keep the file's rows in TMPDIR: {error.strerror}") from None
