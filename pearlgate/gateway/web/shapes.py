"""What the API's answers have in common: prices, times and pages."""

from collections.abc import Callable
from typing import Annotated, Generic, TypeVar

from fastapi import Query
from pydantic import AfterValidator, BaseModel, Field, model_validator

from pearlgate.engine.acceptance.fields import check_price
from pearlgate.engine.model.prices import format_price
from pearlgate.settings.typed import TypedTable
from pearlgate.settings.types import Dollars, KeyProblem, suggestion, within

MAX_ID = 2**63 - 1

Item = TypeVar("Item")


class Problem(BaseModel):
    detail: str = Field(description="What is wrong, starting with the field if one is at fault")


class Parameters(BaseModel):
    """A query string. A misspelt filter must not pass for no filter."""

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: dict[str, object]) -> dict[str, object]:
        for key in data:
            if key not in cls.model_fields:
                raise KeyProblem(key, f"unknown parameter; {suggestion(key, cls.model_fields)}")
        return data


NoQuery = Annotated[Parameters, Query()]


class Body(TypedTable):
    """A request's JSON, held to the same strict types and known keys as the configuration."""


NoBody = Body | None  # a call that takes no keys must not seem to heed one


def _on_tick(price: int) -> int:
    if (refusal := check_price(price)) is not None:
        raise ValueError(refusal.text)
    return price


Shares = Annotated[int, Field(ge=1, le=2**32 - 1)]
TradePrice = Annotated[Dollars, within("0.000001", "999999.99")]
TickPrice = Annotated[Dollars, AfterValidator(_on_tick)]


class PageQuery(Parameters):
    after: int = Field(0, ge=0, le=MAX_ID, description="The `next` of the page before")
    limit: int = Field(100, ge=1, le=1000)

    def filters(self) -> dict[str, str | int | None]:
        return self.model_dump(exclude={"after", "limit"})


Paging = Annotated[PageQuery, Query()]


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: int | None = Field(description="Pass as `after` for the next page; null on the last")


def page_of(items: list[Item], limit: int, key: Callable[[Item], int]) -> Page[Item]:
    """`items` holds one more than `limit` if another page follows."""
    return Page(items=items[:limit], next=key(items[limit - 1]) if len(items) > limit else None)


def price_text(price: int) -> str | None:
    return format_price(price) if price else None


def schema_of(model: type[BaseModel]) -> dict[str, object]:
    """For a route that takes some of a model's keys as they were typed, and checks them itself."""
    schema = model.model_json_schema()
    definitions = schema.pop("$defs", {})
    schema.pop("required", None)

    def inline(part: object) -> object:
        if isinstance(part, dict):
            part = definitions[part["$ref"].split("/")[-1]] if "$ref" in part else part
            return {key: inline(value) for key, value in part.items()}
        return [inline(each) for each in part] if isinstance(part, list) else part

    return {"requestBody": {"content": {"application/json": {"schema": inline(schema)}}}}
