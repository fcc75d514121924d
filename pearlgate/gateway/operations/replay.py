"""Replaying another market's book here, a batch of steps at a time."""

import asyncio
from collections.abc import Iterator
from time import monotonic_ns
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from pearlgate.engine.acceptance.fields import check_price
from pearlgate.engine.day.listing import Listing
from pearlgate.engine.model.news import EndSweep
from pearlgate.gateway.operations.base import MAX_ID, Call, Refused, SymbolOperation
from pearlgate.gateway.operations.replay_book import ReplayBook
from pearlgate.settings.types import KeyProblem, Shares, TradePrice, TypedTable

MAX_STEPS = 250
_SLICE = 1_000_000  # nanoseconds of steps, after which the clients are served
_TERMS = ("order", "side", "size", "price")
_KEYS = {
    "add": _TERMS,
    "reduce": ("order", "size"),
    "cancel": ("order",),
    "execute": _TERMS,
    "execute_hidden": ("side", "size", "price"),
    "sale": ("size", "price"),
}


class Step(TypedTable):
    do: Literal[
        "add", "reduce", "cancel", "execute", "execute_hidden", "sale", "halt", "resume", "withdraw"
    ]
    order: Annotated[int, Field(ge=1, le=9_999_999_999)] | None = None
    side: Literal["buy", "sell"] | None = Field(None, description="The resting order's")
    size: Shares | None = Field(None, description="A sale with none is of a round lot")
    price: TradePrice | None = None

    def check_keys(self) -> None:
        keys = ("price",) if self.do == "sale" and self.size is None else _KEYS.get(self.do, ())
        for key in _TERMS:
            if (getattr(self, key) is None) == (key in keys):
                raise KeyProblem(key, f"{self.do} {'needs' if key in keys else 'does not take'} it")
        if self.order and self.price and (refusal := check_price(self.price)):
            raise KeyProblem("price", refusal.text)


class Outcome(BaseModel):
    filled: int = Field(0, description="Shares traded with orders that are not the replay's")
    reported: int = Field(0, description="Executions that became a last sale, wholly or partly")
    missed: int = Field(0, description="Executions that came while the symbol was not trading")
    gone: int = Field(0, description="Steps whose order was no longer open")
    repriced: int = Field(0, description="Orders that an away quote or a band moved on entry")
    withdrawn: int = Field(0, description="Orders cancelled by `begin` or `withdraw`")
    rejected: int = 0
    reason: str | None = Field(description="Why the first reject was")


class Replay(SymbolOperation[Outcome]):
    """Run the steps in order, as the house. Clients' requests may come between them."""

    is_market_data = True
    replay: int = Field(ge=0, le=MAX_ID, description="Any number, the same throughout a replay")
    begin: bool = Field(False, description="End the symbol's earlier replay, and cancel its orders")
    steps: list[Step] = Field(max_length=MAX_STEPS)

    async def apply(self, call: Call) -> Outcome:
        listing, latest = call.listing(self.symbol), call.gateway.replays
        if self.begin:
            _check_free(call, listing)
            latest[self.symbol] = self.replay
        terms = {"replay": self.replay, "begin": self.begin, "steps": len(self.steps)}
        call.audit_as(None, f"market/{self.symbol}", "replay", terms)
        book = ReplayBook(call.gateway, listing)
        work, more = _work(book, self), True
        while more:
            await asyncio.sleep(0)  # one pass of the loop finds what has arrived,
            await asyncio.sleep(0)  # and the next has read it
            call.catch_up()
            if latest.setdefault(self.symbol, self.replay) != self.replay:
                cause = f"a later replay of {self.symbol} has taken its place"
                raise Refused("conflict", "replay", cause)
            more = _run_slice(call, listing, work)
        return Outcome(**book.counts, reason=book.reason)


def _check_free(call: Call, listing: Listing) -> None:
    market, simulator = listing.market, call.gateway.settings.simulator
    ticker = market.symbol.ticker
    if simulator is not None and ticker in (simulator.symbols or [ticker]):
        problem = f"the simulator plays {ticker}, and its quotes would move the replayed orders"
        raise Refused("conflict", "symbol", problem, "leave it out of simulator.symbols")
    if not market.status.is_trading():
        cause = f"{ticker} is not trading; it is {market.status.name()}"
        raise Refused("conflict", "symbol", cause)


def _run_slice(call: Call, listing: Listing, work: Iterator[None]) -> bool:
    """Run steps into one journal record, and return whether there may be more."""
    sequencer, until, more = call.gateway.sequencer, monotonic_ns() + _SLICE, False

    def run_steps() -> None:
        nonlocal more
        call.write_entry()
        more = any(monotonic_ns() > until for _ in work)
        sequencer.submit(EndSweep([listing.market.symbol]))

    call.run_together(run_steps)
    return more


def _work(book: ReplayBook, batch: Replay) -> Iterator[None]:
    if batch.begin:
        yield from book.withdraw()
    for step in batch.steps:
        order, sell = step.order or 0, step.side == "sell"
        size, price = step.size or 0, step.price or 0
        match step.do:
            case "add":
                book.add(order, sell, size, price)
            case "reduce" | "cancel":
                book.cancel(order, step.size)
            case "execute":
                book.execute(order, sell, size, price)
            case "execute_hidden":
                book.execute_hidden(sell, size, price)
            case "sale":
                book.sale(size, price)
            case "halt":
                book.halt()
            case "resume":
                book.resume()
            case "withdraw":
                yield from book.withdraw()
        yield
