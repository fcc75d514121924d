"""What the configuration's tables and the API's bodies are built from."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from itertools import islice
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    PlainSerializer,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)
from pydantic_core import CoreSchema

from pearlgate.engine.model.prices import format_price, parse_price

LONGEST_TEXT = 256
LONGEST_PATH = 4096
LONGEST_SECRET = 8192
LONGEST_DECIMAL = 64
MOST_SYMBOLS = 20_000  # in one list; Nasdaq's directories have about 12,000 between them
MOST_NAMES = 100_000  # of firms, sessions and the like
NAME = r"[A-Za-z0-9_.-]{1,64}"
_LONGEST_ECHO = 64
_MOST_CHOICES = 40
_MOST_PROBLEMS = 5


def shortened(text: str) -> str:
    """What was sent, for an error to repeat."""
    return text if len(text) <= _LONGEST_ECHO else text[:_LONGEST_ECHO] + "..."


def summary(problems: Iterable[str]) -> str:
    """The first few. The rest are never worked out."""
    first = list(islice(problems, _MOST_PROBLEMS + 1))
    return "; ".join(first[:_MOST_PROBLEMS] + ["and more"] * (len(first) > _MOST_PROBLEMS))


class Checked:
    """A validator of our own, with the JSON Schema keywords that state its bounds."""

    def __init__(
        self, validator: AfterValidator | BeforeValidator | WrapValidator, **keywords: int
    ) -> None:
        self._validator = validator
        self._keywords = keywords

    def __get_pydantic_core_schema__(self, source: Any, build: GetCoreSchemaHandler) -> CoreSchema:
        return self._validator.__get_pydantic_core_schema__(source, build)

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, build: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        return build(schema) | self._keywords


def at_most(most: int, keyword: str = "maxItems") -> Checked:
    """For a list or a table. It is counted before any entry is looked at."""

    def check(value: object) -> object:
        if isinstance(value, (list, dict)) and len(value) > most:
            raise ValueError(f"must have at most {most} entries")
        return value

    return Checked(BeforeValidator(check), **{keyword: most})


class KeyProblem(ValueError):
    """What is wrong with one key of the table being checked."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = shortened(key)


def listed(names: Collection[str]) -> str:
    """The first few, and how many more there are."""
    more = f" and {len(names) - _MOST_CHOICES} more" if len(names) > _MOST_CHOICES else ""
    return ", ".join(islice(names, _MOST_CHOICES)) + more


def suggestion(word: str, choices: Collection[str]) -> str:
    by_lower = {choice.lower(): choice for choice in choices}
    close = get_close_matches(shortened(word).lower(), by_lower, n=1, cutoff=0.6)
    if close:
        return f"did you mean {by_lower[close[0]]!r}?"
    return f"the choices are {listed(choices)}" if choices else "there are none"


def matching(pattern: str, description: str, longest: int = LONGEST_TEXT) -> Checked:
    compiled = re.compile(pattern)

    def check(value: str) -> str:
        if not compiled.fullmatch(value[: longest + 1]):
            raise ValueError(f"must be {description}")
        if len(value) > longest:
            raise ValueError(f"must be at most {longest} characters")
        return value

    return Checked(AfterValidator(check), maxLength=longest)


def between(low: int, high: int) -> Checked:
    def check(value: int) -> int:
        if not low <= value <= high:
            raise ValueError(f"must be from {low} to {high}")
        return value

    return Checked(AfterValidator(check), minimum=low, maximum=high)


def _millionths(text: object) -> int:
    value = parse_price(text) if isinstance(text, str) and len(text) <= LONGEST_DECIMAL else None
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
    WithJsonSchema({"type": "string", "maxLength": LONGEST_DECIMAL, "examples": ["10.25"]}),
]
Name = Annotated[str, matching(NAME, "letters, digits, '_', '.' or '-'", 64)]
Text = Annotated[str, Field(max_length=LONGEST_TEXT)]
FileName = Annotated[str, Field(max_length=LONGEST_PATH)]
FirstFault = Field(fail_fast=True)  # a long list's other entries are not looked at
SomeNames = Annotated[list[Text], Field(min_length=1), FirstFault, at_most(MOST_NAMES)]
Tickers = Annotated[list[Text], FirstFault, at_most(MOST_SYMBOLS)]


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
