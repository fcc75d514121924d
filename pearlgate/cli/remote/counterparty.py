"""`pearlgate order --house` and `pearlgate fill`: the house trades, through the API."""

from pearlgate.cli.common.api import Api
from pearlgate.cli.common.tables import say
from pearlgate.cli.remote.lookup import open_order
from pearlgate.cli.remote.outcome import after_routes, say_progress, say_remainder, terms_of
from pearlgate.cli.remote.ticket import Ticket


def send_as_house(ticket: Ticket, api: Api) -> None:
    body = {key: value for key, value in vars(ticket).items() if value is not None}
    order = after_routes(api.call("POST", "/orders", body), api)
    say(f"{ticket}, as the house")
    say_progress(order)
    say_remainder(order)


def fill_order(name: str, by: str | None, size: int | None, api: Api) -> None:
    before = open_order(api, name, by)
    body = None if size is None else {"size": size}
    order = api.call("POST", f"/orders/{before['id']}/fill", body)
    say(f"fill {size or 'all'} of order {order['id']}, {terms_of(order)}, as the house")
    say_progress(order)
    say_remainder(order)
