"""What the configuration's tables and the API's bodies are built from."""

import re
from collections.abc import Collection
from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    WithJsonSchema,
    model_validator,
)

from pearlgate.engine.model.prices import format_price, parse_price


class KeyProblem(ValueError):
    """What is wrong with one key of the table being checked."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


def suggestion(word: str, choices: Collection[str]) -> str:
    by_lower = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), by_lower, n=1, cutoff=0.6)
    if close:
        return f"did you mean {by_lower[close[0]]!r}?"
    return f"the choices are {', '.join(choices)}" if choices else "there are none"


def matching(pattern: str, description: str) -> AfterValidator:
    def check(value: str) -> str:
        if not re.fullmatch(pattern, value):
            raise ValueError(f"must be {description}")
        return value

    return AfterValidator(check)


def between(low: int, high: int) -> AfterValidator:
    def check(value: int) -> int:
        if not low <= value <= high:
            raise ValueError(f"must be from {low} to {high}")
        return value

    return AfterValidator(check)


def _millionths(text: object) -> int:
    value = parse_price(text) if isinstance(text, str) else None
    if value is None:
        raise ValueError('must be a decimal in quotes, such as "10.25", with at most six places')
    return value


def within(low: str, high: str, step: str = "0.000001") -> AfterValidator:
    """For `Dollars`. The message gives the whole range, whichever end was passed."""

    def check(value: int) -> int:
        if not _millionths(low) <= value <= _millionths(high) or value % _millionths(step):
            steps = "" if _millionths(step) == 1 else f", in steps of {step}"
            raise ValueError(f"must be from {low} to {high}{steps}")
        return value

    return AfterValidator(check)


# Written as a decimal string, and held in millionths. It serves for percentages too.
Dollars = Annotated[
    int,
    BeforeValidator(_millionths),
    PlainSerializer(format_price, when_used="json"),
    WithJsonSchema({"type": "string", "examples": ["10.25"]}),
]
Name = Annotated[str, matching(r"[A-Za-z0-9_.-]{1,64}", "letters, digits, '_', '.' or '-'")]


class Table(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise KeyProblem(key, f"unknown key; {suggestion(key, cls.model_fields)}")
        return data

    def values(self) -> dict[str, Any]:
        """The keys that are set, as plain values."""
        return self.model_dump(exclude_none=True)
