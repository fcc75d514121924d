"""A decoded message, of any protocol."""

from dataclasses import dataclass, field
from typing import Any

MASK = "********"

Row = tuple[str, str, str]  # name, value, meaning


@dataclass
class Explained:
    """`decode` prints a message as a title, a row for each field, and what is wrong."""

    title: str
    rows: list[Row] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    name: str = ""  # of its type, if that is known
    tags: dict[int, str] = field(default_factory=dict)  # in FIX, each tag's first value
    line: int = 0  # in a log, where it starts
    before: str = ""  # what stands before it on that line, or in a capture its time


def words(name: str) -> str:
    return name.lower().replace("_", " ")


def named(constants: type) -> dict[Any, str]:
    return {value: words(name) for name, value in vars(constants).items() if name.isupper()}
