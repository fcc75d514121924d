"""`pearlgate book`."""

from pearlgate.cli.common.api import Api
from pearlgate.cli.common.tables import ladder, say
from pearlgate.clients.api import segment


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
    bids, asks = ([(e["price"], e["size"]) for e in book[side]] for side in ("bids", "asks"))
    say(ladder(bids, asks))
