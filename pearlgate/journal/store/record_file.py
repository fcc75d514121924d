import fcntl
import os
import struct
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import Final, final

from zlib_ng.zlib_ng import crc32

from pearlgate.errors import UserError
from pearlgate.journal.store.failures import failure, trying_to

# Length, its checksum, the payload's. Checking the length tells damage from a torn end.
_HEADER: Final = struct.Struct("<III")
HEADER_SIZE: Final = 12
# Looked up once, since each turn calls them.
_PACK: Final = _HEADER.pack
_CRC32: Final = crc32

_SECTOR: Final = 512
_BLOCK: Final = 1 << 20


class DamagedJournal(UserError):
    """Something that was written whole cannot be read, so somebody may have been told of it."""


@final
class RecordFile:
    """A `RecordFile` has checksummed records. Its `size` ignores what others append later."""

    def __init__(self, path: Path, flags: int) -> None:
        self.path = path
        self._fd = os.open(path, flags, 0o600)
        self._status = os.fstat(self._fd)
        self.size: int = self._status.st_size
        self._size_to_be = self.size  # once the append that is under way has ended

    def append(self, payload: bytes | bytearray) -> None:
        length = len(payload)
        header = _PACK(length, _length_check(length), _CRC32(payload))
        self._size_to_be = self.size + HEADER_SIZE + length
        try:
            written = os.writev(self._fd, (header, payload))
        except OSError as error:
            raise failure(self.path, "write", error) from None
        self.size += written
        if written < HEADER_SIZE + length:
            self.write((header + payload)[written:])

    def write(self, data: bytes) -> None:
        written = 0
        with trying_to("write", self.path):
            while written < len(data):
                written += os.write(self._fd, data[written:])
        self.size += written

    def overwrite(self, offset: int, data: bytes) -> None:
        """This opens a descriptor of its own, since ours may only append."""
        with trying_to("write", self.path), closing(RecordFile(self.path, os.O_WRONLY)) as file:
            done = 0
            while done < len(data):
                done += os.pwrite(file.fileno(), data[done:], offset + done)

    def sync(self) -> None:
        try:
            sync_descriptor(self._fd)
        except OSError as error:
            raise failure(self.path, "flush", error) from None

    def check_in_place(self) -> None:
        """Writes to a deleted file succeed, and are gone at the next start. Any thread may ask."""
        least = self.size
        try:
            found = os.stat(self.path)
        except (FileNotFoundError, NotADirectoryError):
            what = "deleted or moved"
        except OSError as error:
            raise failure(self.path, "find", error) from None
        else:
            if not os.path.samestat(found, self._status):
                what = "replaced"
            elif least <= found.st_size <= max(self.size, self._size_to_be):
                return
            else:
                what = "changed by another program"
        raise UserError(f"{self.path}: the journal was {what} while the exchange was running")

    def truncate(self, size: int) -> None:
        with trying_to("write", self.path):
            os.ftruncate(self._fd, size)
        self.size = self._size_to_be = size

    def record(self, offset: int) -> bytes | None:
        """Return a record's payload, or None if the file ends inside it."""
        header = self.read(offset, HEADER_SIZE)
        if len(header) < HEADER_SIZE:
            return None
        length, length_check, check = _HEADER.unpack(header)
        start = offset + HEADER_SIZE
        if length_check != _length_check(length):
            if self._ends_blank(offset, start):
                return None
            raise self.damaged(offset)
        if start + length > self.size:
            return None
        payload = self.read(start, length)
        if crc32(payload) == check:
            return payload
        if self._ends_blank(offset, start + length):
            return None
        raise self.damaged(offset)

    def read(self, offset: int, length: int) -> bytes:
        """Return fewer bytes only at the end of the file. One `pread` stops at 2 GiB."""
        try:
            data = os.pread(self._fd, length, offset)
            while len(data) < length:
                more = os.pread(self._fd, length - len(data), offset + len(data))
                if not more:
                    break
                data += more
        except OSError as error:
            raise failure(self.path, "read", error) from None
        return data

    def checksum(self, start: int, end: int, so_far: int) -> int:
        """The CRC-32 of the bytes before `end`, given that of those before `start`."""
        for offset in range(start, end, _BLOCK):
            so_far = crc32(self.read(offset, min(_BLOCK, end - offset)), so_far)
        return so_far

    def lock(self) -> None:
        """A file that has lost its name since it was opened is a running exchange's closed day."""
        try:
            fcntl.flock(self._fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_ours = os.path.samestat(os.fstat(self._fd), os.stat(self.path))
        except (BlockingIOError, FileNotFoundError):
            is_ours = False
        if not is_ours:
            raise UserError(f"{self.path.parent}: another exchange is using this data directory")

    def rename(self, path: Path) -> None:
        with trying_to("rename", self.path):
            os.replace(self.path, path)
        self.path = path

    def fileno(self) -> int:
        return self._fd

    def close(self) -> None:
        os.close(self._fd)

    def damaged(self, offset: int) -> DamagedJournal:
        return DamagedJournal(
            f"{self.path}: the record at byte {offset} is damaged; the file was left as it is"
        )

    def _ends_blank(self, start: int, end: int) -> bool:
        """A power loss can leave zeros for the last sectors, from within these bytes to the end."""
        offset = max(start, (end - 1) // _SECTOR * _SECTOR)
        while block := self.read(offset, _BLOCK):
            if block.strip(b"\0"):
                return False
            offset += len(block)
        return True


def sync_descriptor(descriptor: int) -> None:
    if sys.platform == "darwin":  # whose fsync leaves the data in the drive's cache
        with suppress(OSError):  # not every file system has this
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _length_check(length: int) -> int:
    return _CRC32(length.to_bytes(4, "little"))
