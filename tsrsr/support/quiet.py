"""Keeps a compiled library's stray lines out of the standard output."""

import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STDOUT = 1
_lock = threading.Lock()


@contextmanager
def without_lines(start: bytes) -> Iterator[None]:
    """Drop the lines that begin so. What other threads print meanwhile comes out afterwards."""
    with _lock:
        try:
            original = os.dup(_STDOUT)
        except OSError:  # There is no standard output, as under pythonw.
            yield
            return
        with open(original, "wb") as output, tempfile.TemporaryFile() as caught:
            os.dup2(caught.fileno(), _STDOUT)
            try:
                yield
            finally:
                os.dup2(original, _STDOUT)
                caught.seek(0)
                output.writelines(line for line in caught if not line.startswith(start))
