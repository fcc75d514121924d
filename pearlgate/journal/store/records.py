"""Encoding and decoding a record's payload. `journal/schema` declares what is in it."""

from collections.abc import Iterator
from contextlib import contextmanager

import msgspec

from pearlgate.journal.schema.record import Record
from pearlgate.journal.store.log import Log

# What reading well-formed data of the wrong shape can raise.
SHAPE_ERRORS = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)

encode = msgspec.msgpack.Encoder().encode
encode_into = msgspec.msgpack.Encoder().encode_into
decode = msgspec.msgpack.Decoder(Record).decode


def scan(log: Log, start: int) -> Iterator[tuple[int, Record, int]]:
    """Yield each record from `start` on, between its position and the position after it."""
    for position, payload, after in log.scan(start):
        with readable(log, position):
            record = decode(payload)
        yield position, record, after


@contextmanager
def readable(log: Log, position: int) -> Iterator[None]:
    """A record that passes its checksum and still makes no sense is damaged too."""
    try:
        yield
    except SHAPE_ERRORS:
        raise log.damaged(position) from None
