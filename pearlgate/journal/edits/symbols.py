from collections.abc import Iterator

from pearlgate.engine.model.reference import Symbol
from pearlgate.journal.schema.standing import Listing

Places = dict[str, tuple[int, int]]  # an id and an engine, by ticker


class SymbolEdit:
    """A symbol edit holds the changes to the list since the last start, by ticker."""

    def __init__(
        self, last: list[Listing], unlisted: Places, symbols: list[Symbol], in_day: bool
    ) -> None:
        known, listed = {row.ticker: row for row in last}, {each.ticker for each in symbols}
        self.new = listed - known.keys()  # including those that are back
        self.gone = [row for row in last if row.ticker not in listed]
        self.changed = {s.ticker for s in symbols if not _reads_the_same(known.get(s.ticker), s)}
        # Between two days no client holds any id, since each day begins with the whole list.
        told = unlisted | {row.ticker: (row.id, row.engine) for row in last} if in_day else {}
        self.moved_ids = list(_moved_ids(told, symbols))  # in words
        # Clients still hold the ids of those that have left today.
        self.unlisted = {} if self.moved_ids else {t: told[t] for t in told if t not in listed}


def _reads_the_same(was: Listing | None, now: Symbol) -> bool:
    """Say whether a Symbol Update (MEO 3.1) would be the same for both, apart from the id."""
    return was is not None and (was.primary, was.lot, was.test) == (now.primary, now.lot, now.test)


def _moved_ids(told: Places, symbols: list[Symbol]) -> Iterator[str]:
    holders = {id: ticker for ticker, (id, _) in told.items()}
    for now in symbols:
        id, engine = told.get(now.ticker, (now.id, now.engine))
        if (id, engine) != (now.id, now.engine):
            yield (
                f"{now.ticker} had id {id} on engine {engine}, and would now have "
                f"id {now.id} on engine {now.engine}"
            )
        elif holders.get(now.id, now.ticker) != now.ticker:
            yield f"{now.ticker} would have id {now.id}, which was {holders[now.id]}'s today"
