"""A JetStream stream as a log of entries: append if nobody else has, read by number, and trim.

It makes no consumer, so a reader has no state on the server to lose in an election.
"""

import asyncio
from contextlib import suppress
from dataclasses import replace
from math import inf

import msgspec
from nats.js.api import DiscardPolicy, RetentionPolicy, StorageType, StreamConfig
from nats.js.errors import APIError, NotFoundError

from pearlgate.errors import UserError
from pearlgate.gateway.replication.connection import NO_QUORUM, NatsConnection, NoAnswer, TooLarge
from pearlgate.gateway.replication.entries import FORMAT, OLDEST_FORMAT, Entry
from pearlgate.gateway.replication.inbox import NoStream, Page

_NOT_CLUSTERED = 10074
_REPLICAS = 3
# In 2.9.10, a replica that restarts repeats a trim and drops all it had.
_OLDEST_CLUSTER = (2, 10, 0)
_OLDEST_WITH_BATCHES = (2, 11, 0)
_SINGLE_READS = 8  # under way at once, with an older server
_GET_TRIES, _GET_PAUSE_SECONDS = 20, 0.025
_CHECK_TRIES = 3  # few, since they put off the next try, and the lease is running
_MOST_ROOM = 512 << 10
_LEAST_MESSAGE = 8 << 10
_ENTRY_BYTES = 512  # more than the headers and the fields around an entry's data
RESEEDING = (
    "stop every node, and give them all a new stream in [replication]. In that directory delete "
    "only the file named replica, if it has one, and start its node. Then start the others, "
    "each with a new --data-dir"
)

_encode = msgspec.msgpack.encode
_decode = msgspec.msgpack.Decoder(Entry).decode


