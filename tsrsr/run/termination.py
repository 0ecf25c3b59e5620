"""SIGTERM, which is how a scheduler ends a job."""

from __future__ import annotations

import os
import signal
import sys
import threading
import weakref
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any

from tsrsr.run import processes
from tsrsr.run.workers import process_ids

_GRACE = 1.0  # seconds between SIGTERM and SIGKILL for what is left


class Termination:
    """Makes SIGTERM unwind the block, end its child processes, and only then end this process.

    It does nothing where the program handles or ignores the signal itself.
    """

    def __init__(self, executor: Executor | None) -> None:
        self._executor = executor
        self._arrived = False
        self._in_time: weakref.WeakSet[Future[Any]] = weakref.WeakSet()
        self._older: set[Any] = set()  # the program's own children, which are not ours to end
        self._doomed: set[Any] = set()

    def __enter__(self) -> Termination:
        in_main = threading.current_thread() is threading.main_thread()
        if in_main and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
            self._older = set(processes.descendants(os.getpid()))
            signal.signal(signal.SIGTERM, self)
        return self

    def __call__(self, *_: Any) -> None:
        if not self._arrived:  # It often comes twice: to the process, and to its group.
            self._arrived = True
            self._find_children()  # now, since unwinding may kill a shell and orphan its children
            self.check()

    def __exit__(self, *_: Any) -> None:
        if self._arrived:
            self._find_children()
            processes.end(self._doomed, grace=_GRACE)
            for stream in (sys.stdout, sys.stderr):
                with suppress(AttributeError, OSError, ValueError):  # absent, broken or closed
                    stream.flush()
        if signal.getsignal(signal.SIGTERM) is self:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if self._arrived:
            signal.raise_signal(signal.SIGTERM)
            self.check()  # A container's first process outlives that.

    def check(self) -> None:
        """Raise if the signal has come, also when func has caught the first exception."""
        if self._arrived:
            raise SystemExit(128 + signal.SIGTERM)

    def watch(self, future: Future[Any]) -> None:
        future.add_done_callback(self._note_end)

    def spoils(self, future: Future[Any]) -> bool:
        """Whether it ended after the signal, when its value may be that of a killed program."""
        return self._arrived and future not in self._in_time

    def _note_end(self, future: Future[Any]) -> None:
        if not self._arrived:
            self._in_time.add(future)

    def _find_children(self) -> None:
        pool = process_ids(self._executor)  # which would wait for work for ever
        self._doomed.update(
            child
            for child in processes.descendants(os.getpid())
            if child not in self._older or child.pid in pool
        )


def _forget_in_child() -> None:
    """A forked child must die of SIGTERM as usual: that is how a pool ends its workers."""
    if isinstance(signal.getsignal(signal.SIGTERM), Termination):
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_in_child)
