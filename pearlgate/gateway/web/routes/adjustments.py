"""Busting and correcting today's trades."""

from functools import partial
from typing import Annotated, Self

from fastapi import APIRouter, HTTPException, Path
from pydantic import model_validator

from pearlgate.engine.model.order import Order
from pearlgate.engine.model.trades import AdjustTrade, Fill
from pearlgate.engine.structures.timers import NEVER
from pearlgate.gateway.parts import Gateway
from pearlgate.gateway.web.access import Access, Operator
from pearlgate.gateway.web.routes.trades import TradeView, trades_of
from pearlgate.gateway.web.shapes import MAX_ID, Body, NoBody, Shares, TradePrice
from pearlgate.history.sqlite.queries import Row, Trade
from pearlgate.history.sqlite.selects import SaleKind
from pearlgate.journal.tables.order_rows import order_from
from pearlgate.settings.types import KeyProblem

router = APIRouter()

TradeId = Annotated[int, Path(ge=1, le=MAX_ID)]
_MOST_CORRECTIONS = 255  # MEO numbers them in one byte


class Correction(Body):
    price: TradePrice | None = None
    size: Shares | None = None

    @model_validator(mode="after")
    def _something(self) -> Self:
        if self.price is None and self.size is None:
            raise KeyProblem("price", "give a new price, a new size or both")
        return self


@router.post("/trades/{trade_id}/bust")
async def bust(caller: Operator, trade_id: TradeId, _: NoBody = None) -> TradeView:
    """Both sides are told. Neither order reopens."""
    return await _adjust(caller, trade_id, None)


@router.post("/trades/{trade_id}/correct")
async def correct(caller: Operator, trade_id: TradeId, body: Correction) -> TradeView:
    """The size may not go above what first traded."""
    return await _adjust(caller, trade_id, body)


async def _adjust(caller: Access, trade_id: int, correction: Correction | None) -> TradeView:
    """Trade busts and adjustments are for the current trading day only (MEO 1.4)."""
    gateway = caller.gateway
    caller.run(None)  # so that nothing falls due between the reading and the command
    regular = gateway.exchange.hours.day.regular_hours()
    trade = await gateway.history.trade(trade_id, partial(_kinds_of_sale, gateway, regular))
    rows = trade.sides
    if not rows or not gateway.exchange.hours.takes_logins():
        raise HTTPException(404, f"trade_id: there is no trade {trade_id} today")
    first = rows[0]
    if first["busted"]:
        raise HTTPException(409, f"trade_id: trade {trade_id} has been busted")
    # MEO 4.2.7: a bust names the version that it cancels.
    number = first["corrections"] + (correction is not None)
    fills = [_fill(gateway, trade, row) for row in rows]
    command = AdjustTrade(
        trade_id, correction is None, number, first["price"], first["size"], fills
    )
    if correction is not None:
        if number > _MOST_CORRECTIONS:
            raise HTTPException(409, f"trade_id: trade {trade_id} can be corrected no more")
        if (correction.size or 0) > first["first_size"]:
            raise HTTPException(422, f"size: must be at most the {first['first_size']} that traded")
        command.price = correction.price or command.price
        command.size = correction.size or command.size
    command.last_print, command.last_sale, command.closing_sale = trade.sales
    caller.run(command, alone=True)
    # Not from the history: a 503 now would deny an adjustment that has been made.
    now = {"price": command.price, "size": command.size, "corrections": number}
    return trades_of([row | now | {"busted": correction is None} for row in rows])[0]


def _kinds_of_sale(gateway: Gateway, regular: tuple[int, int], ticker: str) -> list[SaleKind]:
    """What may become the last print, the last sale and the close in the trade's place."""
    lot = gateway.directory.by_ticker(ticker).lot
    return [SaleKind(1, 0, NEVER), SaleKind(lot, 0, NEVER), SaleKind(lot, *regular)]


def _fill(gateway: Gateway, trade: Trade, row: Row) -> Fill:
    fill = Fill(
        _order(gateway, trade, row), row["latest_id"], row["liquidity"], row["venue"], row["time"]
    )
    fill.secondary_id, fill.nbbo_standing = row["secondary_id"], row["nbbo_standing"]
    return fill


def _order(gateway: Gateway, trade: Trade, row: Row) -> Order:
    """The live order, or else a closed one as the journal has it."""
    order = gateway.exchange.orders.by_id.get(row["order_id"])
    if order is None:
        sessions = gateway.directory.session_named
        if (
            row["session"] not in sessions
            or row["symbol"] not in gateway.exchange.listings.by_ticker
        ):
            raise HTTPException(409, "trade_id: its session or symbol is no longer configured")
        order = order_from(gateway.directory, *trade.orders[row["order_id"]])
    return order
