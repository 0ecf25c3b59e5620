"""How large a file may be. Past a limit it is refused before the work is done."""

from pathlib import Path

MAX_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_EXPERIMENT_BYTES = 1_000_000
MAX_PARTS = 10_000
MAX_ROWS = 100_000
MAX_LINES = 2**20  # with the empty rows; this and the next are Excel's own
MAX_COLUMNS = 2**14
MAX_CELLS = 5_000_000
MAX_CHOICES = 5000
MAX_HEADER_ROW = 100  # counting only rows that aren't empty


class TooLargeError(ValueError):
    """A file passes one of these limits."""


def check(name: object, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLargeError(
            f"{name} is too large: it passes the limit of {limit:,} {what}. "
            "Keep only what belongs to this experiment in it."
        )


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Name a file.")
    with path.open("rb") as file:
        data = file.read(limit + 1)
    check(path, len(data), limit, "bytes")
    return data
