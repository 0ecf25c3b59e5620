"""Holds BLAS to one thread while we compute, and gives the user's setting back afterwards."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController


class _SingleThread:
    """Our matrices are too small to gain from threads, and spinning ones fight busy workers.

    The limit is the whole process's, so optimisers in several threads share one, by counting.
    """

    def __init__(self) -> None:
        self._controller: ThreadpoolController | None = None
        self._limit: Any = None
        self.reset()

    def reset(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._controller = self._controller or ThreadpoolController()
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.restore_original_limits()


single_thread = _SingleThread()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=single_thread.reset)  # The lock's holder is not forked.