class Stream:
    """It is the main stream or the archive, with the limits that `create` last found on it."""

    def __init__(self, connection: NatsConnection, name: str, subject: str) -> None:
        self.name = name
        self.room = _MOST_ROOM  # for the data in one message
        self.most_bytes = self.most_messages = inf
        self.connection = connection
        self._subject = subject

    async def create(self) -> None:
        """Create the stream. One that exists is kept, so its owner may choose its replicas."""
        wanted = StreamConfig(
            name=self.name, subjects=[self._subject], storage=StorageType.FILE, allow_direct=True
        )
        async with self.connection.jetstream() as jetstream:
            try:
                info = await jetstream.stream_info(self.name)
            except NotFoundError:
                try:
                    info = await jetstream.add_stream(replace(wanted, num_replicas=_REPLICAS))
                except APIError as error:
                    if error.err_code != _NOT_CLUSTERED:
                        raise
                    info = await jetstream.add_stream(wanted)
        self._check(info.config)
        self._note_limits(info.config)

    async def last_sequence(self) -> int:
        return (await self.kept()).stop - 1

    async def kept(self) -> range:
        """Return the numbers that are kept. NATS's leader answers this, so it is never behind."""
        async with self.connection.jetstream() as jetstream:
            info = await jetstream.stream_info(self.name)
        if info.cluster is not None and info.cluster.replicas and not info.cluster.leader:
            raise NoAnswer(f"stream {self.name} has no leader: JetStream has no quorum")
        return range(max(info.state.first_seq, 1), info.state.last_seq + 1)

    async def append(self, entry: Entry) -> bool:
        """Append an entry, or return False if another has its number. A second try is safe."""
        try:
            number = await self.connection.publish(
                self._subject, _encode(entry), entry.sequence - 1
            )
        except NoStream:
            await self.create()  # if it was deleted, the next try finds it empty
            raise NoAnswer(NO_QUORUM) from None
        except TooLarge:
            await self.create()  # to learn the new limit
            raise
        if number is not None:
            return number == entry.sequence  # an old server takes 0 for no condition
        if found := await self._read_until_found(entry.sequence, _CHECK_TRIES, or_next=True):
            return found == (entry.sequence, entry)  # an earlier try was stored
        if await self.last_sequence() < entry.sequence - 1:
            raise self.has_lost_entries()
        raise NoAnswer(f"stream {self.name} does not give its message {entry.sequence}")

    async def read(self, sequence: int, or_next: bool = True) -> tuple[int, Entry] | None:
        """Return that entry, `or_next` the first from there on, and the number it is stored under."""
        subject = self._subject if or_next else None
        async with self.connection.jetstream() as jetstream:
            try:
                message = await jetstream.get_msg(
                    self.name, sequence, subject, direct=True, next=or_next
                )
            except NotFoundError:
                return None
        return self._entry(message.seq or 0, message.data or b"")

    async def read_on(self, first: int) -> tuple[list[tuple[int, Entry]], bool]:
        """Return several entries as `read` does, perhaps one twice, and whether they are the last."""
        pages = [await self._page(first)]
        if pages[0].messages and self.connection.version < _OLDEST_WITH_BATCHES:
            after = pages[0].messages[-1][0] + 1
            reads = map(self._page, range(after, after + _SINGLE_READS))
            for page in await asyncio.gather(*reads, return_exceptions=True):
                if isinstance(page, BaseException):
                    raise page
                if not pages[-1].is_last:  # Otherwise it could skip one that was just stored.
                    pages.append(page)
        return [self._entry(*each) for page in pages for each in page.messages], pages[-1].is_last

    async def get(self, sequence: int) -> Entry:
        """Return an entry that is known to be kept."""
        if found := await self._read_until_found(sequence, _GET_TRIES, or_next=False):
            return found[1]
        raise NoAnswer(f"stream {self.name} does not give its message {sequence}")

    async def trim(self, first_kept: int) -> None:
        async with self.connection.jetstream() as jetstream:
            await jetstream.purge_stream(self.name, seq=first_kept)

    def has_lost_entries(self) -> UserError:
        return UserError(
            f"stream {self.name} lacks records that it had acknowledged to this node, so NATS has "
            "lost them; see that it has sync_interval: always. Keep every data directory. Start "
            "the node that was last the primary first, and it sends them again. If that node is "
            f"gone or is refused, carry on from the directory with the longest journal: {RESEEDING}"
        )

    async def _read_until_found(
        self, sequence: int, tries: int, or_next: bool
    ) -> tuple[int, Entry] | None:
        """Ask several times, since a NATS replica that lacks the message may answer."""
        for _ in range(tries):
            if found := await self.read(sequence, or_next):
                return found
            await asyncio.sleep(_GET_PAUSE_SECONDS)
        return None

    async def _page(self, first: int) -> Page:
        async with self.connection.jetstream():
            return await self.connection.inbox.get_page(self.name, self._subject, first)

    def _entry(self, sequence: int, data: bytes) -> tuple[int, Entry]:
        with suppress(msgspec.DecodeError):
            if OLDEST_FORMAT <= (entry := _decode(data)).format <= FORMAT:
                return sequence, entry
        raise UserError(
            f"message {sequence} of stream {self.name} is not one that this reads; "
            "if the primary has a later release, upgrade this node"
        )

    def _note_limits(self, config: StreamConfig) -> None:
        self.most_bytes, self.most_messages = _limit(config.max_bytes), _limit(config.max_msgs)
        sizes = {
            "NATS's max_payload": self.connection.max_payload,
            "its max_msg_size": _limit(config.max_msg_size),
            "a quarter of its max_bytes": self.most_bytes / 4,
        }
        for name, size in sizes.items():
            if size < _LEAST_MESSAGE:
                raise UserError(f"stream {self.name}: {name} must be at least {_LEAST_MESSAGE}")
        self.room = int(min(_MOST_ROOM, min(sizes.values()) - _ENTRY_BYTES))

    def _check(self, config: StreamConfig) -> None:
        version = self.connection.version
        if (config.num_replicas or 1) > 1 and version < _OLDEST_CLUSTER:
            raise UserError(
                f"a cluster of NATS {'.'.join(map(str, version))} can lose messages of stream "
                f"{self.name} when a server restarts; use 2.10 or later, or a lone server"
            )
        limits = [config.max_msgs, config.max_bytes] * (config.discard != DiscardPolicy.NEW)
        limits += [config.max_msgs_per_subject]
        faults = {
            f"must have the one subject {self._subject}": config.subjects != [self._subject],
            "must be on file storage, and not persist asynchronously": config.storage == "memory"
            or config.persist_mode == "async",
            "must allow direct gets and purges": not config.allow_direct or config.deny_purge,
            "must acknowledge messages, and not be sealed": config.no_ack or config.sealed,
            "must not drop messages by itself": config.retention != RetentionPolicy.LIMITS
            or bool(config.max_age)
            or any((limit or 0) > 0 for limit in limits),
        }
        for fault, is_so in faults.items():
            if is_so:
                raise UserError(f"stream {self.name} exists already, and {fault}")


def _limit(setting: int | None) -> float:
    """NATS writes 0 or -1 for none."""
    return setting if setting is not None and setting > 0 else inf
