"""This table and this set have single characters as keys, as most of an order's choices are."""

from typing import Generic, TypeVar, final

from mypy_extensions import i64

Value = TypeVar("Value")


@final
class ByLetter(Generic[Value]):
    """This table looks up a character in a third of the instructions that a dict takes."""

    def __init__(self, table: dict[str, Value]) -> None:
        assert all(len(key) == 1 and key.isascii() for key in table)
        self._values = [table.get(chr(code)) for code in range(128)]

    def get(self, text: str) -> Value | None:
        if len(text) != 1:
            return None
        code = i64(ord(text[0]))
        return self._values[code] if code < 128 else None

    def at(self, letter: str) -> Value:
        value = self.get(letter)
        assert value is not None
        return value


@final
class Letters:
    def __init__(self, letters: list[str]) -> None:
        self._table = ByLetter(dict.fromkeys(letters, True))

    def has(self, text: str) -> bool:
        return self._table.get(text) is not None
