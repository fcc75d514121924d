"""The trading days in a journal."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import msgspec

from pearlgate.errors import UserError
from pearlgate.gateway.history.event_text import eastern
from pearlgate.gateway.journal.store import records
from pearlgate.gateway.journal.store.log import FIRST, Log


@dataclass
class Day:
    number: int
    start: int  # positions in the journal
    end: int
    setup: int  # of the record with the configuration that it began under
    first_time: int
    last_time: int
    events_before: int = 0
    events: int = 0
    orders: int = 0
    trades: int = 0

    def began_on(self) -> date:
        return eastern(self.first_time).date()

    def scan(self, log: Log) -> Iterator[tuple[int, records.Record]]:
        for position, payload, after in log.scan(self.start):
            with records.readable(log, position):
                record = records.decode(payload)
            yield position, record
            if after >= self.end:
                return


class _Outline(msgspec.Struct):
    new_day: bool = False
    setup: list[msgspec.Raw] = []
    events: list[list[object]] = []
    counters: list[int] = []


_decode_outline = msgspec.msgpack.Decoder(_Outline).decode


def days_in(log: Log) -> list[Day]:
    """A day lasts until the next begins. What came before the first opening counts as the first's."""
    days: list[Day] = []
    setup, opened, trades = FIRST, False, 0
    for position, payload, after in log.scan(FIRST):
        with records.readable(log, position):
            record = records.decode(payload)
            outline, now = _decode_outline(record.state), record.market_time
            eastern(now)  # raises for a time that no calendar has
            if outline.setup:
                setup = position
            if not days or (outline.new_day and opened):
                before = days[-1].events_before + days[-1].events if days else 0
                days.append(Day(len(days) + 1, position, after, setup, now, now, before))
            day = days[-1]
            if outline.new_day:
                opened, day.first_time = True, now
            day.end, day.last_time = after, now
            day.events += len(outline.events)
            day.orders += sum(isinstance(e[0], int) and e[1] == "accepted" for e in outline.events)
            if outline.counters:
                day.trades += outline.counters[2] - trades
                trades = outline.counters[2]
    if not days:
        raise UserError(f"{log.path}: the journal is empty")
    return days


def find_day(days: list[Day], name: str) -> Day:
    """By its number or its date. Under the open clock a date can have several, or none begin."""
    found = [day for day in days if str(day.number) == name]
    if not found and not name.isdigit():
        try:
            on = date.fromisoformat(name)
        except ValueError:
            raise UserError(
                f"--day: {name!r} is not a date such as 2026-03-02, or a day's number"
            ) from None
        found = [day for day in days if day.began_on() == on] or [
            day for day in days if day.began_on() < on <= eastern(day.last_time).date()
        ]
    if not found:
        raise UserError(f"--day: the journal has no day {name}; see `pearlgate journal days`")
    if len(found) > 1:
        raise UserError(
            f"--day: days {found[0].number} to {found[-1].number} are on {name}; give a number"
        )
    return found[0]
