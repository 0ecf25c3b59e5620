"""The ``tsrsr`` command: from a spreadsheet to the next batch, a status and a report."""

import os
import sys
import warnings
from collections.abc import Sequence

from tsrsr.cli import commands, console
from tsrsr.cli.arguments import parse
from tsrsr.sheets.saving import BusyError

_REFUSED, _BUSY, _INTERRUPTED, _PIPE_CLOSED = 1, 3, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: console.note(f"Warning: {message}")
            getattr(commands, arguments.command)(arguments)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except (ValueError, RuntimeError, OSError, ImportError) as error:
        message = str(error)
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}."
        console.note(f"tsrsr: error: {message}")
        return _BUSY if isinstance(error, BusyError) else _REFUSED
    return 0
