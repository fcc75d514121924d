"""What the configuration's tables and the API's bodies are built from."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from itertools import islice
from math import inf
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    ModelWrapValidatorHandler,
    PlainSerializer,
    ValidationError,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)
from pydantic_core import CoreSchema

from pearlgate.engine.model.prices import format_price, is_decimal, parse_price
from pearlgate.formats.numbers import (
    LONGEST_NUMBER,
    about_commas,
    plain_price,
    read_number,
    read_whole,
)

LONGEST_TEXT = 256
LONGEST_PATH = 4096
LONGEST_SECRET = 8192
MOST_SYMBOLS = 20_000  # in one list; Nasdaq's directories have about 12,000 between them
MOST_NAMES = 100_000  # of firms, sessions and the like
NAME = r"[A-Za-z0-9_.-]{1,64}"
_LONGEST_ECHO = 64
_MOST_CHOICES = 40
_MOST_PROBLEMS = 5
# Each unit, with the places in a request that are counted in it.
_UNITS = {
    "%": re.compile(r"[._]percent$|\.warnings\[|\.adv_symbols\."),
    "s": re.compile(r"[._]seconds$|\.by$"),
    "ms": re.compile(r"_ms$|\.milliseconds$|\.jitter$"),
    "x": re.compile(r"\.speed$|[._]multiplier$"),
}

Parse = Callable[[object], int]
Check = Callable[[object, Parse], int]


def shortened(text: str) -> str:
    """Cut what was sent to a length that an error can repeat."""
    return text if len(text) <= _LONGEST_ECHO else text[:_LONGEST_ECHO] + "..."


@dataclass(frozen=True)
class FieldProblem:
    """A problem keeps its parts apart, so that nobody has to cut up its sentence."""

    field: str  # such as price_protection[2].percent, or empty if no single one is at fault
    cause: str
    cure: str = ""

    def __str__(self) -> str:
        problem = f"{self.field}: {self.cause}" if self.field else self.cause
        return f"{problem}; {self.cure}" if self.cure else problem


def first_few(problems: Iterable[FieldProblem]) -> list[FieldProblem]:
    """Return the first few problems, and say if there are more. The rest are never worked out."""
    first = list(islice(problems, _MOST_PROBLEMS + 1))
    return first[:_MOST_PROBLEMS] + [FieldProblem("", "and more")] * (len(first) > _MOST_PROBLEMS)


def summary(problems: Iterable[str]) -> str:
    return "; ".join(map(str, first_few(FieldProblem("", each) for each in problems)))


class Checked:
    """This joins a validator of our own to the JSON Schema keywords that state its bounds."""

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
    """Bound a list or a table. Its entries are counted before any is looked at."""

    def check(value: object) -> object:
        if isinstance(value, (list, dict)) and len(value) > most:
            raise ValueError(f"must have at most {most} entries")
        return value

    return Checked(BeforeValidator(check), **{keyword: most})


class KeyProblem(ValueError):
    """A validator raises this to name the key at fault, which pydantic would not know."""

    def __init__(self, key: str, cause: str, cure: str = "") -> None:
        self.problem = FieldProblem(shortened(key), cause, cure)
        super().__init__(cause)  # without the key, which may be text that pydantic cannot encode

    def within(self, table: str) -> "KeyProblem":
        """Return the same problem, with the key's table named before the key."""
        return KeyProblem(f"{table}.{self.problem.field}", self.problem.cause, self.problem.cure)


def listed(names: Collection[str]) -> str:
    """Name the first few, and say how many more there are."""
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
    return Checked(WrapValidator(check_whole(low, high)), minimum=low, maximum=high)


def check_whole(low: int, high: int) -> Check:
    """A fraction is a wrong increment, so it too is answered with the range."""

    def check(value: object, parse: Parse) -> int:
        if isinstance(value, float):
            raise ValueError(f"must be a whole number from {low} to {high}")
        if not low <= (number := parse(value)) <= high:
            raise ValueError(f"must be from {low} to {high}")
        return number

    return check


def within(low: str, high: str, step: str = "") -> WrapValidator:
    return WrapValidator(check_dollars(low, high, step))


def check_dollars(low: str, high: str, step: str) -> Check:
    """Check `Dollars`. With a step, a decimal too fine or long to hold is answered with the range."""
    least, most, increment = (parse_price(each) or 0 for each in (low, high, step or "0.000001"))

    def check(value: object, parse: Parse) -> int:
        unheld = isinstance(value, str) and (
            len(value) > LONGEST_NUMBER or (is_decimal(value) and parse_price(value) is None)
        )
        if (step and unheld) or not least <= (number := parse(value)) <= most or number % increment:
            steps = f", in steps of {step}" if step else ""
            raise ValueError(f"must be from {low} to {high}{steps}")
        return number

    return check


def _millionths(text: object) -> int:
    """A table is journaled and shown as it stands, so it must have the plain spelling."""
    if not isinstance(text, str):
        raise ValueError('must be a decimal in quotes, such as "10.25"')
    if len(text) <= LONGEST_NUMBER and (value := parse_price(text)) is not None:
        return value
    if (plain := plain_price(text)) != text:
        extra = "comma" if "," in text else "dollar sign" if "$" in text else "other character"
        raise ValueError(f'must be digits and a point, with no {extra}: write "{plain}"')
    raise ValueError(
        f"must be a decimal such as 10.25, with at most six places{about_commas(text)}"
    )


