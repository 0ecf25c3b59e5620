""".xlsx files, read with openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from tsrsr.sheets import limits, package
from tsrsr.sheets.extra import require
from tsrsr.sheets.grid import Grid, NewRow, Uncalculated, tidied
from tsrsr.sheets.numerals import Notation, Percent
from tsrsr.sheets.spelling import folded, likely_fix, printable
from tsrsr.sheets.worksheet_xml import add_rows

_LITERALS = re.compile(r'"[^"]*"|\\.')


@dataclass(kw_only=True)
class WorksheetGrid(Grid):
    parts: package.Parts
    path: str
    formatted: set[tuple[int, int]]  # empty cells whose format could hide a number's digits

    def with_rows(self, new: Sequence[NewRow], used: Sequence[int], notation: Notation) -> bytes:
        if any(path.startswith("_xmlsignatures/") for path in self.parts):
            raise ValueError(f"{self.name} is signed, and new rows would void that. Use a copy.")
        taken = [row for row in self.rows if any(self.cell(row, j) is not None for j in used)]
        taken += [row for row, column in self.formulas if column in new[0]]
        return package.pack(add_rows(self.parts, self.path, max(taken), new, self.formatted))


def read_workbook(name: str, data: bytes, sheet: str | int | None) -> list[WorksheetGrid]:
    openpyxl = require("openpyxl")
    with _as_damage(name):
        parts = package.unpack(name, data)
        paths = package.worksheet_paths(parts)
    titles = _chosen(name, list(paths), sheet)
    for title in titles:
        limits.check(name, package.count(parts[paths[title]], "row"), limits.MAX_ROWS, "rows")
    cells = sum(package.count(parts[paths[title]], "c") for title in titles)
    limits.check(name, cells, limits.MAX_CELLS, "cells")

    checked = package.pack(parts, zipfile.ZIP_STORED)

    def cells_of(title: str, *, data_only: bool) -> Iterator[tuple[int, Any]]:
        if data_only not in books:
            books[data_only] = openpyxl.load_workbook(
                io.BytesIO(checked), read_only=True, data_only=data_only, keep_links=False
            )
        return _rows(name, books[data_only][title])

    books: dict[bool, Any] = {}
    grids = []
    for title in titles:
        grid = WorksheetGrid(
            name=f"{name}, sheet {title!r}" if len(paths) > 1 else name,
            rows={},
            parts=parts,
            path=paths[title],
            formatted=set(),
        )
        with _as_damage(name):
            if package.count(parts[grid.path], "f"):
                grid.formulas = {
                    (number, column)
                    for number, row in cells_of(title, data_only=False)
                    for column, cell in enumerate(row)
                    if cell.data_type == "f"
                }
            _fill(grid, cells_of(title, data_only=True))
        grids.append(grid)
    return grids


def new_workbook(rows: Iterable[Sequence[Any]], title: str) -> bytes:
    book = require("openpyxl").Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = title, "A2"
    for number, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            cell = sheet.cell(number, column, printable(value) if isinstance(value, str) else value)
            if isinstance(value, str):
                cell.data_type, cell.quotePrefix = "s", True  # not a formula, even once edited
                width = sheet.column_dimensions[cell.column_letter]
                width.width = min(max(width.width, len(value) + 2), 50)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _chosen(name: str, titles: list[str], sheet: str | int | None) -> list[str]:
    if not titles:
        raise ValueError(f"{name} has no worksheet. Save it again as an Excel workbook.")
    if sheet is None:
        return titles
    if isinstance(sheet, int) and 0 <= sheet < len(titles):
        return [titles[sheet]]
    same = [sheet] if sheet in titles else [t for t in titles if folded(t) == folded(sheet)]
    if len(same) != 1:
        raise ValueError(f"{name} has no sheet {sheet!r}. {likely_fix(sheet, titles)}")
    return [str(same[0])]


def _rows(name: str, worksheet: Any) -> Iterator[tuple[int, Any]]:
    worksheet.reset_dimensions()  # The stated size is often wrong, and would hide rows.
    cells = 0
    for number, row in enumerate(worksheet.iter_rows(), start=1):
        cells += len(row)
        limits.check(name, number, limits.MAX_LINES, "lines")
        limits.check(name, cells, limits.MAX_CELLS, "cells")
        if row:
            yield number, row


def _fill(grid: WorksheetGrid, rows: Iterable[tuple[int, Any]]) -> None:
    for number, row in rows:
        values = []
        for column, cell in enumerate(row):
            value = cell.value
            if value is None:
                # A formula that gave empty text has the type "str".
                if (number, column) in grid.formulas and cell.data_type == "n":
                    value = Uncalculated()
                elif cell.number_format not in (None, "General"):
                    grid.formatted.add((number, column))
            elif cell.data_type == "n" and "%" in _LITERALS.sub("", cell.number_format or ""):
                value = Percent(f"{value * 100:.15g}")
            values.append(value)
        if values := tidied(values):
            grid.rows[number] = values


@contextmanager
def _as_damage(name: str) -> Iterator[None]:
    """openpyxl and zipfile raise errors of many kinds for a damaged file."""
    try:
        with warnings.catch_warnings():
            # They are about what openpyxl would lose on saving, and it never saves this file.
            warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
            yield
    except limits.TooLargeError:
        raise
    except Exception as error:
        raise ValueError(
            f"{name} can't be read as an .xlsx workbook ({error}). "
            "Open it in a spreadsheet, and save it again as .xlsx or CSV."
        ) from error
