"""Holding Ctrl-C and SIGTERM back while a result is being recorded."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Deliver a Ctrl-C or a SIGTERM that arrives inside the block only once the block has ended."""
    with _held_back(signal.SIGINT), _held_back(signal.SIGTERM):
        yield


@contextmanager
def _held_back(number: signal.Signals) -> Iterator[None]:
    handler = signal.getsignal(number)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield  # no handler can raise here
        return
    arrived: list[FrameType | None] = []
    signal.signal(number, lambda _, frame: arrived.append(frame))
    try:
        yield
    finally:
        signal.signal(number, handler)
        if arrived:
            handler(number, arrived.pop())
