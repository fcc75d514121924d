"""An append-only file of checksummed records. Its interface is narrow, to be replaceable."""

import fcntl
import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Final, final
from zlib import crc32

import structlog

from pearlgate.errors import UserError

FILE_NAME: Final = "journal.pgj"
FORMAT_VERSION: Final = 1
_MAGIC: Final = b"PEARLGATE JOURNAL\n"
_PREAMBLE: Final = _MAGIC + FORMAT_VERSION.to_bytes(2, "little")
# Length, its checksum, the payload's. Checking the length tells damage from a torn end.
_HEADER: Final = struct.Struct("<III")

_SECTOR: Final = 512
_BLOCK: Final = 1 << 20

FIRST: Final = len(_PREAMBLE)

log = structlog.get_logger()


class DamagedJournal(UserError):
    pass


@final
class Log:
    """A read-only log takes no lock, and sees the file as it was when it was opened."""

    def __init__(self, directory: Path, read_only: bool = False, sync: bool = False) -> None:
        self.path = path = directory / FILE_NAME
        self.read_only = read_only
        self._sync = sync
        try:
            if read_only:
                self._fd = os.open(path, os.O_RDONLY)
            else:
                directory.mkdir(parents=True, exist_ok=True)
                self._fd = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o600)
        except OSError as error:
            raise UserError(f"{path}: cannot open the journal: {error.strerror}") from None
        try:
            if not read_only:
                self._lock()
            self._check_preamble()
            if sync:
                _sync_directory(directory)
        except BaseException:
            self.close()
            raise
        self.end: int = os.fstat(self._fd).st_size

    def append(self, payload: bytes) -> int:
        """Returns the record's position."""
        length = len(payload)
        header = _HEADER.pack(length, _length_check(length), crc32(payload))
        position = self.end
        self._write(header + payload)
        self.end += len(header) + length
        return position

    def read(self, position: int) -> bytes:
        payload = self._read(position)
        if payload is None:
            raise self.damaged(position)
        return payload

    def scan(self, position: int) -> Iterator[tuple[int, bytes, int]]:
        """Each record from `position` on: its position, its payload and the next position."""
        while position < self.end:
            payload = self._read(position)
            if payload is None:
                # A crash in mid-write. No client was sent any of it, since sending comes after.
                if not self.read_only:
                    log.warning("torn_record_dropped", file=str(self.path), at=position)
                    os.ftruncate(self._fd, position)
                self.end = position
                return
            after = position + _HEADER.size + len(payload)
            yield position, payload, after
            position = after

    def checksum(self, start: int, end: int, so_far: int) -> int:
        """The CRC-32 of the bytes before `end`, given that of those before `start`."""
        for position in range(start, end, _BLOCK):
            so_far = crc32(os.pread(self._fd, min(_BLOCK, end - position), position), so_far)
        return so_far

    def close(self) -> None:
        os.close(self._fd)

    def _read(self, position: int) -> bytes | None:
        """None if the file ends inside the record."""
        header = os.pread(self._fd, _HEADER.size, position)
        if len(header) < _HEADER.size:
            return None
        length, length_check, check = _HEADER.unpack(header)
        start = position + _HEADER.size
        if length_check != _length_check(length):
            if self._ends_blank(position, start):
                return None
            raise self.damaged(position)
        if start + length > self.end:
            return None
        payload = os.pread(self._fd, length, start)
        if crc32(payload) == check:
            return payload
        if self._ends_blank(position, start + length):
            return None
        raise self.damaged(position)

    def _ends_blank(self, start: int, end: int) -> bool:
        """A power loss can leave zeros for the last sectors, from within these bytes to the end."""
        position = max(start, (end - 1) // _SECTOR * _SECTOR)
        while block := os.pread(self._fd, _BLOCK, position):
            if block.strip(b"\0"):
                return False
            position += len(block)
        return True

    def _write(self, data: bytes) -> None:
        try:
            written = os.write(self._fd, data)
            while written < len(data):
                written += os.write(self._fd, data[written:])
            if self._sync:
                os.fsync(self._fd)
        except OSError as error:
            raise UserError(f"{self.path}: cannot write the journal: {error.strerror}") from None

    def _lock(self) -> None:
        try:
            fcntl.flock(self._fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UserError(
                f"{self.path.parent}: another exchange is using this data directory"
            ) from None

    def _check_preamble(self) -> None:
        try:
            found = os.pread(self._fd, FIRST, 0)
        except OSError as error:
            raise UserError(f"{self.path}: cannot read the journal: {error.strerror}") from None
        if _PREAMBLE.startswith(found):
            if not self.read_only:
                self._write(_PREAMBLE[len(found) :])
        elif found.startswith(_MAGIC):
            version = int.from_bytes(found[len(_MAGIC) :], "little")
            raise UserError(
                f"{self.path}: the journal has format {version}; this reads {FORMAT_VERSION}. "
                "Start afresh with another --data-dir."
            )
        else:
            raise UserError(f"{self.path}: this is not a pearlgate journal")

    def damaged(self, position: int) -> DamagedJournal:
        return DamagedJournal(
            f"{self.path}: the record at byte {position} is damaged; the file was left as it is"
        )


def _length_check(length: int) -> int:
    return crc32(length.to_bytes(4, "little"))


def _sync_directory(directory: Path) -> None:
    """Without it, a power loss could take a new file's name, and so all that was synced to it."""
    for each in (directory, directory.absolute().parent):
        descriptor = os.open(each, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
