"""Today's messages to query: the journal's in a throwaway SQLite file, the buffers' in memory.

It catches up only when it is asked something, and all its work is done in short slices.
"""

import asyncio
import sqlite3
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, fields
from heapq import merge
from operator import attrgetter
from time import monotonic

from pearlgate.engine.model.reference import Directory
from pearlgate.gateway.inspector.recorder import BUFFERED, Buffered, Recorder
from pearlgate.gateway.inspector.seen import STORED, Seen, from_note
from pearlgate.gateway.inspector.turns import Turns
from pearlgate.gateway.journal.store import records
from pearlgate.gateway.journal.store.journal import Journal

_SLICE_SECONDS = 0.002
_ROWS = 200  # read at a time
_LAST_ID = 2**63 - 1

_NAMES = [each.name for each in fields(Seen)]
_row_of = attrgetter(*_NAMES)
_KEYS = ("order_id", "client_id", "session", "type", "firm")  # the most telling first
_SCHEMA = f"""
    pragma journal_mode = off;
    create table messages ({",".join(_NAMES)} integer primary key, firm);
    create index by_problem on messages (id) where problem is not null;
""" + "".join(f"create index by_{k} on messages ({k}) where {k} is not null;" for k in _KEYS)
_INSERT = f"insert into messages values ({','.join('?' * (len(_NAMES) + 1))})"


class Pace:
    """Lets trading go on between slices of a long job."""

    def __init__(self) -> None:
        self._until = monotonic() + _SLICE_SECONDS

    def is_due(self) -> bool:
        return monotonic() > self._until

    async def rest(self) -> None:
        if self.is_due():
            await asyncio.sleep(0)
            self._until = monotonic() + _SLICE_SECONDS


@dataclass(frozen=True)
class Wanted:
    firm: str | None = None
    session: str | None = None
    order_id: int | None = None
    client_id: str | None = None
    direction: str | None = None
    type: str | None = None
    problems: bool = False
    heartbeats: bool = True
    hidden_session: str | None = None


