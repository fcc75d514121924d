"""`pearlgate book`."""

from itertools import zip_longest

from pearlgate.cli.common.api import Api
from pearlgate.cli.common.tables import new_table, say
from pearlgate.clients.api import segment

_NO_LEVEL = {"price": "", "size": ""}


def show_book(symbol: str, depth: int, api: Api) -> None:
    book = api.call("GET", f"/books/{segment(symbol)}?depth={depth}")
    nbbo = " x ".join(book["nbbo"][side] or "none" for side in ("bid", "ask"))
    facts = [book["symbol"], book["status"], f"NBBO {nbbo}"]
    if sale := book["last_sale"]:
        facts.append(f"last sale {sale['size']} at {sale['price']}")
    if bands := book["bands"]:
        facts.append(f"bands {bands['lower']} to {bands['upper']}")
    say(", ".join(facts))
    if not (book["bids"] or book["asks"]):
        say("No orders are displayed on the book.")
        return
    table = new_table()
    for name, style in {"bid size": "", "bid": "green", "ask": "red", "ask size": ""}.items():
        table.add_column(name, justify="right", style=style)
    for bid, ask in zip_longest(book["bids"], book["asks"], fillvalue=_NO_LEVEL):
        table.add_row(str(bid["size"]), bid["price"], ask["price"], str(ask["size"]))
    say(table)
