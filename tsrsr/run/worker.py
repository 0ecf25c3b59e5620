"""What runs inside a local worker process. Sent by value: see `shipping`."""

from __future__ import annotations

import contextlib
import multiprocessing.util
import os
import pickle
import signal
import threading
from typing import Any

from tsrsr.run.evaluation import StoppingRule, evaluate
from tsrsr.run.processes import kill_family


def prepare(lifeline: Any, watchdog: Any) -> None:
    """Leave Ctrl-C to the parent, and end when the parent does, however it dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        signal.signal(signal.SIGTERM, _exit_with_children)
        os.register_at_fork(after_in_child=_forget_sigterm)
        if watchdog is not None:
            os.setsid()  # so that a timeout also finds what a shell has left in the background
    vars(multiprocessing.current_process())["tsrsr_watchdog"] = watchdog
    threading.Thread(target=_exit_with_parent, args=(lifeline,), daemon=True).start()
    multiprocessing.util.Finalize(None, _close_pools, exitpriority=100)


def run(
    pickled_func: bytes, point: Any, rule: StoppingRule | None, home: int, ticket: int
) -> dict[str, Any]:
    func = pickle.loads(pickled_func)  # its imports are start-up, which a timeout leaves out
    if watchdog := vars(multiprocessing.current_process())["tsrsr_watchdog"]:
        watchdog.send((ticket, os.getpid()))
    return evaluate(func, point, rule, home)


def _close_pools() -> None:
    """End the pools that func left open, such as joblib's behind scikit-learn's n_jobs.

    Their exit hooks would otherwise run only after multiprocessing has waited for their processes.
    """
    for hook in reversed(getattr(threading, "_threading_atexits", [])):
        hook()


def _forget_sigterm() -> None:
    if signal.getsignal(signal.SIGTERM) is _exit_with_children:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _exit_with_parent(lifeline: Any) -> None:
    with contextlib.suppress(EOFError, OSError):
        lifeline.recv_bytes()  # nothing is ever sent: this returns when the other end closes
    _exit_with_children()


def _exit_with_children(*_: Any) -> None:
    try:
        kill_family(os.getpid())
    finally:
        os._exit(128 + signal.SIGTERM)
