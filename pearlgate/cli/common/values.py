"""Numbers as people type them. What could mean two things is refused, never guessed."""

import re
from collections.abc import Callable
from contextlib import suppress

import typer

_GROUPED = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?")
_DECIMAL_COMMA = re.compile(r"[0-9.]+,[0-9]+")


def ungrouped(text: str) -> str:
    """Without the commas between thousands. Any other comma stays, to be refused."""
    text = text.strip().removeprefix("+").replace("_", "")
    return text.replace(",", "") if _GROUPED.fullmatch(text) else text


def whole(low: int, high: int) -> Callable[[object], int]:
    def parse(value: object) -> int:
        text = ungrouped(str(value))
        if _DECIMAL_COMMA.fullmatch(text) or re.fullmatch(r"[1-9][0-9]{0,2}(\.[0-9]{3})+", text):
            raise typer.BadParameter(
                f"{value!r} is ambiguous; write a whole number, such as 1500 or 1,500"
            )
        found = re.fullmatch(r"([0-9]{1,20})(\.0+)?", text)
        if not found or not low <= int(found[1]) <= high:
            raise typer.BadParameter(f"{value!r} is not a whole number from {low:,} to {high:,}")
        return int(found[1])

    return parse


def factor(value: object) -> float:
    """Such as 2.5, or 10x."""
    text = ungrouped(str(value).lower().removesuffix("x"))
    if _DECIMAL_COMMA.fullmatch(text):
        raise typer.BadParameter(f"{value!r} is ambiguous; write a decimal with a point, as in 1.5")
    try:
        if (number := float(text)) >= 0:
            return number
    except ValueError:
        pass
    raise typer.BadParameter(f"{value!r} is not a number of 0 or more, such as 1.5")


def seconds(value: object) -> float:
    """Such as 30, or 2.5s."""
    with suppress(ValueError):
        if 0 < (number := float(ungrouped(str(value).lower().removesuffix("s")))) <= 3600:
            return number
    raise typer.BadParameter(f"{value!r} is not a number of seconds above 0, up to 3,600")


def dollars(text: str) -> str:
    """A price without its dollar sign and its commas between thousands."""
    return ungrouped(text.strip().removeprefix("$"))
