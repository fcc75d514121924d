"""A small file that says how much of the journal is known to be on the disk.

A power cut can leave holes anywhere in what was not yet flushed, and those look just like damage.
The mark tells them apart: nobody was told of a hole beyond it, and a hole before it is a loss. It
is written after each flush and is not flushed itself, so after a cut it may lag, but never lead.
"""

import os
from pathlib import Path
from typing import Final
from zlib import crc32

from pearlgate.journal.store.day_files import MARK_NAME, sync_directory
from pearlgate.journal.store.record_file import failure, sync_descriptor

_SIZE: Final = 12  # a position and its CRC-32; a disk writes so few bytes whole or not at all


class FlushMark:
    """A `FlushMark` holds the mark open for writing. Making one puts `position` on the disk."""

    def __init__(self, directory: Path, position: int) -> None:
        self._path = directory / MARK_NAME
        try:
            self._fd = os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o600)
        except OSError as error:
            raise failure(self._path, "write", error) from None
        try:
            self.move_to(position, sync=True)
            sync_directory(directory)
        except BaseException:
            self.close()
            raise

    def move_to(self, position: int, sync: bool = False) -> None:
        try:
            os.pwrite(self._fd, _packed(position), 0)
            if sync:
                sync_descriptor(self._fd)
        except OSError as error:
            raise failure(self._path, "write", error) from None

    def close(self) -> None:
        os.close(self._fd)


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
    FlushMark(directory, position).close()


def erase_mark(directory: Path) -> None:
    path = directory / MARK_NAME
    try:
        path.unlink()
    except FileNotFoundError:
        return
    except OSError as error:
        raise failure(path, "write", error) from None
    sync_directory(directory)


def _packed(position: int) -> bytes:
    data = position.to_bytes(8, "little")
    return data + crc32(data).to_bytes(4, "little")
