"""A journal record: one turn, in MessagePack. docs/internals/journal.md describes the format."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import msgspec

from pearlgate.gateway.journal.store.log import Log

# What reading well-formed data of the wrong shape can raise.
SHAPE_ERRORS = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)


class Sent(msgspec.Struct, array_like=True):
    stream: str
    first: int
    previous: int  # the position of the stream's previous record, or 0
    messages: list[bytes]


class Record(msgspec.Struct, array_like=True):
    # The bound is the engine's NEVER, and its timers cannot run at such a time.
    market_time: Annotated[int, msgspec.Meta(lt=2**62 - 1)]
    real_time: int
    commands: msgspec.Raw
    sent: list[Sent]
    state: msgspec.Raw  # left undecoded until wanted: a resend has no use for it

    def tables(self) -> dict[str, Any]:
        tables: dict[str, Any] = msgspec.msgpack.decode(self.state)
        return tables


encode = msgspec.msgpack.Encoder().encode
encode_into = msgspec.msgpack.Encoder().encode_into
decode = msgspec.msgpack.Decoder(Record).decode


@contextmanager
def readable(log: Log, position: int) -> Iterator[None]:
    """A record that passes its checksum and still makes no sense is damaged too."""
    try:
        yield
    except SHAPE_ERRORS:
        raise log.damaged(position) from None
