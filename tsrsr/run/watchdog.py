"""The `timeout` of local workers."""

from __future__ import annotations

import multiprocessing
import threading
import time

from tsrsr.run.processes import kill_family

_LONGEST_WAIT = 3600.0  # seconds; the system's wait has an upper limit


class TimedOut(TimeoutError):
    """An evaluation was ended at its `timeout`. A class of its own, since func may raise one."""


class Watchdog:
    """Kills a worker `seconds` after it has sent ``(ticket, pid)``, unless the ticket is released.

    It is a thread, since the loop may be busy choosing a point or in the user's callback.
    """

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._inbox, self.address = multiprocessing.Pipe(duplex=False)
        self._watched: set[int] = set()
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._patrol, daemon=True)
        self._thread.start()

    def watch(self, ticket: int) -> None:
        with self._lock:
            self._watched.add(ticket)

    def release(self, ticket: int) -> bool:
        """Return whether that was in time."""
        with self._lock:
            in_time = ticket in self._watched
            self._watched.discard(ticket)
            return in_time

    def close(self) -> None:
        self.address.send(None)
        self._thread.join()
        self.address.close()
        self._inbox.close()

    def _patrol(self) -> None:
        started: dict[int, tuple[float, int]] = {}  # each ticket's deadline and worker
        while True:
            left = [deadline - time.monotonic() for deadline, _ in started.values()]
            if self._inbox.poll(max(0, min([*left, _LONGEST_WAIT]))):
                if (message := self._inbox.recv()) is None:
                    return
                ticket, pid = message
                started[ticket] = time.monotonic() + self.seconds, pid
            with self._lock:
                started = {key: entry for key, entry in started.items() if key in self._watched}
                for ticket, (deadline, pid) in list(started.items()):
                    if deadline <= time.monotonic():
                        self._watched.remove(ticket)
                        del started[ticket]
                        kill_family(pid)