class MessageIndex:
    def __init__(self, journal: Journal, recorder: Recorder, directory: Directory) -> None:
        self._journal = journal
        self._log = journal.log
        self._recorder = recorder
        self._firms: dict[str | None, str] = {each.name: each.firm for each in directory.sessions}
        self._turns = Turns({each.name: each.protocol for each in directory.sessions})
        self._position = self._day_start = journal.day_start()
        self._last_id = 0
        self._serial = 0  # of the last buffered note that has its id
        self._memory: dict[str, deque[Seen]] = {
            name: deque(maxlen=BUFFERED) for name in recorder.buffers
        }
        self._work: Iterator[None] | None = None
        self._lock = asyncio.Lock()
        self._db = _new_database()

    async def find(self, wanted: Wanted, after: int, limit: int, latest: bool) -> list[Seen]:
        """The first `limit` after that id, or the latest. Oldest first either way."""
        pace = Pace()
        async with self._lock:
            await self._catch_up(pace)
            found: list[Seen] = []
            for seen in self._candidates(wanted, after, latest):
                if self._passes(seen, wanted):
                    found.append(seen)
                    if len(found) == limit:
                        break
                await pace.rest()
        return found[::-1] if latest else found

    def firm_of(self, seen: Seen) -> str | None:
        return self._firms.get(seen.session)

    def close(self) -> None:
        self._db.close()

    def _passes(self, seen: Seen, wanted: Wanted) -> bool:
        return (
            wanted.firm in (None, self.firm_of(seen))
            and wanted.session in (None, seen.session)
            and (wanted.hidden_session is None or wanted.hidden_session != seen.session)
            and wanted.order_id in (None, seen.order_id)
            and wanted.client_id in (None, seen.client_id)
            and wanted.direction in (None, seen.direction)
            and wanted.type in (None, seen.type)
            and (seen.problem is not None or not wanted.problems)
            and (wanted.heartbeats or not seen.is_heartbeat())
        )

    def _candidates(self, wanted: Wanted, after: int, latest: bool) -> Iterator[Seen]:
        kept = [
            [seen for seen in (reversed(each) if latest else each) if seen.id > after]
            for each in self._memory.values()
            if each and each[-1].id > after
        ]
        return merge(self._rows(wanted, after, latest), *kept, key=attrgetter("id"), reverse=latest)

    def _rows(self, wanted: Wanted, after: int, latest: bool) -> Iterator[Seen]:
        """By one index only, so that no statement reads more rows than it returns."""
        key = next((key for key in _KEYS if getattr(wanted, key) is not None), None)
        where, values = (f"and {key} = ?", [getattr(wanted, key)]) if key else ("", [])
        if wanted.problems and key not in ("order_id", "client_id"):
            key, where, values = "problem", "and problem is not null", []
        query = f"""
            select {",".join(_NAMES)} from messages {f"indexed by by_{key}" if key else ""}
            where id > ? and id < ? {where} order by id {"desc" if latest else ""} limit {_ROWS}
        """
        before = _LAST_ID
        while rows := self._db.execute(query, [after, before, *values]).fetchall():
            yield from (Seen(*row) for row in rows)
            after, before = (after, rows[-1][-1]) if latest else (rows[-1][-1], before)

    async def _catch_up(self, pace: Pace) -> None:
        """A caller that is cancelled leaves its work for the next, which also starts its own."""
        for _ in range(1 if self._work is None else 2):
            self._work = self._work or self._read_on()
            for _ in self._work:
                if pace.is_due():
                    self._db.commit()
                    await pace.rest()
            self._work = None
        self._db.commit()

    def _read_on(self) -> Iterator[None]:
        if self._day_start != self._journal.day_start():
            self._position = self._day_start = self._journal.day_start()
            old, self._db = self._db, _new_database()
            old.close()
        end = self._log.end
        fresh = [
            [(each.serial, name, each) for each in buffer if each.serial > self._serial]
            for name, buffer in self._recorder.buffers.items()
            if buffer and buffer[-1].serial > self._serial
        ]
        for serial, name, buffered in merge(*fresh):
            yield from self._copy_until(buffered.position)
            self._serial = serial
            yield from self._copy_buffered(name, buffered)
        yield from self._copy_until(end)

    def _copy_until(self, end: int) -> Iterator[None]:
        while self._position < end:
            _, payload, after = next(self._log.scan(self._position))
            for seen in self._turns.read(records.decode(payload)):
                # Every absent MEO session has the symbol list stored. It shows when it is replayed.
                if seen is not None and not (seen.delivery == STORED and seen.type in ("SU", "SN")):
                    self._store(seen)
                yield None
            self._position = after

    def _copy_buffered(self, name: str, kept: Buffered) -> Iterator[None]:
        note = kept.note
        for seen in from_note(
            kept.times, kept.session, kept.protocol, note.kind, note.data, note.problem
        ):
            seen.peer = kept.peer
            if name == "resent":
                self._store(seen)
            else:
                self._number(seen)
                self._memory[name].append(seen)
            yield None

    def _store(self, seen: Seen) -> None:
        if seen.order_id is None and seen.type == "E1":  # a resent fill names only the client id
            query = """
                select order_id from messages indexed by by_client_id
                where client_id = ? and session = ? and data = ? limit 1
            """
            first = self._db.execute(query, [seen.client_id or "", seen.session, seen.data])
            seen.order_id = (first.fetchone() or [None])[0]
        self._number(seen)
        self._db.execute(_INSERT, (*_row_of(seen), self.firm_of(seen)))

    def _number(self, seen: Seen) -> None:
        """By the microsecond, so that ids still rise after a restart has emptied the buffers."""
        seen.id = self._last_id = max(self._last_id + 1, seen.real_time // 1000)


def _new_database() -> sqlite3.Connection:
    database = sqlite3.connect("")  # a temporary file
    database.executescript(_SCHEMA)
    return database
