"""A small file that says how much of the journal is known to be on the disk.

A power cut can leave holes anywhere in what was not yet flushed, and those look just like damage.
The mark tells them apart: nobody was told of a hole beyond it, and a hole before it is a loss. It
is written after each flush and is not flushed itself, so after a cut it may lag, but never lead.
"""

import os
from contextlib import closing, suppress
from pathlib import Path
from zlib import crc32

from pearlgate.journal.store.day_files import MARK_NAME, sync_directory
from pearlgate.journal.store.failures import failure, trying_to
from pearlgate.journal.store.record_file import RecordFile, sync_descriptor

_SIZE = 12  # a position and its CRC-32; a disk writes so few bytes whole or not at all


def read_mark(directory: Path) -> int:
    """Return the marked position, or 0 if there is no sound mark."""
    try:
        with (directory / MARK_NAME).open("rb") as file:
            found = file.read(_SIZE)
    except OSError:
        return 0
    position = int.from_bytes(found[:8], "little")
    return position if found == _packed(position) else 0


def set_mark(directory: Path, position: int) -> None:
    """Call this before cutting the journal back to `position`, or the cut would pass for a loss."""
    path = directory / MARK_NAME
    with trying_to("write", path), closing(RecordFile(path, os.O_WRONLY | os.O_CREAT)) as file:
        move_mark(file, position)
        sync_descriptor(file.fileno())
    sync_directory(directory)


def move_mark(file: RecordFile, position: int) -> None:
    try:
        os.pwrite(file.fileno(), _packed(position), 0)
    except OSError as error:
        raise failure(file.path, "write", error) from None


def erase_mark(directory: Path) -> None:
    with trying_to("write", directory / MARK_NAME), suppress(FileNotFoundError):
        (directory / MARK_NAME).unlink()
        sync_directory(directory)


def _packed(position: int) -> bytes:
    data = position.to_bytes(8, "little")
    return data + crc32(data).to_bytes(4, "little")
