"""The lock that keeps other processes from writing to a journal."""

from __future__ import annotations

import errno
import os
import sys
import tempfile
import threading
import weakref
from pathlib import Path
from typing import Any

from tsrsr.journal.errors import JournalError

_held: weakref.WeakValueDictionary[tuple[int, Path], WriteLock] = weakref.WeakValueDictionary()
_held_guard = threading.Lock()


def lock_path(journal: Path) -> Path:
    return journal.with_name(journal.name + ".lock")


class WriteLock:
    """This process's right to write one journal. It ends with its last holder, or the process.

    Optimisers in one process share it, so that a notebook cell can be run again while the
    optimiser from its last run is still alive. Each checks before it writes that it has seen the
    whole file.
    """

    def __init__(self, journal: Path) -> None:
        import filelock  # slow to import, and only journalled runs need it

        self.pid = os.getpid()
        self.guard = threading.RLock()
        self.reserved_by: object | None = None  # set while `minimize` runs
        # filelock falls back by itself, but version 3 then deletes the marker of another writer.
        kind = filelock.SoftFileLock if _lacks_flock(journal.parent) else filelock.FileLock
        lock = kind(lock_path(journal), thread_local=False)
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            raise JournalError(
                f"{journal} is in use: another process holds its lock, and a journal has one "
                "writer at a time. End that process or use another path. To look at the run "
                "without writing, use TSRSROptimizer.load(path)." + _marker_advice(journal)
            ) from None
        except OSError as error:
            if error.errno not in (errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP):
                raise
            raise JournalError(
                f"{journal} is on a file system that refuses locks ({error.strerror}). Put the "
                "journal on another, or have this one mounted with locks."
            ) from error
        weakref.finalize(self, _release, lock, self.pid)

    @classmethod
    def acquire(cls, journal: Path) -> WriteLock:
        with _held_guard:
            key = (os.getpid(), journal)
            lock = _held.get(key)
            if lock is None:
                lock = _held[key] = cls(journal)
            return lock


def _lacks_flock(folder: Path) -> bool:
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno == errno.ENOSYS  # Any other fault is for the real lock to report.
    return False


def _marker_advice(journal: Path) -> str:
    """Without ``flock`` the lock is a file whose first lines are its owner's process and host.

    filelock removes it once that process is gone, but can tell so only on the same host.
    """
    path = lock_path(journal)
    try:
        pid, host = path.read_text(errors="replace").splitlines()[:2]
    except (OSError, ValueError):  # The system's own lock has an empty file.
        return ""
    return (
        f" This file system has no flock, so the lock is a marker file, of process {pid} on "
        f"{host}, which outlives a job that was killed. If that job has ended, delete {path}."
    )


def _release(lock: Any, pid: int) -> None:
    if os.getpid() == pid:  # a forked child must not unlock its parent
        lock.release()
