"""An append-only file of checksummed records. Its interface is narrow, to be replaceable."""

import fcntl
import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Final, final
from zlib import crc32

import structlog

from pearlgate.gateway.errors import UserError

FORMAT_VERSION: Final = 1
_MAGIC: Final = b"PEARLGATE JOURNAL\n"
_PREAMBLE: Final = _MAGIC + FORMAT_VERSION.to_bytes(2, "little")
# Length, its checksum, the payload's. Checking the length tells damage from a torn end.
_HEADER: Final = struct.Struct("<III")

FIRST: Final = len(_PREAMBLE)

log = structlog.get_logger()


class DamagedJournal(UserError):
    pass


@final
class Log:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._fd = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o600)
        except OSError as error:
            raise UserError(f"{path}: cannot open the journal: {error.strerror}") from None
        try:
            self._lock()
            self._check_preamble()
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
            raise self._damaged(position)
        return payload

    def scan(self, position: int) -> Iterator[tuple[int, bytes, int]]:
        """Each record from `position` on: its position, its payload and the next position."""
        while position < self.end:
            payload = self._read(position)
            if payload is None:
                # A crash in mid-write. Nobody was told of it, since telling comes after.
                log.warning("torn_record_dropped", file=str(self.path), at=position)
                os.ftruncate(self._fd, position)
                self.end = position
                return
            after = position + _HEADER.size + len(payload)
            yield position, payload, after
            position = after

    def close(self) -> None:
        os.close(self._fd)

    def _read(self, position: int) -> bytes | None:
        """None if the file ends inside the record."""
        header = os.pread(self._fd, _HEADER.size, position)
        if len(header) < _HEADER.size:
            return None
        length, length_check, check = _HEADER.unpack(header)
        if length_check != _length_check(length):
            if self._is_blank_from(position):
                return None
            raise self._damaged(position)
        payload = os.pread(self._fd, length, position + _HEADER.size)
        if len(payload) < length:
            return None
        if crc32(payload) != check:
            raise self._damaged(position)
        return payload

    def _is_blank_from(self, position: int) -> bool:
        """A power loss can leave the file longer than its data, with zeros for the rest."""
        while block := os.pread(self._fd, 1 << 20, position):
            if block.strip(b"\0"):
                return False
            position += len(block)
        return True

    def _write(self, data: bytes) -> None:
        written = os.write(self._fd, data)
        while written < len(data):
            written += os.write(self._fd, data[written:])

    def _lock(self) -> None:
        try:
            fcntl.flock(self._fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UserError(
                f"{self.path.parent}: another exchange is using this data directory"
            ) from None

    def _check_preamble(self) -> None:
        found = os.pread(self._fd, FIRST, 0)
        if _PREAMBLE.startswith(found):
            self._write(_PREAMBLE[len(found) :])
        elif found.startswith(_MAGIC):
            version = int.from_bytes(found[len(_MAGIC) :], "little")
            raise UserError(
                f"{self.path}: the journal has format {version}; this reads {FORMAT_VERSION}"
            )
        else:
            raise UserError(f"{self.path}: this is not a pearlgate journal")

    def _damaged(self, position: int) -> DamagedJournal:
        return DamagedJournal(
            f"{self.path}: the record at byte {position} is damaged; the file was left as it is"
        )


def _length_check(length: int) -> int:
    return crc32(length.to_bytes(4, "little"))
