"""The market outside, which the operator plays. A call about one symbol answers with its book."""

from fastapi import APIRouter

from pearlgate.engine.market.market import Market
from pearlgate.gateway.operations import market
from pearlgate.gateway.operations.base import Caller
from pearlgate.gateway.operations.replay import Replay
from pearlgate.gateway.web.access import add_operation
from pearlgate.gateway.web.routes.books import BookView, view_of

router = APIRouter(prefix="/market")


async def _book(_: Caller, changed: Market) -> BookView:
    return view_of(changed)


add_operation(router.put, "/{symbol}/quotes/{venue}", market.SetQuote, _book)
add_operation(router.post, "/{symbol}/trades", market.ReportSale, _book)
add_operation(router.put, "/{symbol}/bands", market.SetBands, _book)
add_operation(router.delete, "/{symbol}/bands", market.WithdrawBands, _book)
add_operation(router.put, "/{symbol}/short-sale-period", market.SetShortSalePeriod, _book)
add_operation(router.post, "/{symbol}/halt", market.Halt, _book)
add_operation(router.post, "/{symbol}/resume", market.Resume, _book)
add_operation(router.post, "/{symbol}/auction", market.RunAuction, _book)
add_operation(router.post, "/{symbol}/replay", Replay)
add_operation(router.post, "/halt", market.HaltAll)
add_operation(router.post, "/resume", market.ResumeAll)
