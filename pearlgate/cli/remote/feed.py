"""`pearlgate feed`."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from pearlgate.cli.common.location import Api
from pearlgate.cli.common.tables import count, progress_bar, say
from pearlgate.cli.remote.replay import replay_file
from pearlgate.clients.api import items_of, segment
from pearlgate.engine.model.prices import format_price
from pearlgate.errors import UserError
from pearlgate.formats.times import SECOND
from pearlgate.formats.vendors.load import Feed, load_feed
from pearlgate.formats.vendors.lobster import is_lobster
from pearlgate.formats.vendors.plain import COLUMNS, read_away
from pearlgate.formats.vendors.ticks import Options, Quote, Sale, Side, Tick


def read_venue(venue: str | None) -> str | None:
    try:
        return read_away(venue) if venue else None
    except ValueError as error:
        raise UserError(f"--venue: {venue!r} is not {error}") from None


def read_columns(options: list[str]) -> dict[str, str]:
    """Read `--columns bid=priceBid,ask=priceAsk`, which may be given more than once."""
    titles: dict[str, str] = {}
    for pair in filter(str.strip, ",".join(options).split(",")):
        name, equals, title = (part.strip() for part in pair.partition("="))
        name = name.lower().replace("-", "_")
        if not equals or name not in COLUMNS:
            names = ", ".join(COLUMNS)
            raise UserError(f"--columns: {pair!r} is not NAME=TITLE, where NAME is one of {names}")
        if name in titles or (title and title.lower() in map(str.lower, titles.values())):
            raise UserError(f"--columns: {pair!r} names a column that is named already")
        titles[name] = title
    return titles


def play_file(path: Path, speed: float, options: Options, api: Api) -> None:
    lots = {each["symbol"]: each["lot"] for each in items_of(api.call, "/symbols")}
    if unlisted := sorted(options.symbols - lots.keys()):
        raise UserError(f"--symbols: the exchange does not list {unlisted[0]!r}")
    if options.ticker or (not options.columns and is_lobster(path)):
        replay_file(path, speed, options, lots, api)
        return
    if options.withdraw:
        raise UserError(f"{path}: --withdraw is for a LOBSTER message file, and this is not one")
    with load_feed(path, options, lots) as feed:
        for note in feed.notes:
            say(f"Note: {note}.")
        sent = _play(path, feed, speed, api)
    say(f"Sent {count(sent[Quote], 'quote')} and {count(sent[Sale], 'trade')}.")


def _play(path: Path, feed: Feed, speed: float, api: Api) -> Counter[type]:
    sent: Counter[type] = Counter()
    best: dict[str, Quote] = defaultdict(lambda: Quote("", None, None))
    with progress_bar() as progress:
        task, began = progress.add_task("Feeding", total=feed.count), time.monotonic()
        for tick in feed.ticks:
            # Measured from the start, so that the time a call takes does not add up.
            while speed and (wait := began + tick.time / SECOND / speed - time.monotonic()) > 0:
                time.sleep(min(wait, 60))
            try:
                _send(tick, best, api)
            except UserError as error:
                where = f"{path}: line {tick.line}, with {sent.total()} sent"
                raise UserError(f"{where}: {error}") from None
            sent[type(tick.news)] += 1
            progress.advance(task)
    return sent


def _send(tick: Tick, best: dict[str, Quote], api: Api) -> None:
    market, news = f"/market/{segment(tick.symbol)}", tick.news
    if isinstance(news, Sale):
        api.call("POST", f"{market}/trades", {"price": format_price(news.price), "size": news.size})
        return
    quotes = [news]
    if not news.venue:
        quotes, best[tick.symbol] = list(venue_quotes(best[tick.symbol], news)), news
    for quote in quotes:
        body: dict[str, object] = {}
        for name, side in (("bid", quote.bid), ("ask", quote.ask)):
            if side:
                body |= {name: format_price(side.price), f"{name}_size": side.size or None}
        api.call("PUT", f"{market}/quotes/{quote.venue}", body)


def venue_quotes(was: Quote, now: Quote) -> Iterator[Quote]:
    """Give the steps from one best bid and offer to the next.

    New sides go up before old ones come down, since a moment with no quote would let resting
    orders trade through the market.
    """
    shown = {}
    for venue in _venues(now):
        bid = _at(venue, now.bid) or _at(venue, was.bid)
        ask = _at(venue, now.ask) or _at(venue, was.ask)
        shown[venue] = Quote(venue, bid, ask)
        if venue == _venues(now)[-1]:  # by now, what it had is shown elsewhere
            shown[venue] = Quote(venue, _at(venue, now.bid), _at(venue, now.ask))
        yield shown[venue]
    for venue in _venues(was):
        final = Quote(venue, _at(venue, now.bid), _at(venue, now.ask))
        if shown.get(venue) != final:
            yield final


def _venues(quote: Quote) -> list[str]:
    return list(dict.fromkeys(side.venue for side in (quote.bid, quote.ask) if side))


def _at(venue: str, side: Side | None) -> Side | None:
    return side if side and side.venue == venue else None
