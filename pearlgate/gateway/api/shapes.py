"""What the API's answers have in common: prices, times and pages."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from pearlgate.engine.model.prices import format_price

MAX_ID = 2**63 - 1

Item = TypeVar("Item")


class PageQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    after: int = Field(0, ge=0, le=MAX_ID, description="The `next` of the page before")
    limit: int = Field(100, ge=1, le=1000)

    def filters(self) -> dict[str, str | int | None]:
        return self.model_dump(exclude={"after", "limit"})


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: int | None = Field(description="Pass as `after` for the next page; null on the last")


def page_of(items: list[Item], limit: int, key: Callable[[Item], int]) -> Page[Item]:
    """`items` holds one more than `limit` if another page follows."""
    return Page(items=items[:limit], next=key(items[limit - 1]) if len(items) > limit else None)


def price_text(price: int) -> str | None:
    return format_price(price) if price else None


def time_text(nanoseconds: int) -> str:
    seconds, fraction = divmod(nanoseconds, 10**9)
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%S}.{fraction // 1000:06}Z"
