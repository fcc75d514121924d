"""`pearlgate journal`."""

import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import structlog

from pearlgate.cli.common.damage import advice_on_damage
from pearlgate.cli.common.export import destination, write_csv, write_table
from pearlgate.engine.market.calendar import eastern
from pearlgate.errors import UserError, plain
from pearlgate.formats.times import time_text
from pearlgate.gateway.sequencer.verify import verify
from pearlgate.history.listings.days import days_in, find_day, read_day
from pearlgate.history.listings.entries import DayReader, Entry
from pearlgate.history.listings.order_history import find_order
from pearlgate.history.listings.selection import Selection
from pearlgate.journal.recovery.migration import reading
from pearlgate.journal.schema.events import audited_in_words
from pearlgate.journal.store.log import Log

# fmt: off
_EVENT_TABLE = {
    "time": 23, "event": 20, "session": 12, "symbol": 6, "order_id": 8, "client_id": 20,
    "size": 6, "price": 8, "leaves": 6, "detail": 0,
}
_HISTORY_TABLE = {name: width for name, width in _EVENT_TABLE.items()
               if name not in ("session", "symbol", "order_id")}
_MESSAGE_TABLE = {
    "time": 23, "direction": 9, "session": 12, "engine": 6, "number": 6, "type": 4, "message": 0,
}
_FEED_TABLE = {"time": 23, "trading_session": 15, "number": 8, "type": 15, "message": 0}
_DAY_TABLE = {
    "day": 4, "began": 23, "last_record": 23, "orders": 8, "trades": 8, "events": 8, "release": 0,
}
_EVENT_CSV = [
    "id", "time", "real_time", "type", "event", "firm", "session", "mpid", "symbol", "order_id",
    "client_id", "size", "price", "leaves", "detail", "side", "trade_id", "execution_id",
    "liquidity", "fill_status", "final_size", "final_price",
]
_MESSAGE_CSV = [
    "time", "real_time", "direction", "firm", "session", "engine", "number", "type", "mpid",
    "symbol", "client_id", "message", "order_id", "delivery", "problem",
]
_FEED_CSV = [
    "time", "real_time", "channel", "trading_session", "number", "type", "symbol", "order_id",
    "message",
]
# fmt: on


def list_day(
    data_dir: Path,
    name: str | None,
    selection: Selection,
    messages: bool,
    form: str | None,
    output: Path | None,
    feed: str | None,
    real_times: bool,
) -> None:
    if not real_times and set(selection.type or []) == {"audit"}:
        raise UserError("--no-real-times: leaves out the audit entries, so it would list nothing")
    if feed is not None:
        if messages:
            raise UserError("--messages: does not go with --feed")
        selection.check_for_feed()
    with _reading(data_dir) as log:
        if output is not None:
            if Path(os.path.realpath(output)).parent == data_dir.resolve():
                raise UserError(f"--output: {output} is in the data directory; write it elsewhere")
            form = form or output.suffix.lower()[1:]
        day = read_day(log, log.day) if name is None else find_day(log, name)
        reader = DayReader(log, day, real_times)
        wanted = selection.test(day.began_on(), messages or feed is not None)
        if feed is not None:
            packets = reader.feed(feed)
            first = next(packets)  # so a wrong channel is found out before anything is written
            found: Iterator[Entry] = chain([first], packets)
            columns, widths = _FEED_CSV, _FEED_TABLE
        elif messages:
            found, columns, widths = reader.messages(), _MESSAGE_CSV, _MESSAGE_TABLE
        else:
            found, columns, widths = reader.events(), _EVENT_CSV, _EVENT_TABLE
        if not real_times:
            columns = [each for each in columns if each not in ("id", "real_time")]
        entries = filter(wanted, found)
        with destination(output) as out:
            if form == "jsonl":
                out.writelines(json.dumps(_in_utc(entry)) + "\n" for entry in entries)
            elif form == "csv":
                write_csv(out, columns, (_in_utc(_flat(entry)) for entry in entries))
            else:
                write_table(out, widths, _lines(entries))


