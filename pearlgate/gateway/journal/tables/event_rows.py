"""An order's events as rows of the journal's `events` table.

A row is the order id, what happened, the client id, a price, a size, the leaves, and a detail.
"""

from pearlgate.engine.model import events as e
from pearlgate.gateway.journal.tables.table import Table


def add_order_event(table: Table, event: e.OrderEvent) -> None:
    """An event that adds nothing gets no row, such as a plain order resting at its limit."""
    order = event.order
    client_id, price, size, detail = order.client_id, order.price, order.size, ""
    if isinstance(event, e.Accepted):
        what = "accepted"
    elif isinstance(event, e.Priced):
        if not event.moved and order.working_price == order.price:
            return
        what, price, size = "repriced", order.working_price, 0
    elif isinstance(event, e.Cancelled):
        what = "cancel_pending" if event.pending else "reduced" if order.leaves else "cancelled"
        price, size, detail = event.last_price, event.last_size, event.reason.code
    elif isinstance(event, e.Executed):
        what, price, size, detail = "executed", event.price, event.size, event.venue
    elif isinstance(event, e.Modified):
        what = "modified"
    elif isinstance(event, e.Replenished):
        what, price, size = "replenished", 0, order.displayed_size
    elif isinstance(event, e.Asked):
        route = event.route
        what, price, size, detail = f"routed_{route.asked}", route.price, route.size, route.venue
    elif isinstance(event, e.Adjusted):
        trade = event.command
        what, price, size = "busted" if trade.bust else "corrected", trade.price, trade.size
    elif isinstance(event, e.ModifyPending):
        request = event.request
        what, client_id, price, size = (
            "modify_pending",
            request.client_id,
            request.price or 0,
            request.size,
        )
    elif isinstance(event, e.ModifyRefused):
        what, client_id, price, size = "modify_refused", event.request.client_id, 0, 0
    elif isinstance(event, e.CancelRefused):
        what, price, size = "cancel_refused", 0, 0
    elif order.queued:
        what = "queued"
    else:
        return
    table.row(7).number(order.id).text(what).text(client_id).number(price).number(size)
    table.number(order.leaves).text(detail)
