"""Room for the file descriptors that local workers take."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager

_PER_WORKER = 8
_SPARE = 32  # for starting a worker, the journal and the callback


@contextmanager
def room_for(n_workers: int) -> Iterator[None]:
    """Raise the soft limit on open files for the length of the block, or refuse."""
    if sys.platform == "win32":
        yield
        return
    import resource

    import psutil

    others = psutil.Process().num_fds() + _SPARE
    needed = others + _PER_WORKER * n_workers
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or needed <= soft:
        yield
        return
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
    except (ValueError, OSError):
        limit = soft if hard == resource.RLIM_INFINITY else hard
        raise ValueError(
            f"n_jobs asks for {n_workers} workers, which need about {needed} file descriptors, and "
            f"this process may open {limit}. Raise that limit (ulimit -n), or use "
            f"n_jobs={max(1, (limit - others) // _PER_WORKER)}."
        ) from None
    try:
        yield
    finally:
        if resource.getrlimit(resource.RLIMIT_NOFILE) == (needed, hard):
            resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
