"""Writes to the terminal. Users' text can neither steer it nor fail to be encoded."""

import sys
from typing import TextIO

from tsrsr.sheets.spelling import printable


def show(text: str) -> None:
    _write(sys.stdout, text)


def note(text: str) -> None:
    _write(sys.stderr, text)


def data(text: str) -> None:
    """In UTF-8 whatever the locale, since it may be on its way into a file."""
    if sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
        show(text.removesuffix("\n"))
        return
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())
    sys.stdout.buffer.flush()


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding), file=stream)
    stream.flush()