DOLLARS_SCHEMA = {"type": "string", "maxLength": LONGEST_NUMBER, "examples": ["10.25"]}
# An amount is written as a decimal string, and held in millionths. It serves for percentages too.
Dollars = Annotated[
    int,
    BeforeValidator(_millionths),
    PlainSerializer(format_price, when_used="json"),
    WithJsonSchema(DOLLARS_SCHEMA),
]
Shares = Annotated[int, Field(ge=1, le=2**32 - 1)]
TradePrice = Annotated[Dollars, within("0.000001", "999999.99")]
Percent = Annotated[float, Field(gt=0, le=100)]
Name = Annotated[str, matching(NAME, "letters, digits, '_', '.' or '-'", 64)]
Text = Annotated[str, Field(max_length=LONGEST_TEXT)]
Token = Annotated[str, matching(r"[!-~]+", "ASCII characters with no space", LONGEST_SECRET)]
FileName = Annotated[str, Field(min_length=1, max_length=LONGEST_PATH)]
FirstFault = Field(fail_fast=True)  # a long list's other entries are not looked at
SomeNames = Annotated[list[Text], Field(min_length=1), FirstFault, at_most(MOST_NAMES)]
Tickers = Annotated[list[Text], FirstFault, at_most(MOST_SYMBOLS)]


# A table has strict types, and refuses a key that it does not know. A model's docstring appears in
# the API's description, so write it for the API's users.
class Table(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True)
    key_noun: ClassVar[str] = "key"

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in _keys_of(cls):
                hint = suggestion(key, _keys_of(cls))
                raise KeyProblem(key, f"unknown {cls.key_noun}", hint)
        return data

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        self.check_keys()
        return self

    def check_keys(self) -> None:
        """A table overrides this to raise `KeyProblem` if its keys, each valid, do not fit together."""

    def need(self, needs: Mapping[str, Iterable[str]]) -> None:
        """Refuse a key that is given without the keys that it needs."""
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        for key in filter(given.__contains__, needs):
            for needed in needs[key]:
                if needed not in given:
                    raise KeyProblem(needed, f"missing; {key} needs it")

    def values(self) -> dict[str, Any]:
        """Return the keys that are set, as plain values."""
        return self.model_dump(exclude_none=True)


class TypedTable(Table):
    """The API takes any number as the text that a person typed, such as "1,000" or "$190.25".

    So the portal and the test kit need no grammar of their own. Such text is turned into the plain
    values that the models take, which are also what the journal keeps and the API shows.
    """

    @model_validator(mode="wrap")
    @classmethod
    def _read_text(cls, data: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        try:
            return validate(data)  # most callers send plain values, and pay for nothing more
        except ValidationError:
            return validate(plain_values(cls, data))


def plain_values(model: type[BaseModel], data: Any) -> Any:
    """Return `data` with typed text read. `KeyProblem` names a number that cannot be read."""
    root = schema_of(model)

    def plain(value: Any, schema: dict[str, Any], key: str) -> Any:
        # Only the schema can tell an amount from a count, or either from a name like "007".
        forms = schema.get("anyOf", [schema])
        tables = [each for each in forms if "$ref" in each and isinstance(value, dict)]
        schema = (tables or forms)[0]  # A rule's size is a number, or a table with a range.
        if "$ref" in schema:
            schema = root["$defs"][schema["$ref"].split("/")[-1]]
        kind = schema.get("type")
        # What is too long or unknown is left for the model to refuse, as a walk would stall trading.
        if kind == "object" and isinstance(value, dict):
            known, other = schema.get("properties", {}), schema.get("additionalProperties")
            if not isinstance(other, dict):
                return value | {
                    k: plain(v, known[k], f"{key}.{k}") for k, v in value.items() if k in known
                }
            if len(value) <= schema.get("maxProperties", inf) and not _is_text(other):
                return {k: plain(v, known.get(k, other), f"{key}.{k}") for k, v in value.items()}
        if kind == "array" and isinstance(value, list):
            items = schema.get("items", {})
            if len(value) <= schema.get("maxItems", inf) and not _is_text(items):
                return [plain(each, items, f"{key}[{n}]") for n, each in enumerate(value, 1)]
        is_amount = _is_amount(schema)
        if not isinstance(value, str) or not (is_amount or kind in ("integer", "number")):
            return value
        try:
            text = _without_unit(value, key)
            if is_amount:
                return plain_price(text)
            return read_whole(text) if kind == "integer" else read_number(text)
        except ValueError as error:
            raise KeyProblem(key.removeprefix("."), f"must be {error}") from None

    return plain(data, root, "")


def _is_amount(schema: dict[str, Any]) -> bool:
    return schema.get("examples") == DOLLARS_SCHEMA["examples"]


def _is_text(schema: dict[str, Any]) -> bool:
    return schema.get("type") == "string" and not _is_amount(schema)


def _without_unit(text: str, key: str) -> str:
    """A number may end in its own unit, as on the command line, and in no other."""
    unit = next((unit for unit, keys in _UNITS.items() if keys.search(key)), "")
    if unit == "%" and "$" in text:
        raise ValueError("a percentage, such as 2.5")
    bare = text.rstrip()
    return bare[: -len(unit)] if unit and bare.lower().endswith(unit) else text


@cache
def _keys_of(model: type[BaseModel]) -> dict[str, None]:
    """A key that is one of Python's own words, such as `from`, is its field's alias."""
    return dict.fromkeys(field.alias or name for name, field in model.model_fields.items())


@cache
def schema_of(model: type[BaseModel]) -> dict[str, Any]:
    return model.model_json_schema()
