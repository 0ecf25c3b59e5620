"""Opens a file or a DataFrame as grids of cells. A file's kind is told from its content."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tsrsr.sheets import limits
from tsrsr.sheets.delimited import read_delimited
from tsrsr.sheets.grid import Grid, tidied
from tsrsr.sheets.workbook import read_workbook

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class SheetOptions:
    """What is found out from the sheet unless it is stated."""

    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    allow_outside: bool = False


def grids_of_file(
    name: str, data: bytes, names: Sequence[str], words: Sequence[str], options: SheetOptions
) -> Sequence[Grid]:
    if data.startswith(_ZIP):
        return read_workbook(name, data, options.sheet)
    if data.startswith(_OLD_OFFICE):
        raise ValueError(
            f"{name} is an old .xls workbook, or has a password. Save it as .xlsx without one."
        )
    return [read_delimited(name, data, names, words, options.encoding)]


def grid_of_frame(frame: Any) -> Grid:
    name = "table"
    limits.check(name, len(frame), limits.MAX_ROWS, "rows")
    limits.check(name, frame.size, limits.MAX_CELLS, "cells")
    labels = frame.index.tolist()
    if levels := [each for each in frame.index.names if each not in (None, *frame.columns)]:
        frame = frame.reset_index(levels)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = enumerate(map(tidied, [list(frame.columns), *cells]))
    return Grid(name=name, rows={number: row for number, row in rows if row}, labels=labels)
