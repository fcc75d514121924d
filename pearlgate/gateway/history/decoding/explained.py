"""A decoded message, of either protocol."""

from dataclasses import dataclass, field

MASK = "********"


@dataclass
class Explained:
    title: str
    rows: list[tuple[str, str, str]] = field(default_factory=list)  # name, value, meaning
    problems: list[str] = field(default_factory=list)
    name: str = ""  # of its type, if that is known


def words(name: str) -> str:
    return name.lower().replace("_", " ")
