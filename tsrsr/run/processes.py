"""Finding and ending the processes that an evaluation started. Sent by value: see `shipping`."""

from __future__ import annotations

import os
import signal
from collections.abc import Iterable
from contextlib import suppress
from typing import Any


def descendants(pid: int) -> list[Any]:
    """Without Python's resource trackers, which clean up after us and then end by themselves."""
    import psutil

    found = []
    with suppress(psutil.NoSuchProcess):
        for process in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess, psutil.AccessDenied):
                if ".resource_tracker import main" not in " ".join(process.cmdline()):
                    found.append(process)
    return found


def end(processes: Iterable[Any], *, grace: float = 0) -> None:
    """Kill them, after giving them `grace` seconds to heed a SIGTERM."""
    import psutil

    left = list(processes)
    if grace:
        for process in left:
            with suppress(psutil.NoSuchProcess, psutil.AccessDenied):
                process.terminate()
        left = psutil.wait_procs(left, grace)[1]
    for process in left:
        with suppress(psutil.NoSuchProcess, psutil.AccessDenied):
            process.kill()


def kill_family(pid: int) -> None:
    """Kill a process, its descendants, and the process group that it leads, if it does."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        head, others = psutil.Process(pid), descendants(pid)
        # The head first: once its child is gone it may start another, or return a false value.
        end(others if pid == os.getpid() else [head, *others])
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)
