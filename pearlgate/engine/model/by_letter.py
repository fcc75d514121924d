from typing import Generic, TypeVar, final

from mypy_extensions import i64

Value = TypeVar("Value")


@final
class ByLetter(Generic[Value]):
    """This table looks up a letter, such as an order's type, in a third of a dict's instructions."""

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
