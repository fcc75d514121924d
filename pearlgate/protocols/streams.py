"""Numbered outbound messages. The journal stores them, and replays come back from it."""

from typing import Final, final

_PAGE: Final = 1024


@final
class Batch:
    """One stream's messages of one turn, numbered from `first`."""

    def __init__(self, stream: str, first: int) -> None:
        self.stream = stream
        self.first = first
        self.messages: list[bytes] = []
        self.sealed = False


@final
class Outbox:
    """The messages made since the last journal record."""

    def __init__(self) -> None:
        self.streams: dict[str, Stream] = {}
        self.batches: list[Batch] = []
        self.count = 0  # of their messages

    def stream(self, name: str) -> "Stream":
        stream = self.streams[name] = Stream(name, self)
        return stream

    def take(self) -> list[Batch]:
        batches, self.batches = self.batches, []
        self.count = 0
        for batch in batches:
            batch.sealed = True
        return batches


@final
class Stream:
    def __init__(self, name: str, outbox: Outbox) -> None:
        self.name = name
        self.next = 1
        self.restarts = 0
        self._outbox = outbox
        self._batch: Batch | None = None

    def add(self, message: bytes) -> None:
        """Store a message that carries the number `next`."""
        batch = self._batch
        if batch is None or batch.sealed:
            batch = self._batch = Batch(self.name, self.next)
            self._outbox.batches.append(batch)
        batch.messages.append(message)
        self._outbox.count += 1
        self.next += 1

    def unjournaled(self) -> list[bytes]:
        """This turn's messages, those from before a restart of the numbers too."""
        batches = self._outbox.batches
        return [each for batch in batches if batch.stream == self.name for each in batch.messages]

    def restart(self) -> None:
        self.next = 1
        self.restarts += 1
        self._batch = None


class Replay:
    """A range of a stream that a client asked for again. The gateway loads it from the journal."""

    def __init__(self, stream: Stream, first: int, last: int) -> None:
        self.stream = stream
        self.next = first
        self.last = last
        self._restarts = stream.restarts
        self._loaded: list[bytes] = []  # the next one is last

    def is_done(self) -> bool:
        return self.next > self.last or self.stream.restarts != self._restarts

    def needs_messages(self) -> bool:
        return not self._loaded

    def load(self, messages: list[bytes]) -> None:
        self._loaded = messages[::-1]

    def take_page(self) -> bytes:
        """One record can hold a whole mass cancel, which is too much to send at once."""
        return self.render([self._loaded.pop() for _ in range(min(len(self._loaded), _PAGE))])

    def render(self, messages: list[bytes]) -> bytes:
        """The bytes to send for the stored messages from `next` on. It advances `next`."""
        raise NotImplementedError
