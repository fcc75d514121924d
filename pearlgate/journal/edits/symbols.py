"""How an edited symbol list differs from what the journal has, and from what clients were told."""

from collections.abc import Iterator
from dataclasses import dataclass

from pearlgate.engine.model.reference import Symbol
from pearlgate.journal.schema.standing import Listing

Places = dict[str, tuple[int, int]]  # an id and an engine, by ticker


@dataclass(frozen=True)
class SymbolEdit:
    """A symbol edit holds the changes to the list since the last start, by ticker."""

    new: set[str]  # including those that are back
    gone: list[Listing]
    changed: set[str]  # for which clients need a Symbol Update (MEO 3.1)
    moved_ids: list[str]  # in words, each way in which the list goes against today's ids
    unlisted: Places  # of those that have left today, whose ids clients still hold


def symbol_edit(
    last: list[Listing], unlisted: Places, symbols: list[Symbol], in_day: bool
) -> SymbolEdit:
    """Between two days no client holds any id, since each day begins with the whole list."""
    known, listed = {row.ticker: row for row in last}, {each.ticker for each in symbols}
    told = unlisted | {row.ticker: (row.id, row.engine) for row in last} if in_day else {}
    moved = list(_moved_ids(told, symbols))
    return SymbolEdit(
        new=listed - known.keys(),
        gone=[row for row in last if row.ticker not in listed],
        changed={s.ticker for s in symbols if not _reads_the_same(known.get(s.ticker), s)},
        moved_ids=moved,
        unlisted={} if moved else {t: place for t, place in told.items() if t not in listed},
    )


def _reads_the_same(was: Listing | None, now: Symbol) -> bool:
    """Say whether a Symbol Update would be the same for both, apart from the id."""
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
