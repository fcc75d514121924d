"""The journal's files: their names, their preambles, and the positions of their records.

The current day is `journal.pgj`, and a closed one is `journal-000007.pgj`. A position is a day's
number and an offset in its file, as one integer, so positions rise through the whole journal.
"""

import fcntl
import os
import re
from pathlib import Path
from typing import Final
from zlib import crc32

from pearlgate.errors import UserError
from pearlgate.gateway.journal.store.record_file import RecordFile

FILE_NAME: Final = "journal.pgj"
NEXT_NAME: Final = "journal.next"  # a day's file, until it is whole and takes the current name
REPLICA_NAME: Final = "replica"  # which stream the journal is a copy of, and how far
FORMAT_VERSION: Final = 2
WRITING: Final = os.O_RDWR | os.O_CREAT | os.O_APPEND

_MAGIC: Final = b"PEARLGATE JOURNAL\n"
FORMAT_1: Final = _MAGIC + (1).to_bytes(2, "little")
_FORMAT_2: Final = _MAGIC + FORMAT_VERSION.to_bytes(2, "little")
FIRST_OFFSET: Final = len(_FORMAT_2) + 8

_OFFSET_BITS: Final = 40
_CLOSED_NAME: Final = re.compile(r"journal-([0-9]{6,7})\.pgj")


class OlderFormat(UserError):
    pass


def position_at(day: int, offset: int) -> int:
    return day << _OFFSET_BITS | offset


def start_of(day: int) -> int:
    return position_at(day, FIRST_OFFSET)


def day_at(position: int) -> int:
    return position >> _OFFSET_BITS


def offset_at(position: int) -> int:
    return position & ((1 << _OFFSET_BITS) - 1)


def closed_name(day: int) -> str:
    return f"journal-{day:06}.pgj"


def closed_days(directory: Path) -> list[int]:
    try:
        found = [_CLOSED_NAME.fullmatch(name) for name in os.listdir(directory)]
    except OSError as error:
        raise UserError(f"{directory}: cannot read the journal: {error.strerror}") from None
    return sorted([int(each[1]) for each in found if each is not None])


def open_file(path: Path, flags: int) -> RecordFile:
    try:
        return RecordFile(path, flags)
    except OSError as error:
        raise UserError(f"{path}: cannot open the journal: {error.strerror}") from None


def preamble(day: int) -> bytes:
    head = _FORMAT_2 + day.to_bytes(4, "little")
    return head + crc32(head).to_bytes(4, "little")


def day_in(file: RecordFile) -> int:
    """The number in its preamble, or 0 if a first start has not finished writing that."""
    found = file.read(0, FIRST_OFFSET)
    if len(found) < FIRST_OFFSET and preamble(1).startswith(found):
        return 0
    if found.startswith(_FORMAT_2):
        day = int.from_bytes(found[len(_FORMAT_2) : len(_FORMAT_2) + 4], "little")
        if found != preamble(day):
            raise file.damaged(0)
        return day
    if found.startswith(FORMAT_1):
        raise OlderFormat(f"{file.path}: the journal has format 1, which serve converts")
    if found.startswith(_MAGIC):
        version = int.from_bytes(found[len(_MAGIC) : len(_FORMAT_2)], "little")
        raise UserError(
            f"{file.path}: the journal has format {version}; this reads 1 and {FORMAT_VERSION}. "
            "Start afresh with another --data-dir."
        )
    raise UserError(f"{file.path}: this is not a pearlgate journal")


def forget_stream(directory: Path) -> None:
    """The journal stops counting as a copy of a replicated one."""
    path = directory / REPLICA_NAME
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            path.unlink()
    except FileNotFoundError:
        pass
    except BlockingIOError:
        raise UserError(f"{directory}: another exchange is using this data directory") from None
    except OSError as error:
        raise UserError(f"{path}: cannot erase it: {error.strerror}") from None


def sync_directory(directory: Path) -> None:
    """Without it, a power loss could take a new file's name, and so all that was synced to it."""
    try:
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        raise UserError(f"{directory}: cannot write the journal: {error.strerror}") from None
