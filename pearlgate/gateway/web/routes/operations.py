"""The route of each operation. The three whose body is a risk table are with that table's routes."""

from fastapi import APIRouter

from pearlgate.engine.market.market import Market
from pearlgate.gateway.certification.operations import Certify, StopCertification
from pearlgate.gateway.operations import clock, faults, market, orders, risk, risk_groups, trades
from pearlgate.gateway.operations.base import Caller
from pearlgate.gateway.operations.mass_cancel import MassCancel
from pearlgate.gateway.operations.replay import Replay
from pearlgate.gateway.operations.switchover import SwitchOver
from pearlgate.gateway.operations.venues import SetVenue
from pearlgate.gateway.web.access import add_operation
from pearlgate.gateway.web.routes.books import BookView, view_of
from pearlgate.gateway.web.routes.orders import order_view
from pearlgate.gateway.web.routes.risk import session_usage

router = APIRouter()
post, put, delete = router.post, router.put, router.delete


async def book_view(_: Caller, changed: Market) -> BookView:
    return view_of(changed)


add_operation(post, "/orders", orders.EnterOrder, order_view)
add_operation(post, "/orders/{order_id}/fill", orders.Fill, order_view)
add_operation(delete, "/orders/{order_id}", orders.Cancel, order_view)
add_operation(post, "/mass-cancel", MassCancel)
add_operation(post, "/trades/{trade_id}/bust", trades.Bust)
add_operation(post, "/trades/{trade_id}/correct", trades.Correct)

add_operation(put, "/market/{symbol}/quotes/{venue}", market.SetQuote, book_view)
add_operation(post, "/market/{symbol}/trades", market.ReportSale, book_view)
add_operation(put, "/market/{symbol}/bands", market.SetBands, book_view)
add_operation(delete, "/market/{symbol}/bands", market.WithdrawBands, book_view)
add_operation(put, "/market/{symbol}/short-sale-period", market.SetShortSalePeriod, book_view)
add_operation(post, "/market/{symbol}/halt", market.Halt, book_view)
add_operation(post, "/market/{symbol}/resume", market.Resume, book_view)
add_operation(post, "/market/{symbol}/auction", market.RunAuction, book_view)
add_operation(post, "/market/{symbol}/replay", Replay)
add_operation(post, "/market/halt", market.HaltAll)
add_operation(post, "/market/resume", market.ResumeAll)
add_operation(put, "/venues/{venue}", SetVenue)
add_operation(post, "/clock", clock.MoveClock)
add_operation(post, "/clock/next-day", clock.NextDay)

_RISK = "/risk/{scope}/{name}"
add_operation(put, _RISK + "/restricted/{symbol}", risk.AddRestricted)
add_operation(delete, _RISK + "/restricted/{symbol}", risk.DeleteRestricted)
add_operation(put, _RISK + "/reg_sho/{symbol}", risk.AddRegSho)
add_operation(delete, _RISK + "/reg_sho/{symbol}", risk.DeleteRegSho)
add_operation(put, _RISK + "/adv_symbols/{symbol}", risk.SetAdvOverride)
add_operation(delete, _RISK + "/adv_symbols/{symbol}", risk.DeleteAdvOverride)
# An account may have a slash in it.
add_operation(put, _RISK + "/locate_accounts/{account:path}", risk.AddLocateAccount)
add_operation(delete, _RISK + "/locate_accounts/{account:path}", risk.DeleteLocateAccount)
add_operation(
    post, "/risk/session/{name}/duplicates/{mpid}/reset", risk.ResetDuplicates, session_usage
)
add_operation(post, "/risk-groups/{name}/reset", risk_groups.ResetGroup)
add_operation(delete, "/risk-groups/{name}", risk_groups.RemoveGroup)

add_operation(post, "/faults", faults.AddFault, response_model_exclude_none=True)
add_operation(delete, "/faults/{session}", faults.ClearFaults, response_model_exclude_none=True)
add_operation(
    delete, "/faults/feeds/{feed}", faults.ClearFeedFaults, response_model_exclude_none=True
)
add_operation(post, "/certifications", Certify)
add_operation(delete, "/certifications/{session}", StopCertification)
add_operation(post, "/switchover", SwitchOver, status_code=202)
