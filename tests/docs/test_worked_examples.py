"""Plays the worked examples of docs/rules over real sockets, reading each from its page.

An example is a section whose heading begins with "Example". Its first table is the market at the
start, and its second has the events, each with its reports and what the book then shows. One session
sends the buys and another the sells, and each example runs with FIX and MEO both ways round. A
phrase that is not in this file's vocabulary fails the test.
"""

import re
from collections import defaultdict
from pathlib import Path

import pytest

from pearlgate.engine.model.venues import MICS

RULES = Path(__file__).parents[2] / "docs/rules"
SYMBOL = "IBM"  # in the tests' symbol list it closed at 10.00, and its primary market is N
SHARES = r"(\d+) at ([\d.]+)"
ORDER = r"([BS]\d)"

TERMS = {
    "IOC": {"tif": "ioc"},
    "RHO": {"tif": "rho"},
    "ISO": {"iso": True},
    "non-displayed": {"displayed": False},
    "post only": {"post_only": True},
    "midpoint peg": {"peg": "M"},
    "route once": {"routing": "O"},
    "re-routable": {"routing": "R"},
    "PAC": {"strategy": "PAC"},
    "self-trade decrement": {"stp": "FD"},
    **{f"sliding `{letter}`": {"sliding": letter} for letter in "DCMN"},
}
SIZED_TERMS = {"max floor": "max_floor", "min qty": "min_qty"}
VENUE_TERMS = {"answers after one second": {"delay_ms": 1000}}

# Each report as a page words it, and the lines that `support.trader` gives for it.
REPORTS = {
    rf"{ORDER} is accepted": ["accepted {0}"],
    rf"{ORDER} is rejected \(`(.)`\)": ["rejected {0} {1}"],
    rf"{ORDER} is cancelled \(`(.)`\)": ["cancelled {0} {1}"],
    rf"{ORDER} is pending cancel, with (\d+) left": ["cancelling {0} leaves {1}"],
    rf"{ORDER} is reduced to (\d+)": ["reduced {0} leaves {1}"],
    rf"{ORDER} works at ([\d.]+)": ["works {0} at {1}"],
    rf"{ORDER} refills to (\d+)": ["refilled {0} shows {1}"],
    rf"{ORDER} trades {SHARES} with {ORDER}": ["traded {0} {1}@{2}", "traded {3} {1}@{2}"],
    rf"{ORDER} trades {SHARES} on venue ([A-Z])": ["traded {0} {1}@{2} on {3}"],
}


def examples():
    for page in sorted(RULES.glob("*.md")):
        for section in re.split(r"^#+ ", page.read_text(), flags=re.MULTILINE):
            if section.startswith("Example"):
                yield pytest.param(section, id=f"{page.stem}: {section.splitlines()[0]}")


def tables(section):
    """Returns each table as a list of its rows, the header first."""
    for table in re.findall(r"(?:^\|.*\n)+", section, re.MULTILINE):
        header, _, *rows = table.splitlines()
        yield [[cell.strip() for cell in row.split("|")[1:-1]] for row in [header, *rows]]


def terms_of(phrases):
    terms = {}
    for phrase in filter(None, phrases.split(", ")):
        name, _, size = phrase.rpartition(" ")
        terms |= {SIZED_TERMS[name]: int(size)} if name in SIZED_TERMS else TERMS[phrase]
    return terms


def expected_reports(cell):
    """Returns the lines that the buyer (B) and the seller (S) should get, each in order."""
    lines = {"B": [], "S": []}
    for phrase in [] if cell == "None" else cell.split("<br>"):
        matches = [m for pattern in REPORTS if (m := re.fullmatch(pattern, phrase))]
        assert matches, f"{phrase!r} is not a known report"
        for form in REPORTS[matches[0].re.pattern]:
            line = form.format(*matches[0].groups())
            lines[line.split()[1][0]].append(line)
    return lines


def venue_of(message):
    """FIX names the venue of a fill by its MIC, and MEO by its letter."""
    by_mic = {mic: letter for letter, mic in MICS.items()}
    return message.get("venue") or by_mic[message.get(375, "EPRL")]