def list_days(data_dir: Path) -> None:
    with _reading(data_dir) as log:
        days = days_in(log)
        rows = (
            vars(day)
            | {
                "day": day.number,
                "began": clock_text(day.first_time),
                "last_record": clock_text(day.last_time),
                "release": ", ".join(day.releases),
            }
            for day in days
        )
        with destination(None) as out:
            write_table(out, _DAY_TABLE, rows)


def show_order(data_dir: Path, name: str, day: str | None, session: list[str] | None) -> None:
    with _reading(data_dir) as log:
        searched = days_in(log) if day is None else [find_day(log, day)]
        (facts, events), warning = find_order(log, searched, name, session)
        if warning:
            sys.stderr.write(f"pearlgate: {warning}\n")
        width = max(map(len, facts))
        with destination(None) as out:
            out.writelines(f"{label:{width}}  {plain(fact)}\n" for label, fact in facts.items())
            out.write("\n")
            write_table(out, _HISTORY_TABLE, _lines(events))


def verify_journal(data_dir: Path) -> None:
    with _reading(data_dir) as log, _no_logs():
        tally = verify(log)
        if not tally.records and not tally.passed_over:
            raise UserError(f"{log.path}: the journal is empty")
        with destination(None) as out:
            if tally.records:
                extent = " up to the damage" if log.damage_passed else ""
                out.write(f"The rerun gives the same output{extent}.\n")
                for name in ("records", "commands", "messages"):
                    out.write(f"  {name}: {getattr(tally, name)}\n")
            for release, days in tally.passed_over.items():
                out.write(
                    f"Another release, {plain(release)}, wrote all or part of "
                    f"{'day' if len(days) == 1 else 'days'} {', '.join(map(str, days))}. Its rules may "
                    "differ, so its records were read, but not run again.\n"
                )


@contextmanager
def _reading(data_dir: Path) -> Iterator[Log]:
    """The block sees each day up to any damage, which is raised once the block has printed."""
    with advice_on_damage(data_dir), reading(data_dir, up_to_damage=True) as log:
        yield log


@contextmanager
def _no_logs() -> Iterator[None]:
    """A rerun raises the old alerts again, and they should not be logged again."""
    was = structlog.get_config()
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    try:
        yield
    finally:
        structlog.configure(**was)


def _flat(entry: Entry) -> Entry:
    """Any type of event in the columns of an order's."""
    match entry["type"]:
        case "reject":
            return entry | {"event": f"{entry['request']}_rejected"}
        case "session":
            event = "connected" if entry["connected"] else "disconnected"
            return entry | {"event": event, "session": entry["name"]}
        case "market":
            symbols = entry["symbols"]
            return entry | {"symbol" if len(symbols) == 1 else "detail": " ".join(symbols)}
        case "alert":
            return entry | {"event": entry["kind"], "detail": f"{entry['name']}: {entry['text']}"}
        case "audit":
            detail = f"{entry['who']}: {audited_in_words(entry)}"
            return entry | {"event": "audit", "detail": detail}
    return entry


def _lines(entries: Iterable[Entry]) -> Iterator[Entry]:
    """A message's problem has a line of its own, under it."""
    for entry in entries:
        direction = entry.get("delivery") or entry.get("direction")
        line = _flat(entry) | {"time": clock_text(entry["time"]), "direction": direction}
        if entry["type"] == "order":
            line["detail"] = ", ".join(filter(None, [entry["detail"], *_details(entry)]))
        yield line
        if entry.get("problem"):
            yield {"message": f"Problem: {entry['problem']}"}


def _details(entry: Entry) -> Iterator[str]:
    """A table has no room for the columns of a fill, so they go into its last."""
    if "trade_id" in entry:
        yield f"{entry['side']}, trade {entry['trade_id']}"
    if entry.get("fill_status") == "busted":
        yield "later busted"
    elif entry.get("fill_status") == "corrected":
        yield f"later corrected to {entry['final_size']} at {entry['final_price']}"


def _in_utc(entry: Entry) -> Entry:
    return entry | {name: time_text(entry[name]) for name in {"time", "real_time"} & set(entry)}


def clock_text(nanoseconds: int) -> str:
    return f"{eastern(nanoseconds):%Y-%m-%d %H:%M:%S.%f}"[:-3]
