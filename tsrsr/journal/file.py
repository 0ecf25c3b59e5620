"""A journal on disk: durable appends by one writer, and atomic whole-file writes."""

from __future__ import annotations

import errno
import os
import shutil
import sys
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path

from tsrsr.journal import lines
from tsrsr.journal.errors import JournalError
from tsrsr.journal.lines import Contents, Record
from tsrsr.journal.lock import WriteLock, lock_path

_TAIL = 512  # bytes compared to see whether someone else has written
_UNSUPPORTED = (errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL, errno.ENOTTY, errno.ENOSYS)


class JournalFile:
    """One optimiser's view of a journal. Reading changes nothing; writing takes the lock."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = resolve(path)
        self._lock: WriteLock | None = None
        self._count = 0  # records in the file
        self._end = 0  # where the next record goes
        self._tail = b""  # the bytes just before that
        self._debris = b""  # the bytes after it, left by an unfinished write
        self._deferred: list[Record] = []

    def read(self) -> Contents:
        data = self.path.read_bytes()
        contents = lines.parse(data, self.path)
        self._note(data[: contents.end], len(contents.records))
        self._debris = data[contents.end :]
        return contents

    def write(self, records: Sequence[Record]) -> None:
        """Replace the file by `records`, header first. A crash leaves the old file or the new."""
        data = b"".join(lines.encode(record, index) for index, record in enumerate(records))
        # Without a lock file there is no writer to respect, and no reason to leave one behind.
        if self._lock or lock_path(self.path).exists():
            with self.lock().guard:
                _replace(self.path, data)
        else:
            _replace(self.path, data)
        self._note(data, len(records))
        self._deferred = []

    def defer(self, record: Record) -> None:
        """Write `record` along with the next one, so that merely opening a journal is harmless."""
        self._deferred.append(record)

    def append(self, *new: Record, sync: bool = True) -> None:
        """Put records on disk, or raise and leave the file without them.

        Without ``sync`` they outlive the process, but a power cut only after the next sync.
        """
        records = [*self._deferred, *new]
        data = b"".join(lines.encode(each, i) for i, each in enumerate(records, self._count))
        if not self._tail.endswith((b"\n", b"\r")):
            data = b"\n" + data
        with self.lock().guard, self._open_unchanged() as file:
            try:
                if self._debris:
                    file.truncate(self._end)
                    self._debris = b""
                file.seek(self._end)
                _write(file, data, sync=sync)
            except BaseException:
                self._take_back(file)
                raise
            self._count += len(records)
            self._end += len(data)
            self._tail, self._deferred = (self._tail + data)[-_TAIL:], []

    def check_writable(self) -> None:
        with self._open_unchanged():
            pass

    def lock(self) -> WriteLock:
        if self._lock is None or self._lock.pid != os.getpid():
            self._lock = WriteLock.acquire(self.path)
        if self._lock.reserved_by not in (None, self):
            self._lock = None
            raise JournalError(
                f"{self.path} is in use by a running minimize call, and a journal has one writer "
                "at a time. Wait for it to end or use another path."
            )
        return self._lock

    def unlock(self) -> None:
        self._lock = None

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Take the lock, and keep it unless the block fails."""
        self.lock()
        try:
            yield
        except BaseException:
            self.unlock()
            raise

    @contextmanager
    def reserved(self) -> Iterator[None]:
        """Shut out this process's other optimisers too, and free the journal afterwards."""
        lock = self.lock()
        lock.reserved_by = self
        try:
            yield
        finally:
            lock.reserved_by = None
            del lock  # A traceback may keep this frame, and must not keep the lock.
            self.unlock()

    def _note(self, data: bytes, count: int) -> None:
        self._count, self._end, self._tail, self._debris = count, len(data), data[-_TAIL:], b""

    @contextmanager
    def _open_unchanged(self) -> Iterator[FileIO]:
        # Opened afresh each time: an editor or a sync tool may have replaced the file.
        try:
            file = FileIO(self.path, "r+b")
        except FileNotFoundError:
            raise JournalError(
                f"{self.path} has been moved or deleted, so nothing was recorded. "
                "opt.save(path) writes it again from memory."
            ) from None
        with file:
            file.seek(self._end - len(self._tail))
            if file.readall() != self._tail + self._debris:
                self.unlock()
                raise JournalError(
                    f"{self.path} has been changed by another writer or an editor since this "
                    "optimiser read it, so nothing was recorded. Go on with the optimiser that "
                    "wrote last, or open the journal again with TSRSROptimizer.load(path)."
                )
            yield file

    def _take_back(self, file: FileIO) -> None:
        try:
            file.truncate(self._end)
            self._debris = b""
        except OSError:  # the write's own error is the one to raise; the next append tries again
            file.seek(self._end)
            self._debris = file.readall()


def resolve(path: str | os.PathLike[str]) -> Path:
    """Return the real path, so that links share a lock and a later chdir changes nothing."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"A journal is given by its path, such as 'run.jsonl'; got {path!r}.")
    resolved = Path(path).expanduser().resolve()
    if resolved.is_dir():
        raise IsADirectoryError(f"The journal path {str(path)!r} is a directory; name a file.")
    if resolved.exists() and not resolved.is_file():
        raise JournalError(f"The journal path {str(path)!r} is not a regular file; name one.")
    return resolved


def _write(file: FileIO, data: bytes, *, sync: bool) -> None:
    remaining = memoryview(data)
    while remaining:
        remaining = remaining[file.write(remaining) :]
    if sync:
        _sync(file.fileno())


def _sync(descriptor: int) -> None:
    if sys.platform != "win32":
        import fcntl

        # On macOS fsync stops at the drive's cache.
        if full_sync := getattr(fcntl, "F_FULLFSYNC", None):
            try:
                fcntl.fcntl(descriptor, full_sync)
                return
            except OSError as error:
                if error.errno not in _UNSUPPORTED:  # as it is on network shares
                    raise
    os.fsync(descriptor)


def _replace(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with FileIO(temporary, "xb") as file:
            _write(file, data, sync=True)
        with suppress(OSError):  # there may be no old file, or no modes on this file system
            shutil.copymode(path, temporary)
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)
    with suppress(OSError):  # Windows and some network file systems can't sync a directory
        directory = os.open(path.parent, os.O_RDONLY)
        try:
            _sync(directory)
        finally:
            os.close(directory)