class Player:
    """Does what an example says, and reads back the reports and the book."""

    def __init__(self, exchange, buyer, seller):
        self.exchange = exchange
        self.traders = {"B": buyer, "S": seller}
        self.quotes = defaultdict(dict)

    async def set_up(self, name, bid, offer, terms):
        if not name.startswith("Venue "):
            size, price = re.fullmatch(SHARES, bid or offer).groups()
            self.send(name, "buy" if bid else "sell", size, price, terms)
            reports = await self.reports()
            placed = [line for line in reports["B"] + reports["S"] if not line.startswith("works")]
            assert placed == [f"accepted {name}"]
            return
        venue = name.removeprefix("Venue ")
        if terms:
            await self.exchange.call("PUT", f"/venues/{venue}", VENUE_TERMS[terms])
        for side, cell in (("bid", bid), ("ask", offer)):
            if cell:
                await self.quote(venue, side, *re.fullmatch(SHARES, cell).groups())

    async def play(self, event):
        call, market = self.exchange.call, f"/market/{SYMBOL}"
        if m := re.fullmatch(rf"{ORDER} (buy|sell)s( short)? {SHARES}(?:, (.*))?", event):
            self.send(m[1], "short" if m[3] else m[2], m[4], m[5], m[6] or "")
        elif m := re.fullmatch(rf"The client cancels {ORDER}", event):
            self.traders[m[1][0]].send_cancel(f"X{m[1]}", m[1], SYMBOL, {})
        elif m := re.fullmatch(rf"Venue ([A-Z]) (bids|offers) {SHARES}", event):
            await self.quote(m[1], "bid" if m[2] == "bids" else "ask", m[3], m[4])
        elif m := re.fullmatch(r"The bands become ([\d.]+) and ([\d.]+)", event):
            await call("PUT", f"{market}/bands", {"lower": m[1], "upper": m[2]})
        elif m := re.fullmatch(rf"The primary market re-opens with {SHARES}", event):
            auction = {"kind": "reopen", "size": int(m[1]), "price": m[2]}
            await call("POST", f"{market}/auction", auction)
        elif event == "The primary market halts the symbol":
            await call("POST", f"{market}/halt", {"kind": "regulatory"})
        elif event == "A short sale period begins":
            await call("PUT", f"{market}/short-sale-period", {"active": True})
        else:
            assert event == "One second passes", f"{event!r} is not a known event"
            await call("POST", "/clock", {"by": 1})

    def send(self, name, side, size, price, phrases):
        assert (name[0] == "B") == (side == "buy")
        terms = terms_of(phrases)
        tif = terms.pop("tif", "day")
        self.traders[name[0]].send_order(name, side, int(size), SYMBOL, price, tif, terms)

    async def quote(self, venue, side, size, price):
        self.quotes[venue] |= {side: price, f"{side}_size": int(size)}
        await self.exchange.call("PUT", f"/market/{SYMBOL}/quotes/{venue}", self.quotes[venue])

    async def reports(self):
        """The buyer is asked twice, since the seller's request may run after its first answer."""
        lines = {"B": [], "S": []}
        for side in "BSB":
            trader = self.traders[side]
            for message in await trader.collect():
                line = trader.describe(message)
                if line and line.startswith("traded") and venue_of(message) != "H":
                    line += f" on {venue_of(message)}"
                lines[side] += [line] if line else []
        return lines

    async def shown(self):
        bids, offers = await self.exchange.book(SYMBOL)
        levels = [f"Bid {each}" for each in bids] + [f"Offer {each}" for each in offers]
        return "<br>".join(levels).replace("@", " at ") or "Nothing"


@pytest.mark.parametrize("section", list(examples()))
async def test_an_example_gets_the_reports_that_its_page_shows(section, exchange, via):
    seller = await exchange.trader("alpha-meo" if via == "fix" else "alpha-fix")
    player = Player(exchange, await exchange.trader(f"alpha-{via}"), seller)
    (market_header, *market), (events_header, *events) = tables(section)
    assert market_header == ["At the start", "Bid", "Offer", "Terms"]
    assert events_header == ["Event", "Reports", "The book then shows"] and events
    for row in market:
        await player.set_up(*row)
    for event, reports, shown in events:
        await player.play(event)
        assert await player.reports() == expected_reports(reports), event
        assert await player.shown() == shown, event


def test_no_table_of_events_is_outside_an_example():
    pages = "".join(page.read_text() for page in RULES.glob("*.md"))
    assert pages.count("| Event | Reports |") == len(list(examples())) > 0
