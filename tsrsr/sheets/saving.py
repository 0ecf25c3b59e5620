"""Replaces a file in one step, and only if nobody else is working on it."""

import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_WAIT = 10  # seconds, for another command's last step


class BusyError(OSError):
    """The file is open in another program, or has changed since it was read."""


def save(path: Path, data: bytes, *, was: bytes | None) -> None:
    """Write ``data``, provided that the file still holds ``was``, or is still missing for None."""
    real = path.resolve()  # A link stays a link.
    if real.exists() and not real.is_file():
        raise ValueError(f"{path} is not a regular file. Name one.")
    if not real.parent.is_dir():
        raise FileNotFoundError(f"The folder of {path} doesn't exist. Make it first.")
    if real.exists() and not (os.access(real, os.W_OK) and real.stat().st_mode & stat.S_IWUSR):
        raise PermissionError(f"{path} is read-only, so nothing was written. Make it writable.")
    draft = real.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _copy_permissions(real, draft)
        with _alone(real):
            _check_closed(path, real)
            if (real.read_bytes() if real.exists() else None) != was:
                raise BusyError(
                    f"{path} has changed since it was read, so nothing was written. "
                    "Run the command again."
                )
            try:
                os.replace(draft, real)
            except PermissionError:  # how Windows says that it is open
                raise BusyError(_is_open(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def _copy_permissions(old: Path, new: Path) -> None:
    with suppress(OSError):  # There may be no old file, and some file systems have no modes.
        shutil.copymode(old, new)
    with suppress(OSError, AttributeError):  # Only the owner may, and not on Windows.
        os.chown(new, old.stat().st_uid if os.geteuid() == 0 else -1, old.stat().st_gid)


def _check_closed(path: Path, real: Path) -> None:
    for name in (f"~${real.name}", f".~lock.{real.name}#"):  # Excel's mark, and LibreOffice's
        if real.with_name(name).exists():
            raise BusyError(f"{_is_open(path)} If it isn't open, delete {real.with_name(name)}.")


def _is_open(path: Path) -> str:
    return f"{path} is open in another program, so nothing was written. Save and close it first."


@contextmanager
def _alone(real: Path) -> Iterator[None]:
    """Keep other commands out between the last look at the file and its replacement."""
    import filelock

    mark = real.with_name(f".{real.name}.lock")
    try:
        with filelock.SoftFileLock(mark, timeout=_WAIT):  # This kind leaves no file behind.
            yield
    except filelock.Timeout:
        raise BusyError(f"{_is_open(real)} If it isn't open, delete {mark}.") from None
