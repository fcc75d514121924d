"""What the API's answers have in common: problems, parameters and pages."""

from collections.abc import Callable
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Body, Query
from pydantic import BaseModel, ConfigDict, Field, model_validator

from pearlgate.gateway.operations.base import MAX_ID
from pearlgate.settings.types import FieldProblem, Table, plain_values

Item = TypeVar("Item")


class Problem(BaseModel):
    detail: str = Field(description="What is wrong, starting with the field if one is at fault")
    problems: list[FieldProblem] = Field(description="The same, as data")


class Parameters(Table):
    """A query string has only known keys, since a misspelt filter must not pass for no filter."""

    model_config = ConfigDict(strict=False)
    key_noun = "parameter"

    @model_validator(mode="before")
    @classmethod
    def _read_numbers(cls, data: Any) -> Any:
        return plain_values(cls, data)  # by our grammar, since pydantic would take 1.000 for 1


NoQuery = Annotated[Parameters, Query()]


class EmptyBody(Table):
    """A call that takes no keys refuses any, so that it never seems to heed one."""


NoBody = EmptyBody | None
Patch = Annotated[dict[str, Any], Body()]  # keys of the configuration, as they were typed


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


def schema_of(model: type[BaseModel]) -> dict[str, object]:
    """Describe a `Patch` by the model whose keys it takes, with none of them required."""
    schema = model.model_json_schema()
    definitions = schema.pop("$defs", {})
    schema.pop("required", None)

    def inline(part: object) -> object:
        if isinstance(part, dict):
            part = definitions[part["$ref"].split("/")[-1]] if "$ref" in part else part
            return {key: inline(value) for key, value in part.items()}
        return [inline(each) for each in part] if isinstance(part, list) else part

    return {"requestBody": {"content": {"application/json": {"schema": inline(schema)}}}}
